//! Where each trace starts, kept as runs of traces of one shape.
//!
//! A file whose size and sampled headers agree is one run, and is not read through. Any other
//! file, and any stream, is followed from header to header.

use crate::chain::{Chain, Place, resemble};
use crate::{Error, Format, HEADER_BYTES, Layout, Result, Shape, Source};

#[derive(Clone, Copy, PartialEq)]
struct Run {
    first: u64,
    offset: u64,
    shape: Shape,
}

/// Where a trace is.
#[derive(Clone, Copy)]
pub struct Spot {
    pub offset: u64,
    pub shape: Shape,
    /// How many traces from this one on are expected to have its shape.
    pub alike: u64,
}

/// What one more step along the traces found.
enum Step {
    Trace(Shape),
    End,
    Damage(String),
}

pub struct Index {
    pub source: Source,
    pub layout: Layout,
    pub warnings: Vec<String>,
    /// The number of traces, once it is known.
    pub count: Option<u64>,
    /// What follows the last trace, once that has been reached.
    pub trailer: Vec<u8>,
    salvage: bool,
    runs: Vec<Run>,
    /// How many of the first traces are known to be in place.
    checked: u64,
    /// The latest trace whose header did not state the expected shape.
    surprise: Option<u64>,
    /// Whether a header known to be in place left the length to the binary header. Until one has,
    /// a length of 0 may as well be muted samples, seen at a wrong place.
    unstated: bool,
    /// Why the gzip data behind a spooled file ended early.
    fault: Option<String>,
}

impl Index {
    pub fn new(
        source: Source,
        layout: Layout,
        warnings: Vec<String>,
        salvage: bool,
    ) -> Result<Self> {
        let runs = vec![Run {
            first: 0,
            offset: layout.start(),
            shape: layout.shape,
        }];
        let mut index = Self {
            source,
            layout,
            warnings,
            count: None,
            trailer: Vec::new(),
            salvage,
            runs,
            checked: 0,
            surprise: None,
            unstated: false,
            fault: None,
        };
        if !index.source.is_stream() {
            index.measure()?;
        }
        Ok(index)
    }

    fn chain(&mut self) -> Chain<'_> {
        Chain {
            source: &mut self.source,
            encoding: self.layout.encoding,
            trailer: self.layout.trailer,
        }
    }

    /// Gives a stream random access and a known count.
    pub fn spool(&mut self) -> Result<()> {
        if self.source.is_stream() {
            self.fault = self.source.spool()?;
        }
        if self.count.is_none() {
            self.measure()?;
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<()> {
        let Run {
            offset: start,
            shape,
            ..
        } = self.runs[0];
        let stride = self.chain().stride(shape);
        let Some(size) = self.chain().end().map(|end| end.saturating_sub(start)) else {
            return self.walk();
        };
        let count = size / stride;
        if !self.layout.self_describing {
            self.checked = count;
        }
        let even = size.is_multiple_of(stride) && self.fault.is_none() && self.runs.len() == 1;
        if even && self.is_regular_in_places(count)? {
            return self.finish(count);
        }
        while self.count.is_none() && !self.unstated {
            self.advance()?;
        }
        if self.count.is_some() {
            Ok(())
        } else if even && self.runs.len() == 1 && self.is_regular_in_places(count)? {
            self.finish(count)
        } else {
            self.walk()
        }
    }

    /// Whether a few headers, spread over `count` traces, are where the first run puts them.
    fn is_regular_in_places(&mut self, count: u64) -> Result<bool> {
        let Run { offset, shape, .. } = self.runs[0];
        let (stride, length) = (self.chain().stride(shape), self.layout.encoding.stating());
        for trace in [
            1,
            count / 4,
            count / 2,
            count - count / 4,
            count.saturating_sub(1),
        ] {
            if trace < count {
                let head = self.source.peek(offset + trace * stride, length)?;
                if head.len() < length || !self.is_regular(trace, &head, shape) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Follows the headers of a file to its end.
    pub fn walk(&mut self) -> Result<()> {
        self.count = None;
        while self.count.is_none() {
            self.advance()?;
        }
        Ok(())
    }

    /// Whether a trace can be taken to have the shape of its run without a closer look.
    #[inline]
    pub fn is_regular(&self, trace: u64, head: &[u8], shape: Shape) -> bool {
        trace < self.checked
            || if self.layout.self_describing {
                let stated = self.layout.encoding.stated(head);
                stated == shape
                    || (self.unstated
                        && shape == self.layout.shape
                        && stated == Shape { ns: 0, ..shape })
            } else {
                self.layout.trailer.is_some() || !crate::text::is_text_block(&head[..HEADER_BYTES])
            }
    }

    /// Notes that the traces of a stream before `end` were regular.
    pub fn confirm(&mut self, end: u64) {
        if self.source.is_stream() {
            self.checked = self.checked.max(end);
        }
    }

    fn expected(&self, trace: u64) -> Spot {
        let after = self.runs.partition_point(|run| run.first <= trace);
        let run = self.runs[after - 1];
        let end = self.runs.get(after).map(|next| next.first).or(self.count);
        // Reading far past a surprise on a stream would mostly be undone by the next one.
        let trusted = self
            .surprise
            .map_or(u64::MAX, |at| trace.saturating_sub(at).max(1));
        Spot {
            offset: run.offset
                + (trace - run.first) * self.layout.encoding.stride(run.shape) as u64,
            shape: run.shape,
            alike: end.map_or(trusted, |end| end.saturating_sub(trace)),
        }
    }

    /// Where `trace` is, or `None` if the traces end before it. A stream moves on to it.
    pub fn locate(&mut self, trace: u64) -> Result<Option<Spot>> {
        while self.count.is_none() && self.checked <= trace {
            if self.checked < trace {
                self.source.skip_to(self.expected(self.checked).offset)?;
            }
            self.advance()?;
        }
        if self.count.is_some_and(|count| trace >= count) {
            return Ok(None);
        }
        let spot = self.expected(trace);
        self.source.skip_to(spot.offset)?;
        Ok(Some(spot))
    }

    /// The most samples in any trace seen so far.
    pub fn longest(&self) -> usize {
        self.runs.iter().map(|run| run.shape.ns).max().unwrap_or(0)
    }

    /// Whether the traces seen so far differ in shape.
    pub fn varies(&self) -> bool {
        self.runs.len() > 1
    }

    /// Checks the next trace, or finds that there is none.
    fn advance(&mut self) -> Result<()> {
        let trace = self.checked;
        let Spot { offset, shape, .. } = self.expected(trace);
        match self.step(trace, offset, shape)? {
            Step::Trace(found) => {
                if found != shape {
                    self.runs.push(Run {
                        first: trace,
                        offset,
                        shape: found,
                    });
                }
                self.checked += 1;
                Ok(())
            }
            Step::End => self.finish(trace),
            Step::Damage(what) => {
                let message = format!("{}: {what}", self.source.name());
                if !self.salvage {
                    return Err(Error::Format(match trace {
                        0 => message,
                        _ => format!("{message} salvage=True reads the {trace} before it."),
                    }));
                }
                self.warnings
                    .push(format!("{message} Keeping the {trace} before it."));
                self.count = Some(trace);
                Ok(())
            }
        }
    }

    fn finish(&mut self, count: u64) -> Result<()> {
        self.count = Some(count);
        if self.layout.trailer != Some(0) {
            let offset = self.expected(count).offset;
            self.trailer = self
                .source
                .peek(offset, crate::source::LOOKAHEAD as usize)?;
        }
        if let Some(header) = self
            .layout
            .file_header
            .as_ref()
            .filter(|header| header.revision() == 2)
            && let declared @ 1.. = header.get("ntraces") as u64
            && declared != count
        {
            self.warnings.push(format!(
                "{}: the binary header counts {declared} traces, but the file holds {count}.",
                self.source.name()
            ));
        }
        Ok(())
    }

    fn step(&mut self, trace: u64, offset: u64, expected: Shape) -> Result<Step> {
        let number = trace + 1;
        let mut shape = expected;
        match self.chain().place(offset, 0)? {
            Place::End if self.gzip_fault().is_none() => return Ok(Step::End),
            Place::Header(head)
                if self.layout.self_describing && !self.is_regular(trace, &head, expected) =>
            {
                self.surprise = Some(trace);
                match self.resolve(offset, &head, expected)? {
                    Some(found) => {
                        shape = found;
                        self.unstated |= self.layout.encoding.stated(&head).ns == 0;
                    }
                    None => {
                        return Ok(Step::Damage(format!(
                            "trace {number} has {} samples but trace {trace} has {}. The file is \
                             damaged after byte {offset}.",
                            self.layout.encoding.stated(&head).ns,
                            expected.ns
                        )));
                    }
                }
            }
            _ => {}
        }
        let stride = self.chain().stride(shape);
        if shape.ns > 0
            && self.source.reaches(offset + stride)?
            && self.chain().end().is_none_or(|end| offset + stride <= end)
        {
            return Ok(Step::Trace(shape));
        }
        let end = self.chain().end().or(self.source.size()).unwrap_or(offset);
        Ok(Step::Damage(match self.gzip_fault() {
            Some(fault) => format!(
                "the gzip data are damaged ({fault}), and end at byte {end}, in trace {number}."
            ),
            None => format!(
                "trace {number} starts at byte {offset} and needs {stride} bytes, but the file is \
                 truncated at byte {end}."
            ),
        }))
    }

    fn gzip_fault(&self) -> Option<&str> {
        self.fault.as_deref().or(self.source.fault())
    }

    /// The real shape of a trace whose header differs from its run's, or `None` if it is no header.
    fn resolve(&mut self, offset: u64, head: &[u8], expected: Shape) -> Result<Option<Shape>> {
        let segy = self.layout.encoding.format == Format::Segy;
        let nominal = if segy { self.layout.shape.ns } else { 0 };
        let mut chain = self.chain();
        let mut stated = chain.encoding.stated(head);
        if stated.ns == 0 {
            stated.ns = nominal;
        }
        let leads_on = |chain: &mut Chain, shape: Shape| -> Result<bool> {
            Ok(match chain.place(offset, chain.stride(shape))? {
                Place::End => true,
                Place::Header(next) => {
                    chain.follows(head, &next) || chain.encoding.stated(&next) == expected
                }
                _ => false,
            })
        };
        if stated.ns > 0 && leads_on(&mut chain, stated)? {
            return Ok(Some(stated));
        }
        // SEG-Y trace headers often keep a length from before the traces were cut.
        if segy && leads_on(&mut chain, expected)? {
            return Ok(Some(expected));
        }
        if stated.ns > 0 && chain.walk(offset, nominal, 256)?.exact {
            return Ok(Some(stated));
        }
        if segy
            && chain
                .end()
                .is_some_and(|end| (end - offset).is_multiple_of(chain.stride(expected)))
        {
            return Ok(Some(expected));
        }
        // A true header whose trace, or the next header, is cut off by the end of the file.
        let before = offset.saturating_sub(chain.stride(expected));
        if stated.ns > 0
            && chain.source.holds(before)
            && matches!(
                chain.place(offset, chain.stride(stated))?,
                Place::Cut | Place::Beyond
            )
            && matches!(chain.place(before, 0)?, Place::Header(earlier) if resemble(&earlier, head) && earlier[116..118] == head[116..118])
        {
            return Ok(Some(stated));
        }
        Ok(None)
    }
}
