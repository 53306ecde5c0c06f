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

mod sweeps;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use tamsa_simd::Level;

use self::sweeps::{Step, Sweep};
use super::Extent;
use super::fft::Fft;
use super::workspace::{Buffer, Shared, divide};
use crate::{Error, expect_len};

/// Unused places after each column, so that columns do not all map to the same cache sets.
const SKEW: usize = 18;

/// The operator Σ weight(x) · symbol(k), with its workspace.
pub struct LowRank {
    plan: Plan,
    columns: Buffer,
    workers: Vec<Worker>,
}

/// The scratch space of one thread.
struct Worker {
    /// Two lines of complex vectors along z.
    lines: Buffer,
    /// Offsets for prefetching a batch of kx from the columns.
    offsets: Vec<u32>,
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
    /// For each column, the terms up to the last that has any weight there.
    ranks: Vec<usize>,
    /// For each column of the input, whether it is all zero in this call.
    silent: Vec<AtomicBool>,
    /// [group, sign, lane]: the places in a column of a vector of kx, and then of their negatives.
    places: Vec<usize>,
    /// The place of the Nyquist wavenumber. Its symbol is zero, so it stands in for -0.
    nyquist: usize,
    /// [group, term, place of kz], complex vectors.
    symbols: Buffer,
    /// [wanted column, term, x, part], vectors.
    weights: Buffer,
    /// Offsets for prefetching: the multiples of a vector's length, and of an input row's.
    by_vector: Vec<u32>,
    by_input_row: Vec<u32>,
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
        let longest = shape[0].max(shape[1]);
        let steps = |step: usize| (0..longest).map(|i| (i * step) as u32).collect();
        let mut plan = Plan {
            level,
            extent,
            rank,
            parts,
            silent: (0..inputs).map(|_| AtomicBool::new(false)).collect(),
            ranks: vec![1; inputs],
            places,
            nyquist,
            by_vector: steps(lanes),
            by_input_row: steps(nz),
            symbols: Buffer::new(2 * symbols.len())?,
            weights: Buffer::new(wanted.len() * rank * shape[0] * parts * lanes)?,
            wanted,
            along_x,
            along_z,
        };
        plan.lay_out_symbols(symbols, &firsts);
        plan.lay_out_weights(weights);

        let columns = inputs + (rank - 1) * plan.wanted.len();
        let workers = threads.clamp(1, inputs.max(shape[0] / (2 * lanes)));
        let worker = |_| {
            Ok(Worker {
                lines: Buffer::new(2 * shape[1] * 2 * lanes)?,
                offsets: vec![0; 2 * (shape[1] + 1)],
            })
        };
        Ok(Self {
            plan,
            columns: Buffer::new(columns * (shape[0] + SKEW) * 2 * lanes)?,
            workers: (0..workers).map(worker).collect::<Result<_, Error>>()?,
        })
    }

    /// The memory held, in bytes.
    pub fn nbytes(&self) -> usize {
        let tables = [&self.plan.symbols, &self.plan.weights, &self.columns];
        tables
            .into_iter()
            .chain(self.workers.iter().map(|worker| &worker.lines))
            .map(Buffer::nbytes)
            .sum()
    }

    /// Writes qP and qS, [2, x, z], to `out`, given wx and wz with their margin in `w`.
    pub fn apply(&mut self, w: &[f32], out: &mut [f32]) -> Result<(), Error> {
        let plan = &self.plan;
        plan.extent.check(w, out)?;
        let (columns, out) = (Shared::new(self.columns.view_mut()), Shared::new(out));
        let groups = plan.places.len() / (2 * plan.level.lanes());
        let sweep = Sweep {
            plan,
            w,
            columns,
            out,
        };
        for (step, tasks) in [
            (Step::Analyse, 0..plan.silent.len()),
            (Step::Multiply, 0..groups),
            (Step::Combine, plan.wanted.clone()),
        ] {
            divide(&mut self.workers, tasks, |worker, tasks| {
                sweep.run(step, worker, tasks)
            });
        }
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
                    if values[z] != 0.0 {
                        self.ranks[column] = term + 1;
                    }
                }
            }
        }
    }

    /// The floats from one column to the next.
    #[inline(always)]
    fn pitch(&self, lanes: usize) -> usize {
        (self.along_x.len() + SKEW) * 2 * lanes
    }

    /// Where a column of a term starts, in floats.
    #[inline(always)]
    fn start(&self, term: usize, column: usize, lanes: usize) -> usize {
        let before = match term {
            0 => 0,
            _ => self.silent.len() + (term - 1) * self.wanted.len() - self.wanted.start,
        };
        (before + column) * self.pitch(lanes)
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
