//! Results as columns, which go out through Arrow's C stream interface.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, LargeStringArray, RecordBatch, RecordBatchIterator,
};
use arrow_cast::parse::Parser;
use arrow_schema::DataType;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyCapsule, PyFloat, PyInt, PyList};
use tetens::PolicyFigures;

#[pyclass(frozen, module = "tetens._core")]
pub struct Columns(RecordBatch);

impl Columns {
    fn of(columns: impl IntoIterator<Item = (String, ArrayRef)>) -> PyResult<Self> {
        let nullable = columns.into_iter().map(|(heading, column)| (heading, column, true));
        RecordBatch::try_from_iter_with_nullable(nullable)
            .map(Self)
            .map_err(|error| PyValueError::new_err(error.to_string()))
    }

    /// Ids that have come as whole numbers go back as such, so that the frames can be joined.
    pub fn of_policies(figures: PolicyFigures, has_whole_ids: bool) -> PyResult<Self> {
        let whole = has_whole_ids.then(|| whole_ids(&figures)).flatten();
        let ids: ArrayRef = match whole {
            Some(ids) => Arc::new(Int64Array::from(ids)),
            None => Arc::new(LargeStringArray::from_iter_values(figures.ids())),
        };
        let column = |(heading, numbers): (String, Vec<f64>)| -> (String, ArrayRef) {
            let has_none = numbers.iter().fold(false, |any, number| any | number.is_nan());
            let nulls = has_none.then(|| numbers.iter().map(|number| !number.is_nan()).collect());
            (heading, Arc::new(Float64Array::new(numbers.into(), nulls)))
        };
        Self::of([("id".into(), ids)].into_iter().chain(figures.into_columns().into_iter().map(column)))
    }
}

fn whole_ids(figures: &PolicyFigures) -> Option<Vec<i64>> {
    let mut numbers = Vec::with_capacity(figures.ids().len());
    for id in figures.ids() {
        numbers.push(Int64Type::parse(id)?);
    }
    Some(numbers)
}

/// A column of mixed kinds is one of texts.
fn array(cells: &Bound<PyList>) -> PyResult<ArrayRef> {
    let all = |is_it: fn(&Bound<PyAny>) -> bool| cells.iter().all(|cell| cell.is_none() || is_it(&cell));
    Ok(if all(|cell| cell.is_instance_of::<PyFloat>()) {
        Arc::new(Float64Array::from(cells.extract::<Vec<Option<f64>>>()?))
    } else if all(|cell| cell.is_instance_of::<PyBool>()) {
        Arc::new(BooleanArray::from(cells.extract::<Vec<Option<bool>>>()?))
    } else if all(|cell| cell.is_exact_instance_of::<PyInt>()) {
        Arc::new(Int64Array::from(cells.extract::<Vec<Option<i64>>>()?))
    } else {
        Arc::new(cells.iter().map(|cell| (!cell.is_none()).then(|| cell.to_string())).collect::<LargeStringArray>())
    })
}

#[pymethods]
impl Columns {
    #[new]
    fn new(columns: Vec<(String, Bound<PyList>)>) -> PyResult<Self> {
        Self::of(
            columns.into_iter().map(|(heading, cells)| Ok((heading, array(&cells)?))).collect::<PyResult<Vec<_>>>()?,
        )
    }

    #[getter]
    fn headings(&self) -> Vec<String> {
        self.0.schema().fields().iter().map(|field| field.name().clone()).collect()
    }

    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    /// The first so many cells of a column.
    fn cells(&self, python: Python, column: usize, rows: usize) -> PyResult<Py<PyAny>> {
        let array = self.0.column(column).slice(0, rows.min(self.0.num_rows()));
        match array.data_type() {
            DataType::Float64 => Vec::from_iter(array.as_primitive::<Float64Type>()).into_py_any(python),
            DataType::Int64 => Vec::from_iter(array.as_primitive::<Int64Type>()).into_py_any(python),
            DataType::Boolean => Vec::from_iter(array.as_boolean()).into_py_any(python),
            _ => Vec::from_iter(array.as_string::<i64>()).into_py_any(python),
        }
    }

    fn stream<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(python, FFI_ArrowArrayStream::new(Box::new(batches)), c"arrow_array_stream")
    }
}
