//! SU and SEG-Y: the codecs, the key tables and the file headers.

mod reader;
mod stream;

use std::panic::{AssertUnwindSafe, catch_unwind};

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use tamsa_traces::{
    self as traces, ByteOrder, Changes, Encoding, FileHeader, Format, Losses, SampleFormat, Shape,
    Traces, TracesMut, Writer,
};

use crate::error::Result;

/// Format, byte order, sample format and number of header extensions.
type Names = (String, String, String, usize);

/// Headers, extensions, samples and lengths.
type Rows<'py> = (
    PyReadwriteArrayDyn<'py, u8>,
    PyReadwriteArrayDyn<'py, u8>,
    Bound<'py, PyAny>,
    PyReadwriteArrayDyn<'py, u32>,
);

/// The stored samples of rounded traces, and the first row with a value out of range.
type Lost<'py> = (Bound<'py, PyArray1<u8>>, Option<usize>);

fn encoding((format, order, sample_format, extensions): &Names) -> Result<Encoding> {
    Ok(Encoding {
        format: Format::named(format)?,
        order: ByteOrder::named(order)?,
        sample_format: SampleFormat::named(sample_format)?,
        extensions: *extensions,
    })
}

/// Runs `work` without the GIL. A panic would be a bug of ours, and becomes an ordinary error.
fn detached<R: Send>(py: Python<'_>, work: impl FnOnce() -> traces::Result<R> + Send) -> Result<R> {
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work)));
    let bug = |_| traces::Error::Format("tamsa failed on these traces. Please report it.".into());
    Ok(outcome.map_err(bug)??)
}

/// Evaluates `$body` with `$typed` as the array of whichever sample type `$array` has.
macro_rules! by_type {
    ($array:expr, |$typed:ident| $body:expr) => {
        by_type!($array, |$typed| $body, f32 f64 i32 i64 u64)
    };
    ($array:expr, |$typed:ident| $body:expr, $($type:ty)+) => {
        $(if let Ok($typed) = $array.cast::<PyArrayDyn<$type>>() {
            $body
        } else)+ {
            Err(traces::Error::Input("the samples are of an unusable type.".into()).into())
        }
    };
}

/// Evaluates `$body` with `$out` as the `TracesMut` over `$rows`, and adds what was lost.
macro_rules! into_rows {
    ($py:expr, $rows:expr, $width:expr, |$out:ident| $body:expr) => {{
        let (mut headers, mut extensions, samples, mut lengths) = $rows;
        by_type!(samples, |samples| {
            let mut samples = samples.try_readwrite().map_err(PyErr::from)?;
            let mut $out = TracesMut {
                headers: headers.as_slice_mut()?.as_chunks_mut().0,
                extensions: extensions.as_slice_mut()?,
                samples: samples.as_slice_mut()?,
                width: $width,
                lengths: lengths.as_slice_mut()?,
                losses: Losses::default(),
            };
            let value = $body?;
            let Losses {
                originals,
                out_of_range,
            } = $out.losses;
            Result::Ok((value, (PyArray1::from_vec($py, originals), out_of_range)))
        })
    }};
}

use {by_type, into_rows};

/// The name, first byte and format of each key of "su", "segy", "extension" or "binary".
#[pyfunction]
fn trace_keys(table: &str) -> Vec<(&'static str, usize, &'static str)> {
    let keys = match table {
        "su" => traces::SU_KEYS,
        "segy" => traces::SEGY_KEYS,
        "extension" => traces::EXTENSION_KEYS,
        "binary" => traces::BINARY_KEYS,
        _ => &[],
    };
    keys.iter()
        .map(|key| (key.name, key.byte, key.format.name()))
        .collect()
}

/// Converts stored numbers into `values`.
#[pyfunction]
fn decode_values(
    format: &str,
    order: &str,
    stored: PyReadonlyArrayDyn<u8>,
    values: Bound<PyAny>,
) -> Result<()> {
    let (format, order) = (SampleFormat::named(format)?, ByteOrder::named(order)?);
    by_type!(values, |values| {
        let mut values = values.try_readwrite().map_err(PyErr::from)?;
        format.decode(order, stored.as_slice()?, values.as_slice_mut()?);
        Ok(())
    })
}

/// Stores `values`, or returns the index of the first that the format cannot hold.
#[pyfunction]
fn encode_values(
    format: &str,
    order: &str,
    values: Bound<PyAny>,
    mut stored: PyReadwriteArrayDyn<u8>,
) -> Result<Option<usize>> {
    let (format, order) = (SampleFormat::named(format)?, ByteOrder::named(order)?);
    by_type!(values, |values| {
        let values = values.try_readonly().map_err(PyErr::from)?;
        Ok(format
            .encode(order, values.as_slice()?, stored.as_slice_mut()?)
            .err())
    })
}

/// Decodes stored traces that have `ns` samples and `extensions` header extensions each.
#[pyfunction]
fn decode_traces<'py>(
    py: Python<'py>,
    names: Names,
    records: PyReadonlyArrayDyn<u8>,
    ns: usize,
    extensions: usize,
    rows: Rows<'py>,
) -> Result<Lost<'py>> {
    let (encoding, records, shape) = (
        encoding(&names)?,
        records.as_slice()?,
        Shape { ns, extensions },
    );
    let ((), lost) = into_rows!(py, rows, ns, |out| detached(py, || encoding
        .decode(records, shape, 0, &mut out)))?;
    Ok(lost)
}

/// Headers, extensions, samples, lengths and original samples.
type Given<'py> = (
    PyReadonlyArrayDyn<'py, u8>,
    PyReadonlyArrayDyn<'py, u8>,
    Bound<'py, PyAny>,
    PyReadonlyArrayDyn<'py, u32>,
    PyReadonlyArrayDyn<'py, u8>,
);

/// Encodes traces that follow `count` others, and calls `send` with their bytes.
///
/// Returns whether a sample was rounded to a whole number.
#[pyfunction]
fn write_traces(
    py: Python<'_>,
    send: Py<PyAny>,
    names: Names,
    count: u64,
    given: Given,
    width: usize,
    keep_ns: bool,
) -> Result<bool> {
    let (headers, extensions, samples, lengths, originals) = given;
    let mut writer = Writer::resume(stream::Sink(send), encoding(&names)?, count)?;
    by_type!(samples, |samples| {
        let samples = samples.try_readonly().map_err(PyErr::from)?;
        let traces = Traces {
            headers: headers.as_slice()?.as_chunks().0,
            extensions: extensions.as_slice()?,
            samples: samples.as_slice()?,
            width,
            lengths: lengths.as_slice()?,
            originals: originals.as_slice()?,
            keep_ns,
        };
        detached(py, || writer.write(&traces))
    })?;
    Ok(writer.rounded())
}

/// The file headers of a new SEG-Y file, with blank text.
#[pyfunction]
fn new_file_header(names: Names, ns: usize, interval: f64) -> Result<Vec<u8>> {
    Ok(FileHeader::new(encoding(&names)?, ns, interval)?
        .bytes()
        .to_vec())
}

/// File headers that were for traces stored as `old`, made right for `new` and the other changes.
#[pyfunction]
fn change_file_header(
    bytes: &[u8],
    labelled: bool,
    old: Names,
    new: Names,
    ns: Option<usize>,
    interval: Option<f64>,
    varying: Option<bool>,
) -> Result<Vec<u8>> {
    let (old, new) = (encoding(&old)?, encoding(&new)?);
    let mut header = FileHeader::from_bytes(bytes.to_vec(), labelled, old.order)?;
    header.change(Changes {
        order: Some(new.order),
        sample_format: Some(new.sample_format).filter(|&format| format != old.sample_format),
        extensions: Some(new.extensions).filter(|&count| count != old.extensions),
        ns,
        interval,
        varying,
    })?;
    Ok(header.bytes().to_vec())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<reader::TraceReader>()?;
    module.add_function(wrap_pyfunction!(change_file_header, module)?)?;
    module.add_function(wrap_pyfunction!(decode_traces, module)?)?;
    module.add_function(wrap_pyfunction!(decode_values, module)?)?;
    module.add_function(wrap_pyfunction!(encode_values, module)?)?;
    module.add_function(wrap_pyfunction!(new_file_header, module)?)?;
    module.add_function(wrap_pyfunction!(trace_keys, module)?)?;
    module.add_function(wrap_pyfunction!(write_traces, module)?)
}
