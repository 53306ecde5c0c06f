//! What precedes the traces of a SEG-Y file: tape label, text, binary header and extended text.

use crate::text::{BLANK, TEXT_BYTES};
use crate::{BINARY_KEYS, ByteOrder, Encoding, Error, Key, Result, SampleFormat};

pub(crate) const LABEL_BYTES: usize = 128;
pub(crate) const BINARY_BYTES: usize = 400;
pub(crate) const ORDER_MARK: f64 = 0x0102_0304 as f64;

/// The headers of a SEG-Y file, byte for byte.
#[derive(Clone, Debug, PartialEq)]
pub struct FileHeader {
    bytes: Vec<u8>,
    label: usize,
    order: ByteOrder,
}

/// What is to be different in a file header. `None` leaves the bytes as they are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Changes {
    /// The byte order.
    pub order: Option<ByteOrder>,
    /// How samples are stored.
    pub sample_format: Option<SampleFormat>,
    /// Samples per trace.
    pub ns: Option<usize>,
    /// The sample interval in µs, or in mm of depth.
    pub interval: Option<f64>,
    /// Whether the traces differ in length.
    pub varying: Option<bool>,
    /// How many extensions each trace header has.
    pub extensions: Option<usize>,
}

fn binary_key(name: &str) -> Key {
    let found = BINARY_KEYS.iter().find(|key| key.name == name);
    *found.expect("only this crate names the keys")
}

impl FileHeader {
    /// The headers in `bytes`, which start with a tape label if `labelled`.
    pub fn from_bytes(bytes: Vec<u8>, labelled: bool, order: ByteOrder) -> Result<Self> {
        let label = if labelled { LABEL_BYTES } else { 0 };
        if bytes.len() < label + TEXT_BYTES + BINARY_BYTES {
            return Err(Error::Input(
                "SEG-Y file headers take 3600 bytes or more.".into(),
            ));
        }
        Ok(Self {
            bytes,
            label,
            order,
        })
    }

    /// Headers with blank text, of revision 1 unless the traces need revision 2.
    pub fn new(encoding: Encoding, ns: usize, interval: f64) -> Result<Self> {
        let mut bytes = vec![BLANK; TEXT_BYTES];
        bytes.resize(TEXT_BYTES + BINARY_BYTES, 0);
        let mut header = Self::from_bytes(bytes, false, ByteOrder::Big)?;
        header.set("major", 1.0)?;
        header.change(Changes {
            order: Some(encoding.order),
            sample_format: Some(encoding.sample_format),
            ns: Some(ns),
            interval: Some(interval),
            varying: Some(false),
            extensions: Some(encoding.extensions),
        })?;
        Ok(header)
    }

    /// Every byte before the first trace.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Whether the first 128 bytes are a tape label.
    pub fn labelled(&self) -> bool {
        self.label > 0
    }

    /// The 400 bytes of the binary header.
    pub fn binary(&self) -> &[u8] {
        &self.bytes[self.label + TEXT_BYTES..][..BINARY_BYTES]
    }

    fn binary_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.label + TEXT_BYTES..][..BINARY_BYTES]
    }

    pub(crate) fn order(&self) -> ByteOrder {
        self.order
    }

    pub(crate) fn get(&self, name: &str) -> f64 {
        binary_key(name).get(self.binary(), self.order)
    }

    pub(crate) fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let order = self.order;
        binary_key(name).set(self.binary_mut(), order, value)
    }

    /// The major revision: 0, 1 or 2.
    pub fn revision(&self) -> u8 {
        // Many programs write the two bytes as one integer, which puts the major one second.
        match self.binary()[300..302] {
            _ if self.get("order_mark") == ORDER_MARK => 2,
            [major @ (1 | 2), _] | [0, major @ (1 | 2)] => major,
            _ => 0,
        }
    }

    /// The sample interval in µs, or 0 if the header has none.
    pub fn interval(&self) -> f64 {
        match self.get("ext_hdt") {
            exact @ 1e-9..1e15 if self.revision() == 2 => exact,
            _ => self.get("hdt"),
        }
    }

    /// The two readings of the count of trace header extensions, the likelier first.
    ///
    /// Revision 2.0 gives it four bytes, and revision 2.1 only the first two of them.
    pub(crate) fn extension_counts(&self) -> [usize; 2] {
        let long = self.get("nextensions") as usize;
        let key = Key {
            format: SampleFormat::Uint16,
            ..binary_key("nextensions")
        };
        let short = key.count(self.binary(), self.order);
        match (long, self.binary()[300], self.binary()[301]) {
            (0x1_0000.., ..) => [short, short],
            (_, 2, 1..) => [short, long],
            _ => [long, short],
        }
    }

    /// Applies `changes`, and moves to revision 2 if one of them needs it.
    pub fn change(&mut self, changes: Changes) -> Result<()> {
        let reordered = changes.order.filter(|&order| order != self.order);
        if let Some(order) = reordered {
            self.reorder(order);
        }
        if reordered == Some(ByteOrder::Little)
            || changes
                .sample_format
                .is_some_and(|format| !format.in_revision_1())
            || changes.ns.is_some_and(|ns| ns > 65535)
            || changes
                .interval
                .is_some_and(|dt| dt > 65535.0 || dt.fract() != 0.0)
            || changes.extensions.is_some_and(|count| count > 0)
        {
            self.upgrade()?;
        }
        let extended = self.revision() == 2;
        if let Some(format) = changes.sample_format {
            self.set("format", f64::from(format as u8))?;
        }
        let sizes = [
            ("hns", "ext_hns", changes.ns.map(|ns| ns as f64)),
            ("hdt", "ext_hdt", changes.interval),
        ];
        for (short, long, value) in sizes {
            let Some(value) = value else { continue };
            let near = if value.round() > 65535.0 {
                0.0
            } else {
                value.round()
            };
            self.set(short, near)?;
            if extended && (near != value || self.get(long) != 0.0) {
                self.set(long, value)?;
            }
        }
        if let Some(varying) = changes.varying {
            self.set("fixed", f64::from(!varying))?;
        }
        if let (true, Some(count)) = (extended, changes.extensions) {
            let format = if self.binary()[301] == 1 {
                SampleFormat::Uint16
            } else {
                SampleFormat::Uint32
            };
            let order = self.order;
            Key {
                format,
                ..binary_key("nextensions")
            }
            .set(self.binary_mut(), order, count as f64)?;
        }
        Ok(())
    }

    fn reorder(&mut self, order: ByteOrder) {
        let halves = self.binary()[300..302] == [2, 1] || self.get("nextensions") > 65535.0;
        for key in BINARY_KEYS {
            let bytes = &mut self.binary_mut()[key.range()];
            if halves && key.name == "nextensions" {
                bytes.chunks_mut(2).for_each(<[u8]>::reverse);
            } else {
                bytes.reverse();
            }
        }
        self.order = order;
    }

    fn upgrade(&mut self) -> Result<()> {
        if self.revision() < 2 {
            // These bytes were free before revision 2, and what they hold would now be believed.
            self.binary_mut()[60..100].fill(0);
            self.binary_mut()[306..332].fill(0);
            self.binary_mut()[300..302].copy_from_slice(&[2, 0]);
        }
        self.set("order_mark", ORDER_MARK)
    }
}
