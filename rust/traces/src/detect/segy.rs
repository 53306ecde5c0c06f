//! Recognising a SEG-Y file, and settling what its headers say against what it holds.
//!
//! Each doubtful value has a few readings. Every combination is a plan, and the plan that best
//! accounts for the size and for the places of the trace headers wins. The declared one wins ties.

use crate::chain::{Chain, Place, resemble};
use crate::file_header::{BINARY_BYTES, LABEL_BYTES};
use crate::source::LOOKAHEAD;
use crate::text::{TEXT_BYTES, ends_text, is_text, is_text_block};
use crate::{
    ByteOrder, Changes, Encoding, Error, FileHeader, Format, HEADER_BYTES, Layout, Options, Result,
    SampleFormat, Shape, Source,
};

const BLOCK: u64 = TEXT_BYTES as u64;
const HEADERS: usize = TEXT_BYTES + BINARY_BYTES;

#[derive(Clone, Copy, PartialEq)]
struct Plan {
    start: u64,
    extensions: usize,
    ns: usize,
    trailer: Option<u64>,
}

/// How well a plan accounts for the data, worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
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

pub struct Guess {
    layout: Layout,
    fit: Fit,
    warning: Option<String>,
}

impl Guess {
    pub fn is_sound(&self) -> bool {
        self.fit >= Fit::Both
    }

    pub fn accept(self, warnings: &mut Vec<String>) -> Result<Layout> {
        warnings.extend(self.warning);
        Ok(self.layout)
    }
}

/// Whether a file that could not be read as SEG-Y was meant to be.
pub fn is_likely(source: &mut Source) -> Result<bool> {
    let bytes = source.peek(0, HEADERS)?;
    let opening = &bytes[..bytes.len().min(80)];
    Ok(match bytes.get(TEXT_BYTES..) {
        Some(binary) if !binary.is_empty() => {
            is_text(opening) && binary.contains(&0) && (is_text(&bytes[..800]) || opening[0] > 127)
        }
        _ => {
            is_text(opening)
                && (opening[0] == 0xc3
                    || opening.starts_with(b"C 1")
                    || opening.starts_with(b"C01"))
        }
    })
}

/// The text and binary headers, found by their sample format code.
fn find_header(source: &mut Source, options: Options) -> Result<(FileHeader, SampleFormat)> {
    let bytes = source.peek(0, LABEL_BYTES + HEADERS)?;
    if bytes.len() < HEADERS {
        return Err(source.error(format_args!(
            "the file ends at byte {}, within the 3600 bytes of SEG-Y headers before trace 1.",
            bytes.len()
        )));
    }
    let marked = bytes[4..6] == *b"SY" || bytes[9..15] == *b"RECORD" || bytes[4..6] == [0xe2, 0xe8];
    let mut readings = Vec::new();
    for labelled in [marked, !marked] {
        let length = HEADERS + usize::from(labelled) * LABEL_BYTES;
        if length > bytes.len()
            || (labelled && !marked && !is_text(&bytes[TEXT_BYTES..][..LABEL_BYTES]))
        {
            continue;
        }
        for order in ByteOrder::BOTH {
            if options.order.is_none_or(|asked| asked == order) {
                readings.push(FileHeader::from_bytes(
                    bytes[..length].to_vec(),
                    labelled,
                    order,
                )?);
            }
        }
    }
    let coded = |header: &FileHeader| SampleFormat::from_code(header.get("format") as usize);
    if let Some((header, format)) = readings
        .iter()
        .find_map(|header| Some((header, coded(header)?)))
    {
        if header.binary()[96..100] == [2, 1, 4, 3] {
            return Err(source.error(
                "byte 3296 marks the file as having its bytes swapped in pairs. Undo that first, \
                 for instance with dd conv=swab.",
            ));
        }
        return Ok((header.clone(), options.sample_format.unwrap_or(format)));
    }
    let Some(sample_format) = options.sample_format else {
        let header = &readings[0];
        return Err(source.error(format_args!(
            "the sample format code at byte {} is {}, and not one of 1-3, 5-12, 15 or 16. Give \
             sample_format=, for instance \"ibm32\" or \"float32\".",
            header.bytes().len() - BINARY_BYTES + 24,
            header.get("format")
        )));
    };
    // With no code to go by, the order is the one in which the traces fit.
    let mut best = (Fit::Impossible, 0);
    for (index, header) in readings.iter().enumerate() {
        let fit = Search {
            source,
            header,
            sample_format,
            options,
        }
        .run()?
        .1;
        best = if fit > best.0 { (fit, index) } else { best };
    }
    Ok((readings.swap_remove(best.1), sample_format))
}

pub fn guess(source: &mut Source, options: Options) -> Result<Guess> {
    let (header, sample_format) = find_header(source, options)?;
    let mut search = Search {
        source,
        header: &header,
        sample_format,
        options,
    };
    let (plan, fit, declared) = search.run()?;
    if fit == Fit::Impossible {
        let size = source.size().unwrap_or(u64::MAX);
        return Err(if size < declared.start {
            source.error(format_args!(
                "the file ends at byte {size}, but its headers put trace 1 at byte {}.",
                declared.start
            ))
        } else {
            source.error(format_args!(
                "neither the binary header nor trace 1, at byte {}, gives the number of samples. \
                 Give ns=.",
                declared.start
            ))
        });
    }
    let mut chain = search.chain(plan);
    let encoding = chain.encoding;
    let mut shape = Shape {
        ns: plan.ns,
        extensions: plan.extensions,
    };
    let mut self_describing = false;
    if let (None, Place::Header(first)) = (options.ns, chain.place(plan.start, 0)?) {
        let stated = encoding.stated(&first);
        self_describing = stated.ns == plan.ns || (stated.ns == 0 && plan.extensions > 1);
        if self_describing {
            shape.extensions = stated.extensions;
        }
    }
    let varies = self_describing && plan.ns != declared.ns && {
        let walk = chain.walk(plan.start, plan.ns, 256)?;
        walk.varies && (walk.exact || walk.links > 1)
    };
    let warning =
        contradictions(declared, plan, varies).map(|text| format!("{}: {text}", source.name()));

    let bytes = source.peek(0, plan.start as usize)?;
    let mut file_header = FileHeader::from_bytes(bytes, header.labelled(), header.order())
        .map_err(|_| {
            Error::Format(format!(
                "{}: the file shrank while it was read.",
                source.name()
            ))
        })?;
    // What the user overrides is a change of theirs, and goes into any copy of the file.
    file_header.change(Changes {
        ns: options.ns.filter(|&ns| ns != declared_ns(&header)),
        sample_format: options
            .sample_format
            .filter(|&format| f64::from(format as u8) != header.get("format")),
        ..Changes::default()
    })?;
    let layout = Layout {
        encoding,
        shape,
        file_header: Some(file_header),
        self_describing,
        trailer: plan.trailer,
    };
    Ok(Guess {
        layout,
        fit,
        warning,
    })
}

/// The sample count that the binary header declares.
fn declared_ns(header: &FileHeader) -> usize {
    match header.get("ext_hns") as usize {
        long @ 1.. if header.revision() == 2 => long,
        _ => header.get("hns") as usize,
    }
}

fn contradictions(declared: Plan, plan: Plan, varies: bool) -> Option<String> {
    let trailers = |plan: Plan| plan.trailer.map_or(u64::MAX, |bytes| bytes / BLOCK);
    let values = [
        (
            "the number of samples",
            declared.ns as u64,
            if varies { declared.ns } else { plan.ns } as u64,
        ),
        (
            "the first trace's offset (after any extended text)",
            declared.start,
            plan.start,
        ),
        (
            "the number of trace header extensions",
            declared.extensions as u64,
            plan.extensions as u64,
        ),
        (
            "the number of trailer blocks",
            trailers(declared),
            trailers(plan),
        ),
    ];
    let sentences: Vec<String> = (values.iter())
        .filter(|(_, said, found)| said != found && *said != u64::MAX && *found != u64::MAX)
        .map(|(what, said, found)| format!("by the binary header {what} is {said}, but the file's size and trace headers show {found}"))
        .collect();
    (!sentences.is_empty()).then(|| format!("{}. Going by the size.", sentences.join("; ")))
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

struct Search<'a> {
    source: &'a mut Source,
    header: &'a FileHeader,
    sample_format: SampleFormat,
    options: Options,
}

impl Search<'_> {
    fn chain(&mut self, plan: Plan) -> Chain<'_> {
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
    fn run(&mut self) -> Result<(Plan, Fit, Plan)> {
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
                        // Skipping whole traces as text would fit too, so the earlier start wins.
                        if fit > best.1 || (fit == Fit::Stated && start < best.0.start) {
                            best = (plan, fit);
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
