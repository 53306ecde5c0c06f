//! A file that is being read.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, IsTerminal, Seek};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;

use tamsa_traces::{ByteOrder, HEADER_BYTES, Header, Options, Reader, Source, TracesMut};

use crate::header;
use crate::status::{Failure, Result, Status, reworded};

pub struct Input {
    reader: Reader,
    pub name: String,
    warnings: VecDeque<String>,
    overflowed: bool,
    /// The length of the first trace, once it has been read.
    first: Option<usize>,
}

fn standard_input(name: &str) -> tamsa_traces::Result<Source> {
    let mut file = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    if file.is_terminal() {
        return Err(tamsa_traces::Error::Input(format!(
            "{name} is a terminal. Give the traces with < or |."
        )));
    }
    if file.metadata()?.is_file() && file.stream_position()? == 0 {
        Source::from_storage(name.into(), Arc::new(file))
    } else {
        Source::from_stream(name.into(), Box::new(file))
    }
}

impl Input {
    /// Opens `path`, or without one standard input.
    pub fn open(path: Option<&Path>, options: Options) -> Result<Self> {
        let name = path.map_or("standard input".into(), |path| path.display().to_string());
        let source = path.map_or_else(|| standard_input(&name), |path| Source::open(path, false));
        Ok(Self {
            reader: (source.and_then(|source| Reader::new(source, options)))
                .map_err(|error| Failure::of(&name, error))?,
            name,
            warnings: VecDeque::new(),
            overflowed: false,
            first: None,
        })
    }

    pub fn order(&self) -> ByteOrder {
        self.reader.layout().encoding.order
    }

    pub fn count(&mut self) -> Result<u64> {
        match (self.reader.spool(), self.reader.count()) {
            // A pipe that was read to its end cannot be kept, but has been counted.
            (Ok(count), _) | (Err(tamsa_traces::Error::Input(_)), Some(count)) => Ok(count),
            (Err(error), _) => Err(Failure::of(&self.name, error)),
        }
    }

    pub fn warning(&mut self) -> Option<String> {
        self.warnings.extend(self.reader.take_warnings());
        self.warnings.pop_front().map(reworded)
    }

    pub fn length(&mut self, index: u64) -> Result<usize> {
        // A pipe cannot go back to its first trace, whose length is often asked for later on.
        if let (0, Some(ns)) = (index, self.first) {
            return Ok(ns);
        }
        match self.reader.shape(index) {
            Ok(Some(shape)) => Ok(shape.ns),
            Ok(None) => Err(Failure(
                Status::End,
                format!(
                    "{} has {} traces, and no trace {}.",
                    self.name,
                    self.reader.count().unwrap_or(0),
                    index + 1
                ),
            )),
            Err(error) => Err(Failure::of(&self.name, error)),
        }
    }

    /// Reads a trace that has `ns` samples. `samples` has that length, or none to skip them.
    ///
    /// Gives nothing if the trace proves to have another length, which is then known.
    pub fn read(&mut self, index: u64, ns: usize, samples: &mut [f32]) -> Result<Option<Header>> {
        let (mut headers, mut length, width) = ([[0; HEADER_BYTES]], [0], samples.len());
        let mut out = TracesMut::new(&mut headers, samples, width);
        out.lengths = &mut length;
        let read = self.reader.read(&[index], &mut out);
        let count = read.map_err(|error| Failure::of(&self.name, error))?;
        if out.losses.out_of_range.is_some() && !std::mem::replace(&mut self.overflowed, true) {
            self.warnings.push_back(format!(
                "{}: trace {} has values beyond the range of float32, which became infinite or \
                 lost digits.",
                self.name,
                index + 1
            ));
        }
        if count == 0 || length[0] as usize != ns {
            return Ok(None);
        }
        if index == 0 {
            self.first = Some(ns);
        }
        let [mut header] = headers;
        // SEG-Y's trace headers often leave these two to the binary header, which callers lack.
        if let Some(file_header) = &self.reader.layout().file_header {
            header::set(&mut header, "ns", if ns > 65535 { 0.0 } else { ns as f64 })?;
            let interval = file_header.interval().round();
            if header::get(&header, "dt")? == 0.0 && interval <= 65535.0 {
                header::set(&mut header, "dt", interval)?;
            }
        }
        Ok(Some(header))
    }
}
