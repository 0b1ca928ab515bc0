//! YAML files of `name: value` lines: a spec's `param`s, or a fund's period.

use std::ops::Range;
use std::path::Path;

use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_yaml::{Mapping, Value};

use super::{BadInput, portable, read_text};
use crate::diagnostic::{Code, Diagnostic, Sources, Span};
use crate::world::World;

const MOST_BYTES: usize = 1 << 20;
const MOST_BRACKETS: usize = 1000;
const MOST_EXPANDED: usize = 16 << 20;

#[derive(Debug)]
pub struct Setting {
    pub name: String,
    /// As it would be written after `--set name=`.
    pub value: String,
    pub typed: Option<Typed>,
    /// Where the name stands in the file.
    bytes: Range<usize>,
}

/// A value just as it was typed, for a `param` that holds a text or a list of texts: `1.10` is not `1.1`.
#[derive(Clone, Debug)]
pub enum Typed {
    Text(String),
    Texts(Vec<String>),
}

/// Reads a file again, with the values of the first reading as a guide to their shapes.
struct AsTyped<'a>(&'a Mapping);

impl<'de> Visitor<'de> for AsTyped<'_> {
    type Value = Vec<Option<Typed>>;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("names with their values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let is_scalar = |value: &Value| matches!(value, Value::Bool(_) | Value::Number(_) | Value::String(_));
        let typed = |value: &Value| {
            entries.next_key::<IgnoredAny>()?;
            match value {
                Value::Sequence(items) if items.iter().all(is_scalar) => {
                    entries.next_value().map(Typed::Texts).map(Some)
                }
                _ if is_scalar(value) => entries.next_value().map(Typed::Text).map(Some),
                _ => entries.next_value::<IgnoredAny>().map(|_| None),
            }
        };
        self.0.values().map(typed).collect()
    }
}

/// The lines of a YAML file, each with the place of its name.
pub fn read_settings(
    world: &dyn World,
    path: &Path,
    sources: &mut Sources,
) -> Result<Vec<(Setting, Span)>, Vec<Diagnostic>> {
    sources.note_input(path);
    let name = portable(path);
    let text = read_text(world, path)
        .map_err(|reason| vec![Diagnostic::unplaced(Code::Unreadable, format!("cannot read {name}: {reason}"))])?;
    // What a word processor makes of spaces, minus signs and quotes.
    let text = text
        .replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ")
        .replace('−', "-")
        .replace(['“', '”', '„'], "\"")
        .replace('‘', "'")
        .replace('\u{200b}', "");
    let settings = parse(&text);
    let file = sources.add(name, text);
    let settings = settings.map_err(|bad| bad.into_iter().map(|each| each.in_file(file)).collect::<Vec<_>>())?;
    Ok(settings
        .into_iter()
        .map(|setting| (Span::new(file, setting.bytes.clone()), setting))
        .map(|(place, setting)| (setting, place))
        .collect())
}

/// The YAML reader is slow on deep nesting, and an alias can stand for a billion values.
fn check_size(text: &str) -> Result<(), BadInput> {
    let count = |signs: &[char]| text.matches(signs).count();
    let aliases = text
        .match_indices('*')
        .filter(|(at, _)| text[at + 1..].starts_with(|sign: char| !sign.is_whitespace()))
        .count();
    let limit = if text.len() > MOST_BYTES {
        "be 1 MB long"
    } else if count(&['[', '{']) > MOST_BRACKETS {
        "hold 1,000 brackets"
    } else if count(&['&']) > 0
        && text.len().saturating_mul(
            2_usize
                .saturating_pow(aliases.min(count(&['&']) * (aliases + 1).next_power_of_two().ilog2() as usize) as u32),
        ) > MOST_EXPANDED
    {
        "grow to 16 MB through its aliases"
    } else {
        return Ok(());
    };
    Err(BadInput::new(0..0, format!("a YAML file may at most {limit}"), "write one `name: value` on each line"))
}

fn parse(text: &str) -> Result<Vec<Setting>, Vec<BadInput>> {
    const SHAPE: &str = "write one `name: value` on each line";
    check_size(text).map_err(|mistake| vec![mistake])?;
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
    let typed = serde_yaml::Deserializer::from_str(text).deserialize_map(AsTyped(&entries)).unwrap_or_default();
    for ((key, value), typed) in entries.iter().zip(typed.into_iter().chain(std::iter::repeat(None))) {
        let name = key.as_str().map_or_else(|| written(key).unwrap_or_default(), String::from);
        let bytes = place_of(&name, text);
        match written(value) {
            Some(value) => settings.push(Setting { name, value, typed, bytes }),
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
