//! What a front end asks of whoever can load native code: functions with C's calling convention.

use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;

/// Finds native functions. To use one is to trust their code, and the types claimed for it.
pub trait Linker: Debug + Send + Sync {
    /// The function `name` of `origin`, which takes and gives the types of these values.
    fn link(
        &self,
        origin: &Origin,
        name: &str,
        arguments: &[Datum],
        result: Option<&Datum>,
    ) -> Result<Arc<dyn Foreign>, String>;
}

/// A native function.
pub trait Foreign: Debug + Send + Sync {
    /// Calls it with the types that it was linked for. It may change the arrays.
    fn call(&self, arguments: &mut [Datum], result: Option<&mut Datum>) -> Result<(), String>;
}

/// Where native code comes from. Functions of the same origin share their static variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    /// C source, which declares or defines the function. It may be empty.
    pub source: String,
    /// Where its `#include`s are found.
    pub include_folders: Vec<PathBuf>,
    /// Names as a linker takes them after `-l`.
    pub libraries: Vec<String>,
    /// Where those are found, before the system's own folders.
    pub library_folders: Vec<PathBuf>,
}

/// A value of C.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    /// `double`.
    Real(f64),
    /// `int`.
    Integer(i32),
    /// `size_t`.
    Size(usize),
    /// `const char*`.
    Text(String),
    /// `void*`, by its address.
    Object(usize),
    /// `double*`.
    Reals(Vec<f64>),
    /// `int*`.
    Integers(Vec<i32>),
    /// `const char**`.
    Texts(Vec<String>),
    /// `void**`, with the address that it points to.
    ObjectPlace(usize),
}
