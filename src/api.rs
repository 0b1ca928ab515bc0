//! What other Rust programs may use.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::actuarial::FIGURES;
use crate::diagnostic::{Code, Diagnostic, Severity, Sources, worst};
use crate::host::{Machine, OutputFile};
use crate::input::file_hash;
use crate::input::tabular::Input;
use crate::pipeline::{Compiled, Parameters, read_spec};
use crate::portfolio::{self, Request};
use crate::report::{self, policy_files::FileFormat};
use crate::results::{Cell, Section};
use crate::world::lock;

/// The text of a spec, and values for its `param`s.
///
/// It is compiled when it is first used, and again only if a file that it uses has changed. Clones share that work.
#[derive(Clone)]
pub struct Spec {
    path: PathBuf,
    text: String,
    settings: Vec<(String, String)>,
    kept: Arc<Mutex<Option<Kept>>>,
}

/// A compiled spec, with the hash of each file that it was compiled from.
struct Kept {
    compiled: Arc<Compiled>,
    hashes: Vec<Option<String>>,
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
        let text = read_spec(&Machine, path.as_ref()).map_err(|message| {
            Error::of(&Sources::default(), Diagnostic::unplaced(Code::Unreadable, message).into())
        })?;
        Ok(Self { path: path.as_ref().into(), text, settings: Vec::new(), kept: Arc::default() })
    }

    /// A spec held in memory. The paths in it count from the current folder.
    pub fn from_text(text: &str) -> Self {
        Self {
            path: "spec".into(),
            text: crate::input::unify_line_ends(text),
            settings: Vec::new(),
            kept: Arc::default(),
        }
    }

    /// Replaces a `param`, as `--set name=value` does.
    #[must_use]
    pub fn set(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.settings.push((name.into(), value.to_string()));
        Self { kept: Arc::default(), ..self }
    }

    fn compiled(&self) -> Arc<Compiled> {
        let hashes = |compiled: &Compiled| -> Vec<_> {
            compiled.sources.files_read().iter().map(|path| file_hash(&Machine, path)).collect()
        };
        let mut kept = lock(&self.kept);
        if let Some(kept) =
            kept.as_ref().filter(|kept| kept.compiled.is_sound() && hashes(&kept.compiled) == kept.hashes)
        {
            return kept.compiled.clone();
        }
        let compiled = Compiled::new(
            &Machine,
            &self.path,
            &self.text,
            &Parameters { settings: &self.settings, ..Parameters::default() },
        );
        kept.insert(Kept { hashes: hashes(&compiled), compiled: compiled.into() }).compiled.clone()
    }

    /// Values a policy file exactly, as `tetens value` does. With `output`, each policy's figures are written there as CSV.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let policies = folder.path().join("policies.csv");
    /// std::fs::write(&policies, "id,product,age,term,duration,sum\n1,endowment,30,20,10,100000\n").unwrap();
    /// let spec = tetens::Spec::from_text(
    ///     r#"
    ///     use std.products
    ///     table sm = "SM1948-53"
    ///     basis standard {
    ///       interest = 2.5%
    ///       decrement death = sm(x)
    ///     }
    ///     "#,
    /// );
    /// let totals = spec.value_policies(&policies, None)?;
    /// assert_eq!(totals.policies(), 1);
    /// assert_eq!(totals.total("reserve").map(f64::round), Some(43_531.0));
    /// # Ok::<(), tetens::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the spec has a mistake, a row cannot be valued, or a file cannot be read or written.
    pub fn value_policies(&self, policies: impl AsRef<Path>, output: Option<&Path>) -> Result<Totals, Error> {
        crate::stack::with_room(|| {
            let compiled = self.compiled();
            let failed = |mistakes| Error::of(&compiled.sources, mistakes);
            let unwritten = |message| failed(Diagnostic::unplaced(Code::Unwritable, message).into());
            if !compiled.is_sound() {
                return Err(failed(compiled.check(&Machine).diagnostics));
            }
            let inputs = [compiled.sources.inputs(), vec![policies.as_ref().into()]].concat();
            let mut file = output.map(|path| OutputFile::create(path, &inputs)).transpose().map_err(unwritten)?;
            let output = file.as_mut().map(|file| (file.destination(), FileFormat::Delimited(b',')));
            let (input, request) = (Input::File(&Machine, policies.as_ref()), Request { output, ..Request::default() });
            let valued = portfolio::value(&Machine, &compiled.program, input, request).map_err(failed)?;
            file.map(OutputFile::finish).transpose().map_err(unwritten)?;
            Ok(Totals { totals: valued.totals.totals, warnings: compiled.remarks(&valued.notes, &valued.warnings) })
        })
    }

    /// Evaluates every output.
    ///
    /// # Errors
    /// If the spec has a mistake, an assertion fails or a target has no solution.
    pub fn run(&self) -> Result<Results, Error> {
        crate::stack::with_room(|| {
            let run = self.compiled().run(&Machine);
            match run.severity() {
                Some(Severity::Error | Severity::Failure) => {
                    Err(Error { diagnostics: run.diagnostics, sources: run.sources })
                }
                _ => Ok(Results { warnings: run.warnings(), sections: run.sections, for_people: run.for_people }),
            }
        })
    }
}

/// The outputs of a spec. `Display` writes them as `tetens run` does.
#[derive(Debug)]
pub struct Results {
    sections: Vec<Section>,
    for_people: Vec<Section>,
    warnings: Vec<String>,
}

impl Results {
    /// The number shown under `name`, at full precision and unscaled by `as`.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.sections.iter().find_map(|section| match section {
            Section::Value { name: own, cell, .. } if own == name => number(cell),
            _ => None,
        })
    }

    /// One column of a grid; a cell that is not a number is `None`.
    pub fn column(&self, grid: &str, column: &str) -> Option<Vec<Option<f64>>> {
        self.sections.iter().find_map(|section| match section {
            Section::Grid(sheet) if sheet.name == grid => {
                let index = sheet.columns.iter().position(|(name, _)| name == column)?;
                Some(sheet.rows.iter().map(|row| number(&row[index])).collect())
            }
            _ => None,
        })
    }

    /// Each starts with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn number(cell: &Cell) -> Option<f64> {
    if let Cell::Number(number) = cell { Some(*number) } else { None }
}

impl fmt::Display for Results {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&report::text(&self.for_people))
    }
}

/// The totals of a policy file.
#[derive(Debug)]
pub struct Totals {
    totals: portfolio::Totals,
    warnings: Vec<String>,
}

impl Totals {
    /// How many were valued.
    pub fn policies(&self) -> u64 {
        self.totals.policies as u64
    }

    /// One of `sum`, `premium`, `reserve`, `zillmer_premium`, `gross_premium`, `zillmer_reserve`,
    /// `cost_reserve`, `gross_reserve` and `unearned_premium`.
    pub fn total(&self, name: &str) -> Option<f64> {
        FIGURES.iter().position(|own| *own == name).map(|at| self.totals.figures()[at])
    }

    /// Ignored columns and rows of totals are among them.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Why a spec gave no results. `Display` writes every message with its place.
#[derive(Clone)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
    sources: Sources,
}

impl Error {
    fn of(sources: &Sources, diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics, sources: sources.clone() }
    }

    /// False if the spec is sound, but an assertion failed or a target has no solution.
    pub fn is_bad_input(&self) -> bool {
        worst(&self.diagnostics) == Some(Severity::Error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.sources.draw(&self.diagnostics).trim_end())
    }
}

/// The same as `Display`, so that `unwrap` and `?` in `main` show the carets in place.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "\n{self}")
    }
}

impl std::error::Error for Error {}
