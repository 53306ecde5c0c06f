//! How a file stores its traces.

use crate::keys::{EXT_COUNT, EXT_NS, NS};
use crate::{Error, FileHeader, HEADER_BYTES, Result, SampleFormat};

/// The kind of file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Seismic Unix: traces of IEEE floats, and nothing else.
    Su,
    /// SEG-Y: file headers, then traces.
    Segy,
}

impl Format {
    /// The format called "su" or "segy".
    pub fn named(name: &str) -> Result<Self> {
        let found = [Self::Su, Self::Segy]
            .into_iter()
            .find(|format| format.name() == name);
        found.ok_or_else(|| Error::Input(format!("format is {name:?}. Choose from su, segy.")))
    }

    /// "su" or "segy".
    pub fn name(self) -> &'static str {
        match self {
            Self::Su => "su",
            Self::Segy => "segy",
        }
    }
}

/// The order of the bytes in a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    /// Most significant first: XDR, and the usual order of SEG-Y.
    Big,
    /// Least significant first.
    Little,
}

impl ByteOrder {
    /// This machine's order.
    pub const NATIVE: Self = if cfg!(target_endian = "big") {
        Self::Big
    } else {
        Self::Little
    };

    pub(crate) const BOTH: [Self; 2] = [Self::Big, Self::Little];

    /// The order called "big" or "little".
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::BOTH.into_iter().find(|order| order.name() == name);
        found
            .ok_or_else(|| Error::Input(format!("byteorder is {name:?}. Choose from big, little.")))
    }

    /// "big" or "little".
    pub fn name(self) -> &'static str {
        match self {
            Self::Big => "big",
            Self::Little => "little",
        }
    }
}

/// The size of one trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    /// How many samples it has.
    pub ns: usize,
    /// How many 240-byte extensions follow its header.
    pub extensions: usize,
}

impl Shape {
    /// The bytes before the first sample.
    pub fn head(self) -> usize {
        HEADER_BYTES * (1 + self.extensions)
    }
}

/// All that is needed to turn a stored trace into numbers, or back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    /// SU or SEG-Y.
    pub format: Format,
    /// The byte order of headers and samples.
    pub order: ByteOrder,
    /// How samples are stored.
    pub sample_format: SampleFormat,
    /// The most extensions that a trace header has.
    pub extensions: usize,
}

impl Encoding {
    /// That of an SU file.
    pub fn su(order: ByteOrder) -> Self {
        Self {
            format: Format::Su,
            order,
            sample_format: SampleFormat::Float32,
            extensions: 0,
        }
    }

    /// The bytes that a trace of this shape takes, with its headers.
    pub fn stride(self, shape: Shape) -> usize {
        shape.head() + shape.ns * self.sample_format.width()
    }

    /// How many of a trace's first bytes [`Self::stated`] looks at.
    pub(crate) fn stating(self) -> usize {
        HEADER_BYTES * (1 + self.extensions.min(1))
    }

    /// The shape that a trace's own headers give it. `ns` is 0 where they do not say.
    #[inline]
    pub(crate) fn stated(self, head: &[u8]) -> Shape {
        let mut shape = Shape {
            ns: NS.count(head, self.order),
            extensions: self.extensions,
        };
        if self.extensions > 0 {
            if let ns @ 1.. = EXT_NS.count(head, self.order) {
                shape.ns = ns;
            }
            if let count @ 1.. = EXT_COUNT.count(head, self.order) {
                shape.extensions = count.min(self.extensions);
            }
        }
        shape
    }
}

/// What detection found in a file.
#[derive(Clone, Debug)]
pub struct Layout {
    /// How its traces are stored.
    pub encoding: Encoding,
    /// The size of its first trace, or the declared size if it has none.
    pub shape: Shape,
    /// All that precedes the first trace of a SEG-Y file.
    pub file_header: Option<FileHeader>,
    /// Whether the lengths in the trace headers can be believed.
    pub(crate) self_describing: bool,
    /// How many bytes follow the last trace, or `None` if text of unknown length does.
    pub(crate) trailer: Option<u64>,
}

impl Layout {
    /// The offset of the first trace.
    pub fn start(&self) -> u64 {
        self.file_header
            .as_ref()
            .map_or(0, |header| header.bytes().len() as u64)
    }
}
