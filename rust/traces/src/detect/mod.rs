//! Finding the format, the byte order and the trace length from the content.

mod plan;
mod segy;
mod su;

use crate::text::is_text;
use crate::{ByteOrder, Error, Format, HEADER_BYTES, Layout, Result, SampleFormat, Source};

/// What the user knows better than the file. `None` is detected.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// SU or SEG-Y.
    pub format: Option<Format>,
    /// The byte order.
    pub order: Option<ByteOrder>,
    /// The number of samples in every trace.
    pub ns: Option<usize>,
    /// How a SEG-Y file stores its samples.
    pub sample_format: Option<SampleFormat>,
    /// Whether to keep the whole traces before any damage, with a warning, and not fail.
    pub salvage: bool,
}

/// The layout of `source`. What is doubtful about it is added to `warnings`.
pub fn detect(source: &mut Source, options: Options, warnings: &mut Vec<String>) -> Result<Layout> {
    if options
        .ns
        .is_some_and(|ns| ns == 0 || ns > u32::MAX as usize)
    {
        return Err(Error::Input(format!("ns must be from 1 to {}.", u32::MAX)));
    }
    let found = choose(source, options, warnings);
    match (found, source.fault()) {
        (Err(Error::Format(_)), Some(fault)) => Err(source.error(format_args!(
            "the gzip data are damaged ({fault}) at byte {}, before trace 1 ends.",
            source.size().unwrap_or(0)
        ))),
        (found, _) => found,
    }
}

fn choose(source: &mut Source, options: Options, warnings: &mut Vec<String>) -> Result<Layout> {
    if options.format == Some(Format::Segy) {
        return segy::guess(source, options)?.accept(warnings);
    }
    let start = source.peek(0, HEADER_BYTES)?;
    let textual = is_text(&start);
    let asked = options.format == Some(Format::Su);
    let su = if asked || !textual {
        su::guess(source, options)?
    } else {
        None
    };
    let as_su = |guess: su::Guess, source: &mut Source| {
        if options
            .sample_format
            .is_some_and(|format| format != SampleFormat::Float32)
        {
            return Err(Error::Input(format!(
                "{} is an SU file, which holds float32 only. Leave sample_format unset.",
                source.name()
            )));
        }
        guess.accept(source)
    };
    match su {
        Some(guess) if asked || guess.is_confirmed() => return as_su(guess, source),
        None if asked => return Err(source.error(su::objection(&start))),
        _ => {}
    }
    let segy = match segy::guess(source, options) {
        Err(Error::Format(message)) => Err(message),
        other => Ok(other?),
    };
    match (segy, su) {
        (Ok(segy), Some(su)) if su.is_exact() && !segy.is_sound() => as_su(su, source),
        (Ok(segy), _) => segy.accept(warnings),
        (Err(_), Some(su)) if su.is_exact() => as_su(su, source),
        (Err(message), _) if segy::is_likely(source)? => Err(Error::Format(message)),
        (Err(_), Some(su)) if su.is_plausible() => as_su(su, source),
        _ if !textual && start.len() < HEADER_BYTES => Err(source.error(su::objection(&start))),
        _ => Err(source.error(
            "this is neither SU nor SEG-Y: there is no trace header at byte 0, and no sample \
             format code at byte 3224.",
        )),
    }
}
