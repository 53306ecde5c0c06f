//! Wave propagation and imaging.

use std::sync::Arc;

use numpy::{
    PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray1, PyReadwriteArray2,
    PyReadwriteArray3, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tamsa_seismic::{expect_len, imaging, propagation as core};
use tamsa_simd::{Level, with_threads};

use crate::error::Result;

type Grid<'py> = PyReadonlyArray2<'py, f32>;

/// The values of `grid`, row by row. (`as_slice` alone would take Fortran order too.)
fn row_major<'a>(grid: &'a Grid) -> Result<&'a [f32]> {
    if !grid.is_c_contiguous() {
        return Err(PyValueError::new_err("The array must be in C order.").into());
    }
    Ok(grid.as_slice()?)
}

fn slices<'a, const N: usize>(grids: &'a [Grid; N]) -> Result<[&'a [f32]; N]> {
    let mut slices = [&[][..]; N];
    for (slice, grid) in slices.iter_mut().zip(grids) {
        *slice = row_major(grid)?;
    }
    Ok(slices)
}

/// The attributes of `tamsa.seismic.scheme.Tables`.
#[derive(FromPyObject)]
struct Tables<'py> {
    derivative: Vec<f32>,
    interpolation: Vec<f32>,
    aspect: f32,
    grids: [Grid<'py>; 6],
    coupling: Option<[Grid<'py>; 3]>,
    profiles: [Grid<'py>; 2],
    keep: f32,
    floor: Vec<u32>,
    surface: Option<Grid<'py>>,
}

#[pyclass(frozen, module = "tamsa._native")]
struct Medium(Arc<core::Medium>);

#[pymethods]
impl Medium {
    #[new]
    fn new(tables: Tables) -> Result<Self> {
        let shape = tables.grids[0].shape();
        let coefficients = core::Coefficients {
            shape: [shape[0], shape[1]],
            derivative: &tables.derivative,
            aspect: tables.aspect,
            grids: slices(&tables.grids)?,
            coupling: tables.coupling.as_ref().map(slices).transpose()?,
            interpolation: &tables.interpolation,
            floor: &tables.floor,
        };
        let [along_x, along_z] = slices(&tables.profiles)?;
        let absorber = core::Absorber {
            along_x,
            along_z,
            keep: tables.keep,
        };
        let surface = tables.surface.as_ref().map_or(Ok(&[][..]), row_major)?;
        let medium = core::Medium::new(Level::chosen()?, &coefficients, &absorber, surface)?;
        Ok(Self(Arc::new(medium)))
    }

    #[getter]
    fn nbytes(&self) -> usize {
        self.0.bytes()
    }
}

#[pyclass(frozen, module = "tamsa._native")]
struct Taps(core::Taps);

#[pymethods]
impl Taps {
    /// `points` has a row of trace, field, x and z for each weight.
    #[new]
    fn new(
        medium: &Medium,
        traces: usize,
        points: PyReadonlyArray2<u32>,
        weights: PyReadonlyArray1<f32>,
    ) -> Result<Self> {
        let (points, weights) = (points.as_slice()?, weights.as_slice()?);
        expect_len("The taps' points", points.len(), 4 * weights.len())?;
        let tap = |(point, &weight): (&[u32; 4], &f32)| {
            let [trace, field, x, z] = point.map(|index| index as usize);
            core::Tap {
                trace,
                field,
                x,
                z,
                weight,
            }
        };
        let taps: Vec<_> = points.as_chunks().0.iter().zip(weights).map(tap).collect();
        Ok(Self(core::Taps::new(&medium.0, traces, &taps)?))
    }
}

#[pyclass(module = "tamsa._native")]
struct Wavefield {
    inner: core::Wavefield,
    threads: usize,
}

#[pymethods]
impl Wavefield {
    #[new]
    fn new(medium: &Medium, threads: usize) -> Result<Self> {
        Ok(Self {
            inner: core::Wavefield::new(medium.0.clone())?,
            threads,
        })
    }

    fn advance(
        &mut self,
        py: Python,
        sources: &Taps,
        injected: Grid,
        receivers: &Taps,
        mut recorded: PyReadwriteArray2<f32>,
    ) -> Result<()> {
        let steps = injected.shape()[0];
        let sources = (&sources.0, row_major(&injected)?);
        let receivers = (&receivers.0, recorded.as_slice_mut()?);
        let work = || self.inner.advance(steps, sources, receivers);
        Ok(py.detach(|| with_threads(self.threads, work))??)
    }

    fn velocities(
        &self,
        py: Python,
        weights: [f32; 4],
        mut out: PyReadwriteArray3<f32>,
    ) -> Result<()> {
        let out = out.as_slice_mut()?;
        Ok(py.detach(|| with_threads(self.threads, || self.inner.velocities(weights, out)))??)
    }

    fn save(&self, mut state: PyReadwriteArray1<f32>) -> Result<()> {
        Ok(self.inner.save(state.as_slice_mut()?)?)
    }

    fn restore(&mut self, state: PyReadonlyArray1<f32>) -> Result<()> {
        Ok(self.inner.restore(state.as_slice()?)?)
    }

    fn reset(&mut self) {
        self.inner.reset();
    }

    #[getter]
    fn state_size(&self) -> usize {
        self.inner.state_len()
    }

    #[getter]
    fn nbytes(&self) -> usize {
        self.inner.bytes()
    }
}

#[pyfunction]
fn correlate(
    py: Python,
    source: PyReadonlyArray3<f32>,
    receiver: PyReadonlyArray3<f32>,
    mut sums: PyReadwriteArray3<f32>,
    threads: usize,
) -> Result<()> {
    let (level, shape) = (Level::chosen()?, [source.shape()[1], source.shape()[2]]);
    let (source, receiver, sums) = (
        source.as_slice()?,
        receiver.as_slice()?,
        sums.as_slice_mut()?,
    );
    let work = || imaging::correlate(level, shape, source, receiver, sums);
    Ok(py.detach(|| with_threads(threads, work))??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Medium>()?;
    module.add_class::<Taps>()?;
    module.add_class::<Wavefield>()?;
    module.add_function(wrap_pyfunction!(correlate, module)?)
}
