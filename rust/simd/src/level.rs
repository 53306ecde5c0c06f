//! The instruction sets that kernels are compiled for, and the choice among them.

use std::sync::OnceLock;

use crate::{Error, Vector};

/// Work that is written once and compiled for every [`Level`].
///
/// Mark `run`, and all that it calls in its loops, `#[inline(always)]`: only inlined code gets the
/// wider instructions.
pub trait Kernel {
    /// What the work returns.
    type Output;

    /// Does the work with the instructions of `simd`.
    fn run<S: Vector>(self, simd: S) -> Self::Output;
}

/// An instruction set, with the proof that this processor has it.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// Four lanes of ordinary Rust, for any processor.
    Plain,
    /// AVX2 with fused multiply-add.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// AVX-512.
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    /// Arm's NEON.
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Level {
    /// The levels that run on this processor, slowest first.
    pub fn available() -> Vec<Self> {
        let levels = [
            Some(Self::Plain),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
        ];
        levels.into_iter().flatten().collect()
    }

    /// The level that `TAMSA_SIMD` named when first asked, or else the fastest.
    pub fn chosen() -> Result<Self, Error> {
        static CHOSEN: OnceLock<Result<Level, Error>> = OnceLock::new();
        CHOSEN
            .get_or_init(|| Self::named(&std::env::var("TAMSA_SIMD").unwrap_or_default()))
            .clone()
    }

    fn named(asked: &str) -> Result<Self, Error> {
        let levels = Self::available();
        let name = asked.trim();
        let fits = |level: &&Self| name.is_empty() || level.name().eq_ignore_ascii_case(name);
        levels.iter().rfind(fits).copied().ok_or_else(|| {
            let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
            Error::Level {
                asked: asked.to_owned(),
                offered: names.join(", "),
            }
        })
    }

    /// The name that `TAMSA_SIMD` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }

    /// How many `f32` one vector holds: 4, 8 or 16.
    pub fn lanes(self) -> usize {
        struct Lanes;
        impl Kernel for Lanes {
            type Output = usize;
            fn run<S: Vector>(self, _: S) -> usize {
                S::F32_LANES
            }
        }
        self.run(Lanes)
    }

    /// Runs `kernel` with this level's instructions, on the calling thread.
    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Plain => enter(pulp::Scalar128b, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => enter(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => enter(simd, kernel),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => enter(simd, kernel),
        }
    }
}

#[inline]
fn enter<S: Vector, K: Kernel>(simd: S, kernel: K) -> K::Output {
    struct Call<S, K>(S, K);
    impl<S: Vector, K: Kernel> pulp::NullaryFnOnce for Call<S, K> {
        type Output = K::Output;
        #[inline(always)]
        fn call(self) -> K::Output {
            self.1.run(self.0)
        }
    }
    pulp::Simd::vectorize(simd, Call(simd, kernel))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_gives_the_fastest_level() {
        let fastest = Level::available().pop().unwrap();
        assert_eq!(Level::named("").unwrap().name(), fastest.name());
    }

    #[test]
    fn a_name_forces_its_level() {
        assert_eq!(Level::named(" Plain").unwrap().lanes(), 4);
    }

    #[test]
    fn an_unknown_name_lists_the_known_ones() {
        let message = Level::named("sse9").unwrap_err().to_string();
        assert!(message.contains("sse9") && message.contains("plain"));
    }
}
