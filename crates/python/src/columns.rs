//! Tables as dictionaries of NumPy arrays.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyDict};
use saltus::observers::Table;

pub(crate) enum Values {
    Reals(Vec<f64>),
    Counts(Vec<u64>),
    Texts(Vec<String>),
}

#[derive(Default)]
pub(crate) struct Columns(pub(crate) Vec<(String, Values)>);

impl From<Table> for Columns {
    fn from(table: Table) -> Self {
        Self(
            table
                .into_columns()
                .map(|(column, values)| (column.name, Values::Reals(values)))
                .collect(),
        )
    }
}

impl<'py> IntoPyObject<'py> for Columns {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let columns = PyDict::new(py);
        for (name, values) in self.0 {
            columns.set_item(name, values)?;
        }
        Ok(columns)
    }
}

/// NumPy is reached through its Python interface, so one wheel suits all of its versions.
impl<'py> IntoPyObject<'py> for Values {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self {
            Self::Reals(values) => array(py, "float64", values.into_iter().map(f64::to_ne_bytes)),
            Self::Counts(values) => array(py, "int64", values.into_iter().map(u64::to_ne_bytes)),
            Self::Texts(values) => py.import("numpy")?.call_method1("array", (values, "object")),
        }
    }
}

fn array<'py>(
    py: Python<'py>,
    dtype: &str,
    items: impl ExactSizeIterator<Item = [u8; 8]>,
) -> PyResult<Bound<'py, PyAny>> {
    static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let buffer = PyByteArray::new_with(py, 8 * items.len(), |bytes| {
        for (slot, item) in bytes.as_chunks_mut().0.iter_mut().zip(items) {
            *slot = item;
        }
        Ok(())
    })?;
    FROM_BUFFER.import(py, "numpy", "frombuffer")?.call1((buffer, dtype))
}
