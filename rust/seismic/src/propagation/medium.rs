//! Everything about a propagation that stays the same from step to step and from shot to shot.

use std::ops::Range;

use tamsa_simd::Level;

use super::floor::Floor;
use super::layout::{Buffer, HALO, Layout};
use crate::{Error, expect_len};

/// The most rows that a free surface's correction may read or change.
pub const SURFACE_ROWS: usize = 16;

/// The coefficients of the scheme, as `[x, z]` grids that include the factor dt/dx.
pub struct Coefficients<'a> {
    /// Nodes along x and z.
    pub shape: [usize; 2],
    /// The 1 to 4 weights of the staggered derivative, innermost first.
    pub derivative: &'a [f32],
    /// dx/dz.
    pub aspect: f32,
    /// The buoyancy at vx and at vz, then c11, c13 and c33 at the nodes, and c55 at the corners.
    pub grids: [&'a [f32]; 6],
    /// For tilted media: c15/√c55 and c35/√c55 at the nodes, and √c55 at the corners. Shear and
    /// normal strain meet through these and an interpolation, which keeps the energy positive.
    pub coupling: Option<[&'a [f32]; 3]>,
    /// The weights of that interpolation, as many as `derivative` has.
    pub interpolation: &'a [f32],
    /// For each column of vx, the first solid row under a fluid, or 0.
    pub floor: &'a [u32],
}

/// A convolutional perfectly matched layer.
///
/// Each derivative `d` becomes `g·(d + keep·ψ)`, and `ψ` the change that this made. The factor `g`
/// is the product of one profile along x and one along z. A profile has four rows: for derivatives
/// along its own axis at the nodes and half a cell on, then the same for the other derivatives.
pub struct Absorber<'a> {
    /// `[4, nx]`, 1 where nothing is absorbed.
    pub along_x: &'a [f32],
    /// `[4, nz]`.
    pub along_z: &'a [f32],
    /// The part of `ψ` that survives a step.
    pub keep: f32,
}

/// Which derivatives a run of cells absorbs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    None,
    /// Those along z, or the cells feel the free surface.
    Vertical,
    Both,
}

/// How one strip meets the absorbing layer.
pub struct Strip {
    /// The kind of the cells between the side layers, which are `Edge::Both`.
    pub middle: Edge,
    /// The number of its first cell among those that have memory variables.
    pub first_memory: usize,
}

/// A medium, laid out for the vector instructions of one [`Level`].
pub struct Medium {
    pub(super) level: Level,
    pub(super) layout: Layout,
    pub(super) radius: usize,
    /// The derivative's weights over the first, which is folded into `grids`.
    pub(super) weights: [f32; HALO],
    pub(super) aspect: f32,
    pub(super) interpolation: [f32; HALO],
    pub(super) grids: Buffer,
    pub(super) coupling: Option<Buffer>,
    pub(super) profile_x: Vec<[f32; 4]>,
    /// `[strip, 4, lane]`.
    pub(super) profile_z: Buffer,
    pub(super) keep: f32,
    /// The columns between the side layers.
    pub(super) middle: Range<usize>,
    pub(super) strips: Vec<Strip>,
    pub(super) memory_cells: usize,
    pub(super) floor: Floor,
    pub(super) surface_rows: usize,
    /// `[to half or to node, input row, SURFACE_ROWS]`.
    pub(super) surface: Buffer,
}

impl Medium {
    /// Checks the sizes and rearranges the grids.
    ///
    /// `surface` is empty, or the square matrix that a free surface adds to the top rows of the z
    /// derivative half a cell below the nodes. The derivative at the nodes loses its transpose.
    pub fn new(
        level: Level,
        coefficients: &Coefficients,
        absorber: &Absorber,
        surface: &[f32],
    ) -> Result<Self, Error> {
        check(coefficients, absorber, surface)?;
        let [nx, nz] = coefficients.shape;
        let layout = Layout::new(nx, nz, level.lanes());
        let first = coefficients.derivative[0];
        let weights = |values: &[f32], scale: f32| {
            std::array::from_fn(|k| values.get(k).map_or(0.0, |value| value * scale))
        };

        let profile_x: Vec<[f32; 4]> = (0..nx)
            .map(|x| std::array::from_fn(|row| absorber.along_x[row * nx + x]))
            .collect();
        let clear = |x: &usize| profile_x[*x] == [1.0; 4];
        let start = (0..nx).find(clear).unwrap_or(nx);
        let middle = start..(start..nx).find(|x| !clear(x)).unwrap_or(nx);

        let surface_rows = surface.len().isqrt();
        let mut profile_z = Buffer::zeros(layout.strips * 4 * layout.lanes)?;
        profile_z.fill(1.0);
        let (mut strips, mut memory_cells) = (Vec::new(), 0);
        for (strip, rows) in profile_z.chunks_mut(4 * layout.lanes).enumerate() {
            let top = strip * layout.lanes;
            for (to, from) in rows
                .chunks_mut(layout.lanes)
                .zip(absorber.along_z.chunks(nz))
            {
                to.iter_mut()
                    .zip(&from[top..])
                    .for_each(|(to, from)| *to = *from);
            }
            let (own, other) = rows.split_at(2 * layout.lanes);
            let edge = if other.iter().any(|&g| g != 1.0) {
                Edge::Both
            } else if own.iter().any(|&g| g != 1.0) || top < surface_rows {
                Edge::Vertical
            } else {
                Edge::None
            };
            strips.push(Strip {
                middle: edge,
                first_memory: memory_cells,
            });
            memory_cells += if edge == Edge::None {
                nx - middle.len()
            } else {
                nx
            };
        }

        let mut corrections = Buffer::zeros(2 * SURFACE_ROWS * SURFACE_ROWS)?;
        for (i, value) in surface.iter().enumerate() {
            let (half, node) = (i / surface_rows, i % surface_rows);
            let value = value * coefficients.aspect / first;
            corrections[node * SURFACE_ROWS + half] = value;
            corrections[(SURFACE_ROWS + half) * SURFACE_ROWS + node] = -value;
        }

        let coupling = coefficients
            .coupling
            .map(|grids| layout.pack(&grids, &[first.sqrt(); 3]));
        let weights_z: [f32; HALO] = weights(coefficients.derivative, coefficients.aspect / first);
        let radius = coefficients.derivative.len();
        Ok(Self {
            level,
            layout,
            radius,
            weights: weights(coefficients.derivative, 1.0 / first),
            aspect: coefficients.aspect,
            floor: Floor::new(layout, coefficients.floor, &weights_z[..radius])?,
            interpolation: weights(coefficients.interpolation, 1.0),
            grids: layout.pack(&coefficients.grids, &[first; 6])?,
            coupling: coupling.transpose()?,
            profile_x,
            profile_z,
            keep: absorber.keep,
            middle,
            strips,
            memory_cells,
            surface_rows,
            surface: corrections,
        })
    }

    /// The bytes that the medium holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.grids) + self.coupling.as_deref().map_or(0, size_of_val)
    }

    /// The passes over the grid that one step takes.
    pub(super) fn stages(&self) -> usize {
        if self.coupling.is_some() { 3 } else { 2 }
    }
}

fn check(coefficients: &Coefficients, absorber: &Absorber, surface: &[f32]) -> Result<(), Error> {
    let [nx, nz] = coefficients.shape;
    let radius = coefficients.derivative.len();
    if nx == 0 || nz == 0 || ![1, 2, 4].contains(&radius) {
        return Err(Error(format!(
            "A {nx} x {nz} grid cannot be stepped at order {}.",
            2 * radius
        )));
    }
    expect_len(
        "The interpolation",
        coefficients.interpolation.len(),
        radius,
    )?;
    for grid in coefficients
        .grids
        .iter()
        .chain(coefficients.coupling.iter().flatten())
    {
        expect_len("A coefficient grid", grid.len(), nx.saturating_mul(nz))?;
    }
    expect_len("The profile along x", absorber.along_x.len(), 4 * nx)?;
    expect_len("The profile along z", absorber.along_z.len(), 4 * nz)?;
    let rows = surface.len().isqrt();
    if rows > SURFACE_ROWS.min(nz) {
        return Err(Error(format!(
            "A free surface cannot span {rows} of the grid's {nz} rows."
        )));
    }
    expect_len("The surface's matrix", surface.len(), rows * rows)
}
