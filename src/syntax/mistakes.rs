//! What to tell the user when a line does not match the grammar.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::grammar::Rule;
use super::layout::leading_word;
use crate::diagnostic::{Code, Diagnostic, Hint, Span, nearest, one_of};

const STATEMENT_WORDS: [&str; 18] = [
    "let",
    "param",
    "use",
    "table",
    "basis",
    "product",
    "account",
    "portfolio",
    "grid",
    "show",
    "assert",
    "solve",
    "minimize",
    "maximize",
    "plot",
    "allocate",
    "reconcile",
    "expect",
];
const BASIS_WORDS: [&str; 6] = ["interest", "decrement", "limit", "split", "fractional", "instalments"];
const UNLISTED_BASIS_WORDS: [&str; 4] = ["interim", "states", "transition", "lives"];
const PRODUCT_WORDS: [&str; 7] = ["cover", "premium", "benefit", "annuity", "cost", "zillmer", "let"];
const ACCOUNT_WORDS: [&str; 7] = ["timing", "deposit", "withdrawal", "contribution", "benefit", "cost", "let"];
/// Words that a message offers only for a slip of them. Its lists of choices are in users' golden files, and stay as they are.
/// Each list is for the lines that start with some words.
const UNLISTED: [(&str, &[&str]); 12] = [
    (
        "",
        &[
            "after",
            "amount",
            "beyond",
            "claim",
            "duration_rule",
            "encoding",
            "frequency",
            "gross_premium",
            "interim",
            "label",
            "next",
            "up",
        ],
    ),
    ("table", &["ages", "cells", "where"]),
    ("grid", &["across"]),
    ("product", &["extends"]),
    ("portfolio", &["let", "where"]),
    ("limit", &["closed"]),
    ("premium", &["while"]),
    ("benefit", &["while", "->"]),
    ("annuity", &["while"]),
    ("cost claim", &["while", "->"]),
    ("cost collection", &["for", "from", "while", "half_yearly", "quarterly", "monthly", "continuously"]),
    ("cost administration", &["for", "from", "half_yearly", "quarterly", "monthly", "continuously"]),
];
const RESERVED: [&str; 9] = ["if", "then", "else", "and", "or", "not", "solve", "minimize", "maximize"];
pub const VALUE: &str = "a value";
const NAME: &str = "a name";
const LINE_END: &str = "the end of the line";

/// Words the failure of `line`, which stands at `span`, to match `rule`.
pub fn explain(error: &Error<Rule>, rule: Rule, line: &str, span: Span) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return Diagnostic::error(Code::Limit, span, "this line is nested too deeply").hint("split it with `let`");
    };
    let (before, rest) = line.split_at(at);
    let found = token(rest);
    // At the end of the line the caret goes under the last sign, where an editor can show it.
    let shown = if found.is_empty() {
        before.char_indices().last().map_or(0, |(last, _)| last)..at
    } else {
        at..at + found.len()
    };
    let offset = span.bytes().start;
    let place = Span::new(span.file, offset + shown.start..offset + shown.end);
    let (message, hint) = match habit(before, rest) {
        Some((message, hint)) => (message.into(), hint.into()),
        None if at == 0 && rule != Rule::lone_value => bad_start(rule, found, &rest[found.len()..]),
        None => unexpected(positives, before, found),
    };
    Diagnostic::error(Code::Syntax, place, message).hint(hint)
}

/// The word or the single sign with which a text starts.
fn token(text: &str) -> &str {
    match leading_word(text) {
        "" if text.starts_with("==") => "==",
        "" => &text[..text.chars().next().map_or(0, char::len_utf8)],
        word => word,
    }
}

/// Notation that is right in a spreadsheet or in another language.
fn habit(before: &str, rest: &str) -> Option<(&'static str, &'static str)> {
    let mut signs = rest.chars();
    let (first, second) = (signs.next()?, signs.next().unwrap_or(' '));
    let among_digits = before.ends_with(|each: char| each.is_ascii_digit()) && second.is_ascii_digit();
    Some(match first {
        ',' if among_digits => (
            "a number cannot hold a comma",
            "write a decimal comma as a point (2.5), and group digits with `_` (100_000)",
        ),
        '\'' | '’' if among_digits => ("a number cannot hold an apostrophe", "group digits with `_`, as in 100_000"),
        '\'' | '‘' => ("a text stands in double quotes", "write \"...\""),
        ';' => ("`;` has no meaning here", "put each statement on its own line, and `,` between arguments"),
        '*' if before.ends_with('*') => ("`**` is not an operator", "write `^` for a power"),
        '>' if before.ends_with('<') => ("`<>` is not an operator", "write `!=`"),
        '&' => ("`&` is not an operator", "write `and`"),
        '|' => ("`|` is not an operator", "write `or`"),
        '!' if second != '=' => ("`!` is not an operator", "write `not`"),
        '/' if second == '/' || before.ends_with('/') => ("`//` does not start a comment", "write `#`"),
        '%' | '‰' => {
            ("this sign belongs straight after a number", "to show a result so, write `as percent` or `as permille`")
        }
        _ => return None,
    })
}

/// What a kind of line is called, and the words that start one: those that a message lists, and the others.
pub fn first_words(rule: Rule) -> (&'static str, [&'static [&'static str]; 2]) {
    match rule {
        Rule::basis_line => ("a line of a basis", [&BASIS_WORDS, &UNLISTED_BASIS_WORDS]),
        Rule::product_line => ("a line of a product", [&PRODUCT_WORDS, &["gross_premium", "start"]]),
        Rule::account_line => ("a line of an account", [&ACCOUNT_WORDS, &[]]),
        Rule::grid_line => ("a line of a grid", [&[], &["let", "assert"]]),
        Rule::projection_line => ("a line of a projection", [&[], &["let", "assert", "total", "show"]]),
        _ => ("a statement", [&STATEMENT_WORDS, &["lookup", "projection"]]),
    }
}

fn bad_start(rule: Rule, found: &str, after: &str) -> (String, Hint) {
    let (what, [words, unlisted]) = first_words(rule);
    let hint = if rule != Rule::basis_line
        && (found == "interim" || UNLISTED_BASIS_WORDS.contains(&found) && !after.trim_start().starts_with('='))
    {
        "it belongs between the braces of a basis".into()
    } else if ["then", "else", "and", "or", "where", "+", "-", "*", "/", "==", "."].contains(&found) {
        "to continue a line, end the line before with an operator, or put brackets around both".into()
    } else if let Some(word) = nearest(found, words.iter().chain(unlisted).copied()) {
        Hint::slip(found, word)
    } else if matches!(rule, Rule::grid_line | Rule::projection_line) {
        "write a column as `name = value`".into()
    } else if rule != Rule::basis_line && after.trim_start().starts_with('=') && !BASIS_WORDS.contains(&found) {
        Hint { text: format!("write `let {found} = ...`"), ..Hint::slip(found, &format!("let {found}")) }
    } else if rule == Rule::top_line && ACCOUNT_WORDS[..4].contains(&found) {
        "it belongs between the braces of an account".into()
    } else if BASIS_WORDS.contains(&found) {
        "it belongs between the braces of a basis".into()
    } else if PRODUCT_WORDS.contains(&found) && found != "let" {
        "it belongs between the braces of a product".into()
    } else {
        format!("start it with {}", one_of(&words.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>())).into()
    };
    (format!("{what} cannot start with `{}`", found.escape_debug()), hint)
}

fn unexpected(rules: &[Rule], before: &str, found: &str) -> (String, Hint) {
    let mut expected: Vec<String> = Vec::new();
    // The `for` of a list goes unlisted for the same reason.
    let is_listed = |rule: &&Rule| !matches!(rule, Rule::kw_for | Rule::loops) || !rules.contains(&Rule::close_list);
    for words in rules.iter().filter(is_listed).flat_map(|rule| wording(*rule)) {
        if !expected.contains(&words) {
            expected.push(words);
        }
    }
    expected.sort_by_key(|words| words == LINE_END);
    let line = before.split_whitespace().take(2).collect::<Vec<_>>().join(" ");
    let is_unlisted = |words: &mut String| {
        UNLISTED.iter().any(|(start, unlisted)| line.starts_with(start) && unlisted.contains(&words.trim_matches('`')))
    };
    let unlisted: Vec<String> = expected.extract_if(.., is_unlisted).collect();
    let expects = |words: &str| expected.iter().any(|each| each == words);
    // Every way to start a value comes down to one phrase.
    let wanted = if expects(VALUE) { VALUE.into() } else { one_of(&expected) };
    let after_value = rules.contains(&Rule::plus);
    let keywords = expected.iter().chain(&unlisted).filter_map(|words| words.strip_prefix('`')?.strip_suffix('`'));
    let hint = if found.is_empty() {
        format!("add {wanted} after this").into()
    } else if found == "=" && after_value {
        "compare with `==`; name an argument with `:`, as in `age: 30`".into()
    } else if found == "==" && expects("`=`") {
        Hint { text: "define with a single `=`".into(), ..Hint::slip(found, "=") }
    } else if RESERVED.contains(&found) && expects(NAME) && !expects(VALUE) {
        "this word is reserved; choose another name".into()
    } else if let Some(word) = nearest(found, keywords) {
        Hint::slip(found, word)
    } else if expects(VALUE) && found.starts_with(|each: char| each.is_ascii_digit()) {
        "this is neither a number nor a name; a product needs its `*`".into()
    } else if after_value && !leading_word(found).is_empty() {
        let digits = found.starts_with(|each: char| each.is_ascii_digit());
        let grouped = digits && before.trim_end().ends_with(|each: char| each.is_ascii_digit());
        if grouped { "group digits with `_`, as in 100_000" } else { "is an operator or a comma missing before this?" }
            .into()
    } else {
        format!("write {wanted} here").into()
    };
    let found =
        if found.is_empty() { LINE_END.into() } else { format!("`{}`", found.escape_debug()).replace("\\\"", "\"") };
    (format!("expected {wanted}, but found {found}"), hint)
}

/// What the user would write for a rule. Operators could follow any value, so they go unsaid.
pub fn wording(rule: Rule) -> Vec<String> {
    let words: &[&str] = match rule {
        Rule::EOI => &[LINE_END],
        Rule::name | Rule::declared | Rule::unknown | Rule::looping | Rule::column => &[NAME],
        Rule::expression | Rule::argument | Rule::number | Rule::negate | Rule::group => &[VALUE],
        Rule::text => &["a text in quotes"],
        Rule::count => &["a whole number"],
        Rule::equals => &["`=`"],
        Rule::dots => &["`..`"],
        Rule::comma => &["`,`"],
        Rule::close => &["`)`"],
        Rule::close_list => &["`]`"],
        Rule::block => &["`{`"],
        Rule::parameters => &["`(`"],
        Rule::lookup_key => &[NAME],
        Rule::moment => &["`at`"],
        Rule::arrow => &["`->`"],
        Rule::loops | Rule::period => &["`for`"],
        Rule::frequency => &["`half_yearly`", "`quarterly`", "`monthly`", "`continuously`"],
        Rule::kw_and | Rule::kw_or => &[],
        _ => return format!("{rule:?}").strip_prefix("kw_").map(|word| format!("`{word}`")).into_iter().collect(),
    };
    words.iter().map(ToString::to_string).collect()
}
