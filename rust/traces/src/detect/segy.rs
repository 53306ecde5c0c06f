//! Recognising a SEG-Y file, and saying where its headers contradict its content.

use super::plan::{BLOCK, Fit, HEADERS, Plan, Search, declared_ns};
use crate::chain::Place;
use crate::file_header::{BINARY_BYTES, LABEL_BYTES};
use crate::text::{TEXT_BYTES, is_text};
use crate::{
    ByteOrder, Changes, Error, FileHeader, Layout, Options, Result, SampleFormat, Shape, Source,
};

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
