//! IBM System/360 floats: a sign, a power of 16 biased by 64, and a 24-bit fraction.

const SIGN: u32 = 0x8000_0000;
const FRACTION: u32 = 0x00ff_ffff;

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// The exact value of any word.
#[inline(always)]
pub fn to_f64(word: u32) -> f64 {
    let size = f64::from(word & FRACTION) * power_of_two((word >> 22 & 0x1fc) as i32 - 280);
    if word & SIGN == 0 { size } else { -size }
}

/// The exact value, and whether it is unusable because it is no normal `f32`. Has no branch.
#[inline(always)]
pub fn to_f32(word: u32) -> (f32, bool) {
    let fraction = word & FRACTION;
    // The conversion normalises, so fractions with leading zeros need no loop.
    let bits = (fraction as i32 as f32).to_bits();
    let shift = (word >> 22 & 0x1fc).wrapping_sub(280);
    let outside = (bits >> 23).wrapping_add(shift).wrapping_sub(1) > 253;
    let size = if fraction == 0 {
        0
    } else {
        bits.wrapping_add(shift << 23)
    };
    (
        f32::from_bits(size | word & SIGN),
        outside & (fraction != 0),
    )
}

/// The nearest word, ties to even, or `None` for NaN and values that are too large.
pub fn from_f64(value: f64) -> Option<u32> {
    let sign = if value.is_sign_negative() { SIGN } else { 0 };
    let binary = (value.abs().to_bits() >> 52) as i32 - 1023;
    let mut power = (binary.div_euclid(4) + 1).max(-64);
    if power > 63 {
        return None;
    }
    let mut fraction = (value.abs() * power_of_two(24 - 4 * power)).round_ties_even() as u32;
    if fraction > FRACTION {
        (fraction, power) = (fraction >> 4, power + 1);
    }
    (power <= 63).then(|| sign | ((power + 64) as u32) << 24 | fraction)
}

/// The nearest word, and whether it is unusable because `value` is denormal or not finite.
#[inline(always)]
pub fn from_f32(value: f32) -> (u32, bool) {
    let bits = value.to_bits();
    let exponent = bits >> 23 & 0xff;
    let power = (exponent + 133) >> 2;
    let shift = 4 * power - 130 - exponent;
    // With a spare bit below, one rounding rule serves a shift of zero too. Rounding up cannot
    // overflow: it happens only when the shift has emptied the top bit.
    let wide = (bits & 0x007f_ffff | 0x0080_0000) << 1;
    let fraction = (wide + (1 << shift) - 1 + (wide >> (shift + 1) & 1)) >> (shift + 1);
    let zero = bits & !SIGN == 0;
    let size = if zero { 0 } else { power << 24 | fraction };
    (size | bits & SIGN, !zero & (exponent.wrapping_sub(1) > 253))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_words_have_their_values() {
        for (word, value) in [(0xc276_a000, -118.625), (0x4110_0000, 1.0), (0, 0.0)] {
            assert_eq!(to_f64(word), value);
            assert_eq!(from_f64(value), Some(word));
        }
        assert_eq!(to_f32(0x4600_0001), (1.0, false));
        assert_eq!(from_f64(1.0 - 1e-12), Some(0x4110_0000));
        assert_eq!((from_f64(1e76), from_f64(f64::NAN)), (None, None));
    }

    #[test]
    fn the_branchless_forms_agree_with_the_plain_ones() {
        for bits in (0..=u32::MAX).step_by(1009) {
            let (value, outside) = to_f32(bits);
            let exact = to_f64(bits);
            let normal =
                (f64::from(f32::MIN_POSITIVE)..=f64::from(f32::MAX)).contains(&exact.abs());
            assert_eq!(outside, exact != 0.0 && !normal);
            assert!(outside || f64::from(value).to_bits() == exact.to_bits());

            let value = f32::from_bits(bits);
            let (word, unusable) = from_f32(value);
            assert_eq!(unusable, value != 0.0 && !value.is_normal());
            assert!(unusable || Some(word) == from_f64(value.into()));
        }
    }
}
