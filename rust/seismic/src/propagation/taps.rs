//! Sources and receivers, as weighted links between traces and grid points.

use std::ops::Range;

use super::layout::Layout;
use super::sweep::DEPTH;
use super::{Medium, field};
use crate::Error;

/// One grid point's share in one trace.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    /// The trace.
    pub trace: usize,
    /// One of [`field`].
    pub field: usize,
    /// The point's column.
    pub x: usize,
    /// The point's row.
    pub z: usize,
    /// Its weight.
    pub weight: f32,
}

/// The values of one grid point at each step of a sweep.
pub type Samples = [f32; DEPTH];

/// Taps, sorted so that a sweep finds those of the cells that it has just updated.
///
/// A sweep deals only with the distinct points. Sums over taps are taken outside it, in a fixed
/// order, so that threads neither race nor change the rounding.
pub struct Taps {
    pub(super) layout: Layout,
    pub(super) traces: usize,
    /// Where each distinct point lies among the fields.
    pub(super) offsets: Vec<usize>,
    /// For the velocities and the stresses of each strip, the first point at or after each column.
    /// Empty where there is none.
    starts: Vec<Vec<u32>>,
    /// Trace, point and weight.
    links: Vec<(u32, u32, f32)>,
    /// The columns of each strip that have a point.
    pub(super) extents: Vec<Range<usize>>,
}

impl Taps {
    /// Sorts the taps of `traces` traces for `medium`.
    pub fn new(medium: &Medium, traces: usize, taps: &[Tap]) -> Result<Self, Error> {
        let layout = medium.layout;
        if u32::try_from(traces.max(taps.len())).is_err() {
            return Err(Error("There are too many sources or receivers.".into()));
        }
        let outside = |tap: &&Tap| {
            tap.trace >= traces
                || tap.field >= field::COUNT
                || tap.x >= layout.nx
                || tap.z >= layout.nz
        };
        if let Some(tap) = taps.iter().find(outside) {
            return Err(Error(format!(
                "{tap:?} lies outside the grid or the traces."
            )));
        }

        let key = |tap: &Tap| {
            let group = 2 * (tap.z / layout.lanes) + usize::from(tap.field >= field::SXX);
            (
                group,
                tap.x,
                layout.index(field::COUNT, tap.field, tap.x, tap.z),
            )
        };
        let mut points: Vec<_> = taps.iter().map(key).collect();
        points.sort_unstable();
        points.dedup();

        let mut starts = vec![Vec::new(); 2 * layout.strips];
        let mut extents = vec![0..0; layout.strips];
        for run in points.chunk_by(|a, b| a.0 == b.0) {
            let group = run[0].0;
            starts[group] = (0..=layout.nx)
                .map(|x| points.partition_point(|point| *point < (group, x, 0)) as u32)
                .collect();
            let extent = &mut extents[group / 2];
            *extent = super::front::hull(extent, &(run[0].1..run[run.len() - 1].1 + 1));
        }
        let link = |tap: &Tap| {
            let point = points.partition_point(|point| *point < key(tap));
            (tap.trace as u32, point as u32, tap.weight)
        };
        Ok(Self {
            layout,
            traces,
            offsets: points.iter().map(|point| point.2).collect(),
            starts,
            links: taps.iter().map(link).collect(),
            extents,
        })
    }

    /// The points of the velocities, or of the stresses, in some columns of a strip.
    #[inline(always)]
    pub(super) fn within(&self, stress: bool, strip: usize, xs: &Range<usize>) -> Range<usize> {
        let starts = &self.starts[2 * strip + usize::from(stress)];
        if starts.is_empty() {
            0..0
        } else {
            starts[xs.start] as usize..starts[xs.end] as usize
        }
    }

    /// Turns `[step, trace]` values into what each point receives.
    pub(super) fn spread(&self, series: &[f32], points: &mut [Samples]) {
        let mut by_trace = vec![[0.0; DEPTH]; self.traces];
        for (step, row) in series.chunks(self.traces.max(1)).enumerate() {
            for (samples, &value) in by_trace.iter_mut().zip(row) {
                samples[step] = if value.abs() < super::FLOOR {
                    0.0
                } else {
                    value
                };
            }
        }
        points.fill([0.0; DEPTH]);
        for &(trace, point, weight) in &self.links {
            add_scaled(
                &mut points[point as usize],
                weight,
                &by_trace[trace as usize],
            );
        }
    }

    /// Turns the values at the points into `[step, trace]` values.
    pub(super) fn collect(&self, points: &[Samples], series: &mut [f32]) {
        let mut by_trace = vec![[0.0; DEPTH]; self.traces];
        for &(trace, point, weight) in &self.links {
            add_scaled(
                &mut by_trace[trace as usize],
                weight,
                &points[point as usize],
            );
        }
        for (step, row) in series.chunks_mut(self.traces.max(1)).enumerate() {
            for (value, samples) in row.iter_mut().zip(&by_trace) {
                *value = samples[step];
            }
        }
    }
}

fn add_scaled(sums: &mut Samples, weight: f32, values: &Samples) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}
