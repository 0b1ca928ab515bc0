//! A compiled spec. Each call works on a thread of its own, while the caller waits without the GIL and watches for Ctrl-C.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_pyarrow::FromPyArrow;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, import_exception};
use tetens::{Grid, Policies, Results, Value};

use crate::frame_in::ArrowFrame;
use crate::frame_out::Columns;

import_exception!(tetens._errors, InputError);
import_exception!(tetens._errors, CheckFailed);

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

type Settings = Vec<(String, String)>;
type GridOfLists = (String, Vec<(String, Vec<Py<PyAny>>)>);

#[pyclass(frozen, module = "tetens._core")]
pub struct Spec(tetens::Spec);

#[pyclass(frozen, module = "tetens._core")]
pub struct Outcome {
    results: Results,
    #[pyo3(get)]
    policies: Option<Py<Columns>>,
}

fn raised(error: tetens::Error) -> PyErr {
    let (file, line, column) = error.place().map_or((None, None, None), |at| (Some(at.file), Some(at.line), at.column));
    let arguments = (error.to_string(), error.message().to_owned(), file, line, column);
    if error.is_bad_input() { InputError::new_err(arguments) } else { CheckFailed::new_err(arguments) }
}

fn interruptible<T: Send>(
    python: Python,
    spec: &tetens::Spec,
    work: impl FnOnce(tetens::Spec) -> Result<T, tetens::Error> + Send,
) -> PyResult<T> {
    let stop = Arc::new(AtomicBool::new(false));
    let spec = spec.clone().stopped_by(&stop);
    python.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            scope.spawn(move || sender.send(work(spec)).is_ok());
            loop {
                match receiver.recv_timeout(BETWEEN_LOOKS) {
                    Ok(done) => return done.map_err(raised),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the calculation has crashed"));
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|python| python.check_signals())
                            .inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
                    }
                }
            }
        })
    })
}

fn with(spec: tetens::Spec, settings: Settings) -> tetens::Spec {
    settings.into_iter().fold(spec, |spec, (name, value)| spec.set(&name, value))
}

impl Spec {
    fn compiled(python: Python, spec: Result<tetens::Spec, tetens::Error>, settings: Settings) -> PyResult<Self> {
        interruptible(python, &with(spec.map_err(raised)?, settings), tetens::Spec::compile).map(Self)
    }

    fn outcome(
        &self,
        python: Python,
        work: impl FnOnce(tetens::Spec) -> Result<Results, tetens::Error> + Send,
    ) -> PyResult<Outcome> {
        interruptible(python, &self.0, work).map(|results| Outcome { results, policies: None })
    }
}

#[pymethods]
impl Spec {
    #[staticmethod]
    fn from_file(python: Python, path: PathBuf, settings: Settings) -> PyResult<Self> {
        Self::compiled(python, tetens::Spec::from_file(path), settings)
    }

    #[staticmethod]
    fn from_text(python: Python, text: &str, settings: Settings) -> PyResult<Self> {
        Self::compiled(python, Ok(tetens::Spec::from_text(text)), settings)
    }

    #[staticmethod]
    fn from_files(python: Python, files: Vec<(PathBuf, Vec<u8>)>, settings: Settings) -> PyResult<Self> {
        Self::compiled(python, tetens::Spec::from_files(files), settings)
    }

    fn files(&self, python: Python) -> PyResult<Vec<(OsString, Vec<u8>)>> {
        let files = interruptible(python, &self.0, |spec| spec.files())?;
        Ok(files.into_iter().map(|(path, bytes)| (path.into(), bytes)).collect())
    }

    /// Their mistakes show when the spec is used.
    fn set(&self, settings: Settings) -> Self {
        Self(with(self.0.clone(), settings))
    }

    fn check(&self, python: Python) -> PyResult<()> {
        interruptible(python, &self.0, tetens::Spec::compile).map(drop)
    }

    fn run(&self, python: Python) -> PyResult<Outcome> {
        self.outcome(python, |spec| spec.run())
    }

    fn evaluate(&self, python: Python, expression: &str) -> PyResult<Outcome> {
        self.outcome(python, |spec| spec.evaluate(expression))
    }

    fn explain(&self, python: Python, name: &str, row: Option<NonZeroUsize>) -> PyResult<Outcome> {
        self.outcome(python, |spec| spec.explain(name, row))
    }

    fn export(&self, python: Python, path: PathBuf) -> PyResult<Outcome> {
        self.outcome(python, |spec| spec.export(path))
    }

    /// `value` or `project`, for a path or a frame. `id_heading` is the frame's column of ids, unless they are worked out.
    fn stream(
        &self,
        is_projection: bool,
        book: &Bound<PyAny>,
        options: Vec<OsString>,
        id_heading: Option<&str>,
    ) -> PyResult<Outcome> {
        let (python, path) = (book.py(), book.extract::<PathBuf>().ok());
        let (policies, has_whole_ids) = match &path {
            Some(path) => (Policies::File(path), false),
            None => {
                let stream = RecordBatchStreamReader::from_pyarrow_bound(book)?;
                let frame = python.detach(|| ArrowFrame::read(stream));
                let frame = frame.map_err(|error| PyValueError::new_err(format!("cannot read the frame: {error}")))?;
                let has_whole_ids = id_heading.is_some_and(|heading| frame.has_whole_ids(heading));
                (Policies::Frame(Arc::new(frame)), has_whole_ids)
            }
        };
        let (results, columns) = interruptible(python, &self.0, |spec| {
            let mut results =
                if is_projection { spec.project(policies, options) } else { spec.value(policies, options) }?;
            let columns = results.take_policies().map(|figures| Columns::of_policies(figures, has_whole_ids));
            Ok((results, columns))
        })?;
        Ok(Outcome { results, policies: columns.map(|columns| Py::new(python, columns?)).transpose()? })
    }
}

fn object(python: Python, value: Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Number(number) => number.into_py_any(python),
        Value::Truth(truth) => truth.into_py_any(python),
        Value::Text(text) => text.into_py_any(python),
        Value::List(items) => objects(python, items)?.into_py_any(python),
        _ => Ok(python.None()),
    }
}

fn objects(python: Python, values: Vec<Value>) -> PyResult<Vec<Py<PyAny>>> {
    values.into_iter().map(|value| object(python, value)).collect()
}

fn as_lists(python: Python, grids: Vec<Grid>) -> PyResult<Vec<GridOfLists>> {
    let column = |(heading, cells)| Ok((heading, objects(python, cells)?));
    grids
        .into_iter()
        .map(|grid| Ok((grid.name, grid.columns.into_iter().map(column).collect::<PyResult<_>>()?)))
        .collect()
}

#[pymethods]
impl Outcome {
    fn values(&self, python: Python) -> PyResult<Vec<(&str, Py<PyAny>)>> {
        self.results.values().into_iter().map(|(name, value)| Ok((name, object(python, value)?))).collect()
    }

    fn grids(&self, python: Python) -> PyResult<Vec<GridOfLists>> {
        as_lists(python, self.results.grids())
    }

    fn shown(&self, python: Python, rows: usize) -> PyResult<Vec<GridOfLists>> {
        as_lists(python, self.results.shown(rows))
    }

    fn text(&self) -> String {
        self.results.to_string()
    }

    fn warnings(&self) -> Vec<String> {
        self.results.warnings().into()
    }
}
