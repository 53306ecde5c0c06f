//! Memory that is aligned to cache lines, and sharing it among workers.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use rayon::prelude::*;

/// `f32` values in a cache line.
pub const LINE: usize = 16;

/// Zeroed floats that start on a cache line.
pub struct Buffer {
    values: Vec<f32>,
    used: Range<usize>,
}

impl Buffer {
    pub fn new(len: usize) -> Self {
        let values = vec![0.0; len + LINE];
        let start = values.as_ptr().addr().wrapping_neg() / size_of::<f32>() % LINE;
        Self {
            values,
            used: start..start + len,
        }
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    #[inline(always)]
    pub fn view<T: Pod>(&self) -> &[T] {
        cast_slice(&self.values[self.used.clone()])
    }

    #[inline(always)]
    pub fn view_mut<T: Pod>(&mut self) -> &mut [T] {
        cast_slice_mut(&mut self.values[self.used.clone()])
    }
}

/// Floats of which each worker uses its own part, where the parts interleave.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    start: *mut f32,
    len: usize,
    borrow: PhantomData<&'a mut [f32]>,
}

// SAFETY: the values are reached only through `part`, whose callers keep their parts apart.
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

/// Gives each worker one run of consecutive `tasks`. A single worker stays on this thread.
pub fn divide(
    workers: &mut [Buffer],
    tasks: Range<usize>,
    work: impl Fn(&mut Buffer, Range<usize>) + Sync,
) {
    if let [only] = workers {
        return work(only, tasks);
    }
    let count = workers.len();
    let edge = |worker: usize| tasks.start + tasks.len() * worker / count;
    let workers = workers.par_iter_mut().with_max_len(1).enumerate();
    workers.for_each(|(worker, scratch)| work(scratch, edge(worker)..edge(worker + 1)));
}
