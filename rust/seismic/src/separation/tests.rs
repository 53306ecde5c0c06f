//! Each tuned kernel against its plain twin, at every level and with several thread counts.

use std::f64::consts::TAU;

use tamsa_simd::{Level, with_threads};

use super::{Extent, Filters, LowRank};

type Number = [f64; 2];

fn noise(len: usize, mut seed: u64) -> Vec<f32> {
    let mut next = || {
        seed = seed
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (seed >> 40) as f32 / (1 << 23) as f32 - 1.0
    };
    (0..len).map(|_| next()).collect()
}

fn mul_add(a: Number, b: Number, c: Number) -> Number {
    [
        a[0] * b[0] - a[1] * b[1] + c[0],
        a[0] * b[1] + a[1] * b[0] + c[1],
    ]
}

/// The input at a node of its own grid, and zero outside.
fn input_at(extent: Extent, w: &[f32], x: usize, z: usize) -> Number {
    let [nx, nz] = extent.input();
    [0, nx].map(|part| {
        if x < nx && z < nz {
            w[(part + x) * nz + z].into()
        } else {
            0.0
        }
    })
}

/// Transforms the rows by the definition, and returns them as columns.
fn transform_rows(values: &[Number], len: usize, sign: f64) -> Vec<Number> {
    let angles = (0..len).map(|k| sign * TAU * k as f64 / len as f64);
    let roots: Vec<_> = angles.map(|angle| [angle.cos(), angle.sin()]).collect();
    let mut out = Vec::new();
    for k in 0..len {
        out.extend(
            values.chunks(len).map(|row| {
                (0..len).fold([0.0; 2], |sum, j| mul_add(row[j], roots[j * k % len], sum))
            }),
        );
    }
    out
}

fn plain_lowrank(
    extent: Extent,
    [lx, lz]: [usize; 2],
    symbols: &[[f32; 2]],
    weights: &[f32],
    w: &[f32],
) -> Vec<Number> {
    let transform =
        |values: &[Number], sign| transform_rows(&transform_rows(values, lz, sign), lx, sign);
    let padded: Vec<_> = (0..lx * lz)
        .map(|i| input_at(extent, w, i / lz, i % lz))
        .collect();
    let spectrum = transform(&padded, -1.0);
    let (rank, nodes) = (2 * symbols.len() / (lx * lz), extent.nx * extent.nz);
    let mut out = vec![[0.0; 2]; nodes];
    for (symbol, weight) in symbols
        .chunks(lx / 2 * lz)
        .zip(weights.chunks(weights.len() / rank))
    {
        let product = |i: usize| {
            let (kx, kz) = (i / lz, i % lz);
            let factor = match kx {
                _ if kx < lx / 2 => symbol[i],
                _ if kx > lx / 2 => symbol[(lx - kx) * lz + (lz - kz) % lz].map(|part| -part),
                _ => [0.0; 2],
            };
            mul_add(
                spectrum[i],
                factor.map(|part| part as f64 / (lx * lz) as f64),
                [0.0; 2],
            )
        };
        let term = transform(&(0..lx * lz).map(product).collect::<Vec<_>>(), 1.0);
        for (node, sum) in out.iter_mut().enumerate() {
            let (x, z) = (
                node / extent.nz + extent.margin,
                node % extent.nz + extent.margin,
            );
            let weight = [weight[node], *weight.get(nodes + node).unwrap_or(&0.0)];
            *sum = mul_add(term[x * lz + z], weight.map(f64::from), *sum);
        }
    }
    out
}

fn plain_filters(
    extent: Extent,
    size: usize,
    taps: &[[f32; 2]],
    index: &[u32],
    w: &[f32],
) -> Vec<Number> {
    let half = (size / 2) as isize;
    let convolve = |(node, &filter): (usize, &u32)| {
        let (x, z) = (
            node / extent.nz + extent.margin,
            node % extent.nz + extent.margin,
        );
        let filter = &taps[filter as usize * size * (size / 2 + 1)..];
        let stored = |tx, tz| filter[((tx + half) * (half + 1) + tz) as usize].map(f64::from);
        let mut sum = [0.0; 2];
        for tx in -half..=half {
            for tz in -half..=half {
                let tap = match (tz, tx) {
                    (0, 0) => continue,
                    (1.., _) | (0, 1..) => stored(tx, tz),
                    _ => stored(-tx, -tz).map(|part| -part),
                };
                let value = input_at(
                    extent,
                    w,
                    x.wrapping_add_signed(-tx),
                    z.wrapping_add_signed(-tz),
                );
                sum = mul_add(tap, value, sum);
            }
        }
        sum
    };
    index.iter().enumerate().map(convolve).collect()
}

/// Runs `apply` for every level and several thread counts, and compares what it writes.
fn compare(expected: &[Number], apply: impl Fn(Level, usize, &mut [f32]) + Sync) {
    let peak = expected
        .iter()
        .fold(0.0, |peak: f64, value| peak.max(value[0].abs()));
    for level in Level::available() {
        for threads in [1, 2, 5] {
            let mut out = vec![f32::NAN; 2 * expected.len()];
            with_threads(threads, || apply(level, threads, &mut out)).unwrap();
            for (i, &found) in out.iter().enumerate() {
                let wanted = expected[i % expected.len()][i / expected.len()];
                assert!(
                    (f64::from(found) - wanted).abs() <= 1e-5 * peak,
                    "{} on {threads} threads: value {i} is {found}, not {wanted}",
                    level.name()
                );
            }
        }
    }
}

#[test]
fn lowrank_matches_transforms_by_the_definition() {
    // Between them, the lengths use every radix.
    for ([nx, nz, margin], shape, rank, parts) in [
        ([2, 2, 0], [32, 32], 1, 1),
        ([64, 96, 0], [64, 96], 2, 2),
        ([181, 37, 20], [224, 128], 3, 1),
        ([19, 131, 7], [256, 160], 4, 2),
        ([1301, 3, 3], [1344, 32], 2, 1),
        ([5, 450, 1], [32, 512], 1, 2),
    ] {
        let extent = Extent { nx, nz, margin };
        let symbols = noise(rank * shape[0] * shape[1], 1);
        let symbols = symbols.as_chunks().0;
        let mut weights = noise(rank * parts * nx * nz, 2);
        // As in water, only the first term has any weight near the top.
        for row in weights[parts * nx * nz..].chunks_mut(nz) {
            row[..nz / 3].fill(0.0);
        }
        let [rows, depth] = extent.input();
        let earlier = noise(2 * rows * depth, 3);
        // Silent columns are skipped, and must not keep what the call before left in them.
        let mut w = noise(2 * rows * depth, 4);
        w.chunks_mut(depth)
            .for_each(|row| row[..depth / 2].fill(0.0));
        for w in [&w, &earlier] {
            compare(
                &plain_lowrank(extent, shape, symbols, &weights, w),
                |level, threads, out| {
                    let mut tuned =
                        LowRank::new(level, extent, shape, symbols, &weights, threads).unwrap();
                    tuned.apply(&earlier, out).unwrap();
                    tuned.apply(w, out).unwrap();
                },
            );
        }
    }
}

#[test]
fn filters_match_the_plain_convolution() {
    for ([nx, nz, margin], size) in [
        ([2, 2, 0], 3),
        ([150, 19, 0], 65),
        ([67, 45, 20], 51),
        ([64, 5, 40], 35),
    ] {
        let extent = Extent { nx, nz, margin };
        let index: Vec<_> = (0..(nx * nz) as u32).map(|node| node * node % 3).collect();
        let count = *index.iter().max().unwrap() as usize + 1;
        let taps = noise(2 * count * size * (size / 2 + 1), 5);
        let taps = taps.as_chunks().0;
        let w = noise(2 * (nx + 2 * margin) * (nz + 2 * margin), 6);
        compare(
            &plain_filters(extent, size, taps, &index, &w),
            |level, threads, out| {
                let mut tuned = Filters::new(level, extent, size, taps, &index, threads).unwrap();
                tuned.apply(&w, out).unwrap();
            },
        );
    }
}

#[test]
fn tables_and_fields_of_the_wrong_size_are_refused() {
    let (level, extent) = (
        Level::Plain,
        Extent {
            nx: 4,
            nz: 4,
            margin: 0,
        },
    );
    let lowrank = |shape: [usize; 2], weights| {
        let symbols = vec![[0.0; 2]; shape[0] / 2 * shape[1]];
        LowRank::new(level, extent, shape, &symbols, &vec![0.0; weights], 1)
    };
    assert!(lowrank([32, 48], 16).is_err());
    assert!(lowrank([32, 11 * 32], 16).is_err());
    assert!(lowrank([32, 32], 17).is_err());
    assert!(
        lowrank([32, 32], 16)
            .unwrap()
            .apply(&[0.0; 32], &mut [0.0; 31])
            .is_err()
    );
    assert!(Filters::new(level, extent, 3, &[[0.0; 2]; 6], &[1; 16], 1).is_err());
}
