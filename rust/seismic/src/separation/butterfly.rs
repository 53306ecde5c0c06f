//! Fourier transforms of up to eight complex vectors, in registers.

use std::f32::consts::FRAC_1_SQRT_2;

use tamsa_simd::Vector;

use super::complex::{Complex, add, cross, scale, scale_add, splat, sub};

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

pub(super) use unrolled;

/// The discrete Fourier transform of `R` values.
#[inline(always)]
pub fn dft<S: Vector, const R: usize, const INVERSE: bool>(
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
