//! What every kernel stands on: vector instructions chosen at run time, and a private thread pool.

mod level;
mod pool;
mod vector;

pub use level::{Kernel, Level};
pub use pool::with_threads;
pub use pulp::Simd;
pub use vector::Vector;

/// A setting that this machine cannot honour.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// `TAMSA_SIMD` names no level that runs here.
    #[error("TAMSA_SIMD is {asked:?}, but this processor offers only {offered}.")]
    Level {
        /// The variable's value.
        asked: String,
        /// The names that would work.
        offered: String,
    },
    /// The system refused to start the threads.
    #[error("could not start {threads} threads: {cause}. Ask for fewer.")]
    Threads {
        /// How many were wanted.
        threads: usize,
        /// What the system said.
        cause: String,
    },
}
