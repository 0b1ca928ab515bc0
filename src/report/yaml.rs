//! YAML that means the same to readers of version 1.1 and of 1.2.
//!
//! serde_yaml writes 1.2, in which `no` is a text and `1e-7` a number. PyYAML and R read those as a condition and a text.

use serde_json::Value;

pub fn write(document: &Value) -> String {
    lines(document).into_iter().map(|line| line + "\n").collect()
}

fn is_block(value: &Value) -> bool {
    value.as_array().is_some_and(|items| !items.is_empty())
        || value.as_object().is_some_and(|entries| !entries.is_empty())
}

fn lines(value: &Value) -> Vec<String> {
    let indented = |first: &'static str, lines: Vec<String>| {
        lines.into_iter().enumerate().map(move |(at, line)| format!("{}{line}", if at == 0 { first } else { "  " }))
    };
    let entry = |(key, value): (&String, &Value)| match (text(key), lines(value)) {
        (key, own) if !is_block(value) => vec![format!("{key}: {}", own.concat())],
        (key, own) if value.is_array() => [format!("{key}:")].into_iter().chain(own).collect(),
        (key, own) => [format!("{key}:")].into_iter().chain(indented("  ", own)).collect(),
    };
    match value {
        Value::Array(items) if is_block(value) => items.iter().flat_map(|item| indented("- ", lines(item))).collect(),
        Value::Object(entries) if is_block(value) => entries.iter().flat_map(entry).collect(),
        Value::String(words) => vec![text(words)],
        Value::Number(number) => vec![with_point(number.to_string())],
        other => vec![other.to_string()],
    }
}

/// Version 1.1 wants a point before an exponent, and a sign in it.
fn with_point(number: String) -> String {
    let Some((digits, exponent)) = number.split_once('e') else { return number };
    let (point, sign) =
        (if digits.contains('.') { "" } else { ".0" }, if exponent.starts_with(['-', '+']) { "" } else { "+" });
    format!("{digits}{point}e{sign}{exponent}")
}

fn text(words: &str) -> String {
    const SPECIAL: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    let is_plain = words.starts_with(char::is_alphabetic)
        && !words.ends_with(' ')
        && words.chars().all(|sign| sign.is_alphanumeric() || "_-. ".contains(sign));
    if is_plain && !SPECIAL.contains(&words.to_lowercase().as_str()) {
        return words.into();
    }
    let escaped = |sign: char| match sign {
        '"' | '\\' => format!("\\{sign}"),
        '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => format!("\\u{:04x}", u32::from(sign)),
        _ if sign.is_control() => format!("\\u{:04x}", u32::from(sign)),
        _ => sign.into(),
    };
    format!("\"{}\"", words.chars().map(escaped).collect::<String>())
}
