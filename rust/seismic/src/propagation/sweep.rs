//! The order in which cells are updated, for the cache and for threads.
//!
//! A step is two stages, or three in tilted media, and a cell's update in one stage needs the stage
//! before only within the stencil's radius. So a sweep takes a tile of the grid through the stages
//! of several steps at once, each stage lagging by that radius in x and by one strip in z.
//!
//! Each thread takes a range of columns that narrows by the radius at each stage, and so needs
//! nothing from its neighbours. The wedges left between the ranges are filled afterwards. Every
//! cell gets exactly the arithmetic of plain stepping, in any number of threads.

use std::ops::Range;

use rayon::prelude::*;
use tamsa_simd::{Kernel, Vector};

use super::front::{hull, overlap};
use super::medium::{Edge, SURFACE_ROWS};
use super::stencils::{Run, State, Stencils, WIDEST};
use super::taps::Samples;
use super::{Medium, Taps, field};

/// The most steps in one sweep.
pub const DEPTH: usize = 8;
/// The stages that a sweep aims for, and a tile's rows. With [`WIDEST`] columns, a tile and its lag
/// fit in 512 kB of cache.
const STAGES: usize = 12;
const TILE_ROWS: usize = 256;

/// As many steps as suit the cache, or fewer if the threads' ranges would be mostly wedge.
pub fn steps_per_sweep(medium: &Medium) -> usize {
    let room = medium.layout.nx / (4 * medium.radius * rayon::current_num_threads());
    (room.min(STAGES) / medium.stages()).max(1)
}

/// Up to [`DEPTH`] steps of a wavefield.
pub struct Sweep<'a> {
    pub medium: &'a Medium,
    pub state: State,
    pub steps: usize,
    /// The columns of each strip that may change.
    pub active: &'a [Range<usize>],
    pub sources: (&'a Taps, &'a [Samples]),
    pub receivers: (&'a Taps, *mut Samples),
}

// SAFETY: the pointers are used only by `Part`s, and those that run together share no cell that
// either of them writes: see the module's description.
unsafe impl Sync for Sweep<'_> {}

impl Sweep<'_> {
    /// Takes the steps.
    ///
    /// # Safety
    ///
    /// `state` and both `Taps` must have the medium's layout, `receivers` must have room for each
    /// of its points, `active` must lie within the grid, and nothing else may use the arrays.
    pub unsafe fn run(&self) {
        let lag = self.medium.radius * self.steps * self.medium.stages();
        let cuts = self.cuts(rayon::current_num_threads(), 2 * lag);
        let last = cuts.len() - 1;
        let run = |columns, slopes| {
            self.medium.level.run(Part {
                sweep: self,
                columns,
                slopes,
            })
        };
        (0..last).into_par_iter().with_max_len(1).for_each(|i| {
            let slopes = [isize::from(i > 0), -isize::from(i + 1 < last)];
            run(cuts[i]..cuts[i + 1], slopes);
        });
        (1..last)
            .into_par_iter()
            .with_max_len(1)
            .for_each(|i| run(cuts[i]..cuts[i], [-1, 1]));
    }

    /// The edges of at most `parts` ranges of equal work, none narrower than `least`.
    fn cuts(&self, parts: usize, least: usize) -> Vec<usize> {
        let all = self.active.iter().fold(0..0, |all, one| hull(&all, one));
        let work_before = |x: usize| -> usize {
            self.active
                .iter()
                .map(|active| overlap(active, &(0..x)).len())
                .sum()
        };
        let parts = parts.min(all.len() / least).max(1);
        let total = work_before(all.end);
        let columns: Vec<usize> = all.clone().collect();
        let mut cuts = vec![all.start];
        for part in 1..parts {
            let even =
                all.start + columns.partition_point(|&x| work_before(x) * parts < total * part);
            cuts.push(even.clamp(cuts[part - 1] + least, all.end - (parts - part) * least));
        }
        cuts.push(all.end);
        cuts
    }
}

/// One thread's share of a sweep: `columns` at the first stage, and then each edge moves by its
/// slope times the stencil's radius.
struct Part<'a> {
    sweep: &'a Sweep<'a>,
    columns: Range<usize>,
    slopes: [isize; 2],
}

impl Kernel for Part<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Vector>(self, simd: S) {
        let (medium, state) = (self.sweep.medium, self.sweep.state);
        match medium.radius {
            1 => self.tiles(&Stencils::<S, 1>::new(simd, medium, state)),
            2 => self.tiles(&Stencils::<S, 2>::new(simd, medium, state)),
            _ => self.tiles(&Stencils::<S, 4>::new(simd, medium, state)),
        }
    }
}

impl Part<'_> {
    #[inline(always)]
    fn tiles<S: Vector, const R: usize>(&self, stencils: &Stencils<S, R>) {
        let sweep = self.sweep;
        let layout = sweep.medium.layout;
        let stages = sweep.steps * sweep.medium.stages();
        let (width, height) = (WIDEST, TILE_ROWS / S::F32_LANES);
        let end = self.columns.end + (1 + self.slopes[1]) as usize * R * (stages - 1);

        // The first band keeps the free surface's rows to itself at every stage.
        let bands = layout.strips.div_ceil(height);
        let edge = |band: usize| match band {
            0 => 0,
            _ if band == bands => layout.strips + stages,
            _ => (layout.strips * band / bands + stages / 2)
                .max(stages + SURFACE_ROWS / S::F32_LANES),
        };
        for band in 0..bands {
            for left in (self.columns.start..end).step_by(width) {
                for stage in 0..stages {
                    let lag = R * stage;
                    let moved =
                        |x: usize, slope: isize| x.saturating_add_signed(slope * lag as isize);
                    let part = moved(self.columns.start, self.slopes[0])
                        ..moved(self.columns.end, self.slopes[1]);
                    let tile = left.saturating_sub(lag)..(left + width).saturating_sub(lag);
                    let xs = overlap(&tile, &part);
                    let strips =
                        edge(band).saturating_sub(stage)..edge(band + 1).saturating_sub(stage);
                    for strip in overlap(&strips, &(0..layout.strips)) {
                        let xs = overlap(&xs, &sweep.active[strip]);
                        if xs.is_empty() {
                            continue;
                        }
                        // Each stage fetches one slice of the next tile.
                        let next = layout.cell(strip, left + width);
                        let slice = |quantities: usize, cell: usize| {
                            (cell * quantities + width * stage.min(quantities - 1)) * S::F32_LANES
                        };
                        let ahead = [
                            sweep
                                .state
                                .fields
                                .cast_const()
                                .wrapping_add(slice(field::COUNT, next + R)),
                            sweep.medium.grids.as_ptr().wrapping_add(slice(6, next)),
                        ];
                        self.update(
                            stencils,
                            stage,
                            Run {
                                strip,
                                xs,
                                memory: 0,
                                ahead,
                            },
                        );
                    }
                }
            }
        }
    }

    /// Takes `run` through one stage.
    #[inline(always)]
    fn update<S: Vector, const R: usize>(&self, stencils: &Stencils<S, R>, stage: usize, run: Run) {
        let medium = self.sweep.medium;
        let tilted = medium.coupling.is_some();
        let (step, kind) = if tilted {
            (stage / 3, stage % 3)
        } else {
            (stage / 2, stage % 2)
        };
        if kind == 2 {
            // SAFETY: the run is within `active`, and the order of tiles keeps threads apart.
            unsafe { stencils.couple(&run) };
        } else {
            let (strip, middle) = (&medium.strips[run.strip], &medium.middle);
            let mut start = run.xs.start;
            while start < run.xs.end {
                let (end, edge, skipped) = if start < middle.start {
                    (middle.start, Edge::Both, 0)
                } else if start < middle.end {
                    (middle.end, strip.middle, 0)
                } else {
                    let skipped = if strip.middle == Edge::None {
                        middle.len()
                    } else {
                        0
                    };
                    (run.xs.end, Edge::Both, skipped)
                };
                let xs = start..end.min(run.xs.end);
                let piece = Run {
                    xs,
                    memory: strip.first_memory + start - skipped,
                    ..run
                };
                start = end;
                // SAFETY: as above.
                unsafe {
                    match (kind, edge, tilted) {
                        (0, Edge::None, _) => stencils.velocity::<false, false>(&piece),
                        (0, Edge::Vertical, _) => stencils.velocity::<true, false>(&piece),
                        (0, Edge::Both, _) => stencils.velocity::<true, true>(&piece),
                        (_, Edge::None, false) => stencils.stress::<false, false, false>(&piece),
                        (_, Edge::Vertical, false) => stencils.stress::<true, false, false>(&piece),
                        (_, Edge::Both, false) => stencils.stress::<true, true, false>(&piece),
                        (_, Edge::None, true) => stencils.stress::<false, false, true>(&piece),
                        (_, _, true) => stencils.stress::<true, true, true>(&piece),
                    }
                }
            }
            let floor = overlap(&run.xs, &medium.floor.columns[run.strip]);
            // SAFETY: as above.
            unsafe {
                match kind {
                    0 => stencils.slip::<false>(run.strip, floor),
                    _ => stencils.slip::<true>(run.strip, floor),
                }
            }
        }
        if kind == 0 || kind + 1 == medium.stages() {
            self.exchange(kind > 0, step, &run);
        }
    }

    /// Adds the sources to the velocities or stresses of `run`, and reads the receivers.
    #[inline(always)]
    fn exchange(&self, stress: bool, step: usize, run: &Run) {
        let fields = self.sweep.state.fields;
        let (taps, values) = self.sweep.sources;
        for point in taps.within(stress, run.strip, &run.xs) {
            // SAFETY: the point is one of those that this thread has just written.
            unsafe { *fields.add(taps.offsets[point]) += values[point][step] };
        }
        let (taps, values) = self.sweep.receivers;
        for point in taps.within(stress, run.strip, &run.xs) {
            // SAFETY: the same, and no other run has this point at this step.
            unsafe { (*values.add(point))[step] = *fields.add(taps.offsets[point]) };
        }
    }
}
