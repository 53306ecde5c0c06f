//! Recognising an SU file, and its byte order, which it records nowhere.

use crate::chain::{Chain, Place};
use crate::keys::{DT, NS};
use crate::{
    ByteOrder, Encoding, HEADER_BYTES, Layout, Options, Result, SU_KEYS, SampleFormat, Shape,
    Source,
};

/// How well the lengths in one byte order account for the data, worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// The first length leads nowhere.
    None,
    /// It leads to one more header, and then nowhere.
    Once,
    /// The lengths lead exactly to the end.
    Exact,
    /// They lead from header to header.
    Linked,
}

pub struct Guess {
    /// The orders that fit best, each with its sample count. Two are told apart by the values.
    orders: Vec<(ByteOrder, usize)>,
    fit: Fit,
    plausible: bool,
    overridden: bool,
}

pub fn objection(start: &[u8]) -> String {
    match start.len() {
        HEADER_BYTES => "trace 1, at byte 0, has ns = 0. If this is an SU file, give ns=.".into(),
        size => format!("the file ends at byte {size}, within the 240-byte header of trace 1."),
    }
}

pub fn guess(source: &mut Source, options: Options) -> Result<Option<Guess>> {
    let start = source.peek(0, HEADER_BYTES)?;
    let overridden = options.ns.is_some();
    if start.is_empty() && source.fault().is_none() {
        let orders = vec![(options.order.unwrap_or(ByteOrder::Big), 0)];
        return Ok(Some(Guess {
            orders,
            fit: Fit::Linked,
            plausible: true,
            overridden,
        }));
    }
    if start.len() < HEADER_BYTES {
        return Ok(None);
    }
    let mut orders: Vec<_> = (ByteOrder::BOTH.into_iter())
        .filter(|&order| options.order.is_none_or(|asked| asked == order))
        .map(|order| (order, options.ns.unwrap_or(NS.count(&start, order))))
        .filter(|&(_, ns)| ns > 0)
        .collect();
    // The shorter length goes first. If it is linked it is right, even when the longer is a
    // multiple of it, and a pipe need not be waited on for more.
    orders.sort_by_key(|&(_, ns)| ns);
    let mut fits: Vec<(Fit, (ByteOrder, usize))> = Vec::new();
    for (order, ns) in orders {
        if !fits
            .iter()
            .any(|&(fit, (_, shorter))| fit == Fit::Linked && shorter < ns)
        {
            let mut chain = Chain {
                source,
                encoding: Encoding::su(order),
                trailer: Some(0),
            };
            fits.push((
                if overridden {
                    fit_of_size(&mut chain, ns)?
                } else {
                    fit_of_headers(&mut chain)?
                },
                (order, ns),
            ));
        }
    }
    // Raw floats of one value repeat like headers, but no header repeats one word throughout.
    let repeats = start[4..] == start[..HEADER_BYTES - 4] && !overridden;
    let Some(fit) = fits.iter().map(|entry| entry.0).max().filter(|_| !repeats) else {
        return Ok(None);
    };
    let orders = fits
        .iter()
        .filter(|entry| entry.0 == fit)
        .map(|entry| entry.1)
        .collect();
    let plausible =
        fit > Fit::None || 3 * start.iter().filter(|&&byte| byte == 0).count() > HEADER_BYTES;
    Ok(Some(Guess {
        orders,
        fit,
        plausible,
        overridden,
    }))
}

fn fit_of_headers(chain: &mut Chain) -> Result<Fit> {
    let walk = chain.walk(0, 0, 3)?;
    Ok(match walk.links {
        3.. => Fit::Linked,
        1.. if walk.exact => Fit::Linked,
        _ if walk.exact || chain.walk(0, 0, 256)?.exact => Fit::Exact,
        1.. => Fit::Once,
        0 => Fit::None,
    })
}

fn fit_of_size(chain: &mut Chain, ns: usize) -> Result<Fit> {
    let stride = chain.stride(Shape { ns, extensions: 0 });
    chain.place(0, stride)?;
    let fits = chain.end().is_some_and(|end| end.is_multiple_of(stride));
    Ok(if fits { Fit::Exact } else { Fit::None })
}

/// Roughly how many bits it takes to describe a trace in this order. The wrong order makes small
/// integers large, and smooth samples wild.
fn oddness(trace: &[u8], order: ByteOrder) -> f64 {
    let mut bits = 0.0;
    // After byte 180 programs leave anything, in either order.
    for key in SU_KEYS.iter().filter(|key| key.byte <= 180 && **key != NS) {
        let value = key.get(trace, order).abs();
        bits += (1.0 + value).log2();
        if *key == DT && value % 50.0 != 0.0 && value % 125.0 != 0.0 {
            bits += 12.0;
        }
    }
    let mut samples = vec![0f32; (trace.len() - HEADER_BYTES) / 4];
    SampleFormat::Float32.decode(order, &trace[HEADER_BYTES..], &mut samples);
    let mut before = 127;
    for value in samples.into_iter().filter(|value| value.to_bits() != 0) {
        let exponent = value.to_bits() >> 23 & 0xff;
        bits += if value.is_normal() {
            f64::from(1 + exponent.abs_diff(before)).log2()
        } else {
            8.0
        };
        before = exponent;
    }
    bits
}

impl Guess {
    pub fn is_confirmed(&self) -> bool {
        self.fit == Fit::Linked
    }

    pub fn is_exact(&self) -> bool {
        self.fit >= Fit::Exact
    }

    pub fn is_plausible(&self) -> bool {
        self.plausible
    }

    pub fn accept(self, source: &mut Source) -> Result<Layout> {
        let (order, ns) = match self.orders[..] {
            [first, second] => self.likelier(source, first, second)?,
            _ => self.orders[0],
        };
        Ok(Layout {
            encoding: Encoding::su(order),
            shape: Shape { ns, extensions: 0 },
            file_header: None,
            self_describing: !self.overridden,
            trailer: Some(0),
        })
    }

    fn likelier(
        &self,
        source: &mut Source,
        first: (ByteOrder, usize),
        second: (ByteOrder, usize),
    ) -> Result<(ByteOrder, usize)> {
        let mut chain = Chain {
            source,
            encoding: Encoding::su(first.0),
            trailer: Some(0),
        };
        let stride = chain.stride(Shape {
            ns: first.1,
            extensions: 0,
        });
        let traces = if first.1 == second.1 { 4096 } else { 1 };
        let mut lead = 0f64;
        for offset in (0..traces).map(|trace| trace * stride) {
            if lead.abs() > 200.0 || !matches!(chain.place(0, offset)?, Place::Header(_)) {
                break;
            }
            let trace = chain.source.peek(offset, stride.min(1 << 18) as usize)?;
            lead += oddness(&trace, second.0) - oddness(&trace, first.0);
        }
        if lead.abs() < 6.0 && self.is_exact() {
            return Err(chain.source.error(
                "both byte orders fit this SU file, and its values favour neither. Give \
                 byteorder=\"big\" or byteorder=\"little\".",
            ));
        }
        Ok(if lead >= 0.0 { first } else { second })
    }
}
