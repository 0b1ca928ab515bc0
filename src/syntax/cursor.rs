//! The line that is being typed. Most often it is broken, and has to be finished before the compiler can say anything of it.

use std::ops::Range;

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

use super::layout::{self, leading_word, starts_with_any};
use super::mistakes::{VALUE, first_words, wording};
use super::reader::{Grammar, Rule};
use super::tree::Line;
use crate::diagnostic::Sources;

/// What may finish a line, besides its closing brackets.
const ENDINGS: [&str; 9] =
    ["", " then 0 else 0", " else 0", " on x", " {\n}", " where 0 == 0", "..0 where 0 == 0", " = 0", " for k in 0..0"];

pub struct Cursor<'a> {
    text: &'a str,
    /// The word that it stands in or behind; empty if there is none.
    pub word: Range<usize>,
    /// Where its line starts, which may be some lines of the text further up.
    start: usize,
    rule: Rule,
    /// Where the heading of its block starts.
    pub heading: Option<usize>,
}

/// What a name at a cursor is, where the grammar alone tells that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// After `on`: a cause, or a state that is entered.
    Exit,
    Cause,
    State,
    Module,
    /// Within the quotes of a `table` statement.
    TableSource,
    /// Within any other text, a comment or a number.
    Nothing,
    Other,
}

fn is_letter(sign: char) -> bool {
    sign.is_alphanumeric() || sign == '_'
}

fn lines_of(text: &str) -> Vec<Line> {
    super::lines(Sources::default().add("", ""), text)
}

/// Whether a text is a statement that declares something or uses a file, and no expression.
pub fn is_declaration(text: &str) -> bool {
    let words =
        ["let", "param", "use", "table", "lookup", "basis", "product", "account", "portfolio", "grid", "projection"];
    starts_with_any(text, &words) || starts_with_any(text, &["show"])
}

/// Whether a text starts a search, which is both a statement and an expression.
pub fn is_search(text: &str) -> bool {
    starts_with_any(text, &["solve", "minimize", "maximize"])
}

/// Whether a text starts as `name = ...` does.
pub fn is_assignment(text: &str) -> bool {
    let rest = text.trim_start_matches(is_letter);
    rest.len() < text.len() && rest.trim_start().strip_prefix('=').is_some_and(|rest| !rest.starts_with('='))
}

/// Whether a text ends with a bracket or a block still open, or with an operator.
pub fn is_unfinished(text: &str) -> bool {
    let text = format!("{text}\nmore");
    let (lines, _) = layout::lines(Sources::default().add("", ""), &text, &mut Vec::new());
    lines.last().is_some_and(|last| last.span.bytes().start < text.len() - "more".len())
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, at: usize) -> Self {
        let word = text[..at].trim_end_matches(is_letter).len()..at + leading_word(&text[at..]).len();
        let lines = lines_of(&format!("{}word", &text[..word.start]));
        let [statement, line] =
            Line::around(&lines, word.start).map_or([word.start; 2], |both| both.map(|line| line.span.bytes().start));
        let heading = (statement < line).then_some(statement);
        let rule = match heading.map(|heading| leading_word(&text[heading..])) {
            Some("basis") => Rule::basis_line,
            Some("product") => Rule::product_line,
            Some("account") => Rule::account_line,
            Some("grid") => Rule::grid_line,
            Some("projection") => Rule::projection_line,
            _ => Rule::top_line,
        };
        Self { text, word, start: line, rule, heading }
    }

    /// Its line up to its word.
    fn before(&self) -> &'a str {
        &self.text[self.start..self.word.start]
    }

    /// The rest of the text's line, after its word.
    fn rest(&self) -> Range<usize> {
        self.word.end..self.text[self.word.end..].find('\n').map_or(self.text.len(), |end| self.word.end + end)
    }

    pub fn follows_a_dot(&self) -> bool {
        self.before().ends_with('.') && !self.before().ends_with("..")
    }

    pub fn slot(&self) -> Slot {
        let (before, first) = (self.before(), leading_word(self.before()));
        let on_its_line = self.text[..self.word.start].rsplit('\n').next().unwrap_or_default();
        let parts: Vec<&str> = on_its_line.split(['"', '“', '”', '„']).collect();
        let number = before.trim_end_matches('.');
        let is_number = |text: &str| text.starts_with(|sign: char| sign.is_ascii_digit());
        let is_fraction = self.follows_a_dot() && is_number(&number[number.trim_end_matches(is_letter).len()..]);
        if parts.iter().step_by(2).any(|code| code.contains('#')) {
            return Slot::Nothing;
        } else if parts.len() == 2 && first == "table" {
            return Slot::TableSource;
        } else if parts.len().is_multiple_of(2) || is_fraction || is_number(&self.text[self.word.clone()]) {
            return Slot::Nothing;
        }
        // Back over a list of names, to the word that it follows.
        let mut rest = before.trim_end();
        let after_arrow = rest.ends_with("->") || rest.ends_with('→');
        while let Some(listed) = [",", "->", "→"].into_iter().find_map(|sign| rest.strip_suffix(sign)) {
            rest = listed.trim_end().trim_end_matches(is_letter).trim_end();
        }
        let last_word = |text: &'a str| &text[text.trim_end_matches(is_letter).len()..];
        let is_payment = matches!(self.rule, Rule::product_line | Rule::account_line) && first != "let";
        match (last_word(rest), before.trim_end().strip_suffix(':').map(|label| last_word(label.trim_end()))) {
            _ if first == "use" && self.follows_a_dot() => Slot::Module,
            (_, Some("state" | "given")) => Slot::State,
            (_, Some("cause")) => Slot::Cause,
            _ if after_arrow => Slot::State,
            ("transition", _) | ("start", _) if rest == first && self.heading.is_some() => Slot::State,
            ("while", _) if is_payment => Slot::State,
            ("on", _) if is_payment => Slot::Exit,
            ("after", _) if is_payment && rest.trim_end_matches("after").trim_end().ends_with("certain") => Slot::Cause,
            _ => Slot::Other,
        }
    }

    /// The words of the grammar that can stand here.
    pub fn keywords(&self) -> Vec<String> {
        if self.before().is_empty() {
            return first_words(self.rule).1.concat().into_iter().map(String::from).collect();
        }
        let Err(error) = Grammar::parse(self.rule, &format!("{}\u{1}", self.before())).map(drop) else {
            return Vec::new();
        };
        let (ErrorVariant::ParsingError { positives, .. }, InputLocation::Pos(at)) = (error.variant, error.location)
        else {
            return Vec::new();
        };
        let words = positives.into_iter().filter(|_| at == self.before().len()).flat_map(|rule| match rule {
            Rule::frequency => vec!["`yearly`".into(), "`frequency`".into()].into_iter().chain(wording(rule)).collect(),
            _ => wording(rule),
        });
        let words =
            words.flat_map(|word| if word == VALUE { vec!["`if`".into(), "`solve`".into()] } else { vec![word] });
        words
            .filter_map(|word| Some(word.strip_prefix('`')?.strip_suffix('`')?.to_owned()))
            .filter(|word| word.starts_with(is_letter))
            .collect()
    }

    /// The text without its line.
    pub fn without_line(&self) -> String {
        self.replaced(self.start..self.rest().end, "")
    }

    /// The text with a name for its word, and its line made whole.
    pub fn with_name(&self, name: &str) -> Option<String> {
        let chain = &self.before()[chain_start(self.before())..];
        self.finished(name).or_else(|| self.alone(&format!("{chain}{name}")).filter(|_| self.may_start_a_value()))
    }

    /// The same with a name for an argument, if one can start here.
    pub fn with_argument(&self, name: &str) -> Option<String> {
        let open = open_brackets(self.before()).pop().filter(|open| self.before()[*open..].starts_with('('))?;
        self.before().trim_end().ends_with(['(', ',']).then_some(())?;
        let call = &self.before()[chain_start(&self.before()[..open])..];
        let argument = format!("{name}: 0");
        // The arguments after it may have no names, which would be a mistake of its own.
        self.cut_short(&argument).or_else(|| self.alone(&format!("{call}{argument})")))
    }

    fn may_start_a_value(&self) -> bool {
        self.before().trim_end().ends_with(|sign| "=+-−*/^(,[<>:.".contains(sign))
    }

    fn finished(&self, word: &str) -> Option<String> {
        let rest = &self.text[self.rest()];
        let closing = closers(&format!("{}{rest}", self.before()));
        let whole = [String::new(), closing]
            .into_iter()
            .find_map(|end| self.sound(self.word.start, &format!("{word}{rest}{end}")));
        whole.or_else(|| self.cut_short(word))
    }

    /// The rest of the line gives way to whatever finishes it.
    fn cut_short(&self, word: &str) -> Option<String> {
        let closing = closers(self.before());
        let block = if self.text[self.rest()].contains('{') { " {" } else { "" };
        let ends = ENDINGS.into_iter().flat_map(|ending| [format!("{closing}{ending}"), format!("{ending}{closing}")]);
        ends.into_iter().find_map(|end| self.sound(self.word.start, &format!("{word}{end}{block}")))
    }

    /// The text with a line that holds only this expression, in the place of its own.
    fn alone(&self, expression: &str) -> Option<String> {
        let start = if self.rule == Rule::basis_line { "decrement" } else { "let" };
        self.sound(self.start, &format!("{start} _being_typed = {expression}"))
    }

    /// The text with something else up to the end of its line, if that line then matches the grammar.
    fn sound(&self, from: usize, new: &str) -> Option<String> {
        let text = self.replaced(from..self.rest().end, new);
        let lines = lines_of(&text);
        let [_, line] = Line::around(&lines, from)?;
        (!line.is_spoilt && Grammar::parse(self.rule, &text[line.span.bytes()]).is_ok()).then_some(text)
    }

    fn replaced(&self, bytes: Range<usize>, new: &str) -> String {
        [&self.text[..bytes.start], new, &self.text[bytes.end..]].concat()
    }
}

/// The places of the brackets that are open at the end of a text.
fn open_brackets(text: &str) -> Vec<usize> {
    let (mut open, mut is_quoted) = (Vec::new(), false);
    for (at, sign) in text.char_indices() {
        match sign {
            '"' => is_quoted = !is_quoted,
            '(' | '[' if !is_quoted => open.push(at),
            ')' | ']' if !is_quoted => drop(open.pop()),
            _ => {}
        }
    }
    open
}

fn closers(text: &str) -> String {
    open_brackets(text).into_iter().rev().map(|at| if text[at..].starts_with('(') { ')' } else { ']' }).collect()
}

/// Where the names, calls and dots begin with which a text ends.
fn chain_start(text: &str) -> usize {
    let mut depth = 0_usize;
    for (at, sign) in text.char_indices().rev() {
        match sign {
            ')' | ']' => depth += 1,
            '(' | '[' if depth > 0 => depth -= 1,
            _ if depth > 0
                || is_letter(sign)
                || sign == '.' && !text[..at].ends_with('.') && !text[at + 1..].starts_with('.') => {}
            _ => return at + sign.len_utf8(),
        }
    }
    0
}
