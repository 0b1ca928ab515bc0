//! One layout for every spec. Only the spaces between its words change; line breaks and comments stay.

use std::ops::Range;

use pest::Parser;

use super::reader::{Grammar, Pair, Rule};
use super::tree::{File, Line};

const INDENT: &str = "  ";
const MOST_BLANK_LINES: usize = 2;

#[derive(Clone)]
struct Token {
    bytes: Range<usize>,
    rule: Rule,
    /// No space comes before it, or after it.
    tight: (bool, bool),
    /// It starts a statement or a line of a block.
    is_first: bool,
}

/// `None` if the file has a broken line.
pub fn formatted(file: &File, text: &str) -> Option<String> {
    let mut tokens = Vec::new();
    for line in &file.lines {
        let rule = match read(text, line, Rule::top_line, &mut tokens)? {
            Rule::basis => Rule::basis_line,
            Rule::product => Rule::product_line,
            Rule::account => Rule::account_line,
            Rule::grid => Rule::grid_line,
            Rule::projection => Rule::projection_line,
            _ => continue,
        };
        line.block.iter().try_for_each(|inner| read(text, inner, rule, &mut tokens).map(drop))?;
        tokens.push(Token { bytes: line.close?.bytes(), rule: Rule::EOI, tight: (false, false), is_first: true });
    }
    Some(write(text, &tokens))
}

/// Adds the tokens of a line, and gives its kind.
fn read(text: &str, line: &Line, rule: Rule, tokens: &mut Vec<Token>) -> Option<Rule> {
    let (pair, first) = (Grammar::parse(rule, &text[line.span.bytes()]).ok()?.next()?, tokens.len());
    let kind = pair.as_rule();
    leaves(pair, kind, line.span.bytes().start, tokens);
    tokens.get_mut(first)?.is_first = true;
    Some(kind)
}

fn leaves(pair: Pair, outer: Rule, offset: usize, tokens: &mut Vec<Token>) {
    let (rule, span) = (pair.as_rule(), pair.as_span());
    let mut add = |bytes: Range<usize>, tight| {
        tokens.push(Token { bytes: offset + bytes.start..offset + bytes.end, rule, tight, is_first: false })
    };
    let tight = match rule {
        Rule::open => (outer != Rule::group, true),
        Rule::open_list => (outer == Rule::index, true),
        Rule::negate | Rule::affirm => (false, true),
        Rule::close | Rule::close_list | Rule::comma => (true, false),
        Rule::dot | Rule::dots | Rule::power => (true, true),
        _ => (false, false),
    };
    match pair.clone().into_inner().next() {
        None => add(span.start()..span.end(), tight),
        Some(name) if rule == Rule::label => {
            add(span.start()..name.as_span().end(), tight);
            add(span.end() - 1..span.end(), (true, false));
        }
        Some(_) => pair.into_inner().for_each(|inner| crate::stack::with_room(|| leaves(inner, rule, offset, tokens))),
    }
}

fn write(text: &str, tokens: &[Token]) -> String {
    let (mut out, mut at, mut in_block, mut level) = (String::new(), 0, false, 0);
    // For each open bracket, the level of the line that it is on.
    let mut brackets: Vec<usize> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let (gap, before, word) = (
            &text[at..token.bytes.start],
            index.checked_sub(1).map(|before| &tokens[before]),
            &text[token.bytes.clone()],
        );
        let closed = matches!(token.rule, Rule::close | Rule::close_list).then(|| brackets.pop()).flatten();
        let inner = closed
            .or(brackets.last().copied())
            .map_or(usize::from(in_block) + usize::from(!token.is_first), |outer| outer + 1);
        if gap.contains('\n') || before.is_none() {
            write_breaks(&mut out, gap, inner);
            level = if closed.is_some() || matches!(token.rule, Rule::EOI | Rule::block) { inner - 1 } else { inner };
            out += &INDENT.repeat(level);
        } else if before
            .is_some_and(|before| !before.tight.1 && !token.tight.0 || word.starts_with('.') && out.ends_with('.'))
        {
            out.push(' ');
        }
        out += word;
        brackets.extend(matches!(token.rule, Rule::open | Rule::open_list).then_some(level));
        in_block = token.rule == Rule::block || in_block && token.rule != Rule::EOI;
        at = token.bytes.end;
    }
    write_breaks(&mut out, &format!("{}\n", text[at..].trim_end()), 0);
    out
}

/// The comments and the empty lines of a gap that holds a line break, or starts the text.
fn write_breaks(out: &mut String, gap: &str, level: usize) {
    let mut lines = gap.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    if !out.is_empty() {
        // A comment after code keeps its column, as far as it can.
        let rest = lines.next().unwrap_or_default().trim_end();
        let spaces = rest.chars().take_while(|sign| *sign != '#').count();
        *out += &if rest.is_empty() {
            "\n".into()
        } else {
            format!("{}{}\n", " ".repeat(spaces.max(1)), rest.trim_start())
        };
    }
    for line in lines.map(str::trim) {
        if !line.is_empty() {
            *out += &format!("{}{line}\n", INDENT.repeat(level));
        } else if !out.is_empty() && !out.ends_with(&"\n".repeat(MOST_BLANK_LINES + 1)) {
            out.push('\n');
        }
    }
}
