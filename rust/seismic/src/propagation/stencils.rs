//! The updates of one run of cells along a strip.

use std::ops::Range;

use tamsa_simd::Vector;

use super::field::{self, SXX, SXZ, SZZ, VX, VZ};
use super::floor::MARGIN;
use super::layout::HALO;
use super::medium::SURFACE_ROWS;
use super::{FLOOR, Medium};

/// Memory variables per absorbing cell: four for the velocities, then four for the stresses.
pub const MEMORIES: usize = 8;
/// The widest run that [`Stencils::couple`] takes.
pub const WIDEST: usize = 32;

/// Whether a result lies on the node (or its row or column), or half a cell beyond.
const NODE: usize = 0;
const HALF: usize = 1;

/// The arrays that a step changes, in the medium's layout.
#[derive(Clone, Copy)]
pub struct State {
    pub fields: *mut f32,
    pub memory: *mut f32,
    /// In tilted media, the weighted normal and shear strain that the coupling stage interpolates.
    pub strains: *mut f32,
}

/// Some neighbouring cells of one strip.
pub struct Run {
    pub strip: usize,
    pub xs: Range<usize>,
    /// The number of the first among the cells that have memory variables, if these do.
    pub memory: usize,
    /// Two places to read ahead from, one vector for each cell.
    pub ahead: [*const f32; 2],
}

/// Finite differences with `R` weights on each side.
pub struct Stencils<'a, S: Vector, const R: usize> {
    simd: S,
    medium: &'a Medium,
    fields: *mut S::f32s,
    memory: *mut S::f32s,
    strains: *mut S::f32s,
    grids: *const S::f32s,
    coupling: *const S::f32s,
    stride: usize,
    weights: [S::f32s; HALO],
    aspect: S::f32s,
    floor: S::f32s,
}

/// A vector with its neighbours above and below.
type Column<S> = [<S as tamsa_simd::Simd>::f32s; 3];

#[inline(always)]
pub fn splat<S: Vector>(simd: S, [a, b, c, d]: [f32; 4]) -> [S::f32s; 4] {
    [
        simd.splat_f32s(a),
        simd.splat_f32s(b),
        simd.splat_f32s(c),
        simd.splat_f32s(d),
    ]
}

/// The lanes of `column` that lie `k + ½` rows above and below a result at `AT`.
#[inline(always)]
fn around<S: Vector, const AT: usize>(simd: S, column: &Column<S>, k: usize) -> [S::f32s; 2] {
    [
        simd.window(column[0], column[1], S::F32_LANES + AT - k - 1),
        simd.window(column[1], column[2], k + AT),
    ]
}

/// The values midway between the rows of `column`: above each for `AT` = 0, below for 1.
#[inline(always)]
pub fn between_rows<S: Vector, const R: usize, const AT: usize>(
    simd: S,
    weights: &[S::f32s; HALO],
    column: &Column<S>,
) -> S::f32s {
    let mut sum = simd.splat_f32s(0.0);
    for (k, &weight) in weights[..R].iter().enumerate() {
        let [above, below] = around::<S, AT>(simd, column, k);
        sum = simd.fma(weight, simd.add_f32s(above, below), sum);
    }
    sum
}

/// The value in the middle of the `2 * R` vectors that start `values` and lie `step` apart.
#[inline(always)]
pub fn between_columns<S: Vector, const R: usize>(
    simd: S,
    weights: &[S::f32s; HALO],
    values: &[S::f32s],
    step: usize,
) -> S::f32s {
    let mut sum = simd.splat_f32s(0.0);
    for (k, &weight) in weights[..R].iter().enumerate() {
        let pair = simd.add_f32s(values[(R - 1 - k) * step], values[(R + k) * step]);
        sum = simd.fma(weight, pair, sum);
    }
    sum
}

// Every `unsafe fn` here has one contract. The `State` points to arrays of the medium's layout; the
// run lies within the grid; and no other thread writes what is read (one strip up and down, `R`
// columns either way, and the top rows under a free surface) or touches what is written. The zero
// strips and columns around the grid then keep every access in bounds.
impl<'a, S: Vector, const R: usize> Stencils<'a, S, R> {
    #[inline(always)]
    pub fn new(simd: S, medium: &'a Medium, state: State) -> Self {
        assert_eq!((S::F32_LANES, R), (medium.layout.lanes, medium.radius));
        Self {
            simd,
            medium,
            fields: state.fields.cast(),
            memory: state.memory.cast(),
            strains: state.strains.cast(),
            grids: medium.grids.as_ptr().cast(),
            coupling: medium
                .coupling
                .as_deref()
                .unwrap_or_default()
                .as_ptr()
                .cast(),
            stride: medium.layout.stride(),
            weights: splat(simd, medium.weights),
            aspect: simd.splat_f32s(medium.aspect),
            floor: simd.splat_f32s(FLOOR),
        }
    }

    #[inline(always)]
    unsafe fn column(&self, value: *const S::f32s, quantities: usize) -> Column<S> {
        let stride = self.stride * quantities;
        // SAFETY: the contract above.
        unsafe { [*value.sub(stride), *value, *value.add(stride)] }
    }

    #[inline(always)]
    unsafe fn along_x<const AT: usize>(&self, value: *const S::f32s) -> S::f32s {
        let s = self.simd;
        let mut sum = self.floor;
        for k in 0..R {
            // SAFETY: the contract above.
            let difference = unsafe {
                let right = *value.add((k + AT) * field::COUNT);
                s.sub_f32s(right, *value.sub((k + 1 - AT) * field::COUNT))
            };
            sum = if k == 0 {
                difference
            } else {
                s.fma(self.weights[k], difference, sum)
            };
        }
        sum
    }

    /// The derivative along z, added to `onto`.
    #[inline(always)]
    unsafe fn along_z<const AT: usize>(
        &self,
        value: *const S::f32s,
        onto: Option<S::f32s>,
    ) -> S::f32s {
        let s = self.simd;
        // SAFETY: the contract above.
        let column = unsafe { self.column(value, field::COUNT) };
        let mut sum = self.floor;
        for k in 0..R {
            let [above, below] = around::<S, AT>(s, &column, k);
            let difference = s.sub_f32s(below, above);
            sum = if k == 0 {
                difference
            } else {
                s.fma(self.weights[k], difference, sum)
            };
        }
        match onto {
            Some(onto) => s.fma(self.aspect, sum, onto),
            None => s.mul_f32s(self.aspect, sum),
        }
    }

    /// What the free surface adds to a derivative along z.
    #[inline(always)]
    unsafe fn at_surface<const AT: usize>(&self, value: *const S::f32s, strip: usize) -> S::f32s {
        let (s, lanes) = (self.simd, S::F32_LANES);
        let stride = self.stride * field::COUNT;
        let mut sum = s.splat_f32s(0.0);
        // SAFETY: the contract above. The caller has checked that the strip starts within the
        // surface's rows, of which the grid and the table have at least as many.
        unsafe {
            let top = value.sub(strip * stride);
            let table = self.medium.surface.as_ptr().cast::<S::f32s>().add(strip);
            for row in 0..self.medium.surface_rows {
                let input = *top.add(row / lanes * stride).cast::<f32>().add(row % lanes);
                let weights = *table.add(((1 - AT) * SURFACE_ROWS + row) * SURFACE_ROWS / lanes);
                sum = s.fma(weights, s.splat_f32s(input), sum);
            }
        }
        sum
    }

    /// Damps a derivative with row `row` of the x profile and row `other` of the z profile.
    #[inline(always)]
    unsafe fn absorb(
        &self,
        derivative: S::f32s,
        memory: *mut S::f32s,
        [strip, x]: [usize; 2],
        [row_x, row_z]: [usize; 2],
    ) -> S::f32s {
        let (s, medium) = (self.simd, self.medium);
        // SAFETY: the contract above.
        unsafe {
            let along_z = *medium
                .profile_z
                .as_ptr()
                .cast::<S::f32s>()
                .add(4 * strip + row_z);
            let factor = s.mul_f32s(
                along_z,
                s.splat_f32s(medium.profile_x.get_unchecked(x)[row_x]),
            );
            let damped = s.mul_f32s(
                factor,
                s.fma(s.splat_f32s(medium.keep), *memory, derivative),
            );
            *memory = s.flush(s.sub_f32s(damped, derivative), self.floor);
            damped
        }
    }

    /// The x derivative of `across` and the z derivative of `down`, both at `(AX, AZ)`, in the
    /// absorbing layer or under the free surface.
    #[inline(always)]
    unsafe fn at_edge<const AX: usize, const AZ: usize, const BOTH: bool>(
        &self,
        [across, down]: [*mut S::f32s; 2],
        memory: *mut S::f32s,
        place: [usize; 2],
    ) -> [S::f32s; 2] {
        // SAFETY: the contract above.
        unsafe {
            let mut dx = self.along_x::<AX>(across);
            if BOTH {
                dx = self.absorb(dx, memory, place, [AX, 2 + AZ]);
            }
            let mut dz = self.along_z::<AZ>(down, None);
            if place[0] * S::F32_LANES < self.medium.surface_rows {
                dz = self
                    .simd
                    .add_f32s(dz, self.at_surface::<AZ>(down, place[0]));
            }
            [dx, self.absorb(dz, memory.add(1), place, [2 + AX, AZ])]
        }
    }

    /// The sum of the two derivatives that `at_edge` takes.
    #[inline(always)]
    unsafe fn sum<const AX: usize, const AZ: usize, const EDGE: bool, const BOTH: bool>(
        &self,
        values: [*mut S::f32s; 2],
        memory: *mut S::f32s,
        place: [usize; 2],
    ) -> S::f32s {
        // SAFETY: the contract above.
        unsafe {
            if EDGE {
                let [dx, dz] = self.at_edge::<AX, AZ, BOTH>(values, memory, place);
                self.simd.add_f32s(dx, dz)
            } else {
                self.along_z::<AZ>(values[1], Some(self.along_x::<AX>(values[0])))
            }
        }
    }

    #[inline(always)]
    fn read_ahead(&self, run: &Run, i: usize) {
        self.simd
            .prefetch(run.ahead[0].wrapping_add(i * S::F32_LANES));
        self.simd
            .prefetch(run.ahead[1].wrapping_add(i * S::F32_LANES));
    }

    /// Advances the velocities. `EDGE` and `BOTH` say which derivatives are absorbed.
    #[inline(always)]
    pub unsafe fn velocity<const EDGE: bool, const BOTH: bool>(&self, run: &Run) {
        let s = self.simd;
        let first = self.medium.layout.cell(run.strip, run.xs.start);
        for i in 0..run.xs.len() {
            self.read_ahead(run, i);
            let place = [run.strip, run.xs.start + i];
            let memory = self.memory.wrapping_add((run.memory + i) * MEMORIES);
            // SAFETY: the contract above.
            unsafe {
                let f = self.fields.add((first + i) * field::COUNT);
                let c = self.grids.add((first + i) * 6);
                let fx =
                    self.sum::<HALF, NODE, EDGE, BOTH>([f.add(SXX), f.add(SXZ)], memory, place);
                let memory = memory.wrapping_add(2);
                let fz =
                    self.sum::<NODE, HALF, EDGE, BOTH>([f.add(SXZ), f.add(SZZ)], memory, place);
                *f.add(VX) = s.flush(s.fma(*c, fx, *f.add(VX)), self.floor);
                *f.add(VZ) = s.flush(s.fma(*c.add(1), fz, *f.add(VZ)), self.floor);
            }
        }
    }

    /// Advances the stresses, all but the part that `couple` adds.
    #[inline(always)]
    pub unsafe fn stress<const EDGE: bool, const BOTH: bool, const TILTED: bool>(&self, run: &Run) {
        let s = self.simd;
        let first = self.medium.layout.cell(run.strip, run.xs.start);
        for i in 0..run.xs.len() {
            self.read_ahead(run, i);
            let place = [run.strip, run.xs.start + i];
            let memory = self.memory.wrapping_add((run.memory + i) * MEMORIES + 4);
            // SAFETY: the contract above.
            unsafe {
                let f = self.fields.add((first + i) * field::COUNT);
                let c = self.grids.add((first + i) * 6);
                let (vx, vz) = (f.add(VX), f.add(VZ));
                let [exx, ezz] = if EDGE {
                    self.at_edge::<NODE, NODE, BOTH>([vx, vz], memory, place)
                } else {
                    [self.along_x::<NODE>(vx), self.along_z::<NODE>(vz, None)]
                };
                let exz =
                    self.sum::<HALF, HALF, EDGE, BOTH>([vz, vx], memory.wrapping_add(2), place);
                let (c11, c13, c33, c55) = (*c.add(2), *c.add(3), *c.add(4), *c.add(5));
                *f.add(SXX) = s.fma(c11, exx, s.fma(c13, ezz, *f.add(SXX)));
                *f.add(SZZ) = s.fma(c13, exx, s.fma(c33, ezz, *f.add(SZZ)));
                *f.add(SXZ) = s.fma(c55, exz, *f.add(SXZ));
                if TILTED {
                    let k = self.coupling.add((first + i) * 3);
                    let strains = self.strains.add((first + i) * 2);
                    *strains = s.fma(*k, exx, s.mul_f32s(*k.add(1), ezz));
                    *strains.add(1) = s.mul_f32s(*k.add(2), exz);
                }
            }
        }
    }

    /// Corrects the update of vx, or of the shear stress, around the sea floor.
    #[inline(always)]
    pub unsafe fn slip<const STRESS: bool>(&self, strip: usize, xs: Range<usize>) {
        let (s, lanes, medium) = (self.simd, S::F32_LANES, self.medium);
        let (from, to, coefficient) = if STRESS { (VX, SXZ, 5) } else { (SXZ, VX, 0) };
        let rows = 2 * (R - 1);
        for x in xs {
            let Some(top) = medium.floor.tops[x] else {
                continue;
            };
            if top >= (strip + 1) * lanes || top + rows <= strip * lanes {
                continue;
            }
            let cell = medium.layout.cell(strip, x);
            let mut sum = s.splat_f32s(0.0);
            // SAFETY: the contract above; `Floor` keeps its rows within the grid, and the test just
            // made keeps the offset within the margins of its weights.
            unsafe {
                for k in if STRESS { 0 } else { R - 1 }..rows {
                    let row = top + k;
                    let input = self
                        .fields
                        .add(medium.layout.cell(row / lanes, x) * field::COUNT + from);
                    let weights = medium.floor.weights[usize::from(STRESS)][k].as_ptr();
                    let weights = weights.add(MARGIN + strip * lanes - top).cast::<S::f32s>();
                    let input = s.splat_f32s(*input.cast::<f32>().add(row % lanes));
                    sum = s.fma(weights.read_unaligned(), input, sum);
                }
                let value = self.fields.add(cell * field::COUNT + to);
                *value = s.fma(*self.grids.add(cell * 6 + coefficient), sum, *value);
                if STRESS && medium.coupling.is_some() {
                    let strain = self.strains.add(cell * 2 + 1);
                    *strain = s.fma(*self.coupling.add(cell * 3 + 2), sum, *strain);
                }
            }
        }
    }

    /// Adds the stresses that c15 and c35 make, in a run of at most [`WIDEST`] cells.
    #[inline(always)]
    pub unsafe fn couple(&self, run: &Run) {
        let s = self.simd;
        let weights = splat(s, self.medium.interpolation);
        let first = self.medium.layout.cell(run.strip, run.xs.start);
        let count = run.xs.len();
        let mut normal = [self.floor; WIDEST + 2 * HALO];
        let mut shear = normal;
        // SAFETY: the contract above.
        unsafe {
            for i in 0..count + 2 * R - 1 {
                let strains = self.strains.add((first + i - R) * 2);
                normal[i] =
                    between_rows::<S, R, HALF>(s, &weights, &self.column(strains.add(2), 2));
                shear[i] = between_rows::<S, R, NODE>(s, &weights, &self.column(strains.add(1), 2));
            }
            for i in 0..count {
                let f = self.fields.add((first + i) * field::COUNT);
                let k = self.coupling.add((first + i) * 3);
                let shear = between_columns::<S, R>(s, &weights, &shear[i..i + 2 * R], 1);
                let normal = between_columns::<S, R>(s, &weights, &normal[i..i + 2 * R], 1);
                *f.add(SXX) = s.fma(*k, shear, *f.add(SXX));
                *f.add(SZZ) = s.fma(*k.add(1), shear, *f.add(SZZ));
                *f.add(SXZ) = s.fma(*k.add(2), normal, *f.add(SXZ));
            }
        }
    }
}
