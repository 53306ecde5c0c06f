//! Writing traces in order.

use std::io::Write;

use crate::reader::CHUNK;
use crate::{Encoding, Error, FileHeader, Format, Result, Sample, SampleFormat, Traces};

/// Encodes traces and passes them to any sink. It holds nothing back between calls.
pub struct Writer<W> {
    sink: W,
    encoding: Encoding,
    count: u64,
    rounded: bool,
    buffer: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Starts a file. A SEG-Y file needs its `file_header`, and an SU file has none.
    pub fn new(mut sink: W, encoding: Encoding, file_header: Option<&FileHeader>) -> Result<Self> {
        if file_header.is_some() != (encoding.format == Format::Segy) {
            return Err(Error::Input(
                "SEG-Y, and only SEG-Y, has file headers.".into(),
            ));
        }
        sink.write_all(file_header.map_or(&[], FileHeader::bytes))?;
        Self::resume(sink, encoding, 0)
    }

    /// Goes on with a file that has `count` traces. `sink` is placed after the last of them.
    pub fn resume(sink: W, encoding: Encoding, count: u64) -> Result<Self> {
        if encoding.format == Format::Su
            && (encoding.sample_format != SampleFormat::Float32 || encoding.extensions > 0)
        {
            return Err(Error::Input(
                "an SU file holds float32 samples and plain headers only.".into(),
            ));
        }
        Ok(Self {
            sink,
            encoding,
            count,
            rounded: false,
            buffer: Vec::new(),
        })
    }

    /// Writes `traces`. After an error some of the first of them may have been written.
    pub fn write<T: Sample>(&mut self, traces: &Traces<T>) -> Result<()> {
        self.encoding.check(traces)?;
        let rows = traces.headers.len();
        let most = if self.encoding.format == Format::Su {
            u16::MAX.into()
        } else {
            u32::MAX as usize
        };
        if rows > 0 && (!(1..=most).contains(&traces.width) || traces.lengths.contains(&0)) {
            let advice = if traces.width > most {
                " SEG-Y holds longer traces than SU."
            } else {
                ""
            };
            return Err(Error::Input(format!(
                "ns is {}, but must be from 1 to {most}.{advice}",
                traces.width
            )));
        }
        let (mut used, before) = (0, self.count);
        for row in 0..rows {
            let number = before + row as u64 + 1;
            let (end, rounded) =
                self.encoding
                    .encode(traces, row, number, &mut self.buffer, used)?;
            (used, self.rounded) = (end, self.rounded | rounded);
            if used >= CHUNK || row + 1 == rows {
                self.sink.write_all(&self.buffer[..used])?;
                (used, self.count) = (0, number);
            }
        }
        Ok(())
    }

    /// How many traces the file has.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Whether any sample has been rounded to fit an integer format.
    pub fn rounded(&self) -> bool {
        self.rounded
    }

    /// Flushes the sink and gives it back.
    pub fn finish(mut self) -> Result<W> {
        self.sink.flush()?;
        Ok(self.sink)
    }
}
