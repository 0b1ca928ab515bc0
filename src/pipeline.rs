//! The stages in order, from a spec's text to its results.

use std::path::Path;

use crate::compile::program::{Output, Program};
use crate::compile::{self, Override};
use crate::diagnostic::{self, Code, Diagnostic, Severity, Sources, Span};
use crate::engine::{self, results::Results};
use crate::input::{Setting, portable, read_settings, read_text};
pub use crate::syntax::tree::Expectation;
use crate::syntax::tree::Statement;

/// Values for a spec's `param`s. The settings come after the file, and so prevail.
#[derive(Default)]
pub struct Parameters<'a> {
    pub file: Option<&'a Path>,
    pub settings: &'a [(String, String)],
}

pub struct Compiled {
    pub sources: Sources,
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
    /// How the spec says that it must end.
    pub expectation: Option<Expectation>,
}

pub fn read_spec(path: &Path) -> Result<String, String> {
    read_text(path).map_err(|reason| format!("cannot read {}: {reason}", path.display()))
}

impl Compiled {
    pub fn from_file(path: &Path, parameters: &Parameters) -> Result<Self, String> {
        Ok(Self::new(path, &read_spec(path)?, parameters))
    }

    pub fn new(path: &Path, text: &str, parameters: &Parameters) -> Self {
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let units = compile::load(path, text, &mut sources, &mut diagnostics);
        let mut overrides =
            parameters.file.map(|file| from_file(file, &mut sources, &mut diagnostics)).unwrap_or_default();
        overrides.extend(parameters.settings.iter().map(|(name, value)| Override {
            name: name.clone(),
            value: value.clone(),
            label: format!("--set {name}"),
            place: None,
        }));
        let program = compile::compile(&units, &overrides, &mut sources, &mut diagnostics);
        let statements = units.last().into_iter().flat_map(|unit| &unit.statements);
        let mut expectations = statements
            .filter_map(|each| if let Statement::Expect(how, place) = each { Some((*how, *place)) } else { None });
        let expectation = expectations.next().map(|(how, _)| how);
        diagnostics.extend(expectations.map(|(_, place)| {
            Diagnostic::error(Code::Duplicate, place, "a spec has one `expect` at most").hint("keep one")
        }));
        Self { sources, program, diagnostics, expectation }
    }

    /// Every mistake that shows without solving or asserting anything.
    pub fn check(&self) -> Vec<Diagnostic> {
        self.with_own(engine::rehearse(&self.program))
    }

    /// The results of `run`, unless there are mistakes: then nothing but those.
    pub fn evaluate(&mut self, run: impl FnOnce(&Program) -> Results) -> Results {
        if diagnostic::worst(&self.diagnostics) == Some(Severity::Error) {
            return Results { diagnostics: self.check(), ..Results::default() };
        }
        let mut results = run(&self.program);
        let jobs = self
            .program
            .outputs
            .iter()
            .filter_map(|output| if let Output::Job(job) = output { Some(job) } else { None });
        let mut added = 0;
        for (job, place) in jobs.zip(std::mem::take(&mut results.job_places)) {
            let (sections, diagnostics) = crate::jobs::perform(job, &self.program, &mut self.sources);
            let at = place + added;
            added += sections.len();
            results.sections.splice(at..at, sections);
            results.diagnostics.extend(diagnostics);
        }
        results.diagnostics = self.with_own(results.diagnostics);
        results
    }

    fn with_own(&self, more: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let mut all = [self.diagnostics.clone(), more].concat();
        diagnostic::arrange(&mut all);
        all
    }

    /// One line each, for formats that carry them.
    pub fn warnings(&self, results: &Results) -> Vec<String> {
        let warnings = results.diagnostics.iter().filter(|each| each.severity == Severity::Warning);
        warnings.map(|warning| self.sources.one_line(warning)).collect()
    }
}

fn from_file(path: &Path, sources: &mut Sources, mistakes: &mut Vec<Diagnostic>) -> Vec<Override> {
    let given = |(setting, place): (Setting, Span)| Override {
        label: format!("{} in {}", setting.name, portable(path)),
        place: Some(place),
        name: setting.name,
        value: setting.value,
    };
    read_settings(path, sources)
        .map_err(|bad| mistakes.extend(bad))
        .unwrap_or_default()
        .into_iter()
        .map(given)
        .collect()
}
