//! What can go wrong, sorted by whose fault it is.

use std::io;

/// The result of anything in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, with a message for the user.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The bytes are not what their format requires.
    #[error("{0}")]
    Format(String),
    /// An argument cannot be used.
    #[error("{0}")]
    Input(String),
    /// The system could not read or write.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl From<tamsa_simd::Error> for Error {
    fn from(error: tamsa_simd::Error) -> Self {
        Self::Input(error.to_string())
    }
}
