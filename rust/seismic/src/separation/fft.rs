//! Fourier transforms of one line of data in each lane of a vector.
//!
//! No lane meets another, so there are no shuffles, and the spectrum is left in digit-reversed
//! order, so there is no reordering. The first stage reads and the last one writes through
//! closures, which lets the caller's own loops ride along.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use tamsa_simd::Vector;

use super::complex::{Complex, add, cross, mul, mul_conj, scale, scale_add, sub};
use crate::Error;

/// Every length is a multiple of this.
pub const GRAIN: usize = 32;

/// The radix of the stage that spans the whole line. The others work on one such part of it at a
/// time, which fits in the first-level cache.
const OUTER: usize = 8;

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

/// Runs `$body` for each `$k` below `$count`, at most 8. A loop would keep its arrays in memory.
macro_rules! unrolled {
    ($count:expr, $k:ident => $body:expr) => {
        unrolled!($count, $k => $body, 0 1 2 3 4 5 6 7)
    };
    ($count:expr, $k:ident => $body:expr, $($n:literal)*) => {
        $(if let Some($k) = ($n < $count).then_some::<usize>($n) {
            $body;
        })*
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

    /// Leaves in `line` the spectrum of the values that `load` gives.
    ///
    /// `load` gets an index and what `line` holds there. `idle` is called once with each index in
    /// the course of the arithmetic, which is the time to prefetch.
    #[inline(always)]
    pub fn forward<S: Vector>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        load: impl Fn(usize, &Complex<S>) -> Complex<S>,
        idle: impl Fn(usize),
    ) {
        assert_eq!(line.len(), self.len);
        let part = self.outer.stride;
        self.outer
            .run::<S, OUTER, false>(simd, line, load, keep, rest);
        for (index, line) in line.chunks_exact_mut(part).enumerate() {
            self.run_middle::<S, false>(simd, line, index * part, &idle);
            with_radix!(self.inner, [4 8], R => for group in line.as_chunks_mut::<R>().0 {
                *group = dft::<S, R, false>(simd, *group);
            });
        }
    }

    /// Hands to `store` the inverse transform, times `len`, of the spectrum that `load` gives.
    ///
    /// `store` gets an index, its place in the scratch `line`, and the value.
    #[inline(always)]
    pub fn inverse<S: Vector>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        load: impl Fn(usize) -> Complex<S>,
        idle: impl Fn(usize),
        store: impl FnMut(usize, &mut Complex<S>, Complex<S>),
    ) {
        assert_eq!(line.len(), self.len);
        let part = self.outer.stride;
        for (index, line) in line.chunks_exact_mut(part).enumerate() {
            with_radix!(self.inner, [4 8], R => {
                for (at, group) in line.as_chunks_mut::<R>().0.iter_mut().enumerate() {
                    let mut values = [bytemuck::Zeroable::zeroed(); R];
                    unrolled!(R, k => values[k] = load(index * part + at * R + k));
                    *group = dft::<S, R, true>(simd, values);
                }
            });
            self.run_middle::<S, true>(simd, line, index * part, &idle);
        }
        self.outer
            .run::<S, OUTER, true>(simd, line, held, store, rest);
    }

    #[inline(always)]
    fn run_middle<S: Vector, const INVERSE: bool>(
        &self,
        simd: S,
        line: &mut [Complex<S>],
        first: usize,
        idle: &impl Fn(usize),
    ) {
        let count = self.middle.len();
        for step in 0..count {
            let stage = &self.middle[if INVERSE { count - 1 - step } else { step }];
            with_radix!(stage.radix, [2 3 4 5 7 8], R => if std::ptr::eq(stage, &self.middle[0]) {
                stage.run::<S, R, INVERSE>(simd, line, held, keep, #[inline(always)] |i| idle(first + i));
            } else {
                stage.run::<S, R, INVERSE>(simd, line, held, keep, rest);
            });
        }
    }
}

#[inline(always)]
pub fn held<T: Copy>(_: usize, place: &T) -> T {
    *place
}

#[inline(always)]
pub fn keep<T>(_: usize, place: &mut T, value: T) {
    *place = value;
}

#[inline(always)]
fn rest(_: usize) {}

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
        load: impl Fn(usize, &Complex<S>) -> Complex<S>,
        mut store: impl FnMut(usize, &mut Complex<S>, Complex<S>),
        idle: impl Fn(usize),
    ) {
        let stride = self.stride;
        let mut first = 0;
        while let Some(span) = line.get_mut(first..first + R * stride) {
            for (j, twiddles) in (0..stride).zip(self.twiddles.chunks_exact(R - 1)) {
                let mut values = [bytemuck::Zeroable::zeroed(); R];
                unrolled!(R, k => {
                    let at = j + k * stride;
                    // SAFETY: j < stride and k < R, and the span holds R * stride values.
                    values[k] = load(first + at, unsafe { span.get_unchecked(at) });
                    if INVERSE && k > 0 {
                        values[k] = mul_conj(simd, values[k], splat(simd, twiddles[k - 1]));
                    }
                    idle(first + j * R + k);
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
    }
}

#[inline(always)]
fn splat<S: Vector>(simd: S, [re, im]: [f32; 2]) -> Complex<S> {
    [simd.splat_f32s(re), simd.splat_f32s(im)]
}

/// The discrete Fourier transform of `R` values.
#[inline(always)]
fn dft<S: Vector, const R: usize, const INVERSE: bool>(
    simd: S,
    x: [Complex<S>; R],
) -> [Complex<S>; R] {
    let mut y = x;
    match R {
        2 => [y[0], y[1]] = [add(simd, x[0], x[1]), sub(simd, x[0], x[1])],
        4 => [y[0], y[1], y[2], y[3]] = dft4(simd, [x[0], x[1], x[2], x[3]]),
        8 => {
            let even = dft4(simd, [x[0], x[2], x[4], x[6]]);
            let odd = dft4(simd, [x[1], x[3], x[5], x[7]]);
            let (plus, minus) = (
                simd.splat_f32s(FRAC_1_SQRT_2),
                simd.splat_f32s(-FRAC_1_SQRT_2),
            );
            let one = cross(simd, odd[1], odd[1])[0];
            let three = cross(simd, odd[3], odd[3])[1];
            [y[0], y[4]] = [add(simd, even[0], odd[0]), sub(simd, even[0], odd[0])];
            [y[2], y[6]] = cross(simd, even[2], odd[2]);
            y[1] = scale_add(simd, one, plus, even[1]);
            y[5] = scale_add(simd, one, minus, even[1]);
            y[3] = scale_add(simd, three, minus, even[3]);
            y[7] = scale_add(simd, three, plus, even[3]);
        }
        _ => y = dft_odd(simd, x),
    }
    if INVERSE {
        let forward = y;
        unrolled!(R, k => y[k] = forward[(R - k) % R]);
    }
    y
}

#[inline(always)]
fn dft4<S: Vector>(simd: S, x: [Complex<S>; 4]) -> [Complex<S>; 4] {
    let (even, odd) = (add(simd, x[0], x[2]), add(simd, x[1], x[3]));
    let [one, three] = cross(simd, sub(simd, x[0], x[2]), sub(simd, x[1], x[3]));
    [add(simd, even, odd), one, sub(simd, even, odd), three]
}

/// For 3, 5 or 7 values: the sums of opposite ones meet the cosines, their differences the sines.
#[inline(always)]
fn dft_odd<S: Vector, const R: usize>(simd: S, x: [Complex<S>; R]) -> [Complex<S>; R] {
    let roots: [[f32; 2]; 3] = match R {
        3 => [[-0.5, 0.866_025_4], [0.0; 2], [0.0; 2]],
        5 => [
            [0.309_017, 0.951_056_54],
            [-0.809_017, 0.587_785_24],
            [0.0; 2],
        ],
        _ => [
            [0.623_489_8, 0.781_831_5],
            [-0.222_520_93, 0.974_927_9],
            [-0.900_968_85, 0.433_883_73],
        ],
    };
    let (mut folded, mut y) = (x, x);
    unrolled!(R / 2, j => {
        folded[j + 1] = add(simd, x[j + 1], x[R - 1 - j]);
        folded[R - 1 - j] = sub(simd, x[j + 1], x[R - 1 - j]);
        y[0] = add(simd, y[0], folded[j + 1]);
    });
    unrolled!(R / 2, k => {
        let [cos, sin] = splat(simd, roots[k]);
        let mut even = scale_add(simd, folded[1], cos, x[0]);
        let mut odd = scale(simd, folded[R - 1], sin);
        for j in 2..R / 2 + 1 {
            let turns = j * (k + 1) % R;
            let [cos, sin] = roots[turns.min(R - turns) - 1];
            let [cos, sin] = splat(simd, [cos, if turns > R / 2 { -sin } else { sin }]);
            even = scale_add(simd, folded[j], cos, even);
            odd = scale_add(simd, folded[R - j], sin, odd);
        }
        [y[k + 1], y[R - 1 - k]] = cross(simd, even, odd);
    });
    y
}
