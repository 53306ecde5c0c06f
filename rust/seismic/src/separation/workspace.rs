//! Memory that is aligned to cache lines, and sharing it among workers.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use memmap2::MmapMut;
use rayon::prelude::*;

use crate::Error;

/// Zeroed floats that start on a page.
pub struct Buffer(MmapMut);

impl Buffer {
    pub fn new(len: usize) -> Result<Self, Error> {
        let pages = MmapMut::map_anon(len * size_of::<f32>())
            .map_err(|cause| Error(format!("There is no memory for {len} values: {cause}.")))?;
        // The sweeps stride over more small pages than the processor keeps track of.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Ok(Self(pages))
    }

    pub fn nbytes(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn view<T: Pod>(&self) -> &[T] {
        cast_slice(&self.0)
    }

    #[inline(always)]
    pub fn view_mut<T: Pod>(&mut self) -> &mut [T] {
        cast_slice_mut(&mut self.0)
    }
}

/// Floats of which each worker uses its own part, where the parts interleave.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    start: *mut f32,
    len: usize,
    borrow: PhantomData<&'a mut [f32]>,
}

// SAFETY: the values are reached only by unsafe methods, whose callers keep their parts apart.
unsafe impl Send for Shared<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    pub fn new(values: &'a mut [f32]) -> Self {
        Self {
            start: values.as_mut_ptr(),
            len: values.len(),
            borrow: PhantomData,
        }
    }

    /// The address of a value, for prefetching.
    #[inline(always)]
    pub fn address(self, at: usize) -> *const f32 {
        self.start.wrapping_add(at)
    }

    /// The values from `at` on.
    #[inline(always)]
    pub fn skip(self, at: usize) -> Self {
        assert!(at <= self.len);
        Self {
            start: self.start.wrapping_add(at),
            len: self.len - at,
            ..self
        }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    /// The vector that starts at `at`.
    ///
    /// # Safety
    ///
    /// It must lie within `len`, and no other worker may write to it.
    #[inline(always)]
    pub unsafe fn read<T: Pod>(self, at: usize) -> T {
        // SAFETY: as the caller promises.
        unsafe { self.start.add(at).cast::<T>().read_unaligned() }
    }

    /// Sets the vector that starts at `at`.
    ///
    /// # Safety
    ///
    /// It must lie within `len`, and nothing else may be using it.
    #[inline(always)]
    pub unsafe fn write<T: Pod>(self, at: usize, value: T) {
        // SAFETY: as the caller promises.
        unsafe { self.start.add(at).cast::<T>().write_unaligned(value) }
    }

    /// The `len` values from `at` on.
    ///
    /// # Safety
    ///
    /// Nothing else may use these values while the result lives.
    #[inline(always)]
    pub unsafe fn part(self, at: usize, len: usize) -> &'a mut [f32] {
        assert!(len <= self.len && at <= self.len - len);
        // SAFETY: the range is in bounds, and the caller has it to itself.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(at), len) }
    }
}

/// The tasks of one worker: its own run from the front, then what is left of the others' runs.
///
/// Those are taken from the back, because neighbouring tasks write to the same cache lines.
pub struct Tasks<'a> {
    runs: &'a [Mutex<Range<usize>>],
    own: usize,
}

impl Tasks<'_> {
    fn run(&self, step: usize) -> MutexGuard<'_, Range<usize>> {
        let run = &self.runs[(self.own + step) % self.runs.len()];
        run.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Iterator for Tasks<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let own = self.run(0).next();
        own.or_else(|| (1..self.runs.len()).find_map(|step| self.run(step).next_back()))
    }
}

/// Hands each of `tasks` to exactly one worker. A single worker stays on this thread.
///
/// Tasks differ in cost: water needs one term, and a silent column no transform.
pub fn divide<W: Send>(
    workers: &mut [W],
    tasks: Range<usize>,
    work: impl Fn(&mut W, Tasks) + Sync,
) {
    let count = workers.len();
    let edge = |worker: usize| tasks.start + tasks.len() * worker / count;
    let runs: Vec<_> = (0..count)
        .map(|own| Mutex::new(edge(own)..edge(own + 1)))
        .collect();
    let start = |(own, scratch): (usize, &mut W)| work(scratch, Tasks { runs: &runs, own });
    match workers {
        [only] => start((0, only)),
        _ => workers
            .par_iter_mut()
            .with_max_len(1)
            .enumerate()
            .for_each(start),
    }
}
