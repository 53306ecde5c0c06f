//! `tamsa._native`: thin wrappers that borrow arrays, release the GIL and call the other crates.

mod error;
mod propagation;
mod separation;
mod traces;

use pyo3::prelude::*;
use tamsa_simd::Level;

use crate::error::Result;

/// The name of the vector instructions in use.
#[pyfunction]
fn simd_level() -> Result<&'static str> {
    Ok(Level::chosen()?.name())
}

/// The names of the vector instructions that this processor has, slowest first.
#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    Level::available().into_iter().map(Level::name).collect()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(simd_level, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)?;
    module.add_class::<separation::Separation>()?;
    traces::register(module)?;
    propagation::register(module)?;
    Ok(())
}
