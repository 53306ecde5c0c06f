//! Applying the operator that splits a wavefield into qP and qS.
//!
//! Both methods compute the complex field qP + i·qS from wx + i·wz. Their tables are made by the
//! caller; here they are only laid out for the vector instructions in use.

mod butterfly;
mod complex;
mod fft;
mod filters;
mod lowrank;
#[cfg(test)]
mod tests;
mod transpose;
mod workspace;

pub use filters::Filters;
pub use lowrank::LowRank;

use crate::{Error, expect_len};

/// Input values below this count as zero, which keeps slow denormal numbers out of the sums.
const FLOOR: f32 = 1e-30;

/// The nodes that the fields cover.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// Nodes of the output along x.
    pub nx: usize,
    /// Nodes of the output along z.
    pub nz: usize,
    /// Nodes by which the input extends beyond the output on each side.
    pub margin: usize,
}

impl Extent {
    fn input(self) -> [usize; 2] {
        [self.nx + 2 * self.margin, self.nz + 2 * self.margin]
    }

    fn nodes(self) -> Result<usize, Error> {
        match self.nx * self.nz {
            0 => Err(Error("the grid has no nodes.".into())),
            nodes => Ok(nodes),
        }
    }

    fn check(self, w: &[f32], out: &[f32]) -> Result<(), Error> {
        let [nx, nz] = self.input();
        expect_len("w", w.len(), 2 * nx * nz)?;
        expect_len("out", out.len(), 2 * self.nx * self.nz)
    }
}
