//! Velocity-stress finite differences on a staggered grid.
//!
//! The normal stresses sit on node `(i, j)`, vx at `(i + ½, j)`, vz at `(i, j + ½)` and the shear
//! stress at `(i + ½, j + ½)`. One step updates the velocities and then the stresses. This module
//! knows no units: the caller folds the time step and the spacing into the coefficients.
//!
//! The grid is stored in horizontal strips, each one vector tall (`layout`). A stencil then finds
//! its x neighbours at fixed offsets and its z neighbours by shifting lanes, and no load is ever
//! unaligned. Several steps are taken on each part of the grid while it is in cache (`sweep`), and
//! only where the wave has arrived (`front`).

mod floor;
mod front;
mod layout;
mod medium;
mod snapshot;
mod stencils;
mod sweep;
mod taps;
#[cfg(test)]
mod tests;
mod wavefield;

pub use medium::{Absorber, Coefficients, Medium};
pub use taps::{Tap, Taps};
pub use wavefield::Wavefield;

/// The position of each field within a cell, which is also its number in a [`Tap`].
pub mod field {
    /// Horizontal velocity.
    pub const VX: usize = 0;
    /// Vertical velocity.
    pub const VZ: usize = 1;
    /// Horizontal normal stress.
    pub const SXX: usize = 2;
    /// Vertical normal stress.
    pub const SZZ: usize = 3;
    /// Shear stress.
    pub const SXZ: usize = 4;
    /// How many fields there are.
    pub const COUNT: usize = 5;
}

/// Velocities smaller than this become zero, which keeps denormal numbers from the wavefront and
/// gives the wave an edge. Sources should add about 1 in their largest step.
pub const FLOOR: f32 = 1e-13;
