//! The velocities, brought from their staggered places to the nodes.

use rayon::prelude::*;
use tamsa_simd::{Kernel, Vector};

use super::layout::{HALO, Layout};
use super::stencils::{between_columns, between_rows};
use super::{Medium, field};

/// Columns that one task writes.
const BLOCK: usize = 16;

/// Fills the `[x, z]` grids `vx` and `vz`, interpolating with `weights`.
pub fn velocities(
    medium: &Medium,
    fields: &[f32],
    weights: [f32; HALO],
    vx: &mut [f32],
    vz: &mut [f32],
) {
    let layout = medium.layout;
    let blocks = vx
        .par_chunks_mut(BLOCK * layout.nz)
        .zip(vz.par_chunks_mut(BLOCK * layout.nz));
    blocks.enumerate().for_each(|(block, (vx, vz))| {
        medium.level.run(Block {
            layout,
            fields,
            weights,
            left: block * BLOCK,
            vx,
            vz,
        });
    });
}

struct Block<'a> {
    layout: Layout,
    fields: &'a [f32],
    weights: [f32; HALO],
    left: usize,
    vx: &'a mut [f32],
    vz: &'a mut [f32],
}

impl Kernel for Block<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Vector>(self, simd: S) {
        let (layout, lanes) = (self.layout, S::F32_LANES);
        let fields: &[S::f32s] = bytemuck::cast_slice(self.fields);
        let weights = super::stencils::splat(simd, self.weights);
        let stride = layout.stride() * field::COUNT;
        for strip in 0..layout.strips {
            let rows = strip * lanes..layout.nz.min((strip + 1) * lanes);
            let columns = self
                .vx
                .chunks_mut(layout.nz)
                .zip(self.vz.chunks_mut(layout.nz));
            for (i, (vx, vz)) in columns.enumerate() {
                let cell = layout.cell(strip, self.left + i) * field::COUNT;
                let row =
                    &fields[cell + field::VX - HALO * field::COUNT..][..2 * HALO * field::COUNT];
                let at = cell + field::VZ;
                let column = [fields[at - stride], fields[at], fields[at + stride]];
                let across = between_columns::<S, HALO>(simd, &weights, row, field::COUNT);
                simd.partial_store_f32s(&mut vx[rows.clone()], across);
                let down = between_rows::<S, HALO, 0>(simd, &weights, &column);
                simd.partial_store_f32s(&mut vz[rows.clone()], down);
            }
        }
    }
}
