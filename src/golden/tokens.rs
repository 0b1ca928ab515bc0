//! A line of output as words and numbers.

use crate::decimal::Unit;

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    /// Where it starts in its line.
    pub start: usize,
    /// The figure as it is printed, and its unit.
    pub number: Option<(f64, Unit)>,
}

impl Token<'_> {
    pub fn value(&self) -> Option<f64> {
        self.number.map(|(figure, unit)| figure / 10_f64.powi(unit.places()))
    }

    /// The rule under a heading grows with its column, which is no change.
    pub fn word(&self) -> &str {
        if self.text.bytes().all(|byte| byte == b'-') { "-" } else { self.text }
    }
}

/// Spaces part tokens; brackets are tokens themselves, and so are commas outside a number.
pub fn tokens(line: &str) -> Vec<Token<'_>> {
    let is_sign = |each: char| ",[]()".contains(each);
    let mut tokens = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() {
        let is_grouping = |at: usize| {
            at > 0 && rest[at..].starts_with(',') && rest[at + 1..].starts_with(|next: char| next.is_ascii_digit())
        };
        let ends = |(at, each): &(usize, char)| each.is_whitespace() || is_sign(*each) && !is_grouping(*at);
        let length = rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at).max(1);
        let text = &rest[..length];
        tokens.push(Token { text, start: line.len() - rest.len(), number: number(text) });
        rest = rest[length..].trim_start();
    }
    tokens
}

fn number(text: &str) -> Option<(f64, Unit)> {
    let unit = [Unit::Percent, Unit::Permille].into_iter().find(|unit| text.ends_with(unit.sign())).unwrap_or_default();
    let figure =
        text.strip_suffix(unit.sign())?.replace(',', "").parse::<f64>().ok().filter(|figure| figure.is_finite())?;
    Some((figure, unit))
}
