//! Reading traces, in order or at random, and changing them in place.

use crate::detect::detect;
use crate::index::{Index, Spot};
use crate::{
    Error, HEADER_BYTES, Header, Layout, Options, Result, Sample, Shape, Source, TracesMut,
};

/// The bytes that are converted at a time: few enough to stay in the cache in between.
pub(crate) const CHUNK: usize = 1 << 18;

/// Beyond this many bytes of samples, one more system call is cheaper than copying them.
const WORTH_SKIPPING: usize = 4096;

/// An open SU or SEG-Y file.
///
/// A stream gives its traces in ascending order. [`Reader::spool`] gives it random access.
pub struct Reader {
    index: Index,
    buffer: Vec<u8>,
}

impl Reader {
    /// Finds the layout of `source`. A file's size is checked now, and a stream's at its end.
    pub fn new(mut source: Source, options: Options) -> Result<Self> {
        let mut warnings = Vec::new();
        let layout = detect(&mut source, options, &mut warnings)?;
        Ok(Self {
            index: Index::new(source, layout, warnings, options.salvage)?,
            buffer: Vec::new(),
        })
    }

    /// How the traces are stored.
    pub fn layout(&self) -> &Layout {
        &self.index.layout
    }

    /// Where they come from.
    pub fn source(&self) -> &Source {
        &self.index.source
    }

    /// The number of traces. A stream knows it only after its last trace or [`Self::spool`].
    pub fn count(&self) -> Option<u64> {
        self.index.count
    }

    /// Whether the traces seen so far differ in length.
    pub fn varies(&self) -> bool {
        self.index.varies()
    }

    /// The most samples in any trace seen so far.
    pub fn longest(&self) -> usize {
        self.index.longest()
    }

    /// The bytes after the last trace of a SEG-Y file. A stream knows them only at its end.
    pub fn trailer(&self) -> &[u8] {
        &self.index.trailer
    }

    /// Hands over what has been found doubtful since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.index.warnings)
    }

    /// Copies a stream to a temporary file, so that it has a count and random access.
    pub fn spool(&mut self) -> Result<u64> {
        self.index.spool()?;
        Ok(self.count().unwrap_or(0))
    }

    /// The size of a trace, or `None` if the traces end before it.
    pub fn shape(&mut self, trace: u64) -> Result<Option<Shape>> {
        Ok(self.index.locate(trace)?.map(|spot| spot.shape))
    }

    /// The first trace's header as stored, or nothing. A stream does not move past it.
    pub fn first_header(&mut self) -> Result<Vec<u8>> {
        let start = self.layout().start();
        let length = if self.count() == Some(0) {
            0
        } else {
            HEADER_BYTES
        };
        self.index.source.peek(start, length)
    }

    /// Copies traces as they are stored, from `first` on, and returns how many.
    ///
    /// They all have the [`shape`](Self::shape) of the first. None is copied if that one does not
    /// exist or fit, or if its shape proves to be another than was last reported.
    pub fn read_stored(&mut self, first: u64, buffer: &mut [u8]) -> Result<usize> {
        match self.index.locate(first)? {
            Some(spot) => self.fetch(
                first,
                spot,
                self.layout().encoding.stride(spot.shape),
                buffer,
            ),
            None => Ok(0),
        }
    }

    /// Reads the first `length` bytes of successive traces. Several are read only if whole.
    fn fetch(&mut self, first: u64, spot: Spot, length: usize, buffer: &mut [u8]) -> Result<usize> {
        let wanted = spot.alike.min((buffer.len() / length) as u64) as usize;
        let index = &mut self.index;
        let got = index
            .source
            .take(spot.offset, &mut buffer[..wanted * length])?;
        let records = (first..).zip(buffer[..got].chunks_exact(length));
        let count = records
            .take_while(|&(trace, record)| index.is_regular(trace, record, spot.shape))
            .count();
        if index.source.is_stream() {
            let used = count * length;
            index
                .source
                .untake(spot.offset + used as u64, &buffer[used..got]);
            index.confirm(first + count as u64);
        } else if got < wanted * length {
            return Err(index.source.error(format_args!(
                "the file has shrunk since it was opened: trace {} is cut off at byte {}.",
                first + (got / length) as u64 + 1,
                spot.offset + got as u64
            )));
        } else if count < wanted {
            index.walk()?;
            return Ok(0);
        }
        Ok(count)
    }

    /// Decodes the listed traces into the rows of `out`, and returns how many.
    ///
    /// It stops before a trace that does not exist or is longer than a row. It also stops before
    /// damage, unless that is in the first trace, so that a stream's good traces are delivered.
    pub fn read<T: Sample>(&mut self, traces: &[u64], out: &mut TracesMut<T>) -> Result<usize> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let mut done = 0;
        let outcome = self.read_rows(traces, out, &mut buffer, &mut done);
        self.buffer = buffer;
        match outcome {
            Err(Error::Format(_)) if done > 0 => Ok(done),
            other => other.map(|()| done),
        }
    }

    fn read_rows<T: Sample>(
        &mut self,
        traces: &[u64],
        out: &mut TracesMut<T>,
        buffer: &mut Vec<u8>,
        done: &mut usize,
    ) -> Result<()> {
        let encoding = self.layout().encoding;
        while let Some(&first) = traces.get(*done) {
            let Some(spot) = self.index.locate(first)? else {
                break;
            };
            let (head, stride) = (spot.shape.head(), encoding.stride(spot.shape));
            let headers_only = out.samples.is_empty();
            if !headers_only && spot.shape.ns > out.width {
                break;
            }
            let (length, rows) =
                if headers_only && stride - head > WORTH_SKIPPING && !self.source().is_stream() {
                    (head, 1)
                } else {
                    let next = traces[*done..].iter().take((CHUNK / stride).max(1));
                    (
                        stride,
                        next.zip(first..)
                            .take_while(|&(&asked, trace)| asked == trace)
                            .count(),
                    )
                };
            // Copies from the page cache are fastest to the start of a cache line.
            if buffer.len() < rows * length + 64 {
                buffer.resize(rows * length + 64, 0);
            }
            let skip = buffer.as_ptr().align_offset(64).min(64);
            let records = &mut buffer[skip..][..rows * length];
            let count = self.fetch(first, spot, length, records)?;
            encoding.decode_strided(&records[..count * length], length, spot.shape, *done, out)?;
            *done += count;
        }
        Ok(())
    }

    /// Reads one trace, and resizes `samples` to its length. Returns whether it exists.
    pub fn read_trace<T: Sample>(
        &mut self,
        trace: u64,
        header: &mut Header,
        samples: &mut Vec<T>,
    ) -> Result<bool> {
        while let Some(Shape { ns, .. }) = self.shape(trace)? {
            samples.resize(ns, T::MISSING);
            let mut length = [0];
            let mut out = TracesMut::new(std::slice::from_mut(header), samples, ns);
            out.lengths = &mut length;
            if self.read(&[trace], &mut out)? == 1 {
                samples.truncate(length[0] as usize);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Replaces the stored bytes of a trace from `at` on, counted from the start of its header.
    pub fn overwrite(&mut self, trace: u64, at: usize, bytes: &[u8]) -> Result<()> {
        let encoding = self.layout().encoding;
        match self.index.locate(trace)? {
            Some(spot) if at.saturating_add(bytes.len()) <= encoding.stride(spot.shape) => {
                self.index.source.write(spot.offset + at as u64, bytes)
            }
            _ => Err(Error::Input(format!(
                "{} has no such bytes in trace {}.",
                self.source().name(),
                trace.saturating_add(1)
            ))),
        }
    }
}
