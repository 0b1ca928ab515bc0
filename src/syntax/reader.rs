//! The pest parser, run on one line at a time.

use std::iter::Peekable;
use std::ops::Range;

use pest::Parser;

pub use super::grammar::{Grammar, Rule};
use super::layout::leading_word;
use super::mistakes;
use super::tree::{Block, BrokenLine, Line, Name};
use crate::diagnostic::{Code, Diagnostic, FileId, Span};

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub type Read<T> = Result<T, Box<Diagnostic>>;

pub struct Reader<'a> {
    file: FileId,
    text: &'a str,
    /// Where the line being read starts.
    offset: usize,
    mistakes: &'a mut Vec<Diagnostic>,
}

impl<'a> Reader<'a> {
    pub fn new(file: FileId, text: &'a str, mistakes: &'a mut Vec<Diagnostic>) -> Self {
        Self { file, text, offset: 0, mistakes }
    }

    /// Matches `bytes` against `rule` and builds their tree, or reports why not.
    pub fn read<T>(
        &mut self,
        rule: Rule,
        bytes: Range<usize>,
        build: impl FnOnce(&mut Self, Pair<'a>) -> Read<T>,
    ) -> Option<T> {
        self.offset = bytes.start;
        let line = &self.text[bytes.clone()];
        let built = match Grammar::parse(rule, line) {
            Ok(mut pairs) => {
                self.doubt_commas(line, pairs.clone());
                build(self, pairs.next()?)
            }
            Err(error) => Err(mistakes::explain(&error, rule, line, Span::new(self.file, bytes)).into()),
        };
        built.map_err(|mistake| self.mistakes.push(*mistake)).ok()
    }

    /// Warns of a comma between two items that reads like one within a number, as in `[2,5%, 3,5%]`.
    fn doubt_commas(&mut self, line: &str, pairs: pest::iterators::Pairs<Rule>) {
        if !line.as_bytes().windows(3).any(|signs| matches!(signs, [b'0'..=b'9', b',', b'0'..=b'9'])) {
            return;
        }
        let (mut before, mut spaced_until) = (None::<Pair>, 0);
        for pair in pairs.flatten() {
            let (text, span) = (pair.as_str(), pair.as_span());
            if pair.as_rule() == Rule::list && span.start() >= spaced_until && text.contains(", ") {
                spaced_until = span.end();
            }
            let Some(first) = (pair.as_rule() == Rule::number).then(|| before.replace(pair.clone())).flatten() else {
                continue;
            };
            let is_joined = &line[first.as_span().end()..span.start()] == ","
                && first.as_str().bytes().all(|byte| byte.is_ascii_digit());
            let is_telling = text.ends_with(['%', '‰'])
                || matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
                || span.start() < spaced_until;
            if is_joined && is_telling && !text.contains('.') {
                let warning = Diagnostic::warning(
                    Code::Doubtful,
                    self.span(&first).to(self.span(&pair)),
                    "this is read as two numbers",
                );
                return self
                    .mistakes
                    .push(warning.hint("write a decimal comma as a point, or put a space after the comma"));
            }
        }
    }

    /// The block that `heading` opens.
    pub fn block<T>(&mut self, heading: &Line, rule: Rule, build: fn(&mut Self, Pair<'a>) -> Read<T>) -> Block<T> {
        let mut block = Block { span: heading.whole(), lines: Vec::new(), broken: Vec::new() };
        for line in &heading.block {
            match self.line(line, rule, build) {
                Ok(item) => block.lines.push((item, line.span)),
                Err(broken) => block.broken.push(broken),
            }
        }
        block
    }

    pub fn line<T>(
        &mut self,
        line: &Line,
        rule: Rule,
        build: impl FnOnce(&mut Self, Pair<'a>) -> Read<T>,
    ) -> Result<T, BrokenLine> {
        let read = if line.is_spoilt { None } else { self.read(rule, line.span.bytes(), build) };
        read.ok_or_else(|| BrokenLine { name: self.declared_name(line.span.bytes()) })
    }

    /// The name that a line with a mistake seems to declare: the last of its first two words.
    fn declared_name(&self, line: Range<usize>) -> Option<Name> {
        let text = &self.text[line.clone()];
        let first = leading_word(text);
        let rest = text[first.len()..].trim_start();
        let (name, at) = match leading_word(rest) {
            "" => (first, line.start),
            second => (second, line.end - rest.len()),
        };
        (!name.is_empty()).then(|| Name { text: name.into(), span: Span::new(self.file, at..at + name.len()) })
    }

    pub fn span(&self, pair: &Pair) -> Span {
        let start = self.offset + pair.as_span().start();
        Span::new(self.file, start..start + pair.as_str().trim_end().len())
    }

    pub fn name(&self, pair: Pair) -> Name {
        Name { text: pair.as_str().into(), span: self.span(&pair) }
    }

    /// A text without its quotes.
    pub fn unquoted(&self, pair: Pair) -> Name {
        let mut inner = pair.as_str().chars();
        inner.next();
        inner.next_back();
        Name { text: inner.as_str().into(), span: self.span(&pair) }
    }

    pub fn mistake(&self, pair: &Pair, message: impl Into<String>, hint: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(Code::Syntax, self.span(pair), message).hint(hint.into()))
    }
}

/// The children of a pair, taken from the left.
pub struct Parts<'a>(Peekable<pest::iterators::Pairs<'a, Rule>>);

impl<'a> Parts<'a> {
    pub fn of(pair: Pair<'a>) -> Self {
        Self(pair.into_inner().peekable())
    }

    /// The next child of a kind that the grammar promises.
    pub fn take_one(&mut self, rule: Rule) -> Pair<'a> {
        self.0.find(|pair| pair.as_rule() == rule).expect("the grammar requires this part")
    }

    /// The very next child, if it is of this kind.
    pub fn optional(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }

    /// The expression after `word`, if that word comes next.
    pub fn after(&mut self, word: Rule) -> Option<Pair<'a>> {
        self.optional(word).map(|_| self.take_one(Rule::expression))
    }

    pub fn all_of(self, rule: Rule) -> impl Iterator<Item = Pair<'a>> {
        self.0.filter(move |pair| pair.as_rule() == rule)
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        self.0.next()
    }
}

/// The kind of a pair's last child: the word that was chosen.
pub fn choice(pair: Pair) -> Rule {
    let whole = pair.as_rule();
    pair.into_inner().next_back().map_or(whole, |last| last.as_rule())
}
