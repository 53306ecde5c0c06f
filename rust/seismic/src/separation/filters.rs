//! Separation by convolving each node's neighbourhood with the filter of its medium.
//!
//! The lanes of a vector run over the taps in z, so that neighbouring nodes are free to have
//! different filters. For one depth and one vector of taps, the field above and below is first
//! copied into aligned strips along x, which all the nodes at that depth then share from the
//! first-level cache. A filter is odd, so each tap meets the difference of two values.

use tamsa_simd::{Kernel, Level, Vector};

use super::complex::{Complex, add, cross, load, scale_add, sub, zero};
use super::workspace::{Buffer, Shared, Tasks, divide};
use super::{Extent, FLOOR};
use crate::{Error, expect_len};

/// Nodes along x in one task: an even number.
const RUN: usize = 128;

/// A bank of filters and the map of their use, with its workspace.
pub struct Filters {
    bank: Bank,
    /// [part, x, z]: the input within reach of the filters, zero where there is none.
    field: Buffer,
    /// The same in reverse order, so that the taps on both sides of a node run forwards.
    reversed: Buffer,
    workers: Vec<Buffer>,
}

struct Bank {
    level: Level,
    extent: Extent,
    /// Taps on each side of the centre.
    half: usize,
    /// `half`, rounded up to whole vectors.
    reach: usize,
    /// [filter, vector of tz > 0, tx], complex vectors. After the last tx comes one vector of the
    /// taps with tz = 0 and tx > 0.
    taps: Buffer,
    index: Vec<u32>,
}

impl Filters {
    /// Lays out the tables for `threads` threads.
    ///
    /// `taps` is [filter, tx + `size` / 2, tz] for tz ≥ 0, and is continued as an odd function.
    /// `index` names the filter of each output node.
    pub fn new(
        level: Level,
        extent: Extent,
        size: usize,
        taps: &[[f32; 2]],
        index: &[u32],
        threads: usize,
    ) -> Result<Self, Error> {
        if size < 3 || size.is_multiple_of(2) {
            return Err(Error(format!(
                "the filter size {size} is not odd and at least 3."
            )));
        }
        expect_len("index", index.len(), extent.nodes()?)?;
        let (half, lanes) = (size / 2, level.lanes());
        let count = index.iter().max().map_or(0, |&last| last as usize + 1);
        expect_len("taps", taps.len(), count * size * (half + 1))?;

        let reach = half.next_multiple_of(lanes);
        let each = reach * (size + 1) * 2;
        let mut table = Buffer::new(count * each)?;
        let filters = table.view_mut::<f32>().chunks_exact_mut(each);
        for (filter, taps) in filters.zip(taps.chunks_exact(size * (half + 1))) {
            for tap in 0..half {
                let rows = (0..size).map(|row| taps[row * (half + 1) + tap + 1]);
                for (row, value) in rows
                    .chain([taps[(half + 1 + tap) * (half + 1)]])
                    .enumerate()
                {
                    let at = (tap / lanes * (size + 1) + row) * 2 * lanes + tap % lanes;
                    [filter[at], filter[at + lanes]] = value;
                }
            }
        }
        // Nodes go in pairs, so there may be one row too many.
        let padded = 2 * (extent.nx + 1 + 2 * reach) * (extent.nz + 2 * reach);
        let scratch = (3 * RUN + 4 * half) * 2 * lanes + 4 * (RUN + 2 * reach);
        let workers = threads.clamp(1, extent.nx.div_ceil(RUN) * extent.nz);
        Ok(Self {
            bank: Bank {
                level,
                extent,
                half,
                reach,
                taps: table,
                index: index.to_vec(),
            },
            field: Buffer::new(padded)?,
            reversed: Buffer::new(padded)?,
            workers: (0..workers)
                .map(|_| Buffer::new(scratch))
                .collect::<Result<_, _>>()?,
        })
    }

    /// The memory held, in bytes.
    pub fn nbytes(&self) -> usize {
        let buffers: usize = self
            .workers
            .iter()
            .chain([&self.bank.taps, &self.field, &self.reversed])
            .map(Buffer::nbytes)
            .sum();
        buffers + size_of_val(&self.bank.index[..])
    }

    /// Writes qP and qS, [2, x, z], to `out`, given wx and wz with their margin in `w`.
    pub fn apply(&mut self, w: &[f32], out: &mut [f32]) -> Result<(), Error> {
        let Extent { nx, nz, .. } = self.bank.extent;
        self.bank.extent.check(w, out)?;
        self.take_in(w);
        let (bank, field, reversed) = (&self.bank, self.field.view(), self.reversed.view());
        let out = Shared::new(out);
        divide(
            &mut self.workers,
            0..nx.div_ceil(RUN) * nz,
            |scratch, tasks| {
                bank.level.run(Convolve {
                    bank,
                    field,
                    reversed,
                    out,
                    scratch,
                    tasks,
                });
            },
        );
        Ok(())
    }

    fn take_in(&mut self, w: &[f32]) {
        let (Extent { nx, nz, margin }, reach) = (self.bank.extent, self.bank.reach);
        let [input_x, input_z] = self.bank.extent.input();
        let field = self.field.view_mut::<f32>();
        let rim = margin.min(reach);
        for part in 0..2 {
            for x in 0..nx + 2 * rim {
                let from = (part * input_x + x + margin - rim) * input_z + margin - rim;
                let to = (part * (nx + 1 + 2 * reach) + x + reach - rim) * (nz + 2 * reach) + reach
                    - rim;
                for (to, &value) in field[to..][..nz + 2 * rim].iter_mut().zip(&w[from..]) {
                    *to = if value.abs() < FLOOR { 0.0 } else { value };
                }
            }
        }
        for (to, &value) in self.reversed.view_mut().iter_mut().zip(field.iter().rev()) {
            *to = value;
        }
    }
}

/// Some runs of nodes along x, counted depth first.
struct Convolve<'a> {
    bank: &'a Bank,
    field: &'a [f32],
    reversed: &'a [f32],
    out: Shared<'a>,
    scratch: &'a mut Buffer,
    tasks: Tasks<'a>,
}

impl Kernel for Convolve<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Vector>(self, simd: S) {
        let Self {
            bank,
            field,
            reversed,
            out,
            ..
        } = self;
        let (Extent { nx, nz, .. }, lanes) = (bank.extent, S::F32_LANES);
        let (half, reach, size) = (bank.half, bank.reach, 2 * bank.half + 1);
        let (pitch, plane, vectors) = (nz + 2 * reach, field.len() / 2, reach / lanes);
        let taps = bank.taps.view::<Complex<S>>();
        let (sums, rest) = self.scratch.view_mut::<Complex<S>>().split_at_mut(RUN);
        let (above, rest) = rest.split_at_mut(RUN + 2 * half);
        let (below, rest) = rest.split_at_mut(RUN + 2 * half);
        let span = RUN + 2 * reach;
        let (right, left) = bytemuck::cast_slice_mut::<_, f32>(rest).split_at_mut(2 * span);

        for task in self.tasks {
            let (first, z) = (task / nz * RUN, task % nz);
            let wanted = RUN.min(nx - first);
            let count = wanted.next_multiple_of(2);
            let mut filters = [0; RUN];
            for (i, filter) in filters[..wanted].iter_mut().enumerate() {
                *filter = bank.index[(first + i) * nz + z] as usize;
            }
            for i in 0..count + 2 * reach {
                for part in 0..2 {
                    let value = field[part * plane + (first + i) * pitch + z + reach];
                    right[part * span + i] = value;
                    left[part * span + span - 1 - i] = value;
                }
            }
            sums.fill(zero(simd));
            for vector in 0..vectors {
                let (rows, tap) = (count + 2 * half, vector * lanes + 1);
                for row in 0..rows {
                    let centre = (first + row + reach - half) * pitch + z + reach;
                    let (down, up) = (centre + tap, plane - 1 - centre + tap);
                    below[row] = [load::<S>(field, down), load::<S>(field, plane + down)];
                    above[rows - 1 - row] =
                        [load::<S>(reversed, plane + up), load::<S>(reversed, up)];
                }
                for i in (0..count).step_by(2) {
                    let mut pair = [taps; 2];
                    for (node, own) in [i, i + 1].into_iter().zip(&mut pair) {
                        *own = &taps[(filters[node] * vectors + vector) * (size + 1)..][..=size];
                    }
                    let totals = convolve_pair(
                        simd,
                        pair,
                        &above[count - 2 - i..][..=size],
                        &below[i..][..=size],
                    );
                    for (k, mut total) in totals.into_iter().enumerate() {
                        let (before, after) = (span - 1 - i - k - reach + tap, i + k + reach + tap);
                        let level = sub(
                            simd,
                            [load::<S>(left, before), load::<S>(left, span + before)],
                            [load::<S>(right, after), load::<S>(right, span + after)],
                        );
                        gather(simd, &mut total, pair[k][size], level);
                        sums[i + k] = add(simd, sums[i + k], cross(simd, total[0], total[1])[1]);
                    }
                }
            }
            for (i, sum) in sums[..wanted].iter().enumerate() {
                for (part, &sum) in sum.iter().enumerate() {
                    // SAFETY: each node lies in one run, which is the task of one worker.
                    let target = unsafe { out.part((part * nx + first + i) * nz + z, 1) };
                    target[0] = simd.reduce_sum_f32s(sum);
                }
            }
        }
    }
}

/// The sums over tx for two neighbouring nodes, which need the same rows one step apart.
#[inline(always)]
fn convolve_pair<S: Vector>(
    simd: S,
    taps: [&[Complex<S>]; 2],
    above: &[Complex<S>],
    below: &[Complex<S>],
) -> [[Complex<S>; 2]; 2] {
    let mut sums = [[zero(simd); 2]; 2];
    let (mut last_above, mut last_below) = (above[0], below[0]);
    let rows = above[1..].iter().zip(&below[1..]);
    for ((&above, &below), (&first, &second)) in rows.zip(taps[0].iter().zip(taps[1])) {
        gather(simd, &mut sums[0], first, sub(simd, above, last_below));
        gather(simd, &mut sums[1], second, sub(simd, last_above, below));
        (last_above, last_below) = (above, below);
    }
    sums
}

/// Adds `value` times the real and the imaginary part of `tap` to one sum each.
#[inline(always)]
fn gather<S: Vector>(simd: S, sums: &mut [Complex<S>; 2], tap: Complex<S>, value: Complex<S>) {
    *sums = [
        scale_add(simd, value, tap[0], sums[0]),
        scale_add(simd, value, tap[1], sums[1]),
    ];
}
