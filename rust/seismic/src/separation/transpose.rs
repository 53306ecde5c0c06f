//! Transposing a square of vectors in registers.

use bytemuck::{cast_slice, cast_slice_mut};
use tamsa_simd::{Level, Vector};

/// The most lanes that any level has.
pub const MOST_LANES: usize = 16;

/// Transposes the first `S::F32_LANES` vectors of `rows`. `level` is the one that `S` belongs to.
#[inline(always)]
pub fn transpose<S: Vector>(level: Level, rows: &mut [S::f32s; MOST_LANES]) {
    let lanes = S::F32_LANES;
    #[cfg(target_arch = "x86_64")]
    if lanes > 4 {
        return x86::transpose::<S>(level, rows);
    }
    let _ = level;
    let before = *rows;
    let before: &[f32] = cast_slice(&before);
    let after: &mut [f32] = cast_slice_mut(rows);
    for i in 0..lanes {
        for j in 0..lanes {
            after[i * lanes + j] = before[j * lanes + i];
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use bytemuck::cast;
    use tamsa_simd::{Level, Vector};

    /// Replaces each pair of rows `$gap` apart by two shuffles of the pair.
    macro_rules! exchange {
        ($rows:ident, $gap:literal, $isa:expr, $low:ident $(<$l:literal>)?, $high:ident $(<$h:literal>)?) => {
            for pair in 0..S::F32_LANES / 2 {
                let i = pair + pair / $gap * $gap;
                let (a, b) = (cast($rows[i]), cast($rows[i + $gap]));
                $rows[i] = cast($isa.$low$(::<$l>)?(a, b));
                $rows[i + $gap] = cast($isa.$high$(::<$h>)?(a, b));
            }
        };
    }

    #[inline(always)]
    pub fn transpose<S: Vector>(level: Level, rows: &mut [S::f32s; super::MOST_LANES]) {
        match level {
            Level::Avx512(simd) if S::F32_LANES == 16 => {
                let isa = simd.avx512f;
                exchange!(rows, 2, isa, _mm512_unpacklo_ps, _mm512_unpackhi_ps);
                exchange!(rows, 1, isa, _mm512_unpacklo_ps, _mm512_unpackhi_ps);
                exchange!(
                    rows,
                    4,
                    isa,
                    _mm512_shuffle_f32x4<0x88>,
                    _mm512_shuffle_f32x4<0xdd>
                );
                exchange!(
                    rows,
                    8,
                    isa,
                    _mm512_shuffle_f32x4<0x88>,
                    _mm512_shuffle_f32x4<0xdd>
                );
            }
            Level::Avx2(simd) if S::F32_LANES == 8 => {
                let isa = simd.avx;
                exchange!(rows, 2, isa, _mm256_unpacklo_ps, _mm256_unpackhi_ps);
                exchange!(rows, 1, isa, _mm256_unpacklo_ps, _mm256_unpackhi_ps);
                exchange!(
                    rows,
                    4,
                    isa,
                    _mm256_permute2f128_ps<0x20>,
                    _mm256_permute2f128_ps<0x31>
                );
            }
            _ => unreachable!("the level does not match the vectors"),
        }
    }
}
