//! Settling what a SEG-Y file's headers say against what it holds.
//!
//! Each doubtful value has a few readings. Every combination is a plan, and the plan that best
//! accounts for the size and for the places of the trace headers wins. The declared one wins ties.

use crate::chain::{Chain, Place, resemble};
use crate::file_header::BINARY_BYTES;
use crate::source::LOOKAHEAD;
use crate::text::{TEXT_BYTES, ends_text, is_text, is_text_block};
use crate::{
    Encoding, FileHeader, Format, HEADER_BYTES, Options, Result, SampleFormat, Shape, Source,
};

pub const BLOCK: u64 = TEXT_BYTES as u64;
pub const HEADERS: usize = TEXT_BYTES + BINARY_BYTES;

#[derive(Clone, Copy, PartialEq)]
pub struct Plan {
    pub start: u64,
    pub extensions: usize,
    pub ns: usize,
    pub trailer: Option<u64>,
}

/// How well a plan accounts for the data, worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Impossible,
    None,
    /// The size fits, or is unknown, but the headers do not resemble each other.
    Size,
    /// The size fits, with too few traces to compare.
    Alone,
    /// The first headers are in place, but the size is wrong: the file is damaged.
    Headers,
    /// The size fits and the headers are in place.
    Both,
    /// They also state the length that the plan has.
    Stated,
}

/// The sample count that the binary header declares.
pub fn declared_ns(header: &FileHeader) -> usize {
    match header.get("ext_hns") as usize {
        long @ 1.. if header.revision() == 2 => long,
        _ => header.get("hns") as usize,
    }
}

fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}

pub struct Search<'a> {
    pub source: &'a mut Source,
    pub header: &'a FileHeader,
    pub sample_format: SampleFormat,
    pub options: Options,
}

impl Search<'_> {
    pub fn chain(&mut self, plan: Plan) -> Chain<'_> {
        let encoding = Encoding {
            format: Format::Segy,
            order: self.header.order(),
            sample_format: self.sample_format,
            extensions: plan.extensions,
        };
        Chain {
            source: self.source,
            encoding,
            trailer: plan.trailer,
        }
    }

    /// The best plan, its fit, and the declared plan.
    pub fn run(&mut self) -> Result<(Plan, Fit, Plan)> {
        let starts = self.starts()?;
        let [likely, other] = self.header.extension_counts();
        let modern = self.header.revision() == 2;
        let extensions = distinct([if modern { likely } else { 0 }, likely, other, 0]);
        let ns = self.options.ns.unwrap_or(declared_ns(self.header));
        let trailer = self.trailers()?[0];
        let declared = Plan {
            start: starts[0],
            extensions: extensions[0],
            ns,
            trailer,
        };
        let fit = self.grade(declared, true)?;
        if fit < Fit::Both {
            // In doubt, look for the end of a stream: a short one then has a size like any file.
            self.source.reaches(LOOKAHEAD)?;
        }
        let mut best = (declared, fit);
        let settled = fit >= Fit::Both && self.source.size().is_none();
        for &start in starts
            .iter()
            .filter(|&&start| !settled || start <= declared.start)
        {
            for &extensions in extensions.iter().take(if settled { 1 } else { 4 }) {
                for trailer in self.trailers()? {
                    let plan = Plan {
                        start,
                        extensions,
                        ns,
                        trailer,
                    };
                    for ns in self
                        .lengths(plan)?
                        .into_iter()
                        .filter(|&other| !settled || other <= ns)
                    {
                        let plan = Plan { ns, ..plan };
                        let fit = self.grade(plan, plan == declared)?;
                        if fit > best.1 || self.recovers((plan, fit), best)? {
                            best = (plan, fit.max(best.1));
                        }
                    }
                }
            }
        }
        if best.1 <= Fit::Size && self.options.ns.is_none() {
            for &start in &starts {
                if let Some(plan) = self.infer(Plan { start, ..declared })? {
                    return Ok((plan, Fit::Both, declared));
                }
            }
        }
        Ok((best.0, best.1, declared))
    }

    /// Whether `plan` finds traces that `best` skips as text, which fits the size just as well.
    fn recovers(&mut self, (plan, fit): (Plan, Fit), best: (Plan, Fit)) -> Result<bool> {
        if plan.start >= best.0.start {
            return Ok(false);
        }
        let rivals = match fit {
            Fit::Stated => return Ok(true),
            Fit::Both => best.1 == Fit::Both,
            Fit::Alone => matches!(self.chain(best.0).place(0, best.0.start)?, Place::End),
            _ => false,
        };
        // Text that was never filled in is all zeros.
        let head = self.source.peek(plan.start, HEADER_BYTES)?;
        Ok(rivals && head.iter().any(|&byte| byte != 0) && !is_text_block(&head))
    }

    /// Where the first trace may be, the declared place first.
    fn starts(&mut self) -> Result<Vec<u64>> {
        let first = self.header.bytes().len() as u64;
        let count = self.header.get("ntext");
        let (mut after_text, mut after_stanza, mut offset) = (first, None, first);
        while offset < LOOKAHEAD && after_stanza.is_none() && (after_text == offset || count < 0.0)
        {
            // A first look at one header's worth keeps a pipe from being waited on.
            if count >= 0.0 && !is_text_block(&self.source.peek(offset, HEADER_BYTES)?) {
                break;
            }
            let block = self.source.peek(offset, TEXT_BYTES)?;
            if block.len() < TEXT_BYTES {
                break;
            }
            if after_text == offset && is_text_block(&block) {
                after_text += BLOCK;
            }
            offset += BLOCK;
            after_stanza = ends_text(&block).then_some(offset);
        }
        let counted = if count < 0.0 {
            after_stanza.unwrap_or(after_text)
        } else {
            first + count as u64 * BLOCK
        };
        let label = first - HEADERS as u64;
        let stated = Some(self.header.get("start") as u64)
            .filter(|&start| self.header.revision() == 2 && (first..1 << 31).contains(&start));
        // Writers disagree on whether the stated offset counts a tape label.
        let stated = stated.map(|start| {
            if start + label == counted {
                counted
            } else {
                start
            }
        });
        Ok(distinct(
            [
                stated,
                Some(counted),
                Some(after_text),
                after_stanza,
                Some(first),
            ]
            .into_iter()
            .flatten(),
        ))
    }

    /// How many bytes may follow the last trace, the declared number first.
    fn trailers(&mut self) -> Result<Vec<Option<u64>>> {
        let count = if self.header.revision() == 2 {
            self.header.get("ntrailers")
        } else {
            0.0
        };
        let Some(size) = self.source.size() else {
            return Ok(vec![(count == 0.0).then_some(0)]);
        };
        if count == 0.0 {
            return Ok(vec![Some(0)]);
        }
        let (mut text, room) = (
            0,
            size.saturating_sub(self.header.bytes().len() as u64)
                .min(LOOKAHEAD),
        );
        while text + BLOCK <= room
            && is_text_block(&self.source.peek(size - text - BLOCK, TEXT_BYTES)?)
        {
            text += BLOCK;
        }
        let counted = if count < 0.0 {
            text
        } else {
            count as u64 * BLOCK
        };
        Ok(distinct([Some(counted), Some(text), Some(0)]))
    }

    /// The sample counts that some header gives.
    fn lengths(&mut self, plan: Plan) -> Result<Vec<usize>> {
        let mut lengths = vec![plan.ns];
        if self.options.ns.is_none() {
            lengths.extend(["hns", "ext_hns"].map(|name| self.header.get(name) as usize));
            let mut chain = self.chain(plan);
            if let Place::Header(first) = chain.place(0, plan.start)? {
                lengths.push(chain.encoding.stated(&first).ns);
            }
        }
        Ok(distinct(lengths))
    }

    fn grade(&mut self, plan: Plan, declared: bool) -> Result<Fit> {
        let overridden = self.options.ns.is_some();
        let mut chain = self.chain(plan);
        let first = match chain.place(0, plan.start)? {
            Place::End => return Ok(if declared { Fit::Both } else { Fit::Size }),
            Place::Beyond | Place::Unknown => return Ok(Fit::Impossible),
            _ if plan.ns == 0 => return Ok(Fit::Impossible),
            Place::Header(first) if !is_text(&first[..HEADER_BYTES]) => first,
            _ => return Ok(Fit::None),
        };
        let stride = chain.stride(Shape {
            ns: plan.ns,
            extensions: plan.extensions,
        });
        let stated = chain.encoding.stated(&first).ns;
        let (mut links, mut broken, mut before) = (0, false, first);
        while let (0..3, false) = (links, broken) {
            let Place::Header(next) = chain.place(plan.start, (links + 1) * stride)? else {
                break;
            };
            broken = !chain.follows(&before, &next);
            (links, before) = (links + u64::from(!broken), next);
        }
        let fits = chain
            .end()
            .is_none_or(|end| (end - plan.start).is_multiple_of(stride));
        let states = stated == plan.ns;
        if !overridden && (states || (stated == 0 && plan.extensions > 1)) && (broken || !fits) {
            let walk = chain.walk(plan.start, plan.ns, 256)?;
            if walk.varies && (walk.exact || walk.links >= 3) {
                return Ok(Fit::Stated);
            }
            links = links.max(walk.links as u64);
        }
        Ok(match (fits, links, broken) {
            (true, 1.., false) if states => Fit::Stated,
            (true, 1.., false) => Fit::Both,
            (true, 0, false) if chain.end().is_none() => Fit::Size,
            (true, 0, false) if declared => {
                if states {
                    Fit::Stated
                } else {
                    Fit::Both
                }
            }
            (true, 0, false) => Fit::Alone,
            (_, 1.., _) if states || (declared && (fits || !broken)) => Fit::Headers,
            (true, ..) => Fit::Size,
            (false, ..) => Fit::None,
        })
    }

    /// The shortest length that divides the data and has a header at every step.
    fn infer(&mut self, plan: Plan) -> Result<Option<Plan>> {
        let mut chain = self.chain(plan);
        let (Some(end), Place::Header(first)) = (chain.end(), chain.place(0, plan.start)?) else {
            return Ok(None);
        };
        let size = end - plan.start;
        let unstated = plan.ns == 0 && chain.encoding.stated(&first).ns == 0;
        let filled = first.iter().any(|&byte| byte != 0) && !is_text(&first);
        'lengths: for ns in (1..=65535).filter(|_| filled) {
            let stride = chain.stride(Shape {
                ns,
                extensions: plan.extensions,
            });
            if size.is_multiple_of(stride) && size / stride >= if unstated { 2 } else { 3 } {
                for trace in [1, 2, size / stride / 2, size / stride - 1] {
                    match chain.place(plan.start, trace * stride)? {
                        Place::Header(other) if !resemble(&first, &other) => continue 'lengths,
                        _ => {}
                    }
                }
                return Ok(Some(Plan { ns, ..plan }));
            }
        }
        Ok(None)
    }
}
