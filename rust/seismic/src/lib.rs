//! Two-dimensional anisotropic elastic waves: propagation, wave-mode separation and imaging.
//!
//! Grids are `[x, z]` in row-major order, so z is contiguous. Parallel work runs on the rayon pool
//! of the caller: see `tamsa_simd::with_threads`.

pub mod imaging;
pub mod propagation;
pub mod separation;

/// Arguments that do not fit together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// Checks that the array called `name` has `expected` values.
pub fn expect_len(name: &str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error(format!(
        "{name} has {found} values, but {expected} were expected."
    )))
}
