//! Whole traces, between their stored form and rows of numbers.

use tamsa_simd::{Kernel, Level, Vector};

use crate::keys::{EXT_NS, NS, copy_header};
use crate::{Encoding, Error, HEADER_BYTES, Header, Result, Sample, SampleFormat, Shape};

/// Traces in memory, one row each, to be written.
#[derive(Clone, Copy)]
pub struct Traces<'a, T> {
    /// The headers, in the machine's order.
    pub headers: &'a [Header],
    /// Rows of header extensions, as they are to be stored.
    pub extensions: &'a [u8],
    /// Rows of `width` samples.
    pub samples: &'a [T],
    /// The length of a row.
    pub width: usize,
    /// How much of each row is in use, or nothing if all of it is.
    pub lengths: &'a [u32],
    /// Nothing, or rows as in [`Losses::originals`], in the encoding that is being written.
    pub originals: &'a [u8],
    /// Whether to leave `ns` as the headers have it, even if that is not the trace's length.
    pub keep_ns: bool,
}

impl<'a, T> Traces<'a, T> {
    /// Traces of `width` samples each, with plain headers.
    pub fn new(headers: &'a [Header], samples: &'a [T], width: usize) -> Self {
        Self {
            headers,
            extensions: &[],
            samples,
            width,
            lengths: &[],
            originals: &[],
            keep_ns: false,
        }
    }
}

/// Room for traces that are being read, one row each.
pub struct TracesMut<'a, T> {
    /// The headers, in the machine's order.
    pub headers: &'a mut [Header],
    /// Rows of header extensions as stored, or nothing to skip them.
    pub extensions: &'a mut [u8],
    /// Rows of `width` samples, or nothing to read headers alone.
    pub samples: &'a mut [T],
    /// The length of a row. What a trace leaves of it is filled with [`Sample::MISSING`].
    pub width: usize,
    /// The length of each trace, or nothing.
    pub lengths: &'a mut [u32],
    /// What the conversion to `T` lost.
    pub losses: Losses,
}

impl<'a, T> TracesMut<'a, T> {
    /// Room for headers and for rows of `width` samples.
    pub fn new(headers: &'a mut [Header], samples: &'a mut [T], width: usize) -> Self {
        Self {
            headers,
            extensions: &mut [],
            samples,
            width,
            lengths: &mut [],
            losses: Losses::default(),
        }
    }

    pub(crate) fn check(&self, encoding: Encoding) -> Result<()> {
        check_rows(
            self.headers.len(),
            &[
                (self.samples.len(), self.width),
                (self.extensions.len(), encoding.extensions * HEADER_BYTES),
                (self.lengths.len(), 1),
            ],
        )
    }
}

/// What was lost in converting samples to a narrower type.
#[derive(Debug, Default)]
pub struct Losses {
    /// Empty if nothing was. Otherwise a row of stored samples for each trace: zeros, or its bytes
    /// if any of them was rounded. Given these, a writer restores the samples that are unchanged.
    pub originals: Vec<u8>,
    /// The first row with a value outside the type's range.
    pub out_of_range: Option<usize>,
}

/// Checks that each array is empty or has `rows` rows of its width.
fn check_rows(rows: usize, arrays: &[(usize, usize)]) -> Result<()> {
    if arrays
        .iter()
        .all(|&(length, width)| length == 0 || Some(length) == rows.checked_mul(width))
    {
        return Ok(());
    }
    Err(Error::Input(
        "the headers and the samples are for different numbers of traces.".into(),
    ))
}

struct Decode<'a, 'b, T> {
    encoding: Encoding,
    records: &'a [u8],
    stride: usize,
    shape: Shape,
    first: usize,
    out: &'a mut TracesMut<'b, T>,
}

impl<T: Sample> Kernel for Decode<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Vector>(self, _: S) {
        let Self {
            encoding,
            shape,
            out,
            ..
        } = self;
        let (head, room) = (shape.head(), encoding.extensions * HEADER_BYTES);
        for (row, record) in (self.first..).zip(self.records.chunks_exact(self.stride)) {
            copy_header(record, &mut out.headers[row], encoding.order);
            if !out.extensions.is_empty() {
                let (used, spare) =
                    out.extensions[row * room..][..room].split_at_mut(head - HEADER_BYTES);
                used.copy_from_slice(&record[HEADER_BYTES..head]);
                spare.fill(0);
            }
            if let Some(length) = out.lengths.get_mut(row) {
                *length = shape.ns as u32;
            }
            if !out.samples.is_empty() {
                let (used, spare) =
                    out.samples[row * out.width..][..out.width].split_at_mut(shape.ns);
                spare.fill(T::MISSING);
                if encoding
                    .sample_format
                    .decode(encoding.order, &record[head..], used)
                {
                    keep_original(encoding, &record[head..], row, out);
                }
            }
        }
    }
}

#[inline(never)]
fn keep_original<T: Sample>(encoding: Encoding, stored: &[u8], row: usize, out: &mut TracesMut<T>) {
    let format = encoding.sample_format;
    let room = out.width * format.width();
    if out.losses.originals.is_empty() {
        out.losses.originals = vec![0; out.headers.len() * room];
    }
    out.losses.originals[row * room..][..stored.len()].copy_from_slice(stored);
    let overflowed = || {
        let values = out.samples[row * out.width..]
            .iter()
            .zip(stored.chunks_exact(8));
        values
            .filter(|(value, _)| value.double().is_infinite())
            .any(|(_, bytes)| {
                let mut exact = [0f64];
                format.decode(encoding.order, bytes, &mut exact);
                exact[0].is_finite()
            })
    };
    // An IBM fraction always fits, so only its exponent can have been the trouble.
    if format == SampleFormat::Ibm32 || (format == SampleFormat::Float64 && overflowed()) {
        out.losses.out_of_range.get_or_insert(row);
    }
}

/// Stores the samples of one trace.
struct Encode<'a, T>(Encoding, &'a [T], &'a mut [u8]);

impl<T: Sample> Kernel for Encode<'_, T> {
    type Output = std::result::Result<bool, usize>;

    #[inline(always)]
    fn run<S: Vector>(self, _: S) -> Self::Output {
        self.0.sample_format.encode(self.0.order, self.1, self.2)
    }
}

/// Only `f32` is worth a copy of the code for each instruction set.
#[inline(always)]
fn dispatch<T: Sample, K: Kernel>(kernel: K) -> Result<K::Output> {
    Ok(if T::SINGLE {
        Level::chosen()?.run(kernel)
    } else {
        Level::Plain.run(kernel)
    })
}

impl Encoding {
    /// Decodes stored traces of one shape into `out`, from its row `first` on.
    pub fn decode<T: Sample>(
        self,
        records: &[u8],
        shape: Shape,
        first: usize,
        out: &mut TracesMut<T>,
    ) -> Result<()> {
        self.decode_strided(records, self.stride(shape), shape, first, out)
    }

    /// As `decode`, for records that may stop after their headers if `out` wants no samples.
    pub(crate) fn decode_strided<T: Sample>(
        self,
        records: &[u8],
        stride: usize,
        shape: Shape,
        first: usize,
        out: &mut TracesMut<T>,
    ) -> Result<()> {
        out.check(self)?;
        if first + records.len() / stride > out.headers.len()
            || shape.extensions > self.extensions
            || (shape.ns > out.width && !out.samples.is_empty())
        {
            return Err(Error::Input("there is no room for the traces.".into()));
        }
        dispatch::<T, _>(Decode {
            encoding: self,
            records,
            stride,
            shape,
            first,
            out,
        })
    }

    pub(crate) fn check<T>(self, traces: &Traces<T>) -> Result<()> {
        let rows = traces.headers.len();
        let missing = |length: usize, width: usize| rows > 0 && width > 0 && length == 0;
        let room = self.extensions * HEADER_BYTES;
        if missing(traces.samples.len(), traces.width) || missing(traces.extensions.len(), room) {
            return Err(Error::Input(
                "the traces lack their samples or header extensions.".into(),
            ));
        }
        check_rows(
            rows,
            &[
                (traces.samples.len(), traces.width),
                (traces.extensions.len(), room),
                (traces.lengths.len(), 1),
                (
                    traces.originals.len(),
                    traces.width * self.sample_format.width(),
                ),
            ],
        )
    }

    /// Stores one row of checked `traces` in `buffer` from `at` on, and grows `buffer` if need be.
    ///
    /// Returns where it ends, and whether a sample was rounded to a whole number. Messages call
    /// the trace `number`.
    pub(crate) fn encode<T: Sample>(
        self,
        traces: &Traces<T>,
        row: usize,
        number: u64,
        buffer: &mut Vec<u8>,
        at: usize,
    ) -> Result<(usize, bool)> {
        let ns = traces
            .lengths
            .get(row)
            .map_or(traces.width, |&ns| traces.width.min(ns as usize));
        let (room, width) = (self.extensions * HEADER_BYTES, self.sample_format.width());
        let longest = at + HEADER_BYTES + room + ns * width;
        if buffer.len() < longest {
            buffer.resize(longest, 0);
        }
        let record = &mut buffer[at..];
        copy_header(&traces.headers[row], record, self.order);
        record[HEADER_BYTES..][..room].copy_from_slice(&traces.extensions[row * room..][..room]);
        let stated = self.stated(record);
        if !traces.keep_ns && stated.ns != ns {
            NS.set(record, self.order, if ns > 65535 { 0.0 } else { ns as f64 })?;
            if room > 0 {
                EXT_NS.set(record, self.order, ns as f64)?;
            }
        }
        let stored = &mut record[stated.head()..][..ns * width];
        let samples = &traces.samples[row * traces.width..][..ns];
        let outcome = match traces.originals {
            [] => dispatch::<T, _>(Encode(self, samples, stored))?,
            all => self.restore(
                samples,
                &all[row * traces.width * width..][..ns * width],
                stored,
            ),
        };
        let rounded = outcome.map_err(|index| {
            Error::Input(format!(
                "sample {} of trace {number} is {:?}, which {} cannot hold.",
                index + 1,
                samples[index],
                self.sample_format.name()
            ))
        })?;
        Ok((at + stated.head() + ns * width, rounded))
    }

    /// Encodes the samples that no longer are what `original` decodes to, and copies the rest.
    #[inline(never)]
    fn restore<T: Sample>(
        self,
        samples: &[T],
        original: &[u8],
        stored: &mut [u8],
    ) -> std::result::Result<bool, usize> {
        let (format, width) = (self.sample_format, self.sample_format.width());
        let mut read = samples.to_vec();
        format.decode(self.order, original, &mut read);
        let same: Vec<bool> = (read.iter().zip(samples))
            .map(|(read, now)| read.double().to_bits() == now.double().to_bits())
            .collect();
        // A value may have been rounded out of the format's range, so it must not be encoded.
        for ((value, &now), &same) in read.iter_mut().zip(samples).zip(&same) {
            *value = if same { T::from_single(0.0) } else { now };
        }
        let rounded = format.encode(self.order, &read, stored)?;
        let pairs = stored
            .chunks_exact_mut(width)
            .zip(original.chunks_exact(width));
        for ((to, from), _) in pairs.zip(same).filter(|entry| entry.1) {
            to.copy_from_slice(from);
        }
        Ok(rounded)
    }
}
