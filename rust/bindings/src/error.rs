//! The one place where Rust errors become Python exceptions.

use pyo3::prelude::*;

pyo3::import_exception!(tamsa.errors, FormatError);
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

impl From<tamsa_traces::Error> for Error {
    fn from(error: tamsa_traces::Error) -> Self {
        Self(match error {
            tamsa_traces::Error::Format(message) => FormatError::new_err(message),
            tamsa_traces::Error::Input(message) => InputError::new_err(message),
            tamsa_traces::Error::Io(error) => error.into(),
        })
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
