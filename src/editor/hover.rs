//! What is shown over a name: its declaration, its comment, its formula and its value.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use gen_lsp_types::{Contents, Hover};

use super::analysis::Analysis;
use super::descriptions::{Description, markdown};
use super::evaluation::{Shown, brief};
use crate::compile::index::{Meant, Mention};
use crate::compile::program::{Definition, Program};
use crate::diagnostic::Span;
use crate::explain::{Trace, last_formula};
use crate::pipeline::Parameters;
use crate::tasks::answer;

/// Of a name that can mean several things, so many are described.
const MOST_MEANINGS: usize = 3;
const MOST_FORMULA_LINES: usize = 12;

#[derive(Clone)]
pub struct Hovered {
    place: Span,
    paragraphs: Vec<String>,
    /// The expression whose value is still to be found.
    pub question: Option<String>,
}

impl Hovered {
    /// `shown` are the results that are known already.
    pub fn at(analysis: &Analysis, byte: usize, shown: &[Shown]) -> Option<Self> {
        let (mentions, sources) = (analysis.mentions_at(byte), &analysis.compiled.sources);
        let &Mention { place, meant, whole } = mentions.first()?;
        let descriptions = mentions.iter().map(|mention| Description::of(analysis, sources.at(place), mention.meant));
        let mut paragraphs: Vec<String> =
            descriptions.filter(|own| !own.code.is_empty()).map(|own| own.in_markdown()).collect();
        paragraphs.dedup();
        paragraphs.truncate(MOST_MEANINGS);
        let is_value =
            matches!(meant, Meant::Declared(name) if is_value(&analysis.compiled.program, sources.at(place), name));
        let known = shown.iter().find(|own| is_value && own.name == sources.at(place));
        paragraphs.extend(known.map(|own| format!("= `{}`", own.value)));
        let question = whole.or(Some(place).filter(|_| is_value && known.is_none())).map(|span| sources.quote(span));
        (!paragraphs.is_empty()).then_some(Self { place, paragraphs, question })
    }

    /// With its value and the formula for that, if they can be found.
    pub fn answered(mut self, analysis: &Analysis, stop: &Arc<AtomicBool>) -> Self {
        let (world, question) = (analysis.world.stopped_by(stop), self.question.take().unwrap_or_default());
        // A mistake elsewhere in the spec need not keep this value from being found.
        let compiled = analysis.parsed.compile(&world, &Parameters::default().asking(&question));
        let mut evaluator = compiled.evaluator(&world);
        let trace = evaluator.observed_by(Trace::default());
        let run = answer(&compiled, &mut evaluator);
        let asked = compiled.program.policy_options.asked.map(|id| compiled.program.item(id).name.span.file);
        let formula = asked.and_then(|file| last_formula(&trace.borrow(), file));
        let formula = formula.filter(|text| text.lines().count() <= MOST_FORMULA_LINES && !run.sections.is_empty());
        self.paragraphs.extend(formula.map(|text| format!("```text\n{text}```")));
        self.paragraphs.extend(brief(&run.sections).map(|value| format!("= `{value}`")));
        self
    }

    pub fn for_editor(&self, analysis: &Analysis) -> Hover {
        let contents = Contents::MarkupContent(markdown(self.paragraphs.join("\n\n")));
        Hover { contents, range: Some(analysis.range(self.place)) }
    }
}

/// Whether a name means a value at the top of the spec that is declared at a place.
fn is_value(program: &Program, name: &str, place: Span) -> bool {
    let item = program.find(name).map(|id| program.item(id));
    item.is_some_and(|item| item.name.span == place && matches!(item.definition, Definition::Value(_)))
}
