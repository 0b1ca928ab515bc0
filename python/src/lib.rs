//! `tetens._core`, on which the Python package stands. It uses only the public API of the crate `tetens`.
#![expect(clippy::disallowed_methods, reason = "the package is a host")]

mod frame_in;
mod frame_out;
mod spec;

use std::ffi::OsString;

use pyo3::prelude::*;

/// The `tetens` command, with its exit status.
#[pyfunction]
fn run_command(python: Python, arguments: Vec<OsString>) -> u8 {
    python.detach(|| tetens::run_command(arguments))
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<frame_out::Columns>()?;
    module.add_class::<spec::Outcome>()?;
    module.add_class::<spec::Spec>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
