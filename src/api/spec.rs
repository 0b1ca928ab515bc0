//! A spec, and what can be asked of it.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::{Error, Results};
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::host::{Files, Workspace, write_whole};
use crate::input::unreadable;
use crate::pipeline::{Compiled, Parameters, Parsed, read_spec};
use crate::tasks::{self, ExportFormat};
use crate::world::{PathKind, World, lock};

/// The text of a spec, and values for its `param`s.
///
/// It is compiled when it is first used, and again only if a file that it uses has changed. Other values for its `param`s
/// need no file to be parsed or read again. Clones share that work.
#[derive(Clone)]
pub struct Spec {
    path: PathBuf,
    text: String,
    settings: Vec<(String, String)>,
    /// It is given the spec's own file.
    world: Workspace,
    /// Changes of files are not followed.
    is_fixed: bool,
    kept: Arc<Mutex<Option<Kept>>>,
}

#[derive(Clone)]
struct Kept {
    /// It has the files as they were read.
    world: Workspace,
    parsed: Arc<Parsed>,
    /// With no settings and no options, once that has been found sound.
    plain: Option<Arc<Compiled>>,
}

impl fmt::Debug for Spec {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Spec")
            .field("path", &self.path)
            .field("text", &self.text)
            .field("settings", &self.settings)
            .finish()
    }
}

impl Spec {
    /// Reads a spec. The paths in it count from its folder.
    ///
    /// # Errors
    /// If the file cannot be read as text.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, disk) = (path.as_ref(), Workspace::default().keeping());
        let text = read_spec(&disk, path).map_err(|message| Error::unplaced(Code::Unreadable, message))?;
        let bytes = (disk.kind_of(path) == PathKind::File).then(|| contents(&disk, path)).transpose()?;
        Ok(Self::new(path, Files::from([(path.into(), bytes.unwrap_or_else(|| text.clone().into()).into())]), text))
    }

    /// A spec held in memory. The paths in it count from the current folder.
    pub fn from_text(text: &str) -> Self {
        let (path, files) = (Path::new("spec"), Files::from([("spec".into(), text.as_bytes().into())]));
        Self::new(path, files, crate::input::unify_line_ends(text))
    }

    /// The spec whose [`Self::files`] these are, without its settings. It needs none of them on the disk.
    ///
    /// # Errors
    /// If there is no first file, or it is no text.
    pub fn from_files(files: Vec<(PathBuf, Vec<u8>)>) -> Result<Self, Error> {
        let path = files.first().map(|(path, _)| path.clone()).unwrap_or_default();
        let spec =
            Self::new(&path, files.into_iter().map(|(path, bytes)| (path, bytes.into())).collect(), String::new());
        let text = read_spec(&spec.world, &path).map_err(|message| Error::unplaced(Code::Unreadable, message))?;
        Ok(Self { text, ..spec })
    }

    fn new(path: &Path, files: Files, text: String) -> Self {
        let mut world = Workspace::default();
        world.given = files.into();
        Self { path: path.into(), text, settings: Vec::new(), world, is_fixed: false, kept: Arc::default() }
    }

    /// Replaces a `param`, as `--set name=value` does.
    #[must_use]
    pub fn set(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.settings.push((name.into(), value.to_string()));
        self
    }

    /// Once another thread sets this flag, each call ends soon with an error, and writes no file.
    #[must_use]
    pub fn stopped_by(self, stop: &Arc<AtomicBool>) -> Self {
        Self { world: self.world.stopped_by(stop), ..self }
    }

    /// Compiles it now. From then on it keeps its specs, tables and look-ups as they were, and the current folder too.
    /// The files of portfolios and of other jobs are still read by each run.
    ///
    /// # Errors
    /// If the spec has a mistake that shows without running it.
    pub fn compile(mut self) -> Result<Self, Error> {
        if !std::mem::replace(&mut self.is_fixed, true) {
            self.world.pin_folder();
            self.kept = Arc::default();
        }
        self.when_sound(Parameters::default(), |_, _| Ok(()))?;
        Ok(self)
    }

    /// Its own file first, and then each that it names, portfolios too. With these, [`Self::from_files`] makes the same spec on
    /// another machine.
    ///
    /// # Errors
    /// If the spec has a mistake, or a file that is there cannot be read.
    pub fn files(&self) -> Result<Vec<(PathBuf, Vec<u8>)>, Error> {
        self.when_sound(Parameters::default(), |world, compiled| {
            let paths = compiled.all_inputs().into_iter().filter(|path| world.kind_of(path) == PathKind::File);
            paths.map(|path| contents(world, &path).map(|bytes| (path, bytes))).collect()
        })
    }

    /// Evaluates every output.
    ///
    /// # Errors
    /// If the spec has a mistake, an assertion fails or a target has no solution.
    pub fn run(&self) -> Result<Results, Error> {
        self.when_sound(Parameters::default(), |world, compiled| Results::of(compiled.run(world)))
    }

    /// Evaluates one expression, as `tetens eval` does. A plain result is the output `value`.
    ///
    /// ```
    /// let spec = tetens::Spec::from_text("let growth(years) = 1.1^years");
    /// assert_eq!(spec.evaluate("round(growth(2), 2)")?.value("value"), Some(1.21));
    /// # Ok::<(), tetens::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the spec or the expression has a mistake, or a target has no solution.
    pub fn evaluate(&self, expression: &str) -> Result<Results, Error> {
        self.when_sound(Parameters::default().asking(expression), |world, compiled| {
            Results::of(tasks::answer(compiled, &mut compiled.evaluator(world)))
        })
    }

    /// How a value, a grid or an expression came about, as `tetens explain` prints it: `Display` writes that. Of a grid,
    /// `row` picks one.
    ///
    /// # Errors
    /// As for [`Self::evaluate`], and if the audit of a printed formula fails.
    pub fn explain(&self, name: &str, row: Option<NonZeroUsize>) -> Result<Results, Error> {
        let parameters = Parameters::default();
        self.when_sound(
            if tasks::is_name(name, row) { parameters } else { parameters.asking(name) },
            |world, compiled| {
                let explained = tasks::explain(world, (&self.path, compiled), name, row);
                let (working, run) = explained.map_err(|message| Error::unplaced(Code::UnknownName, message))?;
                Ok(Results { text: Some(working), ..Results::of(run)? })
            },
        )
    }

    /// Runs it, and writes a workbook (`.xlsx`) or a report (`.html`) as `tetens export` does.
    ///
    /// # Errors
    /// As for [`Self::run`], and if the file cannot be written.
    pub fn export(&self, output: impl AsRef<Path>) -> Result<Results, Error> {
        let (output, unwritten) = (output.as_ref(), |message| Error::unplaced(Code::Unwritable, message));
        let format = ExportFormat::of(output).map_err(unwritten)?;
        self.when_sound(Parameters::default(), |world, compiled| {
            let (run, bytes) = tasks::export(world, (&self.path, compiled), &self.settings, format);
            self.unless_stopped()?;
            let written = bytes.map(|bytes| write_whole(output, &bytes?, &Self::on_disk(world, compiled)));
            written.transpose().map_err(unwritten).and_then(|_| Results::of(run))
        })
    }

    /// Its inputs, which no output may replace.
    pub(super) fn on_disk(world: &Workspace, compiled: &Compiled) -> Vec<PathBuf> {
        compiled.all_inputs().iter().map(|path| world.on_disk(path)).collect()
    }

    pub(super) fn unless_stopped(&self) -> Result<(), Error> {
        if self.world.is_stopped() { Err(Error::of(&Sources::default(), Diagnostic::stopped().into())) } else { Ok(()) }
    }

    /// Does some work with the compiled spec, unless that has a mistake.
    pub(super) fn when_sound<T>(
        &self,
        parameters: Parameters,
        work: impl FnOnce(&Workspace, &Compiled) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let done = crate::stack::with_room(|| match self.compiled(parameters) {
            (world, compiled) if compiled.is_sound() => work(&world, &compiled),
            (world, compiled) => Err(Error::of(&compiled.sources, compiled.check(&world).diagnostics)),
        });
        self.unless_stopped().and(done)
    }

    fn compiled(&self, parameters: Parameters) -> (Workspace, Arc<Compiled>) {
        let mut shared = lock(&self.kept);
        shared.take_if(|kept| !kept.parsed.is_complete() || !self.is_fixed && !kept.world.is_up_to_date());
        let kept = shared.get_or_insert_with(|| {
            let world = self.world.anew();
            Kept { parsed: Parsed::new(&world.keeping(), &self.path, &self.text).into(), world, plain: None }
        });
        let (world, settings) =
            (kept.world.stopped_by(&self.world.stop), [&self.settings, parameters.settings].concat());
        if settings.is_empty() && parameters.are_plain() {
            let compile = || kept.parsed.compile(&world.keeping(), &parameters).into();
            let compiled: Arc<Compiled> = kept.plain.clone().unwrap_or_else(compile);
            kept.plain = Some(compiled.clone()).filter(|compiled| compiled.is_sound());
            return (world, compiled);
        }
        let parsed = kept.parsed.clone();
        drop(shared);
        // A file of parameters belongs to one call: it is not kept, and its path counts from the current folder.
        let file = parameters.file.map(Workspace::absolute);
        let reading = if file.is_some() { world.clone() } else { world.keeping() };
        let compiled =
            parsed.compile(&reading, &Parameters { settings: &settings, file: file.as_deref(), ..parameters });
        (world, compiled.into())
    }
}

fn contents(world: &dyn World, path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = world.read(path).and_then(|mut file| file.read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| {
        Error::unplaced(Code::Unreadable, format!("cannot read {}: {}", path.display(), unreadable(&error)))
    })
}
