//! Lines that are typed at a prompt, with history and completion.

use std::io::IsTerminal;
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Editor, Helper, completion, highlight, hint};

use super::home::history_file;

const MOST_REMEMBERED: usize = 1000;

/// What the prompt asks of the language.
pub trait Typing {
    /// Where the word at a place starts, and what it could become.
    fn completions(&self, line: &str, at: usize) -> (usize, Vec<String>);

    /// Whether another line has to follow.
    fn is_unfinished(&self, text: &str) -> bool;
}

struct Assistant<T>(T);

impl<T: Typing> completion::Completer for Assistant<T> {
    type Candidate = String;

    fn complete(&self, line: &str, at: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.0.completions(line, at))
    }
}

impl<T: Typing> Validator for Assistant<T> {
    fn validate(&self, typed: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        // An empty line ends what would otherwise never be finished.
        let goes_on = self.0.is_unfinished(typed.input()) && !typed.input().ends_with('\n');
        Ok(if goes_on { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl<T> hint::Hinter for Assistant<T> {
    type Hint = String;
}

impl<T> highlight::Highlighter for Assistant<T> {}

impl<T: Typing> Helper for Assistant<T> {}

pub struct Prompt<T: Typing> {
    editor: Editor<Assistant<T>, FileHistory>,
    /// There is none unless a person is typing.
    history: Option<PathBuf>,
}

impl<T: Typing> Prompt<T> {
    pub fn new() -> Result<Self, String> {
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(MOST_REMEMBERED);
        let editor = config.and_then(|config| Editor::with_config(config.build()));
        let (mut editor, history) =
            (editor.map_err(|error| error.to_string())?, is_typed().then(history_file).flatten());
        history.iter().for_each(|path| drop(editor.load_history(path)));
        Ok(Self { editor, history })
    }

    /// `None` at the end of the input. Ctrl-C gives an empty text.
    pub fn read(&mut self, typing: T) -> Result<Option<String>, String> {
        if !is_typed() {
            return read_piped(&typing).map_err(|error| format!("cannot read standard input: {error}"));
        }
        self.editor.set_helper(Some(Assistant(typing)));
        match self.editor.readline("> ") {
            Ok(text) => {
                // A history that cannot be kept is no reason to stop.
                let _ = self.editor.add_history_entry(text.trim_end());
                self.history.iter().for_each(|path| drop(self.editor.append_history(path)));
                Ok(Some(text))
            }
            Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
            Err(ReadlineError::Eof) => Ok(None),
            Err(error) => Err(format!("cannot read from the terminal: {error}")),
        }
    }
}

fn read_piped(typing: &impl Typing) -> std::io::Result<Option<String>> {
    let mut text = String::new();
    while std::io::stdin().read_line(&mut text)? > 0 && typing.is_unfinished(text.trim_end()) {}
    Ok(Some(text).filter(|text| !text.is_empty()))
}

pub fn is_typed() -> bool {
    std::io::stdin().is_terminal()
}
