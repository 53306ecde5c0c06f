//! Wave-mode separation.

use std::sync::{Mutex, PoisonError};

use numpy::{
    Complex32, PyReadonlyArray2, PyReadonlyArray3, PyReadonlyArray4, PyReadwriteArray3,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use tamsa_seismic::separation::{Extent, Filters, LowRank};
use tamsa_simd::{Level, with_threads};

use crate::error::Result;

enum Method {
    LowRank(Box<LowRank>),
    Filters(Box<Filters>),
}

/// The tables and the workspace of one method.
#[pyclass(frozen, module = "tamsa._native")]
pub struct Separation {
    method: Mutex<Method>,
    threads: usize,
    #[pyo3(get)]
    nbytes: usize,
}

fn pairs<'a>(values: &'a PyReadonlyArray3<'_, Complex32>) -> Result<&'a [[f32; 2]]> {
    let values = values.as_slice()?;
    // SAFETY: a `Complex32` has the layout of two `f32`.
    Ok(unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) })
}

#[pymethods]
impl Separation {
    #[staticmethod]
    fn lowrank(
        symbols: PyReadonlyArray3<'_, Complex32>,
        weights: PyReadonlyArray4<'_, f32>,
        margin: usize,
        threads: usize,
    ) -> Result<Self> {
        let (nx, nz) = (weights.shape()[2], weights.shape()[3]);
        let shape = [2 * symbols.shape()[1], symbols.shape()[2]];
        let extent = Extent { nx, nz, margin };
        let (symbols, weights) = (pairs(&symbols)?, weights.as_slice()?);
        let method = LowRank::new(Level::chosen()?, extent, shape, symbols, weights, threads)?;
        Ok(Self {
            nbytes: method.nbytes(),
            method: Mutex::new(Method::LowRank(Box::new(method))),
            threads,
        })
    }

    #[staticmethod]
    fn filters(
        taps: PyReadonlyArray3<'_, Complex32>,
        index: PyReadonlyArray2<'_, u32>,
        margin: usize,
        threads: usize,
    ) -> Result<Self> {
        let (nx, nz, size) = (index.shape()[0], index.shape()[1], taps.shape()[1]);
        let extent = Extent { nx, nz, margin };
        let (taps, index) = (pairs(&taps)?, index.as_slice()?);
        let method = Filters::new(Level::chosen()?, extent, size, taps, index, threads)?;
        Ok(Self {
            nbytes: method.nbytes(),
            method: Mutex::new(Method::Filters(Box::new(method))),
            threads,
        })
    }

    fn apply(
        &self,
        py: Python<'_>,
        w: PyReadonlyArray3<'_, f32>,
        mut out: PyReadwriteArray3<'_, f32>,
    ) -> Result<()> {
        let (w, out) = (w.as_slice()?, out.as_slice_mut()?);
        py.detach(|| {
            // Every call fills the workspace anew, so a poisoned lock guards nothing broken.
            let method = &mut *self.method.lock().unwrap_or_else(PoisonError::into_inner);
            let mut work = || match method {
                Method::LowRank(method) => method.apply(w, out),
                Method::Filters(method) => method.apply(w, out),
            };
            match self.threads {
                0 | 1 => Ok(work()?),
                threads => Ok(with_threads(threads, work)??),
            }
        })
    }
}
