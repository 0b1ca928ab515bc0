//! Messages for an editor, and the edits that mend them.

use gen_lsp_types::{self as lsp, DiagnosticRelatedInformation, DiagnosticSeverity, Location, TextEdit};

use super::analysis::Analysis;
use crate::diagnostic::{Diagnostic, Fact, Relation, Severity, Span};
use crate::syntax::tree::{Import, Statement};

/// An editor is sent no more than so many for a file.
const MOST: usize = 500;

pub struct Mistake {
    pub shown: lsp::Diagnostic,
    /// With its title.
    pub fix: Option<(String, TextEdit)>,
}

/// `locate` gives the place of a span in any spec.
pub fn for_editor(analysis: &Analysis, all: &[Diagnostic], locate: impl Fn(Span) -> Option<Location>) -> Vec<Mistake> {
    let mistake = |own: &Diagnostic| {
        let is_here = |place: &Span| place.file == analysis.own().id;
        let place = own.places().find(is_here).or_else(|| first_use(analysis, own.place?));
        let elsewhere = own.place.filter(|place| !is_here(place));
        let origin = elsewhere.filter(|place| analysis.file(place.file).is_some());
        let message = origin.map_or_else(|| own.message.clone(), |_| analysis.compiled.sources.one_line(own));
        let lines = [&message, &own.hint].into_iter().chain(&own.notes).filter(|line| !line.is_empty());
        let related = own.related.iter().map(|(place, relation)| {
            (*place, if let Relation::Remark(words) = relation { words.as_str() } else { "reached from here" })
        });
        let related = origin.map(|place| (place, own.hint.as_str())).into_iter().chain(related);
        let related = related.filter_map(|(place, words)| {
            Some(DiagnosticRelatedInformation { location: locate(place)?, message: words.into() })
        });
        let shown = lsp::Diagnostic {
            range: place.map(|place| analysis.range(place)).unwrap_or_default(),
            severity: Some(if own.severity == Severity::Warning {
                DiagnosticSeverity::Warning
            } else {
                DiagnosticSeverity::Error
            }),
            source: Some("tetens".into()),
            message: lsp::Message::String(lines.cloned().collect::<Vec<_>>().join("\n")),
            related_information: Some(related.collect()).filter(|all: &Vec<_>| !all.is_empty()),
            ..lsp::Diagnostic::default()
        };
        Mistake { shown, fix: own.place.filter(is_here).and_then(|place| fix(analysis, place, own.fact.as_deref()?)) }
    };
    all.iter().take(MOST).map(mistake).collect()
}

fn imports(analysis: &Analysis) -> impl Iterator<Item = &Import> {
    let statements = analysis.parsed.units.last().into_iter().flat_map(|unit| &unit.statements);
    statements.filter_map(|each| if let Statement::Use(import) = each { Some(import) } else { None })
}

/// The `use` that names the file of a place, or else the first that names any.
fn first_use(analysis: &Analysis, place: Span) -> Option<Span> {
    let files =
        || imports(analysis).filter_map(|import| if let Import::File(name) = import { Some(name) } else { None });
    let file = analysis.compiled.sources.name(place.file);
    files()
        .find(|name| file.ends_with(name.text.trim_start_matches(['.', '/'])))
        .or(files().next())
        .map(|name| name.span)
}

fn fix(analysis: &Analysis, place: Span, fact: &Fact) -> Option<(String, TextEdit)> {
    let (lines, text) = (&analysis.own().lines, analysis.text());
    match fact {
        Fact::Slip { written, meant } => {
            let start = place.bytes().start + text[place.bytes()].rfind(written.as_str())?;
            let edit = TextEdit { range: lines.range(start..start + written.len()), new_text: meant.clone() };
            Some((format!("Change to `{meant}`"), edit))
        }
        Fact::MissingModule(module) => {
            let first = imports(analysis).next().map(|(Import::File(name) | Import::Standard(name))| name.span);
            let start =
                first.and_then(|name| analysis.lines_around(name)).map_or(0, |[line, _]| line.span.bytes().start);
            let edit = TextEdit { range: lines.range(start..start), new_text: format!("use std.{module}\n") };
            Some((format!("Add `use std.{module}`"), edit))
        }
        Fact::Row { .. } => None,
    }
}
