//! Vectors of complex numbers, with the real and the imaginary parts apart.

use bytemuck::{cast_slice, pod_read_unaligned};
use tamsa_simd::{Simd, Vector};

/// A vector of real parts, then one of imaginary parts.
pub type Complex<S> = [<S as Simd>::f32s; 2];

#[inline(always)]
pub fn zero<S: Vector>(simd: S) -> Complex<S> {
    [simd.splat_f32s(0.0); 2]
}

#[inline(always)]
pub fn add<S: Vector>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [simd.add_f32s(a[0], b[0]), simd.add_f32s(a[1], b[1])]
}

#[inline(always)]
pub fn sub<S: Vector>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [simd.sub_f32s(a[0], b[0]), simd.sub_f32s(a[1], b[1])]
}

/// a - ib and a + ib.
#[inline(always)]
pub fn cross<S: Vector>(simd: S, a: Complex<S>, b: Complex<S>) -> [Complex<S>; 2] {
    [
        [simd.add_f32s(a[0], b[1]), simd.sub_f32s(a[1], b[0])],
        [simd.sub_f32s(a[0], b[1]), simd.add_f32s(a[1], b[0])],
    ]
}

#[inline(always)]
pub fn mul<S: Vector>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [
        simd.fma(simd.neg_f32s(a[1]), b[1], simd.mul_f32s(a[0], b[0])),
        simd.fma(a[1], b[0], simd.mul_f32s(a[0], b[1])),
    ]
}

/// `a` times the conjugate of `b`.
#[inline(always)]
pub fn mul_conj<S: Vector>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [
        simd.fma(a[1], b[1], simd.mul_f32s(a[0], b[0])),
        simd.fma(simd.neg_f32s(a[0]), b[1], simd.mul_f32s(a[1], b[0])),
    ]
}

/// `a` times the real `b`.
#[inline(always)]
pub fn scale<S: Vector>(simd: S, a: Complex<S>, b: S::f32s) -> Complex<S> {
    [simd.mul_f32s(a[0], b), simd.mul_f32s(a[1], b)]
}

/// `a` times the real `b`, plus `c`.
#[inline(always)]
pub fn scale_add<S: Vector>(simd: S, a: Complex<S>, b: S::f32s, c: Complex<S>) -> Complex<S> {
    [simd.fma(a[0], b, c[0]), simd.fma(a[1], b, c[1])]
}

/// The vector that starts at `values[at]`.
#[inline(always)]
pub fn load<S: Vector>(values: &[f32], at: usize) -> S::f32s {
    pod_read_unaligned(cast_slice(&values[at..at + S::F32_LANES]))
}

#[inline(always)]
pub fn splat<S: Vector>(simd: S, [re, im]: [f32; 2]) -> Complex<S> {
    [simd.splat_f32s(re), simd.splat_f32s(im)]
}
