//! The sea floor, across which a long stencil must not difference vx.
//!
//! Water slips over the solid, so vx jumps there and the shear stress is zero. A stencil that reads
//! across the jump is only first-order accurate, and spoils vx where ocean-bottom receivers measure
//! it. Here the solid sees its own mirror image instead of the water. The change to the force is the
//! negative transpose of the change to the strain, so that the scheme keeps its energy.

use std::ops::Range;

use super::front::hull;
use super::layout::{HALO, Layout};
use crate::{Error, expect_len};

/// The most rows that change: the stencil's radius less one, on each side of the floor.
const SPAN: usize = 2 * (HALO - 1);
/// Zeros around a column of weights, so that a whole vector can be cut from it at any offset.
pub const MARGIN: usize = 16;

/// What to add to the z derivatives of vx and of the shear stress around the floor.
pub struct Floor {
    /// For each column, the first of the rows that change, if any do.
    pub tops: Vec<Option<usize>>,
    /// For each strip, the columns in which some may.
    pub columns: Vec<Range<usize>>,
    /// `[derivative of the stress or of vx, input row, MARGIN + result row]`.
    pub weights: [[[f32; SPAN + 2 * MARGIN]; SPAN]; 2],
}

impl Floor {
    /// `rows` has the first solid row of each column of vx, or 0 where there is no floor.
    pub fn new(layout: Layout, rows: &[u32], derivative: &[f32]) -> Result<Self, Error> {
        expect_len("The sea floor", rows.len(), layout.nx)?;
        let reach = derivative.len() - 1;
        let top = |&row: &u32| {
            let row = row as usize;
            (reach > 0 && row >= reach && row + reach <= layout.nz).then(|| row - reach)
        };
        let tops: Vec<_> = rows.iter().map(top).collect();
        let mut columns = vec![0..0; layout.strips];
        for (x, top) in tops.iter().enumerate() {
            let Some(top) = top else { continue };
            for strip in &mut columns[top / layout.lanes..(top + 2 * reach).div_ceil(layout.lanes)]
            {
                *strip = hull(strip, &(x..x + 1));
            }
        }

        let mut weights = [[[0.0; SPAN + 2 * MARGIN]; SPAN]; 2];
        for below in 0..reach {
            for (above, weight) in derivative[below + 1..].iter().enumerate() {
                for (row, change) in [(reach - 1 - above, *weight), (reach + above, -weight)] {
                    weights[1][row][MARGIN + reach + below] += change;
                    weights[0][reach + below][MARGIN + row] -= change;
                }
            }
        }
        Ok(Self {
            tops,
            columns,
            weights,
        })
    }
}
