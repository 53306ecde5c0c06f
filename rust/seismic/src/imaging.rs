//! Zero-lag cross-correlation of separated source and receiver wavefields.

use rayon::prelude::*;
use tamsa_simd::{Kernel, Level, Vector};

use crate::{Error, expect_len};

/// The sums that [`correlate`] keeps for each node: PP, PS, SP and SS; the squares of the source's
/// P and S; and, for PS and SP, the cross product of the two fields' gradients.
pub const SUMS: usize = 8;

/// Adds one instant to `sums`, which is `[x, SUMS, z]`. `source` and `receiver` are `[2, x, z]`, P
/// and then S.
///
/// For plane waves the cross product is the correlation times the sine of the angle between the two
/// directions of travel. It changes sign where a converted wave does, whatever the reflector's dip.
/// It takes central differences, and is left out on the outermost nodes.
pub fn correlate(
    level: Level,
    [nx, nz]: [usize; 2],
    source: &[f32],
    receiver: &[f32],
    sums: &mut [f32],
) -> Result<(), Error> {
    let nodes = nx.saturating_mul(nz);
    expect_len(
        "The source wavefield",
        source.len(),
        nodes.saturating_mul(2),
    )?;
    expect_len("The receiver wavefield", receiver.len(), 2 * nodes)?;
    expect_len("The sums", sums.len(), SUMS * nodes)?;
    let fields = [
        &source[..nodes],
        &source[nodes..],
        &receiver[..nodes],
        &receiver[nodes..],
    ];
    sums.par_chunks_mut(SUMS * nz.max(1))
        .enumerate()
        .with_min_len(16)
        .for_each(|(x, sums)| {
            let column = |x: usize| fields.map(|field| &field[x * nz..][..nz]);
            let sides = if x == 0 || x + 1 == nx {
                [x, x]
            } else {
                [x - 1, x + 1]
            };
            level.run(Column {
                here: column(x),
                sides: sides.map(column),
                sums,
            });
        });
    Ok(())
}

struct Column<'a> {
    here: [&'a [f32]; 4],
    sides: [[&'a [f32]; 4]; 2],
    sums: &'a mut [f32],
}

impl Kernel for Column<'_> {
    type Output = ();

    // Plain loops over slices of equal length, which the compiler turns into vectors.
    #[inline(always)]
    fn run<S: Vector>(self, _: S) {
        let nz = self.here[0].len();
        let (products, crosses) = self.sums.split_at_mut(6 * nz);
        let pairs = [(0, 2), (0, 3), (1, 2), (1, 3), (0, 0), (1, 1)];
        for (sums, (a, b)) in products.chunks_mut(nz).zip(pairs) {
            for ((sum, a), b) in sums.iter_mut().zip(self.here[a]).zip(self.here[b]) {
                *sum += a * b;
            }
        }
        let Some(inner) = nz.checked_sub(2) else {
            return;
        };
        for (sums, (a, b)) in crosses.chunks_mut(nz).zip([(0, 3), (1, 2)]) {
            let around = |field: usize| {
                let [left, right] = self.sides.map(|side| &side[field][1..][..inner]);
                [
                    left,
                    right,
                    &self.here[field][..inner],
                    &self.here[field][2..][..inner],
                ]
            };
            let (a, b) = (around(a), around(b));
            for (z, sum) in sums[1..][..inner].iter_mut().enumerate() {
                *sum += (a[1][z] - a[0][z]) * (b[3][z] - b[2][z])
                    - (a[3][z] - a[2][z]) * (b[1][z] - b[0][z]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_the_products_and_cross_products_of_two_ramps() {
        let (nx, nz) = (5, 37);
        let ramp =
            |a: f32, b: f32| (0..nx * nz).map(move |i| a * (i / nz) as f32 + b * (i % nz) as f32);
        let source: Vec<f32> = ramp(1.0, 2.0).chain(ramp(3.0, -1.0)).collect();
        let receiver: Vec<f32> = ramp(-2.0, 1.0).chain(ramp(4.0, 5.0)).collect();
        for level in Level::available() {
            let mut sums = vec![1.0; SUMS * nx * nz];
            correlate(level, [nx, nz], &source, &receiver, &mut sums).unwrap();
            for (x, z) in (0..nx * nz).map(|i| (i / nz, i % nz)) {
                let [p, s] = [0, 1].map(|mode| source[(mode * nx + x) * nz + z]);
                let [q, t] = [0, 1].map(|mode| receiver[(mode * nx + x) * nz + z]);
                let inside = f32::from(x > 0 && x + 1 < nx && z > 0 && z + 1 < nz);
                let expected = [
                    p * q,
                    p * t,
                    s * q,
                    s * t,
                    p * p,
                    s * s,
                    -12.0 * inside,
                    4.0 * inside,
                ];
                for (k, expected) in expected.iter().enumerate() {
                    assert_eq!(sums[(x * SUMS + k) * nz + z], 1.0 + expected);
                }
            }
        }
    }
}
