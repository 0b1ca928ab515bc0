//! Messages as text.

use codespan_reporting::diagnostic::{self as codespan, Label};
use codespan_reporting::files::Files;
use codespan_reporting::term;

use super::{Diagnostic, Relation, Severity, Sources, Span};

/// Messages past this many are counted, not drawn.
const MOST_DRAWN: usize = 100;
/// A place in a longer line is given by its position alone.
const LONGEST_LINE_DRAWN: usize = 1000;

impl Sources {
    /// `file:line: message`.
    pub fn one_line(&self, diagnostic: &Diagnostic) -> String {
        let place = diagnostic.place.map(|place| format!("{}: ", self.locate(place)));
        place.unwrap_or_default() + &diagnostic.message
    }

    /// The messages as the terminal shows them, each followed by an empty line.
    pub fn draw(&self, diagnostics: &[Diagnostic]) -> String {
        let mut text: String = diagnostics.iter().take(MOST_DRAWN).map(|each| self.draw_one(each)).collect();
        if diagnostics.len() > MOST_DRAWN {
            text += &format!("... and {} more\n", diagnostics.len() - MOST_DRAWN);
        }
        text
    }

    fn draw_one(&self, diagnostic: &Diagnostic) -> String {
        let mut drawn = match diagnostic.severity {
            Severity::Warning => codespan::Diagnostic::warning(),
            Severity::Failure | Severity::Error => codespan::Diagnostic::error(),
        }
        .with_message(&diagnostic.message);
        match diagnostic.place {
            Some(place) if self.fits_on_screen(place) => {
                let label = Label::primary(place.file.0 as usize, place.bytes());
                drawn.labels.push(label.with_message(&diagnostic.hint));
            }
            place => {
                drawn.notes.extend(place.map(|place| format!("at {}", self.locate(place))));
                drawn.notes.extend(Some(diagnostic.hint.clone()).filter(|hint| !hint.is_empty()));
            }
        }
        for (place, relation) in diagnostic.related.iter().filter(|(place, _)| self.fits_on_screen(*place)) {
            let words = if let Relation::Remark(words) = relation { words } else { "reached from here" };
            drawn.labels.push(Label::secondary(place.file.0 as usize, place.bytes()).with_message(words));
        }
        drawn.notes.extend(diagnostic.notes.iter().cloned());
        let text = term::emit_into_string(&term::Config::default(), &self.files, &drawn)
            .unwrap_or_else(|_| format!("error: {}", diagnostic.message));
        text.trim_end().lines().map(|line| format!("{}\n", line.trim_end())).collect::<String>() + "\n"
    }

    fn fits_on_screen(&self, span: Span) -> bool {
        let file = span.file.0 as usize;
        [span.bytes().start, span.bytes().end].into_iter().all(|at| {
            let line = self.files.line_index(file, at).and_then(|line| self.files.line_range(file, line));
            line.is_ok_and(|line| line.len() <= LONGEST_LINE_DRAWN)
        })
    }
}
