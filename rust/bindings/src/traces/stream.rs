//! Python's binary streams, as Rust's.

use std::io::{self, Read, Write};

use pyo3::exceptions::PyBlockingIOError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use pyo3::{ffi, intern};
use tamsa_traces::Storage;

/// Calls Python, and wraps its exception so that it comes out unchanged at the other end.
fn call<R>(work: impl FnOnce(Python<'_>) -> PyResult<R>) -> io::Result<R> {
    Python::attach(|py| py.check_signals().and_then(|()| work(py))).map_err(io::Error::other)
}

fn blocked() -> PyErr {
    PyBlockingIOError::new_err("traces cannot be read from a non-blocking stream")
}

/// Any object with a `read` method.
pub struct Foreign(pub Py<PyAny>);

impl Read for Foreign {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = call(|py| {
            let bytes = self
                .0
                .call_method1(py, intern!(py, "read"), (buffer.len(),))?;
            bytes
                .extract::<Option<PyBackedBytes>>(py)?
                .ok_or_else(blocked)
        })?;
        let room = buffer.get_mut(..bytes.len());
        room.ok_or_else(|| io::Error::other("the stream gave more bytes than were asked for"))?
            .copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

/// One of the `io` module's own classes, which can fill our buffers directly.
pub struct Builtin {
    stream: Py<PyAny>,
    /// The position that counts as offset 0.
    base: u64,
}

impl Builtin {
    /// `None` unless the class is one that is known not to keep a buffer that it is lent.
    pub fn new(stream: &Bound<'_, PyAny>, base: u64) -> PyResult<Option<Self>> {
        let io = stream.py().import("io")?;
        let is = |object: &Bound<'_, PyAny>, name| {
            io.getattr(name).map(|class| object.get_type().is(class))
        };
        let buffered = is(stream, "BufferedReader")? || is(stream, "BufferedRandom")?;
        let raw = if buffered {
            stream.getattr("raw")?
        } else {
            stream.clone()
        };
        let known = is(&raw, "FileIO")? || is(&raw, "BytesIO")?;
        Ok(known.then(|| Self {
            stream: stream.clone().unbind(),
            base,
        }))
    }

    fn fill(&self, py: Python<'_>, buffer: &mut [u8]) -> PyResult<usize> {
        let (start, length) = (buffer.as_mut_ptr().cast(), buffer.len() as ffi::Py_ssize_t);
        // SAFETY: the view is of memory that we hold exclusively until this function returns. Only
        // the interpreter's own `readinto` sees it (`new` checks that), and keeps no reference.
        let view = unsafe {
            Bound::from_owned_ptr_or_err(
                py,
                ffi::PyMemoryView_FromMemory(start, length, ffi::PyBUF_WRITE),
            )
        }?;
        let count = self
            .stream
            .call_method1(py, intern!(py, "readinto"), (view,))?;
        count.extract::<Option<usize>>(py)?.ok_or_else(blocked)
    }
}

impl Read for Builtin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        call(|py| self.fill(py, buffer))
    }
}

impl Storage for Builtin {
    fn size(&self) -> io::Result<u64> {
        let end: u64 = call(|py| self.stream.call_method1(py, "seek", (0, 2))?.extract(py))?;
        Ok(end.saturating_sub(self.base))
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        call(|py| {
            self.stream
                .call_method1(py, intern!(py, "seek"), (self.base + offset,))?;
            self.fill(py, buffer)
        })
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        call(|py| {
            self.stream
                .call_method1(py, intern!(py, "seek"), (self.base + offset,))?;
            self.stream
                .call_method1(py, "write", (PyBytes::new(py, bytes),))?
                .extract(py)
        })
    }
}

/// A function that takes all the bytes that it is given.
pub struct Sink(pub Py<PyAny>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        call(|py| {
            self.0
                .call1(py, (PyBytes::new(py, bytes),))
                .map(|_| bytes.len())
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
