//! An open SU or SEG-Y file.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{
    PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArrayDyn,
};
use pyo3::prelude::*;
use tamsa_traces::{
    self as traces, ByteOrder, Format, Losses, Options, Reader, SampleFormat, Source, TracesMut,
};

use super::stream::{Builtin, Foreign};
use super::{Lost, Names, Rows, by_type, detached, into_rows};
use crate::error::Result;

/// Format, byte order, sample count, sample format, and whether to salvage.
type Asked = (
    Option<String>,
    Option<String>,
    Option<usize>,
    Option<String>,
    bool,
);

/// The file headers, whether they start with a label, the revision and the sample interval.
type Preamble = (Vec<u8>, bool, u8, f64);

#[pyclass(frozen, module = "tamsa._native")]
pub struct TraceReader(Mutex<Option<Reader>>);

impl TraceReader {
    fn start(
        py: Python<'_>,
        asked: Asked,
        source: impl FnOnce() -> traces::Result<Source> + Send,
    ) -> Result<Self> {
        let (format, order, ns, sample_format, salvage) = asked;
        let options = Options {
            format: format.as_deref().map(Format::named).transpose()?,
            order: order.as_deref().map(ByteOrder::named).transpose()?,
            sample_format: sample_format
                .as_deref()
                .map(SampleFormat::named)
                .transpose()?,
            ns,
            salvage,
        };
        let reader = detached(py, || Reader::new(source()?, options))?;
        Ok(Self(Mutex::new(Some(reader))))
    }

    /// The lock is taken only without the GIL, which its holder may need in order to read.
    fn with<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Reader) -> traces::Result<R> + Send,
    ) -> Result<R> {
        detached(py, || {
            match &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner) {
                Some(reader) => work(reader),
                None => Err(traces::Error::Input("the file is closed.".into())),
            }
        })
    }
}

#[pymethods]
impl TraceReader {
    #[staticmethod]
    fn from_path(py: Python<'_>, path: PathBuf, writable: bool, asked: Asked) -> Result<Self> {
        Self::start(py, asked, || Source::open(&path, writable))
    }

    /// `position` is where the stream is, if it can seek.
    #[staticmethod]
    fn from_stream(
        stream: Bound<'_, PyAny>,
        name: String,
        position: Option<u64>,
        asked: Asked,
    ) -> Result<Self> {
        let (py, builtin) = (stream.py(), Builtin::new(&stream, position.unwrap_or(0))?);
        let foreign = Foreign(stream.unbind());
        Self::start(py, asked, || match builtin {
            Some(builtin) if position.is_some() => Source::from_storage(name, Arc::new(builtin)),
            Some(builtin) => Source::from_stream(name, Box::new(builtin)),
            None => Source::from_stream(name, Box::new(foreign)),
        })
    }

    /// How traces are stored, the first one's length, and the file headers.
    fn layout(&self, py: Python<'_>) -> Result<(Names, usize, Option<Preamble>)> {
        self.with(py, |reader| {
            let (layout, encoding) = (reader.layout(), reader.layout().encoding);
            let names = (
                encoding.format.name().into(),
                encoding.order.name().into(),
                encoding.sample_format.name().into(),
                encoding.extensions,
            );
            let preamble = (layout.file_header.as_ref()).map(|header| {
                (
                    header.bytes().to_vec(),
                    header.labelled(),
                    header.revision(),
                    header.interval(),
                )
            });
            Ok((names, layout.shape.ns, preamble))
        })
    }

    /// Whether it is a stream, its count, its longest trace, and whether lengths vary.
    fn state(&self, py: Python<'_>) -> Result<(bool, Option<u64>, usize, bool)> {
        self.with(py, |reader| {
            Ok((
                reader.source().is_stream(),
                reader.count(),
                reader.longest(),
                reader.varies(),
            ))
        })
    }

    fn trailer(&self, py: Python<'_>) -> Result<Vec<u8>> {
        self.with(py, |reader| Ok(reader.trailer().to_vec()))
    }

    fn take_warnings(&self, py: Python<'_>) -> Result<Vec<String>> {
        self.with(py, |reader| Ok(reader.take_warnings()))
    }

    fn spool(&self, py: Python<'_>) -> Result<u64> {
        self.with(py, Reader::spool)
    }

    /// The samples and the header extensions of a trace, if it exists.
    fn shape(&self, py: Python<'_>, trace: u64) -> Result<Option<(usize, usize)>> {
        self.with(py, |reader| {
            Ok(reader
                .shape(trace)?
                .map(|shape| (shape.ns, shape.extensions)))
        })
    }

    fn first_header(&self, py: Python<'_>) -> Result<Vec<u8>> {
        self.with(py, Reader::first_header)
    }

    fn read<'py>(
        &self,
        py: Python<'py>,
        indices: PyReadonlyArray1<u64>,
        rows: Rows<'py>,
        width: usize,
    ) -> Result<(usize, Lost<'py>)> {
        let indices = indices.as_slice()?;
        into_rows!(py, rows, width, |out| self
            .with(py, |reader| reader.read(indices, &mut out)))
    }

    fn read_stored(
        &self,
        py: Python<'_>,
        first: u64,
        mut records: PyReadwriteArrayDyn<u8>,
    ) -> Result<usize> {
        let records = records.as_slice_mut()?;
        self.with(py, |reader| reader.read_stored(first, records))
    }

    /// Replaces the bytes of each trace, from `at` on, with a row of `rows`.
    fn overwrite(
        &self,
        py: Python<'_>,
        indices: PyReadonlyArray1<u64>,
        at: usize,
        rows: PyReadonlyArray2<u8>,
    ) -> Result<()> {
        let (indices, width) = (indices.as_slice()?, rows.as_array().ncols().max(1));
        let mut pairs = indices.iter().zip(rows.as_slice()?.chunks_exact(width));
        self.with(py, |reader| {
            pairs.try_for_each(|(&trace, bytes)| reader.overwrite(trace, at, bytes))
        })
    }

    fn close(&self, py: Python<'_>) {
        drop(py.detach(|| self.0.lock().unwrap_or_else(PoisonError::into_inner).take()));
    }
}
