//! The three sweeps of one separation.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{cast, cast_slice, cast_slice_mut};
use tamsa_simd::{Kernel, Vector};

use super::{Plan, Worker};
use crate::separation::complex::{Complex, load, mul, scale_add, zero};
use crate::separation::fft::{Ahead, held, keep, per_line};
use crate::separation::transpose::{MOST_LANES, transpose};
use crate::separation::workspace::{Shared, Tasks};
use crate::separation::{Extent, FLOOR};

/// How far the loops over the rows of the input and the output prefetch.
const ROWS_AHEAD: usize = 32;

#[derive(Clone, Copy)]
pub enum Step {
    /// Transforms the input along x. A task is a column.
    Analyse,
    /// Applies the symbols, between transforms along z. A task is a group of kx.
    Multiply,
    /// Transforms the terms back along x, and sums them. A task is a column.
    Combine,
}

/// The arrays of one call.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub plan: &'a Plan,
    pub w: &'a [f32],
    pub columns: Shared<'a>,
    pub out: Shared<'a>,
}

impl Sweep<'_> {
    /// Does some tasks of a step. No two workers may have the same task, or be in different steps.
    pub fn run(self, step: Step, worker: &mut Worker, tasks: Tasks) {
        struct Work<'a>(Sweep<'a>, Step, &'a mut Worker, Tasks<'a>);
        impl Kernel for Work<'_> {
            type Output = ();

            #[inline(always)]
            fn run<S: Vector>(self, simd: S) {
                let Self(sweep, step, worker, tasks) = self;
                for task in tasks {
                    match step {
                        Step::Analyse => sweep.analyse(simd, task),
                        Step::Multiply => {
                            for batch in 2 * task..2 * task + 2 {
                                sweep.multiply(simd, worker, batch);
                            }
                        }
                        Step::Combine => match sweep.plan.parts {
                            1 => sweep.combine::<S, 1>(simd, task),
                            _ => sweep.combine::<S, 2>(simd, task),
                        },
                    }
                }
            }
        }
        self.plan.level.run(Work(self, step, worker, tasks));
    }

    /// Consecutive vectors from `base` on.
    #[inline(always)]
    fn run_from<T>(&self, base: *const T) -> Ahead<'_> {
        Ahead {
            base: base.cast(),
            offsets: &self.plan.by_vector,
        }
    }

    #[inline(always)]
    fn analyse<S: Vector>(self, simd: S, column: usize) {
        let (plan, lanes, len) = (self.plan, S::F32_LANES, self.plan.along_x.len());
        let [nx, nz] = plan.extent.input();
        let (wx, wz) = (&self.w[..nx * nz], &self.w[nx * nz..][..nx * nz]);
        let (z, floor) = (column * lanes, simd.splat_f32s(FLOOR));
        let depth = lanes.min(nz - z);
        // SAFETY: the column is this worker's task.
        let line = unsafe {
            self.columns
                .part(plan.start(0, column, lanes), len * 2 * lanes)
        };
        let line: &mut [Complex<S>] = cast_slice_mut(line);

        let mut silent = true;
        for at in (z..nx * nz).step_by(nz) {
            let re = simd.flush(simd.partial_load_f32s(&wx[at..at + depth]), floor);
            let im = simd.flush(simd.partial_load_f32s(&wz[at..at + depth]), floor);
            let bits = simd.or_u32s(cast(re), cast(im));
            if cast_slice::<_, u32>(&[bits])
                .iter()
                .fold(0, |all, lane| all | lane)
                != 0
            {
                silent = false;
                break;
            }
        }
        plan.silent[column].store(silent, Relaxed);
        if silent {
            return;
        }

        let next = self.columns.address(plan.start(0, column + 1, lanes));
        // The columns that share a cache line take turns at the rows of the next such group.
        let (group, turn) = (column / per_line(lanes), column % per_line(lanes));
        let later = turn * nz + (group + 2) * per_line(lanes) * lanes - 1;
        let rows = |field: &[f32]| Ahead {
            base: field.as_ptr().wrapping_add(later),
            offsets: &plan.by_input_row,
        };
        let forecast = [
            self.run_from(next),
            rows(wx),
            rows(wz),
            self.run_from(next.wrapping_add(len * lanes)),
        ];
        // In the last column a vector runs on into the next row. Those lanes are cleared.
        let ones = simd.partial_load_f32s(&[1.0; MOST_LANES][..depth]);
        let floor = simd.select_f32s(
            simd.equal_f32s(ones, simd.splat_f32s(1.0)),
            floor,
            simd.splat_f32s(f32::INFINITY),
        );
        // A loop as short as this one has many cache misses in flight at once.
        let mut whole = 0;
        for (value, at) in line
            .iter_mut()
            .zip((z..(nx * nz + 1).saturating_sub(lanes)).step_by(nz))
        {
            for field in [wx, wz] {
                simd.prefetch(
                    field
                        .as_ptr()
                        .wrapping_add(at + ROWS_AHEAD * nz + lanes - 1),
                );
            }
            *value = [
                simd.flush(load::<S>(wx, at), floor),
                simd.flush(load::<S>(wz, at), floor),
            ];
            whole += 1;
        }
        for (x, value) in line[..nx].iter_mut().enumerate().skip(whole) {
            let row = x * nz + z..x * nz + z + depth;
            *value = [
                simd.flush(simd.partial_load_f32s(&wx[row.clone()]), floor),
                simd.flush(simd.partial_load_f32s(&wz[row]), floor),
            ];
        }
        line[nx..].fill(zero(simd));
        plan.along_x.forward(simd, line, &forecast);
    }

    /// A batch is the positive or the negative kx of a group.
    #[inline(always)]
    fn multiply<S: Vector>(self, simd: S, worker: &mut Worker, batch: usize) {
        let (plan, lanes, len) = (self.plan, S::F32_LANES, self.plan.along_z.len());
        let (pitch, level) = (plan.pitch(lanes), plan.level);
        let (spectrum, line) = worker.lines.view_mut::<Complex<S>>()[..2 * len].split_at_mut(len);
        let places = &plan.places[batch * lanes..][..lanes];
        let coming = plan
            .places
            .get((batch + 1) * lanes..(batch + 2) * lanes)
            .unwrap_or(places);
        let (own, next) = worker.offsets.split_at_mut(len + 1);
        for (offsets, places, columns) in [
            (&mut *own, places, plan.wanted.clone()),
            (&mut *next, coming, 0..plan.silent.len()),
        ] {
            let mut first = [0; MOST_LANES];
            for lane in 0..lanes {
                first[lane] = (places[lane] * 2 * lanes) as u32;
            }
            for (column, offsets) in offsets.chunks_exact_mut(lanes).enumerate() {
                let start = (column.clamp(columns.start, columns.end - 1) * pitch) as u32;
                for lane in 0..lanes {
                    offsets[lane] = start.wrapping_add(first[lane]);
                }
            }
        }
        // The symbol is odd. So the negative kx can share the table of the positive ones, if the
        // field changes its sign and is turned upside down.
        let negative = batch % 2 == 1;
        let sign = simd.splat_f32s(if negative { -1.0 } else { 1.0 });
        let squares = len / lanes;
        let mut offsets = [0; MOST_LANES];
        for lane in 0..lanes {
            offsets[lane] = places[lane] * 2 * lanes;
        }
        let square_of = |column: usize| {
            lanes
                * if negative {
                    squares - 1 - column
                } else {
                    column
                }
        };

        for column in 0..squares {
            let square = &mut spectrum[square_of(column)..][..lanes];
            if plan
                .silent
                .get(column)
                .is_none_or(|silent| silent.load(Relaxed))
            {
                square.fill(zero(simd));
                continue;
            }
            let source = self.columns.skip(column * pitch);
            assert!(source.len() >= pitch);
            for part in [0, 1] {
                let mut rows = [sign; MOST_LANES];
                for lane in 0..lanes {
                    // SAFETY: a place lies within a column, and belongs to one group.
                    rows[lane] = unsafe { source.read(offsets[lane] + part * lanes) };
                }
                transpose::<S>(level, &mut rows);
                if negative {
                    for lane in 0..lanes {
                        square[lanes - 1 - lane][part] = simd.mul_f32s(rows[lane], sign);
                    }
                } else {
                    for lane in 0..lanes {
                        square[lane][part] = rows[lane];
                    }
                }
            }
        }

        let symbols = plan.symbols.view::<Complex<S>>();
        let symbols = &symbols[batch / 2 * plan.rank * len..][..plan.rank * len];
        // Each batch fetches half of the next group's symbols.
        let later = symbols.as_ptr_range().end.wrapping_add(batch % 2 * len / 2);
        // Two stages prefetch the tiles: one part each or, if a line holds both, every other place.
        let (by_part, by_place) = if per_line(lanes) == 1 {
            (lanes, 0)
        } else {
            (0, 1)
        };
        let [own, next] = [&*own, &*next].map(|offsets| [offsets, &offsets[by_place..]]);
        let tiles = |term: usize, half: usize, offsets: [_; 2]| Ahead {
            base: self
                .columns
                .address(plan.start(term, 0, lanes) + half * by_part),
            offsets: offsets[half],
        };
        let idle = self.run_from(spectrum.as_ptr());
        let forecast = [
            tiles(0, 0, next),
            self.run_from(later),
            idle,
            tiles(0, 1, next),
        ];
        plan.along_z.forward(simd, spectrum, &forecast);

        let spectrum = &*spectrum;
        for (term, symbol) in symbols.chunks_exact(len).enumerate() {
            let target = (term + 1) % plan.rank;
            let forecast = [
                tiles(target, 1, own),
                self.run_from(later.wrapping_add(target * len)),
                idle,
                tiles(target, 0, own),
            ];
            plan.along_z.begin_inverse(
                simd,
                line,
                &forecast,
                #[inline(always)]
                move |kz, _| {
                    // SAFETY: both are as long as the transform.
                    unsafe { mul(simd, *spectrum.get_unchecked(kz), *symbol.get_unchecked(kz)) }
                },
            );
            plan.along_z.finish_inverse(simd, line, &forecast, keep);
            for column in plan
                .wanted
                .clone()
                .filter(|&column| term < plan.ranks[column])
            {
                let square = &line[square_of(column)..][..lanes];
                let target = self.columns.skip(plan.start(term, column, lanes));
                assert!(target.len() >= pitch);
                for part in [0, 1] {
                    let mut rows = [sign; MOST_LANES];
                    if negative {
                        for lane in 0..lanes {
                            rows[lane] = square[lanes - 1 - lane][part];
                        }
                    } else {
                        for lane in 0..lanes {
                            rows[lane] = square[lane][part];
                        }
                    }
                    transpose::<S>(level, &mut rows);
                    for lane in 0..lanes {
                        // SAFETY: as above.
                        unsafe { target.write(offsets[lane] + part * lanes, rows[lane]) };
                    }
                }
            }
        }
    }

    /// Works in place: the column of the first term holds the sum until the last is added.
    #[inline(always)]
    fn combine<S: Vector, const PARTS: usize>(self, simd: S, column: usize) {
        let (plan, lanes, len) = (self.plan, S::F32_LANES, self.plan.along_x.len());
        let Extent { nx, nz, margin } = plan.extent;
        let (depths, rank) = (plan.extent.depths(column, lanes), plan.ranks[column]);
        let out = self.out.skip(depths.start);
        let mut sum: &mut [Complex<S>] = &mut [];
        for term in 0..rank {
            // SAFETY: the column is this worker's task, and each term has its own part.
            let line = unsafe {
                self.columns
                    .part(plan.start(term, column, lanes), len * 2 * lanes)
            };
            let line: &mut [Complex<S>] = cast_slice_mut(line);
            line[plan.nyquist] = zero(simd);
            let index = (column - plan.wanted.start) * plan.rank + term;
            let weights =
                &plan.weights.view::<S::f32s>().as_chunks::<PARTS>().0[index * len..][..len];

            let later = (term + 1) % rank;
            let next =
                self.columns
                    .address(plan.start(later, column + usize::from(later == 0), lanes));
            let forecast = [
                self.run_from(next),
                self.run_from(next.wrapping_add(len * lanes)),
                self.run_from(weights[len / 2..].as_ptr()),
                self.run_from(weights.as_ptr()),
            ];
            let fft = &plan.along_x;
            fft.begin_inverse(simd, line, &forecast, held);
            if term == 0 {
                fft.finish_inverse(
                    simd,
                    line,
                    &forecast,
                    #[inline(always)]
                    move |x, place, value| {
                        // SAFETY: the weights are as long as the transform.
                        *place =
                            weigh(simd, value, unsafe { weights.get_unchecked(x) }, zero(simd));
                    },
                );
                sum = line;
            } else {
                let sum = &mut *sum;
                fft.finish_inverse(
                    simd,
                    line,
                    &forecast,
                    #[inline(always)]
                    move |x, _, value| {
                        // SAFETY: both are as long as the transform.
                        let (weight, sum) =
                            unsafe { (weights.get_unchecked(x), sum.get_unchecked_mut(x)) };
                        *sum = weigh(simd, value, weight, *sum);
                    },
                );
            }
        }
        let sum = &sum[margin..margin + nx];
        if depths.len() == lanes {
            assert!((2 * nx - 1) * nz + lanes <= out.len());
            for (x, total) in sum.iter().enumerate() {
                // Stores wait for their lines one after another, and prefetches all at once.
                for row in [x + ROWS_AHEAD, nx + x + ROWS_AHEAD] {
                    simd.prefetch(out.address(row * nz + lanes - 1));
                }
                // SAFETY: the last row is in bounds, and each depth lies in one column.
                unsafe {
                    out.write(x * nz, total[0]);
                    out.write((nx + x) * nz, total[1]);
                }
            }
            return;
        }
        let skip = depths.start + margin - column * lanes;
        for (x, total) in sum.iter().enumerate() {
            for (part, values) in cast_slice::<_, f32>(total).chunks_exact(lanes).enumerate() {
                // SAFETY: each depth lies in one column.
                let target = unsafe { out.part((part * nx + x) * nz, depths.len()) };
                target.copy_from_slice(&values[skip..skip + depths.len()]);
            }
        }
    }
}

/// `value` times a real or a complex `weight`, plus `sum`.
#[inline(always)]
fn weigh<S: Vector, const PARTS: usize>(
    simd: S,
    value: Complex<S>,
    weight: &[S::f32s; PARTS],
    sum: Complex<S>,
) -> Complex<S> {
    let sum = scale_add(simd, value, weight[0], sum);
    match weight.get(1) {
        Some(&imaginary) => scale_add(simd, [simd.neg_f32s(value[1]), value[0]], imaginary, sum),
        None => sum,
    }
}
