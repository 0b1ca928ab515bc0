//! Values for a spec's `param`s, from a YAML file.

use std::ops::Range;

use serde_yaml::Value;

use super::BadInput;

#[derive(Debug)]
pub struct Setting {
    pub name: String,
    /// As it would be written after `--set name=`.
    pub value: String,
    /// Where the name stands in the file.
    pub bytes: Range<usize>,
}

pub fn read_parameters(text: &str) -> Result<Vec<Setting>, Vec<BadInput>> {
    const SHAPE: &str = "write one `name: value` on each line";
    let document: Value = serde_yaml::from_str(text).map_err(|error| {
        let at = error.location().map_or(0, |location| location.index());
        let at = (0..=at.min(text.len())).rfind(|at| text.is_char_boundary(*at)).unwrap_or(0);
        vec![BadInput::new(at..at, format!("this is not valid YAML: {error}"), SHAPE)]
    })?;
    let Value::Mapping(entries) = document else {
        let first_line = 0..text.find('\n').unwrap_or(text.len());
        let empty = document.is_null().then(Vec::new);
        return empty.ok_or_else(|| vec![BadInput::new(first_line, "this file does not list parameters", SHAPE)]);
    };
    let (mut settings, mut mistakes) = (Vec::new(), Vec::new());
    for (key, value) in &entries {
        let name = key.as_str().map_or_else(|| written(key).unwrap_or_default(), String::from);
        let bytes = place_of(&name, text);
        match written(value) {
            Some(value) => settings.push(Setting { name, value, bytes }),
            None => mistakes.push(BadInput::new(
                bytes,
                format!("`{name}` has no value that a spec can use"),
                "give a number such as 0.03 or 3%, a text, `true`, `false` or a list",
            )),
        }
    }
    if mistakes.is_empty() { Ok(settings) } else { Err(mistakes) }
}

fn written(value: &Value) -> Option<String> {
    match value {
        Value::Bool(value) => Some(value.to_string()),
        Value::Number(value) => value.as_f64().is_some_and(f64::is_finite).then(|| value.to_string()),
        Value::String(value) => Some(value.clone()),
        Value::Sequence(items) => {
            Some(format!("[{}]", items.iter().map(written).collect::<Option<Vec<_>>>()?.join(", ")))
        }
        Value::Null | Value::Mapping(_) | Value::Tagged(_) => None,
    }
}

/// The YAML reader keeps no places, so the key is looked for in the text.
fn place_of(name: &str, text: &str) -> Range<usize> {
    let is_key = |at: &usize| {
        let before = text[..*at].chars().next_back().is_none_or(|sign| !sign.is_alphanumeric() && sign != '_');
        before && text[at + name.len()..].trim_start_matches(['"', '\'', ' ']).starts_with(':')
    };
    text.match_indices(name).map(|(at, _)| at).find(is_key).map_or(0..0, |at| at..at + name.len())
}
