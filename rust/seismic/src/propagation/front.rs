//! How far the wave has come, so that the cells ahead of it are skipped.

use std::ops::Range;

use super::field;
use super::layout::Layout;

/// The smallest range that holds both. An empty range holds nothing, wherever it lies.
pub fn hull(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b.clone(),
        (_, true) => a.clone(),
        _ => a.start.min(b.start)..a.end.max(b.end),
    }
}

/// What two ranges share. It may be empty with its end before its start.
#[inline(always)]
pub fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// For each strip, the columns outside which every field is zero. They never shrink.
pub struct Front {
    pub reached: Vec<Range<usize>>,
}

impl Front {
    pub fn at_rest(layout: Layout) -> Self {
        Self {
            reached: vec![0..0; layout.strips],
        }
    }

    /// Counts `extents` as reached.
    pub fn include(&mut self, extents: &[Range<usize>]) {
        for (reached, extent) in self.reached.iter_mut().zip(extents) {
            *reached = hull(reached, extent);
        }
    }

    /// The columns of each strip that lie within `across` columns and `down` rows of the wave.
    pub fn within(&self, layout: Layout, across: usize, down: usize) -> Vec<Range<usize>> {
        let strips = down.div_ceil(layout.lanes);
        let near = |strip: usize| {
            let around = strip.saturating_sub(strips)..(strip + strips + 1).min(layout.strips);
            let all = self.reached[around]
                .iter()
                .fold(0..0, |all, one| hull(&all, one));
            if all.is_empty() {
                return all;
            }
            all.start.saturating_sub(across)..(all.end + across).min(layout.nx)
        };
        (0..layout.strips).map(near).collect()
    }

    /// Takes in whatever a sweep over `swept` has made non-zero.
    pub fn follow(&mut self, layout: Layout, fields: &[f32], swept: &[Range<usize>]) {
        let size = field::COUNT * layout.lanes;
        for (strip, (reached, swept)) in self.reached.iter_mut().zip(swept).enumerate() {
            let moved = |x: &usize| {
                let cell = &fields[layout.cell(strip, *x) * size..][..size];
                reached.contains(x) || cell.iter().fold(0, |any, v| any | v.to_bits() << 1) != 0
            };
            if let Some(first) = swept.clone().find(moved) {
                *reached = first..swept.clone().rfind(moved).unwrap_or(first) + 1;
            }
        }
    }
}
