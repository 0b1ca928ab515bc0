//! The stages in order, from a spec's text to its results.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::compile::program::{Ours, Output, Program, Task};
use crate::compile::{self, Order, Override, PolicyOptionTexts, SpecFile, TableCache};
use crate::diagnostic::{self, Code, Diagnostic, Severity, Sources, Span};
use crate::evaluate::Evaluator;
use crate::input::{Setting, portable, read_settings, read_text};
use crate::report::{self, Style};
use crate::results::Section;
pub use crate::syntax::tree::Expectation;
use crate::syntax::tree::Statement;
use crate::world::World;
use crate::{jobs, portfolio};

/// What is compiled with a spec. The settings of `param`s come after their file, and so prevail.
#[derive(Default)]
pub struct Parameters<'a> {
    pub file: Option<&'a Path>,
    pub settings: &'a [(String, String)],
    pub policy_options: PolicyOptionTexts,
    /// An editor wants to know what each name means.
    pub wants_index: bool,
}

impl Parameters<'_> {
    /// With an expression that is to be compiled beside the spec.
    pub fn asking(mut self, expression: &str) -> Self {
        self.policy_options.asked = Some(expression.into());
        self
    }

    /// Whether they change nothing.
    pub fn are_plain(&self) -> bool {
        self.file.is_none() && self.settings.is_empty() && self.policy_options == PolicyOptionTexts::default()
    }
}

/// A spec and the specs that it uses. Compiling it again with other parameters parses nothing, and reads no table twice.
pub struct Parsed {
    /// The last is the spec itself.
    pub units: Vec<SpecFile>,
    pub tables: Arc<TableCache>,
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
}

impl Parsed {
    pub fn new(world: &dyn World, path: &Path, text: &str) -> Self {
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let units = compile::load(world, path, text, &mut sources, &mut diagnostics);
        Self { units, tables: Arc::default(), sources, diagnostics }
    }

    /// False if a file that it uses could not be read.
    pub fn is_complete(&self) -> bool {
        self.units.iter().all(|unit| !unit.incomplete)
    }

    pub fn compile(&self, world: &dyn World, parameters: &Parameters) -> Compiled {
        let (Self { units, tables, .. }, mut sources, mut diagnostics) =
            (self, self.sources.clone(), self.diagnostics.clone());
        let mut overrides =
            parameters.file.map(|file| from_file(world, file, &mut sources, &mut diagnostics)).unwrap_or_default();
        overrides.extend(parameters.settings.iter().map(|(name, value)| Override {
            name: name.clone(),
            value: value.clone(),
            typed: None,
            label: format!("--set {name}"),
            place: None,
        }));
        let Parameters { ref policy_options, wants_index, .. } = *parameters;
        let order = Order { units, tables, overrides: &overrides, policy_options, wants_index };
        let program = compile::compile(world, order, &mut sources, &mut diagnostics);
        let statements = units.last().into_iter().flat_map(|unit| &unit.statements);
        let mut expectations = statements
            .filter_map(|each| if let Statement::Expect(how, place) = each { Some((*how, *place)) } else { None });
        let expectation = expectations.next().map(|(how, _)| how);
        diagnostics.extend(expectations.map(|(_, place)| {
            Diagnostic::error(Code::Duplicate, place, "a spec has one `expect` at most").hint("keep one")
        }));
        Compiled { sources, program, diagnostics, expectation }
    }
}

/// It can be kept, and run any number of times and on any thread.
pub struct Compiled {
    pub sources: Sources,
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
    /// How the spec says that it must end.
    pub expectation: Option<Expectation>,
}

pub fn read_spec(world: &dyn World, path: &Path) -> Result<String, String> {
    read_text(world, path).map_err(|reason| format!("cannot read {}: {reason}", path.display()))
}

impl Compiled {
    pub fn from_file(world: &dyn World, path: &Path, parameters: &Parameters) -> Result<Self, String> {
        Ok(Self::new(world, path, &read_spec(world, path)?, parameters))
    }

    pub fn new(world: &dyn World, path: &Path, text: &str, parameters: &Parameters) -> Self {
        Parsed::new(world, path, text).compile(world, parameters)
    }

    /// The files that a run may read: those that it was compiled from, and those of its portfolios and jobs.
    pub fn all_inputs(&self) -> Vec<PathBuf> {
        let mut sources = self.sources.clone();
        for output in &self.program.outputs {
            let Output::Job(job) = output else { continue };
            match &job.task {
                Task::Allocate { members: first, period: second, .. }
                | Task::Reconcile { ours: Ours::File(first), theirs: second, .. } => {
                    [first, second].into_iter().for_each(|path| sources.note_input(path));
                }
                Task::Reconcile { theirs, .. } => sources.note_input(theirs),
            }
        }
        sources.inputs()
    }

    /// A command's notes, and then the spec's warnings and the command's own, in a line each.
    pub fn remarks(&self, notes: &[String], warnings: &[Diagnostic]) -> Vec<String> {
        let warnings = self.diagnostics.iter().chain(warnings).map(|warning| self.sources.one_line(warning));
        notes.iter().cloned().chain(warnings).collect()
    }

    /// False if it has a mistake that keeps it from running.
    pub fn is_sound(&self) -> bool {
        diagnostic::worst(&self.diagnostics) != Some(Severity::Error)
    }

    pub fn evaluator<'p>(&'p self, world: &'p dyn World) -> Evaluator<'p> {
        portfolio::evaluator(&self.program, world)
    }

    /// Every mistake that shows without solving or asserting anything.
    pub fn check(&self, world: &dyn World) -> Run {
        let mut evaluator = self.evaluator(world);
        evaluator.dry_run(|evaluator| evaluator.outputs(&mut |_, _| {}));
        self.finished(&evaluator)
    }

    pub fn run(&self, world: &dyn World) -> Run {
        self.run_with(world, &mut self.evaluator(world))
    }

    /// The same with an evaluator of this spec that the caller observes. A spec with mistakes gives nothing but those.
    pub fn run_with(&self, world: &dyn World, evaluator: &mut Evaluator) -> Run {
        self.run_telling(world, evaluator, &mut |_, _| {})
    }

    /// The same, where `tell` learns each of the evaluator's outputs as soon as it is there.
    pub fn run_telling(
        &self,
        world: &dyn World,
        evaluator: &mut Evaluator,
        tell: &mut dyn FnMut(&Output, &[Section]),
    ) -> Run {
        if !self.is_sound() {
            return self.check(world);
        }
        let outputs = evaluator.outputs(tell);
        let mut run = self.finished(evaluator);
        for (output, section) in self.program.outputs.iter().zip(outputs) {
            run.for_people.extend(section.iter().map(|section| self.program.presentation(output).apply(section)));
            run.sections.extend(section);
            if let Output::Job(job) = output {
                let (sections, diagnostics) = jobs::perform(world, job, &self.program, &mut run.sources);
                run.for_people.extend(sections.iter().cloned());
                run.sections.extend(sections);
                run.diagnostics.extend(diagnostics);
            }
        }
        diagnostic::arrange(&mut run.diagnostics);
        run
    }

    /// What an evaluator of this spec has had to say, with no sections.
    pub fn finished(&self, evaluator: &Evaluator) -> Run {
        let mut diagnostics = [self.diagnostics.clone(), evaluator.all_diagnostics()].concat();
        diagnostic::arrange(&mut diagnostics);
        Run {
            sections: Vec::new(),
            for_people: Vec::new(),
            assertions: evaluator.assertions(),
            diagnostics,
            sources: self.sources.clone(),
        }
    }
}

/// What one run of a spec gives.
pub struct Run {
    /// In file order. An output that failed is left out.
    pub sections: Vec<Section>,
    /// The same with their labels, and as matrices where the spec asks for that.
    pub for_people: Vec<Section>,
    /// How many were tested.
    pub assertions: usize,
    pub diagnostics: Vec<Diagnostic>,
    /// Those of the spec, and those that the run has read.
    pub sources: Sources,
}

impl Run {
    /// That of the weightiest message.
    pub fn severity(&self) -> Option<Severity> {
        diagnostic::worst(&self.diagnostics)
    }

    pub fn write(&self, style: Style) -> String {
        let sections = if matches!(style, Style::Text | Style::Markdown) { &self.for_people } else { &self.sections };
        report::write(style, sections, &self.warnings())
    }

    /// As the terminal shows them.
    pub fn messages(&self) -> String {
        self.sources.draw(&self.diagnostics)
    }

    /// One line each, for formats that carry them.
    pub fn warnings(&self) -> Vec<String> {
        let warnings = self.diagnostics.iter().filter(|each| each.severity == Severity::Warning);
        warnings.map(|warning| self.sources.one_line(warning)).collect()
    }
}

fn from_file(world: &dyn World, path: &Path, sources: &mut Sources, mistakes: &mut Vec<Diagnostic>) -> Vec<Override> {
    let given = |(setting, place): (Setting, Span)| Override {
        label: format!("{} in {}", setting.name, portable(path)),
        place: Some(place),
        name: setting.name,
        value: setting.value,
        typed: setting.typed,
    };
    read_settings(world, path, sources)
        .map_err(|bad| mistakes.extend(bad))
        .unwrap_or_default()
        .into_iter()
        .map(given)
        .collect()
}
