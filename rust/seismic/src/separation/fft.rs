//! Fourier transforms of one line of data in each lane of a vector.
//!
//! No lane meets another, so there are no shuffles, and the spectrum is left in digit-reversed
//! order, so there is no reordering. The inverse reads and writes through closures, which lets the
//! caller's own loops ride along. Those get only indices below the length.

use std::f64::consts::TAU;

use tamsa_simd::Vector;

use super::butterfly::{dft, unrolled};
use super::complex::{Complex, mul, mul_conj, splat, zero};
use crate::Error;

/// Every length is a multiple of this.
pub const GRAIN: usize = 32;

/// The radix of the stage that spans the whole line. The others work on one such part of it at a
/// time, which fits in the first-level cache.
const OUTER: usize = 8;

/// The vectors in a cache line.
#[inline(always)]
pub const fn per_line(lanes: usize) -> usize {
    16 / lanes
}

/// Addresses for one stage to prefetch as it goes. It takes one in every [`per_line`].
///
/// Memory is slower than the arithmetic, so it is kept busy during every stage.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    pub base: *const f32,
    /// At least as many as the transform is long, in floats from `base`.
    pub offsets: &'a [u32],
}

/// What the outer stage, the first two middle stages and the inner stage prefetch.
pub type Forecast<'a> = [Ahead<'a>; 4];

impl Ahead<'_> {
    #[inline(always)]
    fn part(self, first: usize, len: usize) -> Self {
        Self {
            offsets: &self.offsets[first..first + len],
            ..self
        }
    }

    /// Prefetches for value `k` of a butterfly.
    #[inline(always)]
    fn fetch<S: Vector>(self, simd: S, offsets: &[u32], k: usize) {
        if k.is_multiple_of(per_line(S::F32_LANES)) {
            simd.prefetch(self.base.wrapping_add(offsets[k] as usize));
        }
    }
}

struct Stage {
    radix: usize,
    /// The distance between the inputs of a butterfly.
    stride: usize,
    /// [butterfly, output - 1].
    twiddles: Vec<[f32; 2]>,
}

/// A plan for one length.
pub struct Fft {
    len: usize,
    outer: Stage,
    middle: Vec<Stage>,
    /// The radix of the stage on neighbouring values, 4 or 8.
    inner: usize,
}

/// Runs `$body` with the constant `$r` set to `$radix`.
macro_rules! with_radix {
    ($radix:expr, [$($n:literal)*], $r:ident => $body:expr) => {
        match $radix {
            $($n => {
                const $r: usize = $n;
                $body
            })*
            _ => unreachable!("no plan has this radix"),
        }
    };
}

impl Fft {
    pub fn new(len: usize) -> Result<Self, Error> {
        let inner = if len.is_multiple_of(64) { 8 } else { 4 };
        let outer = Stage::new(OUTER, len / OUTER);
        let (mut middle, mut span) = (Vec::new(), outer.stride);
        for radix in [8, 4, 2, 7, 5, 3] {
            while span > 0 && span.is_multiple_of(radix * inner) {
                span /= radix;
                middle.push(Stage::new(radix, span));
            }
        }
        if !len.is_multiple_of(GRAIN) || span != inner {
            return Err(Error(format!(
                "a transform of {len} values is not a multiple of {GRAIN} with factors up to 7."
            )));
        }
        Ok(Self {
            len,
            outer,
            middle,
            inner,
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The frequency, from 0 to `len`, at each place of a spectrum.
    pub fn frequencies(&self) -> Vec<usize> {
        let frequency = |place: usize| {
            let (mut sum, mut unit) = (0, 1);
            for stage in std::iter::once(&self.outer).chain(&self.middle) {
                sum += place / stage.stride % stage.radix * unit;
                unit *= stage.radix;
            }
            sum + place % self.inner * unit
        };
        (0..self.len).map(frequency).collect()
    }

    /// Replaces `line` by its spectrum.
    #[inline(always)]
    pub fn forward<S: Vector>(&self, simd: S, line: &mut [Complex<S>], forecast: &Forecast) {
        assert_eq!(line.len(), self.len);
        let part = self.outer.stride;
        self.outer
            .run::<S, OUTER, false>(simd, line, forecast[0], keep);
        for (index, line) in line.chunks_exact_mut(part).enumerate() {
            self.run_middle::<S, false>(simd, line, index * part, forecast);
            self.run_inner::<S, false>(simd, line, index * part, forecast[3], held);
        }
    }

    /// Starts the inverse transform, times `len`, of what `load` gives for each place.
    #[inline(always)]
    pub fn begin_inverse<S: Vector>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        forecast: &Forecast,
        load: impl Fn(usize, &Complex<S>) -> Complex<S> + Copy,
    ) {
        assert_eq!(line.len(), self.len);
        let part = self.outer.stride;
        for (index, line) in line.chunks_exact_mut(part).enumerate() {
            self.run_inner::<S, true>(simd, line, index * part, forecast[3], load);
            self.run_middle::<S, true>(simd, line, index * part, forecast);
        }
    }

    /// Hands `store` each index, its place in `line` and the value of the inverse transform.
    #[inline(always)]
    pub fn finish_inverse<S: Vector>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        forecast: &Forecast,
        store: impl FnMut(usize, &mut Complex<S>, Complex<S>),
    ) {
        assert_eq!(line.len(), self.len);
        self.outer
            .run::<S, OUTER, true>(simd, line, forecast[0], store);
    }

    // One copy for each level serves all the sweeps.
    #[inline(never)]
    fn run_middle<S: Vector, const INVERSE: bool>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        first: usize,
        forecast: &Forecast,
    ) {
        let count = self.middle.len();
        for step in 0..count {
            let index = if INVERSE { count - 1 - step } else { step };
            let stage = &self.middle[index];
            let ahead = forecast[1 + index % 2].part(first, line.len());
            with_radix!(stage.radix, [2 3 4 5 7 8], R => {
                stage.run::<S, R, INVERSE>(simd, line, ahead, keep)
            });
        }
    }

    #[inline(always)]
    fn run_inner<S: Vector, const INVERSE: bool>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        first: usize,
        ahead: Ahead,
        load: impl Fn(usize, &Complex<S>) -> Complex<S>,
    ) {
        let ahead = ahead.part(first, line.len());
        with_radix!(self.inner, [4 8], R => apart(simd, #[inline(always)] move || {
            let groups = line.as_chunks_mut::<R>().0.iter_mut();
            for (at, (group, offsets)) in groups.zip(ahead.offsets.as_chunks::<R>().0).enumerate() {
                let mut values = [zero(simd); R];
                unrolled!(R, k => {
                    values[k] = load(first + at * R + k, &group[k]);
                    ahead.fetch(simd, offsets, k);
                });
                *group = dft::<S, R, INVERSE>(simd, values);
            }
        }));
    }
}

/// Runs a loop in a function of its own, where it has all the registers to itself.
#[inline(never)]
fn apart<S: Vector>(simd: S, work: impl FnOnce()) {
    simd.vectorize(work);
}

#[inline(always)]
pub fn held<T: Copy>(_: usize, place: &T) -> T {
    *place
}

#[inline(always)]
pub fn keep<T>(_: usize, place: &mut T, value: T) {
    *place = value;
}

impl Stage {
    fn new(radix: usize, stride: usize) -> Self {
        let twiddle = |turns: usize| {
            let (sin, cos) = (-TAU * turns as f64 / (radix * stride) as f64).sin_cos();
            [cos as f32, sin as f32]
        };
        let turns = (0..stride).flat_map(|j| (1..radix).map(move |k| j * k));
        Self {
            radix,
            stride,
            twiddles: turns.map(twiddle).collect(),
        }
    }

    /// Decimates in frequency going forward, and in time going back.
    #[inline(always)]
    fn run<S: Vector, const R: usize, const INVERSE: bool>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        ahead: Ahead,
        mut store: impl FnMut(usize, &mut Complex<S>, Complex<S>),
    ) {
        let (stride, twiddles) = (self.stride, self.twiddles.as_slice());
        apart(
            simd,
            #[inline(always)]
            move || {
                let mut first = 0;
                while let Some(span) = line.get_mut(first..first + R * stride) {
                    let offsets = ahead.part(first, R * stride).offsets.as_chunks::<R>().0;
                    for (j, (offsets, twiddles)) in
                        offsets.iter().zip(twiddles.chunks_exact(R - 1)).enumerate()
                    {
                        let mut values = [zero(simd); R];
                        unrolled!(R, k => {
                            let at = j + k * stride;
                            // SAFETY: j < stride and k < R, and the span holds R * stride values.
                            values[k] = unsafe { *span.get_unchecked(at) };
                            if INVERSE && k > 0 {
                                values[k] = mul_conj(simd, values[k], splat(simd, twiddles[k - 1]));
                            }
                            ahead.fetch(simd, offsets, k);
                        });
                        values = dft::<S, R, INVERSE>(simd, values);
                        unrolled!(R, k => {
                            if !INVERSE && k > 0 {
                                values[k] = mul(simd, values[k], splat(simd, twiddles[k - 1]));
                            }
                            let at = j + k * stride;
                            // SAFETY: as above.
                            store(first + at, unsafe { span.get_unchecked_mut(at) }, values[k]);
                        });
                    }
                    first += R * stride;
                }
            },
        );
    }
}
