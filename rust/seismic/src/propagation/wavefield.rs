//! The state of one propagation, and what can be done with it.

use std::sync::Arc;

use super::front::Front;
use super::layout::{Buffer, HALO};
use super::stencils::{MEMORIES, State};
use super::sweep::{DEPTH, Sweep, steps_per_sweep};
use super::{Medium, Taps, field, snapshot};
use crate::{Error, expect_len};

/// Velocities and stresses in a [`Medium`].
pub struct Wavefield {
    medium: Arc<Medium>,
    fields: Buffer,
    memory: Buffer,
    strains: Buffer,
    front: Front,
}

impl Wavefield {
    /// A wavefield at rest.
    pub fn new(medium: Arc<Medium>) -> Result<Self, Error> {
        let layout = medium.layout;
        Ok(Self {
            fields: layout.zeros(field::COUNT)?,
            memory: Buffer::zeros(medium.memory_cells * MEMORIES * layout.lanes)?,
            strains: layout.zeros(if medium.coupling.is_some() { 2 } else { 0 })?,
            front: Front::at_rest(layout),
            medium,
        })
    }

    /// Takes `steps` steps.
    ///
    /// Row n of `injected`, which is `[step, trace]`, is added through the `sources` after the
    /// updates of step n, and then row n of `recorded` is read through the `receivers`.
    pub fn advance(
        &mut self,
        steps: usize,
        (sources, injected): (&Taps, &[f32]),
        (receivers, recorded): (&Taps, &mut [f32]),
    ) -> Result<(), Error> {
        let (medium, layout) = (&*self.medium, self.medium.layout);
        if sources.layout != layout || receivers.layout != layout {
            return Err(Error("The taps were made for another grid.".into()));
        }
        expect_len(
            "The injected series",
            injected.len(),
            steps.saturating_mul(sources.traces),
        )?;
        expect_len(
            "The recorded series",
            recorded.len(),
            steps.saturating_mul(receivers.traces),
        )?;
        self.front.include(&sources.extents);
        let mut added = vec![[0.0; DEPTH]; sources.offsets.len()];
        let mut read = vec![[0.0; DEPTH]; receivers.offsets.len()];

        let sweeps = steps.div_ceil(steps_per_sweep(medium));
        for sweep in 0..sweeps {
            let (first, end) = (steps * sweep / sweeps, steps * (sweep + 1) / sweeps);
            let reach = medium.radius * medium.stages() * (end - first);
            let active = self
                .front
                .within(layout, reach, reach + medium.surface_rows);
            sources.spread(
                &injected[first * sources.traces..end * sources.traces],
                &mut added,
            );
            let sweep = Sweep {
                medium,
                state: State {
                    fields: self.fields.as_mut_ptr(),
                    memory: self.memory.as_mut_ptr(),
                    strains: self.strains.as_mut_ptr(),
                },
                steps: end - first,
                active: &active,
                sources: (sources, &added),
                receivers: (receivers, read.as_mut_ptr()),
            };
            // SAFETY: the arrays were sized from this medium and are borrowed mutably, the taps'
            // layout was checked above, and the front clips its ranges to the grid.
            unsafe { sweep.run() };
            receivers.collect(
                &read,
                &mut recorded[first * receivers.traces..end * receivers.traces],
            );
            self.front.follow(layout, &self.fields, &active);
        }
        Ok(())
    }

    /// Writes vx and then vz, as `[x, z]` grids on the nodes. `weights` interpolate to a midpoint,
    /// innermost first.
    pub fn velocities(&self, weights: [f32; HALO], out: &mut [f32]) -> Result<(), Error> {
        let nodes = self.medium.layout.nx * self.medium.layout.nz;
        expect_len("The snapshot", out.len(), 2 * nodes)?;
        let (vx, vz) = out.split_at_mut(nodes);
        snapshot::velocities(&self.medium, &self.fields, weights, vx, vz);
        Ok(())
    }

    /// The number of values that [`Self::save`] writes.
    pub fn state_len(&self) -> usize {
        self.fields.len() + self.memory.len() + 2 * self.front.reached.len()
    }

    /// The bytes that the wavefield holds.
    pub fn bytes(&self) -> usize {
        (self.state_len() + self.strains.len()) * size_of::<f32>()
    }

    /// Copies out all that later steps depend on.
    pub fn save(&self, state: &mut [f32]) -> Result<(), Error> {
        expect_len("The checkpoint", state.len(), self.state_len())?;
        let (fields, rest) = state.split_at_mut(self.fields.len());
        let (memory, front) = rest.split_at_mut(self.memory.len());
        fields.copy_from_slice(&self.fields);
        memory.copy_from_slice(&self.memory);
        let front: &mut [[u32; 2]] = bytemuck::cast_slice_mut(front);
        for (pair, reached) in front.iter_mut().zip(&self.front.reached) {
            *pair = [reached.start as u32, reached.end as u32];
        }
        Ok(())
    }

    /// Goes back to a state that [`Self::save`] wrote.
    pub fn restore(&mut self, state: &[f32]) -> Result<(), Error> {
        expect_len("The checkpoint", state.len(), self.state_len())?;
        let (fields, rest) = state.split_at(self.fields.len());
        let (memory, front) = rest.split_at(self.memory.len());
        self.fields.copy_from_slice(fields);
        self.memory.copy_from_slice(memory);
        self.strains.fill(0.0);
        let front: &[[u32; 2]] = bytemuck::cast_slice(front);
        let column = |x: u32| (x as usize).min(self.medium.layout.nx);
        self.front.reached = front
            .iter()
            .map(|&[start, end]| column(start)..column(end))
            .collect();
        Ok(())
    }

    /// Brings the wavefield to rest.
    pub fn reset(&mut self) {
        for buffer in [&mut self.fields, &mut self.memory, &mut self.strains] {
            buffer.fill(0.0);
        }
        self.front = Front::at_rest(self.medium.layout);
    }
}
