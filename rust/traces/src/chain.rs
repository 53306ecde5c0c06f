//! Testing a guess at a trace's length: a right one leads to another header, or to the end.

use crate::source::LOOKAHEAD;
use crate::text::is_text_block;
use crate::{Encoding, HEADER_BYTES, Result, Shape, Source};

/// What lies at an offset where a trace might start.
pub enum Place {
    /// The traces end exactly there.
    End,
    /// A whole header.
    Header(Vec<u8>),
    /// The data end within the header.
    Cut,
    /// The data end before that offset.
    Beyond,
    /// It is too far down a stream to look.
    Unknown,
}

/// What following the lengths in successive headers showed.
#[derive(Default)]
pub struct Walk {
    /// How many of the first steps led to a header like the one before.
    pub links: usize,
    /// Whether the last step led exactly to the end.
    pub exact: bool,
    /// Whether the traces passed differ in length.
    pub varies: bool,
}

/// Whether two headers share most of their bytes, as those of neighbouring traces do.
pub fn resemble(a: &[u8], b: &[u8]) -> bool {
    let (a, b) = (&a[..HEADER_BYTES], &b[..HEADER_BYTES]);
    let blank = |header: &[u8]| header.iter().all(|&byte| byte == 0);
    let same = a.iter().zip(b).filter(|(a, b)| a == b).count();
    // Muted samples are all zeros, and so is most of a sparse header.
    5 * same >= 4 * HEADER_BYTES && blank(a) == blank(b)
}

/// A source, read as traces of one encoding.
pub struct Chain<'a> {
    pub source: &'a mut Source,
    pub encoding: Encoding,
    /// The bytes after the last trace, or `None` if the first text ends the traces.
    pub trailer: Option<u64>,
}

impl Chain<'_> {
    /// The offset just after the last trace, if it is known yet.
    pub fn end(&self) -> Option<u64> {
        Some(self.source.size()?.saturating_sub(self.trailer?))
    }

    pub fn stride(&self, shape: Shape) -> u64 {
        self.encoding.stride(shape) as u64
    }

    /// What lies `distance` bytes after `offset`.
    pub fn place(&mut self, offset: u64, distance: u64) -> Result<Place> {
        if distance > LOOKAHEAD && self.source.size().is_none() {
            self.source.reaches(offset + LOOKAHEAD)?;
            if self.source.size().is_none() {
                return Ok(Place::Unknown);
            }
        }
        let (offset, length) = (offset + distance, self.encoding.stating());
        let header = self.source.peek(offset, length)?;
        let end = self.end().or(self.source.size()).unwrap_or(u64::MAX);
        Ok(if offset > end {
            Place::Beyond
        } else if offset == end || self.opens_trailer(&header) {
            Place::End
        } else if header.len() < length || end - offset < length as u64 {
            Place::Cut
        } else {
            Place::Header(header)
        })
    }

    pub fn opens_trailer(&self, bytes: &[u8]) -> bool {
        self.trailer.is_none()
            && bytes.len() >= HEADER_BYTES
            && is_text_block(&bytes[..HEADER_BYTES])
    }

    /// Whether `b` can be the header that follows `a`.
    pub fn follows(&self, a: &[u8], b: &[u8]) -> bool {
        let (first, second) = (self.encoding.stated(a).ns, self.encoding.stated(b).ns);
        (first > 0 && first == second) || (resemble(a, b) && (first == 0 || second > 0))
    }

    /// Follows the stated lengths from `offset` for up to `steps` traces. `ns` stands in for 0.
    pub fn walk(&mut self, offset: u64, ns: usize, steps: usize) -> Result<Walk> {
        let (mut walk, mut distance) = (Walk::default(), 0);
        let mut last: Option<(Vec<u8>, Shape)> = None;
        for step in 0..=steps {
            let header = match self.place(offset, distance)? {
                Place::Header(header) => header,
                place => {
                    return Ok(Walk {
                        exact: matches!(place, Place::End),
                        ..walk
                    });
                }
            };
            let mut shape = self.encoding.stated(&header);
            if shape.ns == 0 {
                shape.ns = ns;
            }
            if shape.ns == 0 {
                break;
            }
            if let Some((before, earlier)) = &last {
                walk.links += usize::from(walk.links + 1 == step && self.follows(before, &header));
                walk.varies |= *earlier != shape;
            }
            distance += self.stride(shape);
            last = Some((header, shape));
        }
        Ok(walk)
    }
}
