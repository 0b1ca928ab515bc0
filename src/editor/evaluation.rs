//! Running a spec beside the editor, until it ends or the next key stops it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use gen_lsp_types::{InlayHint, Label, Range};

use super::analysis::Analysis;
use crate::compile::program::Output;
use crate::diagnostic::{Diagnostic, Span};
use crate::report::cells;
use crate::results::Section;
use crate::world::World;

/// The signs of a result that are shown.
const LONGEST: usize = 80;

/// The result of a `show` or of a search.
#[derive(Clone)]
pub struct Shown {
    pub name: String,
    place: Span,
    pub value: String,
}

pub enum Progress {
    Shown(Shown),
    /// With all that there is to say of the spec.
    Checked(Vec<Diagnostic>),
    Finished,
}

/// Tells each result as soon as it is there, so that a slow one does not hold back those before it.
pub fn evaluate(analysis: &Analysis, stop: &Arc<AtomicBool>, tell: impl Fn(Progress)) {
    let (world, compiled) = (analysis.world.stopped_by(stop), &analysis.compiled);
    let tell = |progress| {
        if !world.is_stopped() {
            tell(progress);
        }
    };
    let mut show = |output: &Output, sections: &[Section]| {
        if let (Output::Show { name, .. }, Some(value)) = (output, brief(sections)) {
            tell(Progress::Shown(Shown { name: name.text.clone(), place: name.span, value }));
        }
    };
    tell(Progress::Checked(compiled.run_telling(&world, &mut compiled.evaluator(&world), &mut show).diagnostics));
    // The results that do not depend on a mistake stay in view while a line is being typed.
    if !compiled.is_sound() {
        compiled.evaluator(&world).outputs(&mut show);
    }
    tell(Progress::Finished);
}

/// One value as it is printed, or the figures of a table.
pub fn brief(sections: &[Section]) -> Option<String> {
    let values = sections.iter().filter_map(|section| match section {
        Section::Value { cell, format, .. } if sections.len() == 1 => Some(cells::shown(cell, *format)),
        Section::Value { name, cell, format } => {
            Some(format!("{} {}", name.rsplit('.').next().unwrap_or(name), cells::shown(cell, *format)))
        }
        Section::Grid(_) => None,
    });
    let text = values.collect::<Vec<_>>().join(", ");
    let cut = text.chars().take(LONGEST).chain(text.chars().nth(LONGEST).map(|_| '…'));
    (!text.is_empty()).then(|| cut.collect())
}

/// Each stands at the end of its statement.
pub fn hints(analysis: &Analysis, shown: &[Shown], within: Range) -> Vec<InlayHint> {
    let end_of = |own: &Shown| Some(analysis.range(analysis.lines_around(own.place)?[1].span).end);
    let ends: Vec<_> = shown.iter().map(end_of).collect();
    let hint = |(at, own): (usize, &Shown)| {
        let position = ends[at].filter(|end| (within.start.line..=within.end.line).contains(&end.line))?;
        let is_alone = [at.wrapping_sub(1), at + 1].iter().all(|other| ends.get(*other) != Some(&ends[at]));
        let label = if is_alone { format!("= {}", own.value) } else { format!("{} = {}", own.name, own.value) };
        let (kind, text_edits, tooltip, padding_right, data) = Default::default();
        Some(InlayHint {
            position,
            label: Label::String(label),
            padding_left: Some(true),
            kind,
            text_edits,
            tooltip,
            padding_right,
            data,
        })
    };
    shown.iter().enumerate().filter_map(hint).collect()
}
