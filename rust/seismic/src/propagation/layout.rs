//! How a grid lies in memory: strips that are one vector tall, each running along x.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::Error;

/// The reach of the longest stencil, and so the number of zero columns at each end of a strip.
pub const HALO: usize = 4;

/// The size of a grid. A cell is one column of one strip, and holds one vector of each quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub nx: usize,
    pub nz: usize,
    pub lanes: usize,
    pub strips: usize,
}

impl Layout {
    pub fn new(nx: usize, nz: usize, lanes: usize) -> Self {
        let strips = nz.div_ceil(lanes);
        Self {
            nx,
            nz,
            lanes,
            strips,
        }
    }

    /// Cells from one strip to the next.
    #[inline(always)]
    pub fn stride(self) -> usize {
        self.nx + 2 * HALO
    }

    /// The number of a cell. A strip of zeros lies above the first and below the last.
    #[inline(always)]
    pub fn cell(self, strip: usize, x: usize) -> usize {
        (strip + 1) * self.stride() + HALO + x
    }

    /// Where `quantity` at `(x, z)` lies in an array of `quantities` per cell.
    pub fn index(self, quantities: usize, quantity: usize, x: usize, z: usize) -> usize {
        (self.cell(z / self.lanes, x) * quantities + quantity) * self.lanes + z % self.lanes
    }

    /// Zeros for `quantities` per cell.
    pub fn zeros(self, quantities: usize) -> Result<Buffer, Error> {
        Buffer::zeros((self.strips + 2) * self.stride() * quantities * self.lanes)
    }

    /// Rearranges `[x, z]` grids into strips.
    pub fn pack(self, grids: &[&[f32]], scales: &[f32]) -> Result<Buffer, Error> {
        let mut packed = self.zeros(grids.len())?;
        let values = &mut *packed;
        for x in 0..self.nx {
            for (quantity, (grid, scale)) in grids.iter().zip(scales).enumerate() {
                let column = &grid[x * self.nz..][..self.nz];
                for (strip, part) in column.chunks(self.lanes).enumerate() {
                    let start = (self.cell(strip, x) * grids.len() + quantity) * self.lanes;
                    for (to, from) in values[start..].iter_mut().zip(part) {
                        *to = from * scale;
                    }
                }
            }
        }
        Ok(packed)
    }
}

/// Floats that are aligned for any vector, on huge pages where the system has them.
pub struct Buffer {
    pages: MmapMut,
    len: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> Result<Self, Error> {
        let pages = MmapMut::map_anon(len.max(1) * size_of::<f32>()).map_err(|cause| {
            Error(format!(
                "There is no memory for {len} more values: {cause}."
            ))
        })?;
        // A sweep touches every strip, which is more small pages than the processor keeps track
        // of. This is only a hint.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Ok(Self { pages, len })
    }
}

impl Deref for Buffer {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        &bytemuck::cast_slice(&self.pages)[..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut bytemuck::cast_slice_mut(&mut self.pages)[..self.len]
    }
}
