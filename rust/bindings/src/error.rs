//! The one place where Rust errors become Python exceptions.

use pyo3::prelude::*;

pyo3::import_exception!(tamsa.errors, InputError);

pub type Result<T> = std::result::Result<T, Error>;

/// Any failure of a binding, as the exception that Python will see.
pub struct Error(PyErr);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        error.0
    }
}

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

macro_rules! raise_as {
    ($exception:ty: $($source:ty),+) => {
        $(impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self(<$exception>::new_err(error.to_string()))
            }
        })+
    };
}

raise_as!(InputError: tamsa_simd::Error, tamsa_seismic::Error, numpy::AsSliceError);
