//! What a name is, in its own lines and comments or in the words of `built_in.txt`.

use gen_lsp_types::{MarkupContent, MarkupKind};

use super::analysis::Analysis;
use crate::compile::Signature;
use crate::compile::index::{Family, Meant};
use crate::diagnostic::Span;

/// A line has a family, its names, a formula or a way to write them, and a sentence. `|` parts them.
const BUILT_IN: &str = include_str!("built_in.txt");
/// A longer declaration is shown by its heading.
const MOST_LINES: usize = 12;

#[derive(Default)]
pub struct Description {
    pub code: String,
    pub words: String,
}

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

impl Description {
    pub fn of(analysis: &Analysis, name: &str, meant: Meant) -> Self {
        match meant {
            Meant::Declared(place) => Self::declared(analysis, place),
            Meant::BuiltIn(family) => Self::built_in(family, name),
        }
        .unwrap_or_default()
    }

    fn declared(analysis: &Analysis, name: Span) -> Option<Self> {
        let (sources, [_, line]) = (&analysis.compiled.sources, analysis.lines_around(name)?);
        let (text, bytes) = (sources.text(name.file), line.span.bytes());
        // A parameter or a key stands further along in the line of its owner, whose comment is not about it.
        let is_subject = text[bytes.start..name.bytes().start].split_whitespace().count() <= 2
            && !text[bytes.start..name.bytes().start].contains(['(', '=']);
        let whole = Some(sources.at(line.whole())).filter(|whole| is_subject && whole.lines().count() <= MOST_LINES);
        let code = whole.unwrap_or(text[bytes.clone()].trim_end_matches(['{', ' '])).into();

        let before = text[..bytes.start].rsplit('\n').skip(1).map_while(|line| line.trim().strip_prefix('#'));
        let mut comments: Vec<&str> = before.collect();
        comments.reverse();
        comments.extend(text[bytes.end..].lines().next().and_then(|rest| rest.trim().strip_prefix('#')));
        let words = comments.into_iter().filter(|_| is_subject).map(str::trim).collect::<Vec<_>>().join("\n");
        Some(Self { code, words })
    }

    fn built_in(family: Family, name: &str) -> Option<Self> {
        let family_name = format!("{family:?}");
        let mut rows = BUILT_IN.lines().map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
        let row =
            rows.find(|row| row.len() == 4 && row[0] == family_name && row[1].split(' ').any(|own| own == name))?;
        let call = format!(".{name}{}", family.signature(name).map(parameters).unwrap_or_default());
        let code = match (family, row[2]) {
            (Family::Plain | Family::Other, "") => name.into(),
            (Family::Plain | Family::Other, form) => form.replace('*', name),
            (_, "") => call,
            (_, formula) => format!("{call}\n  = {formula}"),
        };
        Some(Self { code, words: row[3].into() })
    }

    pub fn in_markdown(&self) -> String {
        format!("```tetens\n{}\n```\n\n{}", self.code, self.words).trim_end().into()
    }
}

/// Those that must be named have a colon.
fn parameters(signature: &Signature) -> String {
    let names = signature.names.iter().enumerate();
    let names: Vec<_> =
        names.map(|(at, name)| if at < signature.positional { name.clone() } else { format!("{name}:") }).collect();
    format!("({})", names.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_built_in_name_is_described() {
        for family in Family::WITH_MEMBERS.into_iter().chain([Family::Plain]) {
            for name in family.names() {
                assert!(Description::built_in(family, name).is_some(), "{family:?} lacks `{name}`");
            }
        }
    }
}
