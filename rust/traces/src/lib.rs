//! Seismic Unix and SEG-Y files.
//!
//! A [`Source`] gives the bytes of a file, a pipe or a gzip stream. A [`Reader`] finds their
//! [`Layout`] from the content and hands out traces, decoded or as stored. A [`Writer`] does the
//! reverse. In memory a trace [`Header`] has the machine's byte order, key by key of [`SU_KEYS`].
//!
//! Indices count from 0. Messages count traces from 1, as people do.

mod chain;
mod codec;
mod detect;
mod error;
mod file_header;
mod ibm;
mod index;
mod keys;
mod layout;
mod reader;
mod samples;
mod source;
mod text;
mod writer;

pub use codec::{Losses, Traces, TracesMut};
pub use detect::Options;
pub use error::{Error, Result};
pub use file_header::{Changes, FileHeader};
pub use keys::{BINARY_KEYS, EXTENSION_KEYS, HEADER_BYTES, Header, Key, SEGY_KEYS, SU_KEYS};
pub use layout::{ByteOrder, Encoding, Format, Layout, Shape};
pub use reader::Reader;
pub use samples::{Sample, SampleFormat};
pub use source::{Source, Storage};
pub use writer::Writer;
