//! `tetens eval`.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use super::outcome::{ExitStatus, Outcome};
use crate::diagnostic::Sources;
use crate::editor;
use crate::host::{Machine, Prompt, Typing, Workspace, is_typed, print, remark, stop_on_ctrl_c};
use crate::input::{STANDARD_MODULES, portable, unify_line_ends};
use crate::pipeline::{Parsed, read_spec};
use crate::report::{Style, cells};
use crate::results::Section;
use crate::syntax::cursor::{is_assignment, is_declaration, is_search, is_unfinished};
use crate::tasks::answer;
use crate::tasks::options::ParameterOptions;
use crate::world::{PathKind, World};

/// What messages call the declarations that have been typed.
const TYPED: &str = "prompt";

#[derive(clap::Args)]
#[command(override_usage = "tetens eval [OPTIONS] [SPEC] [EXPR]")]
pub struct Eval {
    /// A spec whose names the expression may use; without one, it may use the whole standard library
    #[arg(value_name = "SPEC", allow_hyphen_values = true)]
    first: Option<String>,
    /// The expression; without one there is a prompt, which takes declarations too
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    second: Option<String>,
    #[command(flatten)]
    options: ParameterOptions,
    /// How to write the result
    #[arg(long, value_enum, default_value_t)]
    format: Style,
}

/// What has been declared so far.
#[derive(Clone)]
struct Session {
    world: Workspace,
    /// The `use` of the spec, or of the standard library.
    start: String,
    /// Each with the name that it declares.
    declarations: Vec<(Option<String>, String)>,
}

impl Eval {
    fn spec_and_expression(&self) -> (Option<PathBuf>, Option<&str>) {
        let is_spec = |text: &str| {
            text.ends_with(".tet") || Machine.kind_of(Path::new(text)) == PathKind::File && text.contains('/')
        };
        match (self.first.as_deref(), self.second.as_deref()) {
            (Some(only), None) if !is_spec(only) => (None, Some(only)),
            (spec, expression) => (spec.map(PathBuf::from), expression),
        }
    }

    /// Whether somebody will type at its prompt.
    pub(super) fn is_for_a_person(&self) -> bool {
        self.spec_and_expression().1.is_none() && is_typed()
    }

    pub(super) fn execute(self) -> Outcome {
        let (spec, expression) = self.spec_and_expression();
        let text = spec.as_ref().map(|spec| read_spec(&Machine, spec)).transpose()?;
        let start = match &spec {
            Some(spec) => format!("use \"{}\"\n", portable(spec)),
            None => STANDARD_MODULES.iter().map(|(module, _)| format!("use std.{module}\n")).collect(),
        };
        let session = Session { world: Workspace::default(), start, declarations: Vec::new() };
        match (expression, spec.zip(text)) {
            (Some(expression), Some((spec, text))) => {
                self.ask(&session.world, &Parsed::new(&Machine, &spec, &text), expression)
            }
            (Some(expression), None) => self.ask(&session.world, &session.parsed(), expression),
            (None, _) => self.converse(session),
        }
    }

    /// For a person the status is that of the start, and for a script the worst of all.
    fn converse(&self, mut session: Session) -> Outcome {
        if !self.is_sound(&session, true) {
            return Ok(ExitStatus::BadInput);
        }
        if is_typed() {
            stop_on_ctrl_c(&session.world.stop);
            remark("Type an expression or a declaration. Tab completes, and Ctrl-D ends.\n");
        }
        let (mut prompt, mut worst) = (Prompt::new()?, ExitStatus::Done);
        while let Some(typed) = prompt.read(session.clone())? {
            session.world.stop.store(false, Ordering::Relaxed);
            let status = match unify_line_ends(&typed).trim() {
                text if text.is_empty() || text.starts_with('#') && !text.contains('\n') => continue,
                "quit" | "exit" => break,
                text if is_assignment(text) => self.declare(&mut session, &format!("let {text}"))?,
                text if is_declaration(text) || self.is_new_search(&session, text) => {
                    self.declare(&mut session, text)?
                }
                text => self.ask(&session.world, &session.parsed(), text)?,
            };
            worst = if is_typed() { worst } else { worst.max(status) };
        }
        Ok(worst)
    }

    /// A declaration replaces an earlier one of its name. One with a mistake changes nothing.
    fn declare(&self, session: &mut Session, text: &str) -> Outcome {
        let (changed, name) = session.with(text);
        let is_output = text.starts_with("show") || text.starts_with("grid") || is_search(text);
        if !self.is_sound(&changed, false) {
            return Ok(ExitStatus::BadInput);
        }
        *session = changed;
        name.filter(|_| is_output)
            .map_or(Ok(ExitStatus::Done), |name| self.ask(&session.world, &session.parsed(), &name))
    }

    /// A search for a name of the spec, such as that of a `param`, is only answered.
    fn is_new_search(&self, session: &Session, text: &str) -> bool {
        is_search(text) && session.with(text).0.parsed().compile(&session.world, &self.options.parameters()).is_sound()
    }

    fn is_sound(&self, session: &Session, gives_warnings: bool) -> bool {
        let compiled = session.parsed().compile(&session.world, &self.options.parameters());
        if gives_warnings || !compiled.is_sound() {
            remark(&compiled.sources.draw(&compiled.diagnostics));
        }
        compiled.is_sound()
    }

    fn ask(&self, world: &Workspace, parsed: &Parsed, expression: &str) -> Outcome {
        let compiled = parsed.compile(world, &self.options.parameters().asking(expression));
        if !compiled.is_sound() {
            remark(&compiled.sources.draw(&compiled.diagnostics));
            return Ok(ExitStatus::BadInput);
        }
        let run = answer(&compiled, &mut compiled.evaluator(world));
        if world.is_stopped() {
            remark("stopped\n");
            return Ok(ExitStatus::Failed);
        }
        let status = ExitStatus::from(run.severity());
        match (&run.sections[..], self.format) {
            _ if status == ExitStatus::BadInput => {}
            ([Section::Value { cell, format, .. }], Style::Text) => {
                print(&format!("{}\n", cells::shown(cell, *format)))?
            }
            _ => print(&run.write(self.format))?,
        }
        remark(&run.messages());
        Ok(status)
    }
}

impl Session {
    /// With one more declaration, whose name is given too.
    fn with(&self, text: &str) -> (Self, Option<String>) {
        let statements = crate::syntax::parse(Sources::default().add("", ""), text, &mut Vec::new()).statements;
        let name = statements.first().and_then(|statement| Some(statement.name()?.text.clone()));
        let mut changed = self.clone();
        changed.declarations.retain(|(own, _)| own.is_none() || *own != name);
        changed.declarations.push((name.clone(), text.into()));
        (changed, name)
    }

    /// What has been typed comes first, so that the lines of a message count from there.
    fn text(&self) -> String {
        self.declarations.iter().map(|(_, text)| format!("{text}\n")).chain([self.start.clone()]).collect()
    }

    /// Files are read anew each time, so that a spec can be edited beside the prompt.
    fn parsed(&self) -> Parsed {
        Parsed::new(&self.world, Path::new(TYPED), &self.text())
    }
}

impl Typing for Session {
    fn completions(&self, line: &str, at: usize) -> (usize, Vec<String>) {
        let before = self.text()
            + match line {
                _ if is_assignment(line) => "let ",
                _ if is_declaration(line) => "",
                _ => "let _asked = ",
            };
        let (word, offers) =
            editor::completions(&self.world, Path::new(TYPED), &format!("{before}{line}"), before.len() + at);
        let start = word.start - before.len();
        let fitting = offers.into_iter().filter(|offer| offer.starts_with(&line[start..at]) && !offer.starts_with('_'));
        (start, fitting.collect())
    }

    fn is_unfinished(&self, text: &str) -> bool {
        is_unfinished(text)
    }
}
