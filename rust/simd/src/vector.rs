//! The few vector operations that `pulp` does not offer on every instruction set.

use pulp::Simd;

/// `pulp`'s operations, and some more.
pub trait Vector: Simd {
    /// `a * b + c`, fused only where the processor can. (`pulp`'s own falls back on a slow call.)
    #[inline(always)]
    fn fma(self, a: Self::f32s, b: Self::f32s, c: Self::f32s) -> Self::f32s {
        self.mul_add_f32s(a, b, c)
    }

    /// Lanes `by..by + F32_LANES` of `low` followed by `high`.
    ///
    /// `by` is at most `F32_LANES`, and should be known after inlining.
    #[inline(always)]
    fn window(self, low: Self::f32s, high: Self::f32s, by: usize) -> Self::f32s {
        let both = [low, high];
        let lanes: &[f32] = bytemuck::cast_slice(&both);
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&lanes[by..by + Self::F32_LANES]))
    }

    /// `a`, with zero in the lanes that are smaller in size than `floor`. NaN stays NaN.
    ///
    /// This keeps slow denormal numbers away without changing the processor's rounding mode.
    #[inline(always)]
    fn flush(self, a: Self::f32s, floor: Self::f32s) -> Self::f32s {
        let tiny = self.less_than_f32s(self.abs_f32s(a), floor);
        self.select_f32s(tiny, self.splat_f32s(0.0), a)
    }

    /// Hints that the cache line at `address` will soon be read. Any address is harmless.
    #[inline(always)]
    fn prefetch(self, address: *const f32) {
        let _ = address;
    }
}

impl Vector for pulp::Scalar128b {
    #[inline(always)]
    fn fma(self, a: Self::f32s, b: Self::f32s, c: Self::f32s) -> Self::f32s {
        self.add_f32s(self.mul_f32s(a, b), c)
    }
}

#[cfg(target_arch = "aarch64")]
impl Vector for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::asm;
    use std::arch::x86_64::{__m256i, _CMP_NLT_UQ, _MM_HINT_T1};

    use bytemuck::cast;
    use pulp::x86::{V3, V4};

    use super::Vector;

    /// `value`, with its origin hidden from the optimiser.
    #[inline]
    #[target_feature(enable = "avx")]
    fn opaque(mut value: __m256i) -> __m256i {
        // SAFETY: this is no instruction at all.
        unsafe {
            asm!("/* {0} */", inout(ymm_reg) value, options(pure, nomem, nostack, preserves_flags))
        };
        value
    }

    impl Vector for V3 {
        #[inline(always)]
        fn window(self, low: Self::f32s, high: Self::f32s, by: usize) -> Self::f32s {
            // AVX2 shifts within 128-bit halves only, so go through the halfway window. Left to
            // itself the optimiser swaps some of these cheap shifts for slow permutations.
            let (low, high) = (cast(low), cast(high));
            let middle = self.avx2._mm256_permute2x128_si256::<0x21>(low, high);
            // SAFETY: `self` proves that the processor has AVX.
            let middle = unsafe { opaque(middle) };
            cast(match by {
                0 => low,
                1 => self.avx2._mm256_alignr_epi8::<4>(middle, low),
                2 => self.avx2._mm256_alignr_epi8::<8>(middle, low),
                3 => self.avx2._mm256_alignr_epi8::<12>(middle, low),
                4 => middle,
                5 => self.avx2._mm256_alignr_epi8::<4>(high, middle),
                6 => self.avx2._mm256_alignr_epi8::<8>(high, middle),
                7 => self.avx2._mm256_alignr_epi8::<12>(high, middle),
                _ => high,
            })
        }

        #[inline(always)]
        fn flush(self, a: Self::f32s, floor: Self::f32s) -> Self::f32s {
            let size = cast(pulp::Simd::abs_f32s(self, a));
            let kept = self.avx._mm256_cmp_ps::<_CMP_NLT_UQ>(size, cast(floor));
            cast(self.avx._mm256_and_ps(cast(a), kept))
        }

        #[inline(always)]
        fn prefetch(self, address: *const f32) {
            self.sse._mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
    }

    impl Vector for V4 {
        #[inline(always)]
        fn window(self, low: Self::f32s, high: Self::f32s, by: usize) -> Self::f32s {
            macro_rules! align {
                ($($n:literal)*) => {
                    match by {
                        $($n => cast(self.avx512f._mm512_alignr_epi32::<$n>(cast(high), cast(low))),)*
                        _ => high,
                    }
                };
            }
            align!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
        }

        #[inline(always)]
        fn prefetch(self, address: *const f32) {
            self.sse._mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Kernel, Level, Vector};

    fn lanes_of<S: Vector>(vector: S::f32s) -> Vec<f32> {
        bytemuck::cast_slice(&[vector]).to_vec()
    }

    #[test]
    fn windows_slide_over_two_vectors() {
        struct Check;
        impl Kernel for Check {
            type Output = ();
            fn run<S: Vector>(self, simd: S) {
                let n = S::F32_LANES;
                let ramp: Vec<f32> = (0..2 * n).map(|i| i as f32).collect();
                let low = simd.partial_load_f32s(&ramp[..n]);
                let high = simd.partial_load_f32s(&ramp[n..]);
                for by in 0..=n {
                    assert_eq!(lanes_of::<S>(simd.window(low, high, by)), ramp[by..by + n]);
                }
            }
        }
        for level in Level::available() {
            level.run(Check);
        }
    }

    #[test]
    fn flushing_zeroes_tiny_values_and_keeps_nan() {
        struct Check;
        impl Kernel for Check {
            type Output = ();
            fn run<S: Vector>(self, simd: S) {
                let values = simd.partial_load_f32s(&[1e-9, -1e-9, -2.0, f32::NAN]);
                let out = lanes_of::<S>(simd.flush(values, simd.splat_f32s(1e-6)));
                assert_eq!(out[..3], [0.0, 0.0, -2.0]);
                assert!(out[3].is_nan());
            }
        }
        for level in Level::available() {
            level.run(Check);
        }
    }
}
