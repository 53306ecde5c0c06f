//! The bytes of a file, a pipe or a gzip stream, all addressed by offset.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;

use flate2::bufread::MultiGzDecoder;

use crate::{Error, Result};

/// How far ahead of a stream a guess may look. A trace that is being read may be longer.
pub(crate) const LOOKAHEAD: u64 = 32 << 20;

/// Bytes that can be read in any order.
pub trait Storage: Send + Sync {
    /// How many there are.
    fn size(&self) -> io::Result<u64>;

    /// Reads some of those from `offset` on, and returns how many.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Replaces some of those from `offset` on, and returns how many.
    fn write_at(&self, _bytes: &[u8], _offset: u64) -> io::Result<usize> {
        Err(ErrorKind::Unsupported.into())
    }
}

impl Storage for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        return std::os::unix::fs::FileExt::read_at(self, buffer, offset);
        #[cfg(windows)]
        return std::os::windows::fs::FileExt::seek_read(self, buffer, offset);
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        return std::os::unix::fs::FileExt::write_at(self, bytes, offset);
        #[cfg(windows)]
        return std::os::windows::fs::FileExt::seek_write(self, bytes, offset);
    }
}

impl Storage for Vec<u8> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.get(offset as usize..).unwrap_or_default().read(buffer)
    }
}

/// A position in a storage, for reading or writing on from there.
struct Cursor(Arc<dyn Storage>, u64);

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read_at(buffer, self.1)
            .inspect(|&count| self.1 += count as u64)
    }
}

impl Write for Cursor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .write_at(bytes, self.1)
            .inspect(|&count| self.1 += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads until `buffer[*filled..]` is full or the input ends. `filled` is right after an error too.
fn fill(input: &mut dyn Read, buffer: &mut [u8], filled: &mut usize) -> io::Result<()> {
    while *filled < buffer.len() {
        match input.read(&mut buffer[*filled..]) {
            Ok(0) => break,
            Ok(count) => *filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

struct Stream {
    input: Box<dyn Read + Send>,
    /// Bytes that were read ahead. The first is at offset `start`, and the input follows the last.
    window: Vec<u8>,
    start: u64,
    ended: bool,
    gzip: bool,
    /// The compressed file, from which the stream can start again.
    packed: Option<Arc<dyn Storage>>,
    /// Why decompression stopped early.
    fault: Option<String>,
}

impl Stream {
    fn new(input: Box<dyn Read + Send>) -> Self {
        Self {
            input,
            window: Vec::new(),
            start: 0,
            ended: false,
            gzip: false,
            packed: None,
            fault: None,
        }
    }

    fn inflating(input: impl Read + Send + 'static, packed: Option<Arc<dyn Storage>>) -> Self {
        let input = MultiGzDecoder::new(BufReader::with_capacity(1 << 16, input));
        Self {
            gzip: true,
            packed,
            ..Self::new(Box::new(input))
        }
    }

    fn frontier(&self) -> u64 {
        self.start + self.window.len() as u64
    }

    fn pull(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        let mut filled = 0;
        if !self.ended {
            match fill(&mut self.input, buffer, &mut filled) {
                Err(error)
                    if self.gzip
                        && matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof) =>
                {
                    self.fault = Some(error.to_string());
                }
                other => other?,
            }
            self.ended = filled < buffer.len() || self.fault.is_some();
        }
        Ok(filled)
    }

    /// Grows the window as data arrive, so that a false length in a header allocates nothing.
    fn reach(&mut self, end: u64) -> io::Result<()> {
        while self.frontier() < end && !self.ended {
            let (old, more) = (
                self.window.len(),
                (end - self.frontier()).min(1 << 20) as usize,
            );
            let mut window = std::mem::take(&mut self.window);
            window.resize(old + more, 0);
            let pulled = self.pull(&mut window[old..]);
            window.truncate(old + *pulled.as_ref().unwrap_or(&0));
            self.window = window;
            pulled?;
        }
        Ok(())
    }

    fn copy(&self, offset: u64, buffer: &mut [u8]) -> usize {
        let held = self
            .window
            .get((offset - self.start) as usize..)
            .unwrap_or_default();
        let count = held.len().min(buffer.len());
        buffer[..count].copy_from_slice(&held[..count]);
        count
    }
}

enum Access {
    Random(Arc<dyn Storage>, u64),
    Stream(Stream),
}

/// Where traces come from. Gzip data are recognised and decompressed.
pub struct Source {
    name: String,
    access: Access,
}

/// Whether `start` opens a gzip stream. An SU file with `tracl` 559903 has the same first bytes.
fn is_gzip(start: &[u8]) -> bool {
    start.starts_with(&[0x1f, 0x8b, 8])
        && !MultiGzDecoder::new(start)
            .read(&mut [0])
            .is_err_and(|error| error.kind() != ErrorKind::UnexpectedEof)
}

impl Source {
    /// Opens a file, or a named pipe.
    pub fn open(path: &Path, writable: bool) -> Result<Self> {
        let file = File::options().read(true).write(writable).open(path)?;
        let name = path.display().to_string();
        if file.metadata()?.is_file() {
            Self::from_storage(name, Arc::new(file))
        } else {
            Self::from_stream(name, Box::new(file))
        }
    }

    /// Bytes that allow random access. Messages call them `name`.
    pub fn from_storage(name: String, storage: Arc<dyn Storage>) -> Result<Self> {
        let mut source = Self {
            name,
            access: Access::Random(storage.clone(), storage.size()?),
        };
        if is_gzip(&source.peek(0, 240)?) {
            let stream = Stream::inflating(Cursor(storage.clone(), 0), Some(storage));
            source.access = Access::Stream(stream);
        }
        Ok(source)
    }

    /// Bytes that come once, in order. Messages call them `name`.
    pub fn from_stream(name: String, input: Box<dyn Read + Send>) -> Result<Self> {
        let mut stream = Stream::new(input);
        stream.reach(240)?;
        if is_gzip(&stream.window) {
            stream = Stream::inflating(io::Cursor::new(stream.window).chain(stream.input), None);
        }
        Ok(Self {
            name,
            access: Access::Stream(stream),
        })
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the bytes come only in order: from a pipe, or out of gzip.
    pub fn is_stream(&self) -> bool {
        matches!(self.access, Access::Stream(_))
    }

    pub(crate) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::Format(format!("{}: {message}", self.name))
    }

    /// The number of bytes. A stream knows it only once its end has been seen.
    pub(crate) fn size(&self) -> Option<u64> {
        match &self.access {
            Access::Random(_, size) => Some(*size),
            Access::Stream(stream) => stream.ended.then(|| stream.frontier()),
        }
    }

    /// Why a gzip stream ended early, if it did.
    pub(crate) fn fault(&self) -> Option<&str> {
        match &self.access {
            Access::Random(..) => None,
            Access::Stream(stream) => stream.fault.as_deref(),
        }
    }

    /// Whether the bytes from `offset` on are still to be had without starting again.
    pub(crate) fn holds(&self, offset: u64) -> bool {
        !matches!(&self.access, Access::Stream(stream) if offset < stream.start)
    }

    /// Whether there are `end` bytes or more. A stream keeps those that it reads to find out.
    pub(crate) fn reaches(&mut self, end: u64) -> Result<bool> {
        if let Access::Stream(stream) = &mut self.access {
            stream.reach(end)?;
        }
        Ok(self.size().is_none_or(|size| end <= size))
    }

    /// Up to `length` bytes from `offset` on, which can be read again.
    pub(crate) fn peek(&mut self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if !self.holds(offset) {
            self.rewind()?;
        }
        self.reaches(offset.saturating_add(length as u64))?;
        let left = self
            .size()
            .map_or(u64::MAX, |size| size.saturating_sub(offset));
        let mut bytes = vec![0; left.min(length as u64) as usize];
        let count = match &self.access {
            Access::Random(..) => self.take(offset, &mut bytes)?,
            Access::Stream(stream) => stream.copy(offset, &mut bytes),
        };
        bytes.truncate(count);
        Ok(bytes)
    }

    /// Lets a stream forget what precedes `offset`, and moves it on if it has not come so far.
    pub(crate) fn skip_to(&mut self, offset: u64) -> Result<()> {
        if !self.holds(offset) {
            self.rewind()?;
        }
        while let Access::Stream(stream) = &mut self.access {
            let passed = offset.min(stream.frontier()) - stream.start;
            if passed > (stream.window.len() as u64 / 2).max(1 << 16) {
                stream.window.drain(..passed as usize);
                stream.start += passed;
            }
            if stream.frontier() >= offset || stream.ended {
                break;
            }
            stream.reach(offset.min(stream.frontier() + (1 << 20)))?;
        }
        Ok(())
    }

    /// Fills `buffer` from `offset` on, as far as the data go. A stream may then forget them.
    pub(crate) fn take(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.skip_to(offset)?;
        let mut count = 0;
        match &mut self.access {
            Access::Random(storage, _) => {
                fill(&mut Cursor(storage.clone(), offset), buffer, &mut count)?
            }
            Access::Stream(stream) => {
                count = stream.copy(offset, buffer);
                if count < buffer.len() && !stream.ended {
                    count += stream.pull(&mut buffer[count..])?;
                    stream.window.clear();
                    stream.start = offset + count as u64;
                }
            }
        }
        Ok(count)
    }

    /// Gives back the last bytes that [`Self::take`] returned, which start at `offset`.
    pub(crate) fn untake(&mut self, offset: u64, bytes: &[u8]) {
        if let Access::Stream(stream) = &mut self.access
            && offset < stream.start
        {
            stream.window = bytes.to_vec();
            stream.start = offset;
        }
    }

    /// Makes the first byte available again, which a pipe cannot do once it has moved on.
    pub(crate) fn rewind(&mut self) -> Result<()> {
        if let Access::Stream(stream) = &mut self.access
            && stream.start > 0
        {
            let packed = stream.packed.clone().ok_or_else(|| {
                Error::Input(format!(
                    "{} is a stream, and its first traces have gone by. Read it once in order, \
                     or ask for its length before reading.",
                    self.name
                ))
            })?;
            *stream = Stream::inflating(Cursor(packed.clone(), 0), Some(packed));
        }
        Ok(())
    }

    /// Copies a stream to a nameless temporary file, for random access. Returns its gzip fault.
    pub(crate) fn spool(&mut self) -> Result<Option<String>> {
        if !self.is_stream() {
            return Ok(None);
        }
        self.rewind()?;
        let (mut file, mut buffer, mut size) = (tempfile::tempfile()?, vec![0; 1 << 18], 0);
        while let count @ 1.. = self.take(size, &mut buffer)? {
            file.write_all(&buffer[..count])?;
            size += count as u64;
        }
        let fault = self.fault().map(str::to_owned);
        self.access = Access::Random(Arc::new(file), size);
        Ok(fault)
    }

    pub(crate) fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        match &self.access {
            Access::Random(storage, _) => Ok(Cursor(storage.clone(), offset).write_all(bytes)?),
            Access::Stream(_) => Err(Error::Input(format!(
                "{} is a stream or is compressed, and cannot be edited in place.",
                self.name
            ))),
        }
    }
}
