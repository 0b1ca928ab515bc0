//! A working in actuarial notation, as MathML.

use super::html::{escaped, grouped};
use crate::actuarial::Working;
use crate::decimal::brief;

/// Longer formulas, as of amounts that differ each year, are cut here.
const MOST_TOKENS: usize = 90;

pub fn formulas(working: &Working) -> String {
    let line = |(name, formula, value): &(String, String, f64)| {
        let result = format!("<mo>=</mo>{}", number(*value));
        let tokens = tokens(formula);
        let sides = if tokens.len() == 1 && tokens[0].starts_with("<mn>") {
            String::new()
        } else {
            format!("<mo>=</mo>{}", row(&tokens))
        };
        format!("<div class=\"formula\"><math displaystyle=\"true\">{}{sides}{result}</math></div>\n", symbol(name))
    };
    working.steps.iter().map(line).collect()
}

fn number(value: f64) -> String {
    format!("<mn>{}</mn>", grouped(&brief(value)).replace('-', "−"))
}

fn symbol(step: &str) -> String {
    // On a basis with states, the starting state stands between the name and the duration.
    let is_at_issue = |name: &str| step.starts_with(name) && step.ends_with("_0");
    match step {
        _ if is_at_issue("benefits") => "<mi>A</mi>".into(),
        _ if is_at_issue("premium_annuity") => "<mi>ä</mi>".into(),
        _ if is_at_issue("costs") => "<mi>K</mi>".into(),
        "zillmer" => "<mi>Z</mi>".into(),
        "premium" => "<mi>P</mi>".into(),
        "zillmer_premium" => "<msup><mi>P</mi><mi>Z</mi></msup>".into(),
        "gross_premium" => "<mi>P</mi><mtext>″</mtext>".into(),
        other => format!("<mi>{}</mi>", escaped(other)),
    }
}

/// `M12_death` at 30 is M with 30 below, and (12) and the cause above.
fn column(name: &str, ages: &str) -> String {
    let (head, cause) = name.split_once('_').unwrap_or((name, ""));
    let ages = format!("<mn>{}</mn>", escaped(ages));
    if head == "v" {
        return format!("<msup><mi>v</mi>{ages}</msup>");
    }
    let (letters, often) =
        head.split_at(head.find(|sign: char| sign.is_ascii_digit() || sign == 'b').unwrap_or(head.len()));
    let base = if often == "bar" {
        format!("<mover accent=\"true\"><mi>{letters}</mi><mo>¯</mo></mover>")
    } else {
        format!("<mi>{letters}</mi>")
    };
    let above =
        [if matches!(often, "" | "bar") { String::new() } else { format!("({often})") }, escaped(cause)].join(" ");
    if above == " " {
        format!("<msub>{base}{ages}</msub>")
    } else {
        format!("<msubsup>{base}{ages}<mtext>{}</mtext></msubsup>", above.trim())
    }
}

/// Each is MathML, or one of the signs `( ) / * + -`.
fn tokens(mut formula: &str) -> Vec<String> {
    let mut tokens = Vec::new();
    while let Some(first) = formula.trim_start().chars().next() {
        formula = formula.trim_start();
        let (word, rest) = formula.split_at(
            formula.find(|sign: char| "()/*+- ".contains(sign)).unwrap_or(formula.len()).max(first.len_utf8()),
        );
        let (token, rest) = match (
            word.parse::<f64>().ok().filter(|_| first.is_ascii_digit()),
            rest.strip_prefix('(').and_then(|rest| rest.split_once(')')),
        ) {
            _ if "()/*+-".contains(first) => (word.into(), rest),
            (Some(value), _) => (number(value), rest),
            (None, Some((ages, rest))) => (column(word, ages), rest),
            (None, None) => (symbol(word), rest),
        };
        tokens.push(token);
        formula = rest;
    }
    tokens
}

/// A formula that is one quotient becomes a fraction.
fn row(tokens: &[String]) -> String {
    let mut depth = 0;
    let outer: Vec<usize> = (0..tokens.len())
        .filter(|at| {
            depth += i32::from(tokens[*at] == "(") - i32::from(tokens[*at] == ")");
            depth == 0 && matches!(tokens[*at].as_str(), "/" | "*" | "+" | "-")
        })
        .collect();
    match (&outer[..], tokens) {
        ([], [open, inner @ .., _]) if open == "(" => row(inner),
        (&[.., bar], _) if tokens[bar] == "/" && outer.iter().all(|at| *at == bar || tokens[*at] == "*") => {
            format!("<mfrac>{}{}</mfrac>", row(&tokens[..bar]), row(&tokens[bar + 1..]))
        }
        _ => {
            let shown = tokens.iter().take(MOST_TOKENS).map(|token| match token.as_str() {
                "*" => "<mo>·</mo>".into(),
                "-" => "<mo>−</mo>".into(),
                "(" | ")" | "/" | "+" => format!("<mo stretchy=\"false\">{token}</mo>"),
                _ => token.clone(),
            });
            format!(
                "<mrow>{}{}</mrow>",
                shown.collect::<String>(),
                if tokens.len() > MOST_TOKENS { "<mo>⋯</mo>" } else { "" }
            )
        }
    }
}
