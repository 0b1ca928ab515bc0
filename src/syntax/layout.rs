//! Where lines and blocks begin and end.

use std::ops::Range;

use super::tree::Line;
use crate::diagnostic::{Code, Diagnostic, FileId, Span};

/// Brackets open at once.
const DEEPEST_BRACKETS: usize = 200;
/// `if`s and searches in one statement; each may nest without a bracket.
const MOST_BRANCHES: usize = 1000;
/// Words that start a statement. Only the first also starts a line of a block, that of a projection.
const TOP_WORDS: [&str; 11] =
    ["show", "param", "table", "lookup", "basis", "product", "account", "portfolio", "grid", "projection", "use"];
const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// The lines of a text, and its comments.
pub fn lines(file: FileId, text: &str, mistakes: &mut Vec<Diagnostic>) -> (Vec<Line>, Vec<Span>) {
    let mut splitter = LineSplitter {
        file,
        text,
        mistakes,
        lines: Vec::new(),
        comments: Vec::new(),
        block: None,
        current: Current::default(),
    };
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        at = splitter.token(at, first);
    }
    splitter.end_line();
    splitter.abandon_block();
    (splitter.lines, splitter.comments)
}

struct LineSplitter<'a> {
    file: FileId,
    text: &'a str,
    mistakes: &'a mut Vec<Diagnostic>,
    lines: Vec<Line>,
    comments: Vec<Span>,
    /// Where the `{` of the open block stands.
    block: Option<usize>,
    current: Current,
}

/// The line being read.
#[derive(Default)]
struct Current {
    bytes: Option<Range<usize>>,
    brackets: Vec<usize>,
    tokens: usize,
    branches: usize,
    /// The last token asks for more.
    continues: bool,
    broken: bool,
}

impl LineSplitter<'_> {
    /// Takes in the token at `at` and returns where the next one starts.
    fn token(&mut self, at: usize, first: char) -> usize {
        let rest = &self.text[at..];
        let after = at + first.len_utf8();
        let line_end = || at + rest.find('\n').unwrap_or(rest.len());
        match first {
            '#' => {
                self.comments.push(Span::new(self.file, at..line_end()));
                return line_end();
            }
            '\n' => {
                let goes_on = self.current.continues || !self.current.brackets.is_empty();
                // A portfolio's clauses may start with `let`.
                let is_of_clauses = |bytes: &Range<usize>| leading_word(&self.text[bytes.start..]) == "portfolio";
                let starts: &[&str] = match self.current.bytes.as_ref().is_some_and(is_of_clauses) {
                    true => &["assert"],
                    false => &["let", "assert"],
                };
                if !goes_on
                    || starts_with_any(&self.text[after..], starts)
                    || starts_with_any(&self.text[after..], &TOP_WORDS)
                {
                    self.end_line();
                }
            }
            '{' => self.open_block(at),
            '}' => self.close_block(at),
            _ if first.is_whitespace() => {}
            _ if QUOTES.contains(&first) => return self.text_literal(at..after),
            _ if first.is_alphanumeric() || first == '_' => {
                let end = at + leading_word(rest).len();
                self.word(at..end);
                return end;
            }
            _ => self.sign(at..after, first),
        }
        after
    }

    fn text_literal(&mut self, quote: Range<usize>) -> usize {
        let rest = &self.text[quote.end..];
        let end = match rest.char_indices().find(|(_, each)| *each == '\n' || QUOTES.contains(each)) {
            Some((at, closing)) if closing != '\n' => quote.end + at + closing.len_utf8(),
            found => {
                self.spoil(quote.clone(), "this text has no closing quote", "add `\"` before the end of the line");
                quote.end + found.map_or(rest.len(), |(at, _)| at)
            }
        };
        self.extend(quote.start..end, false);
        end
    }

    fn word(&mut self, bytes: Range<usize>) {
        let word = &self.text[bytes.clone()];
        let is_figure = word == "show" && self.lines.last().is_some_and(|heading| self.is_projection(heading));
        if self.current.bytes.is_none() && !is_figure && starts_with_any(&self.text[bytes.start..], &TOP_WORDS) {
            self.abandon_block();
        }
        let continues = match word {
            "and" | "or" | "not" | "if" | "then" | "else" => true,
            // These may be names, but not straight after a value.
            "where" | "of" | "within" | "in" => self.current.tokens > 1 && !self.current.continues,
            _ => false,
        };
        if matches!(word, "if" | "solve" | "minimize" | "maximize") {
            self.current.branches += 1;
            if self.current.branches > MOST_BRANCHES {
                let message = format!("one statement may hold at most {MOST_BRANCHES} `if`s and searches");
                self.spoil(bytes.clone(), &message, "split it with `let`, or use a table");
            }
        }
        self.extend(bytes, continues);
    }

    fn sign(&mut self, bytes: Range<usize>, sign: char) {
        match sign {
            '(' | '[' => self.current.brackets.push(bytes.start),
            ')' | ']' => drop(self.current.brackets.pop()),
            _ => {}
        }
        if self.current.brackets.len() > DEEPEST_BRACKETS {
            let message = format!("brackets may nest at most {DEEPEST_BRACKETS} deep");
            self.spoil(bytes.clone(), &message, "name the inner parts with `let`");
        }
        let range = sign == '.' && self.text[..bytes.start].ends_with('.');
        self.extend(bytes, range || "+-−–*/^=<>,".contains(sign));
    }

    fn extend(&mut self, token: Range<usize>, continues: bool) {
        let start = self.current.bytes.as_ref().map_or(token.start, |bytes| bytes.start);
        self.current.bytes = Some(start..token.end);
        self.current.continues = continues;
        self.current.tokens += 1;
    }

    fn open_block(&mut self, at: usize) {
        // A brace on a line of its own belongs to the heading above it.
        if self.current.bytes.is_none() && self.block.is_none() {
            let heading = self.lines.pop_if(|line| !self.text[line.span.bytes()].ends_with('{'));
            self.current.broken = heading.as_ref().is_some_and(|line| line.is_spoilt);
            self.current.bytes = heading.map(|line| line.span.bytes());
        }
        self.abandon_block();
        self.extend(at..at + 1, false);
        self.end_line();
        self.block = Some(at);
    }

    fn close_block(&mut self, at: usize) {
        self.end_line();
        // After a heading that lacks its `{`, that is the mistake to report.
        if self.block.take().is_none() && !self.adopt_lines() {
            self.report(at..at + 1, "this `}` closes nothing", "remove it");
        } else if let Some(heading) = self.lines.last_mut() {
            heading.close = Some(Span::new(self.file, at..at + 1));
        }
    }

    fn is_projection(&self, heading: &Line) -> bool {
        starts_with_any(&self.text[heading.span.bytes()], &["projection"])
    }

    /// Makes the lines since the last heading its block, if that heading has no `{`.
    fn adopt_lines(&mut self) -> bool {
        let last_of = |words| self.lines.iter().rposition(|line| starts_with_any(&self.text[line.span.bytes()], words));
        let projection = last_of(&TOP_WORDS[1..]).filter(|at| self.is_projection(&self.lines[*at]));
        let Some(heading) = projection.or(last_of(&TOP_WORDS)) else { return false };
        let words = &self.text[self.lines[heading].span.bytes()];
        let adopts =
            starts_with_any(words, &["basis", "product", "account", "grid", "projection"]) && !words.ends_with('{');
        if adopts {
            self.lines[heading].block = self.lines.split_off(heading + 1);
        }
        adopts
    }

    fn abandon_block(&mut self) {
        if let Some(at) = self.block.take() {
            self.report(at..at + 1, "this `{` is never closed", "add `}` after the last line of the block");
        }
    }

    fn end_line(&mut self) {
        if let Some(&at) = self.current.brackets.last() {
            let (open, close) = if self.text[at..].starts_with('(') { ('(', ')') } else { ('[', ']') };
            self.spoil(at..at + 1, &format!("this `{open}` is never closed"), &format!("add the matching `{close}`"));
        }
        let current = std::mem::take(&mut self.current);
        let Some(bytes) = current.bytes else { return };
        let line =
            Line { span: Span::new(self.file, bytes), is_spoilt: current.broken, block: Vec::new(), close: None };
        match self.lines.last_mut() {
            Some(heading) if self.block.is_some() => heading.block.push(line),
            _ => self.lines.push(line),
        }
    }

    /// Reports the first mistake of the current line.
    fn spoil(&mut self, bytes: Range<usize>, message: &str, hint: &str) {
        if !std::mem::replace(&mut self.current.broken, true) {
            self.report(bytes, message, hint);
        }
    }

    fn report(&mut self, bytes: Range<usize>, message: &str, hint: &str) {
        self.mistakes.push(Diagnostic::error(Code::Syntax, Span::new(self.file, bytes), message).hint(hint));
    }
}

pub fn leading_word(text: &str) -> &str {
    &text[..text.find(|each: char| !each.is_alphanumeric() && each != '_').unwrap_or(text.len())]
}

/// Whether a line starts with one of `words` as a keyword: no expression has a name or a text
/// straight after a name.
pub fn starts_with_any(line: &str, words: &[&str]) -> bool {
    const JOINING: [&str; 14] =
        ["and", "or", "then", "else", "for", "in", "on", "at", "as", "of", "where", "within", "digits", "step"];
    let line = line.trim_start_matches([' ', '\t']);
    let first = leading_word(line);
    let rest = line[first.len()..].trim_start_matches([' ', '\t']);
    let second = leading_word(rest);
    words.contains(&first) && (rest.starts_with(QUOTES) || !second.is_empty() && !JOINING.contains(&second))
}
