//! Separation by one forward and a few inverse Fourier transforms.
//!
//! The grid is cut into *columns*, one vector deep in z and as long as the transform in x, and is
//! swept three times:
//!
//! 1. each column of the input is transformed along x;
//! 2. a vector's worth of kx at a time is transposed out of the columns and transformed along z,
//!    and for each term multiplied by the symbol, transformed back and put in that term's columns;
//! 3. the terms of each column are transformed back along x, weighted and summed.
//!
//! The first term overwrites the input's columns. Each step prefetches what the next one needs.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytemuck::{cast_slice, cast_slice_mut};
use tamsa_simd::{Kernel, Level, Vector};

use super::complex::{Complex, load, mul, scale_add, zero};
use super::fft::{Fft, held, keep};
use super::transpose::{MOST_LANES, transpose};
use super::workspace::{Buffer, LINE, Shared, divide};
use super::{Extent, FLOOR};
use crate::{Error, expect_len};

/// Unused places after each column, so that columns do not all map to the same cache sets.
const SKEW: usize = 18;

/// The operator Σ weight(x) · symbol(k), with its workspace.
pub struct LowRank {
    plan: Plan,
    columns: Buffer,
    workers: Vec<Buffer>,
}

struct Plan {
    level: Level,
    extent: Extent,
    rank: usize,
    /// 1 for real weights, 2 for complex ones.
    parts: usize,
    along_x: Fft,
    along_z: Fft,
    /// The columns that hold output nodes.
    wanted: Range<usize>,
    /// For each column of the input, whether it is all zero in this call.
    silent: Vec<AtomicBool>,
    /// [group, sign, lane]: the places in a column of a vector of kx, and then of their negatives.
    places: Vec<usize>,
    /// The place of the Nyquist wavenumber. Its symbol is zero, so it stands in for -0.
    nyquist: usize,
    /// [sign, place of kz]: where the symbol of that wavenumber is, but for its sign.
    mirror: [Vec<u32>; 2],
    /// [group, term, place of kz], complex vectors.
    symbols: Buffer,
    /// [wanted column, term, x, part], vectors.
    weights: Buffer,
}

impl LowRank {
    /// Lays out the tables for `threads` threads.
    ///
    /// `shape` is that of the transform: multiples of 32 with no prime factor above 7. `symbols`
    /// is [term, kx, kz] for 0 ≤ kx < Nyquist, and is continued as an odd function. `weights` is
    /// [term, part, x, z], with the real part alone or with both.
    pub fn new(
        level: Level,
        extent: Extent,
        shape: [usize; 2],
        symbols: &[[f32; 2]],
        weights: &[f32],
        threads: usize,
    ) -> Result<Self, Error> {
        let (along_x, along_z) = (Fft::new(shape[0])?, Fft::new(shape[1])?);
        let [nx, nz] = extent.input();
        if nx > shape[0] || nz > shape[1] {
            return Err(Error(format!(
                "{nx} x {nz} nodes do not fit in a transform of {shape:?}."
            )));
        }
        let (half, nodes) = (shape[0] / 2 * shape[1], extent.nodes()?);
        let rank = (symbols.len() / half).max(1);
        let parts = (weights.len() / (rank * nodes)).clamp(1, 2);
        expect_len("symbols", symbols.len(), rank * half)?;
        expect_len("weights", weights.len(), rank * parts * nodes)?;

        let lanes = level.lanes();
        let opposite_x = opposites(&along_x);
        let firsts: Vec<_> = (0..shape[0])
            .filter(|&p| p == 0 || p < opposite_x[p])
            .collect();
        let nyquist = (1..shape[0])
            .find(|&p| opposite_x[p] == p)
            .expect("the length is even");
        let mut places = Vec::new();
        for group in firsts.chunks(lanes) {
            places.extend(group);
            places.extend(
                group
                    .iter()
                    .map(|&p| if p == 0 { nyquist } else { opposite_x[p] }),
            );
        }
        let wanted = extent.margin / lanes..(extent.margin + extent.nz).div_ceil(lanes);
        let inputs = nz.div_ceil(lanes);
        let mut plan = Plan {
            level,
            extent,
            rank,
            parts,
            silent: (0..inputs).map(|_| AtomicBool::new(false)).collect(),
            places,
            nyquist,
            mirror: [
                (0..shape[1] as u32).collect(),
                opposites(&along_z).into_iter().map(|p| p as u32).collect(),
            ],
            symbols: Buffer::new(2 * symbols.len()),
            weights: Buffer::new(wanted.len() * rank * shape[0] * parts * lanes),
            wanted,
            along_x,
            along_z,
        };
        plan.lay_out_symbols(symbols, &firsts);
        plan.lay_out_weights(weights);

        let columns = inputs + (rank - 1) * plan.wanted.len();
        let workers = threads.clamp(1, inputs.max(shape[0] / (2 * lanes)));
        let scratch = 2 * shape[0].max(shape[1]) * 2 * lanes;
        Ok(Self {
            plan,
            columns: Buffer::new(columns * (shape[0] + SKEW) * 2 * lanes),
            workers: (0..workers).map(|_| Buffer::new(scratch)).collect(),
        })
    }

    /// The memory held, in bytes.
    pub fn nbytes(&self) -> usize {
        let tables = [&self.plan.symbols, &self.plan.weights, &self.columns];
        tables
            .into_iter()
            .chain(&self.workers)
            .map(Buffer::nbytes)
            .sum()
    }

    /// Writes qP and qS, [2, x, z], to `out`, given wx and wz with their margin in `w`.
    pub fn apply(&mut self, w: &[f32], out: &mut [f32]) -> Result<(), Error> {
        let plan = &self.plan;
        plan.extent.check(w, out)?;
        let (columns, out) = (Shared::new(self.columns.view_mut()), Shared::new(out));
        let (level, workers) = (plan.level, &mut self.workers);
        divide(workers, 0..plan.silent.len(), |_, tasks| {
            level.run(Analyse {
                plan,
                columns,
                w,
                tasks,
            });
        });
        let groups = plan.places.len() / (2 * level.lanes());
        divide(workers, 0..groups, |scratch, tasks| {
            level.run(Multiply {
                plan,
                columns,
                scratch,
                tasks,
            });
        });
        divide(workers, plan.wanted.clone(), |scratch, tasks| {
            level.run(Combine {
                plan,
                columns,
                out,
                scratch,
                tasks,
            });
        });
        Ok(())
    }
}

/// For each place of a spectrum, the place of the opposite frequency.
fn opposites(fft: &Fft) -> Vec<usize> {
    let frequencies = fft.frequencies();
    let mut places = vec![0; fft.len()];
    for (place, &frequency) in frequencies.iter().enumerate() {
        places[(fft.len() - frequency) % fft.len()] = place;
    }
    frequencies
        .iter()
        .map(|&frequency| places[frequency])
        .collect()
}

impl Plan {
    fn lay_out_symbols(&mut self, symbols: &[[f32; 2]], firsts: &[usize]) {
        let (nx, nz, lanes) = (self.along_x.len(), self.along_z.len(), self.level.lanes());
        let (kx, kz) = (self.along_x.frequencies(), self.along_z.frequencies());
        let tables = self
            .symbols
            .view_mut::<f32>()
            .chunks_exact_mut(nz * 2 * lanes);
        for (index, table) in tables.enumerate() {
            let (group, term) = (index / self.rank, index % self.rank);
            let symbol = &symbols[term * nx / 2 * nz..];
            for (vectors, &kz) in table.chunks_exact_mut(2 * lanes).zip(&kz) {
                for (lane, &place) in firsts[group * lanes..][..lanes].iter().enumerate() {
                    [vectors[lane], vectors[lanes + lane]] = match kx[place] {
                        kx if kx < nx / 2 => symbol[kx * nz + kz],
                        kx => symbol[(nx - kx) * nz + (nz - kz) % nz].map(|part| -part),
                    };
                }
            }
        }
    }

    fn lay_out_weights(&mut self, weights: &[f32]) {
        let Extent { nx, nz, margin } = self.extent;
        let (len, lanes) = (self.along_x.len(), self.level.lanes());
        let unit = 1.0 / (len * self.along_z.len()) as f32;
        let table = self.weights.view_mut::<f32>();
        for (row, values) in weights.chunks_exact(nz).enumerate() {
            let (term, part, x) = (
                row / nx / self.parts,
                row / nx % self.parts,
                row % nx + margin,
            );
            for column in self.wanted.clone() {
                let line = (column - self.wanted.start) * self.rank + term;
                let vector = &mut table[((line * len + x) * self.parts + part) * lanes..];
                for z in self.extent.depths(column, lanes) {
                    vector[z + margin - column * lanes] = values[z] * unit;
                }
            }
        }
    }

    /// The floats from one column to the next.
    #[inline(always)]
    fn pitch<S: Vector>(&self) -> usize {
        (self.along_x.len() + SKEW) * 2 * S::F32_LANES
    }

    /// Where a column of a term starts, in floats.
    #[inline(always)]
    fn start<S: Vector>(&self, term: usize, column: usize) -> usize {
        let before = match term {
            0 => 0,
            _ => self.silent.len() + (term - 1) * self.wanted.len() - self.wanted.start,
        };
        (before + column) * self.pitch::<S>()
    }
}

impl Extent {
    /// The z indices of the output that lie in a column.
    #[inline(always)]
    fn depths(self, column: usize, lanes: usize) -> Range<usize> {
        (column * lanes).saturating_sub(self.margin)
            ..((column + 1) * lanes - self.margin).min(self.nz)
    }
}

/// Prefetches one complex vector.
#[inline(always)]
fn prefetch<S: Vector>(simd: S, address: *const f32) {
    simd.prefetch(address);
    if 2 * S::F32_LANES > LINE {
        simd.prefetch(address.wrapping_add(LINE));
    }
}

/// The first sweep, over some columns.
struct Analyse<'a> {
    plan: &'a Plan,
    columns: Shared<'a>,
    w: &'a [f32],
    tasks: Range<usize>,
}

impl Kernel for Analyse<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Vector>(self, simd: S) {
        let (plan, columns, lanes) = (self.plan, self.columns, S::F32_LANES);
        let [nx, nz] = plan.extent.input();
        let (wx, wz) = self.w.split_at(nx * nz);
        let floor = simd.splat_f32s(FLOOR);
        for column in self.tasks {
            let (z, start) = (column * lanes, plan.start::<S>(0, column));
            let depth = lanes.min(nz - z);
            // SAFETY: each column is the task of one worker.
            let line = unsafe { columns.part(start, plan.along_x.len() * 2 * lanes) };
            let line: &mut [Complex<S>] = cast_slice_mut(line);
            let mut heard = simd.splat_u32s(0);
            for (x, value) in line[..nx].iter_mut().enumerate() {
                let at = x * nz + z;
                let [re, im] = if depth == lanes {
                    [load::<S>(wx, at), load::<S>(wz, at)]
                } else {
                    [
                        simd.partial_load_f32s(&wx[at..at + depth]),
                        simd.partial_load_f32s(&wz[at..at + depth]),
                    ]
                };
                *value = [simd.flush(re, floor), simd.flush(im, floor)];
                heard = simd.or_u32s(
                    heard,
                    simd.or_u32s(bytemuck::cast(value[0]), bytemuck::cast(value[1])),
                );
            }
            let silent = cast_slice::<_, u32>(&[heard]).iter().all(|&bits| bits == 0);
            plan.silent[column].store(silent, Relaxed);
            if silent {
                continue;
            }
            line[nx..].fill(zero(simd));
            let next = columns.address(start + plan.pitch::<S>());
            plan.along_x.forward(
                simd,
                line,
                #[inline(always)]
                |x, value| {
                    prefetch(simd, next.wrapping_add(x * 2 * lanes));
                    *value
                },
                #[inline(always)]
                |x| {
                    let at = x * nz + z + 2 * lanes - 1;
                    simd.prefetch(wx.as_ptr().wrapping_add(at));
                    simd.prefetch(wz.as_ptr().wrapping_add(at));
                },
            );
        }
    }
}

/// The second sweep, over some groups of kx.
struct Multiply<'a> {
    plan: &'a Plan,
    columns: Shared<'a>,
    scratch: &'a mut Buffer,
    tasks: Range<usize>,
}

impl Kernel for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Vector>(self, simd: S) {
        let (plan, columns, lanes) = (self.plan, self.columns, S::F32_LANES);
        let (len, pitch) = (plan.along_z.len(), plan.pitch::<S>());
        let (spectrum, line) = self.scratch.view_mut::<Complex<S>>()[..2 * len].split_at_mut(len);
        let symbols = plan.symbols.view::<Complex<S>>();
        for batch in 2 * self.tasks.start..2 * self.tasks.end {
            let (group, negative) = (batch / 2, batch % 2 == 1);
            let places = &plan.places[batch * lanes..][..lanes];
            let next = plan
                .places
                .get((batch + 1) * lanes..(batch + 2) * lanes)
                .unwrap_or(places);
            let mirror = &plan.mirror[batch % 2][..len];
            // The symbol is odd, so the negative wavenumbers take it with the opposite sign.
            let sign = simd.splat_f32s(if negative { -1.0 } else { 1.0 });

            for (column, square) in spectrum.chunks_exact_mut(lanes).enumerate() {
                if plan
                    .silent
                    .get(column)
                    .is_none_or(|silent| silent.load(Relaxed))
                {
                    square.fill(zero(simd));
                    continue;
                }
                for part in [0, 1] {
                    let mut rows = [simd.splat_f32s(0.0); MOST_LANES];
                    for lane in 0..lanes {
                        let at = column * pitch + (2 * places[lane] + part) * lanes;
                        // SAFETY: each place belongs to one group, and that to one worker.
                        rows[lane] = load::<S>(unsafe { columns.part(at, lanes) }, 0);
                    }
                    transpose::<S>(plan.level, &mut rows);
                    for lane in 0..lanes {
                        square[lane][part] = simd.mul_f32s(rows[lane], sign);
                    }
                }
            }
            plan.along_z.forward(
                simd,
                spectrum,
                held,
                #[inline(always)]
                |z| {
                    prefetch(
                        simd,
                        columns.address(z / lanes * pitch + next[z % lanes] * 2 * lanes),
                    )
                },
            );

            for term in 0..plan.rank {
                let symbol = &symbols[(group * plan.rank + term) * len..][..len];
                let coming = symbol
                    .as_ptr()
                    .wrapping_add(plan.rank * len + batch % 2 * len / 2)
                    .cast::<f32>();
                let start = plan.start::<S>(term, 0);
                let spectrum = &*spectrum;
                plan.along_z.inverse(
                    simd,
                    line,
                    #[inline(always)]
                    |kz| {
                        simd.prefetch(coming.wrapping_add(kz * lanes));
                        mul(simd, spectrum[kz], symbol[mirror[kz] as usize])
                    },
                    #[inline(always)]
                    |z| {
                        prefetch(
                            simd,
                            columns
                                .address(start + z / lanes * pitch + places[z % lanes] * 2 * lanes),
                        )
                    },
                    keep,
                );
                for column in plan.wanted.clone() {
                    let square = &line[column * lanes..][..lanes];
                    for part in [0, 1] {
                        let mut rows = [simd.splat_f32s(0.0); MOST_LANES];
                        for lane in 0..lanes {
                            rows[lane] = square[lane][part];
                        }
                        transpose::<S>(plan.level, &mut rows);
                        for lane in 0..lanes {
                            let at = start + column * pitch + (2 * places[lane] + part) * lanes;
                            // SAFETY: as above.
                            unsafe { columns.part(at, lanes) }
                                .copy_from_slice(cast_slice(&[rows[lane]]));
                        }
                    }
                }
            }
        }
    }
}

/// The third sweep, over some columns.
struct Combine<'a> {
    plan: &'a Plan,
    columns: Shared<'a>,
    out: Shared<'a>,
    scratch: &'a mut Buffer,
    tasks: Range<usize>,
}

impl Kernel for Combine<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Vector>(self, simd: S) {
        let (plan, columns, out, lanes) = (self.plan, self.columns, self.out, S::F32_LANES);
        let Extent { nx, nz, margin } = plan.extent;
        let (len, parts) = (plan.along_x.len(), plan.parts);
        let (sum, line) = self.scratch.view_mut::<Complex<S>>()[..2 * len].split_at_mut(len);
        let weights = plan.weights.view::<S::f32s>();
        for column in self.tasks {
            let depths = plan.extent.depths(column, lanes);
            for term in 0..plan.rank {
                // SAFETY: each column is the task of one worker.
                let spectrum =
                    unsafe { columns.part(plan.start::<S>(term, column), len * 2 * lanes) };
                let spectrum: &mut [Complex<S>] = cast_slice_mut(spectrum);
                spectrum[plan.nyquist] = zero(simd);
                let (spectrum, sum) = (&*spectrum, &mut *sum);
                let index = (column - plan.wanted.start) * plan.rank + term;
                let weight = &weights[index * len * parts..][..len * parts];
                let last = term + 1 == plan.rank;
                let next = columns.address(if last {
                    plan.start::<S>(0, column + 1)
                } else {
                    plan.start::<S>(term + 1, column)
                });
                let target = out.address(term % 2 * nx * nz + depths.end - 1);
                plan.along_x.inverse(
                    simd,
                    line,
                    #[inline(always)]
                    |kx| {
                        simd.prefetch(weight.as_ptr().wrapping_add(kx * parts).cast());
                        spectrum[kx]
                    },
                    #[inline(always)]
                    |x| prefetch(simd, next.wrapping_add(x * 2 * lanes)),
                    #[inline(always)]
                    |x, _, value| {
                        if term < 2 {
                            simd.prefetch(target.wrapping_add(x * nz));
                        }
                        let mut total = if term == 0 { zero(simd) } else { sum[x] };
                        total = scale_add(simd, value, weight[x * parts], total);
                        if parts == 2 {
                            let turned = [simd.neg_f32s(value[1]), value[0]];
                            total = scale_add(simd, turned, weight[2 * x + 1], total);
                        }
                        sum[x] = total;
                    },
                );
            }
            let skip = depths.start + margin - column * lanes;
            for (x, total) in sum[margin..margin + nx].iter().enumerate() {
                for part in [0, 1] {
                    let values: &[f32] = cast_slice(&total[part..=part]);
                    // SAFETY: each depth lies in one column, which is the task of one worker.
                    let target =
                        unsafe { out.part((part * nx + x) * nz + depths.start, depths.len()) };
                    if depths.len() == lanes {
                        target[..lanes].copy_from_slice(values);
                    } else {
                        target.copy_from_slice(&values[skip..skip + depths.len()]);
                    }
                }
            }
        }
    }
}
