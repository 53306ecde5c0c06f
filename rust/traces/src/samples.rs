//! The number formats of SEG-Y, and their conversion to and from numbers in memory.

use crate::{ByteOrder, Error, Result, ibm};

/// How a sample or a header value is stored. The discriminant is SEG-Y's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum SampleFormat {
    Ibm32 = 1,
    Int32 = 2,
    Int16 = 3,
    Float32 = 5,
    Float64 = 6,
    Int24 = 7,
    Int8 = 8,
    Int64 = 9,
    Uint32 = 10,
    Uint16 = 11,
    Uint64 = 12,
    Uint24 = 15,
    Uint8 = 16,
}

use SampleFormat::*;

/// A type that samples have in memory.
pub trait Sample: Copy + Send + Sync + std::fmt::Debug + 'static {
    /// What fills a row beyond the end of a short trace.
    const MISSING: Self;
    /// Whether this is `f32`, which has conversions of its own.
    const SINGLE: bool = false;
    /// The nearest value, and whether it differs.
    fn from_float(value: f64) -> (Self, bool);
    /// The nearest value, and whether it differs.
    fn from_integer(value: i128) -> (Self, bool);
    /// The nearest `f32`. An `f32` keeps every bit.
    fn single(self) -> f32;
    /// The nearest value. An `f32` keeps every bit.
    fn from_single(value: f32) -> Self;
    /// The nearest `f64`.
    fn double(self) -> f64;
    /// The nearest whole number, and whether it differs. NaN gives one that fits no format.
    fn integer(self) -> (i128, bool);
}

macro_rules! sample {
    ($type:ty, $missing:expr, $single:expr, |$value:ident| $integer:expr) => {
        impl Sample for $type {
            const MISSING: Self = $missing;
            const SINGLE: bool = $single;
            #[inline(always)]
            fn from_float(value: f64) -> (Self, bool) {
                (
                    value as Self,
                    (value as Self as f64).to_bits() != value.to_bits(),
                )
            }
            #[inline(always)]
            fn from_integer(value: i128) -> (Self, bool) {
                (value as Self, value as Self as i128 != value)
            }
            #[inline(always)]
            fn single(self) -> f32 {
                self as f32
            }
            #[inline(always)]
            fn from_single(value: f32) -> Self {
                value as Self
            }
            #[inline(always)]
            fn double(self) -> f64 {
                self as f64
            }
            #[inline(always)]
            fn integer(self) -> (i128, bool) {
                let $value = self;
                $integer
            }
        }
    };
}

#[inline(always)]
fn nearest_integer(value: f64) -> (i128, bool) {
    let whole = value.round_ties_even();
    let integer = match whole.abs() {
        ..9e18 => i128::from(whole as i64),
        9e18.. => whole as i128,
        _ => i128::MAX,
    };
    (integer, whole != value)
}

sample!(f32, f32::NAN, true, |value| nearest_integer(value.into()));
sample!(f64, f64::NAN, false, |value| nearest_integer(value));
sample!(i32, 0, false, |value| (value.into(), false));
sample!(i64, 0, false, |value| (value.into(), false));
sample!(u64, 0, false, |value| (value.into(), false));

/// Applies `convert` to every stored number, as an unsigned word, and says if it flagged any.
macro_rules! unpack {
    ($word:ty, $order:expr, $from:expr, $to:expr, $convert:expr) => {{
        let pairs = $from.as_chunks().0.iter().zip($to.iter_mut());
        // A word, unlike a bool, lets the flags stay in a vector register.
        let mut flags = 0u32;
        macro_rules! each {
            ($read:ident) => {
                for (bytes, out) in pairs {
                    let (value, flag): (_, bool) = $convert(<$word>::$read(*bytes));
                    *out = value;
                    flags |= u32::from(flag);
                }
            };
        }
        match $order {
            ByteOrder::Big => each!(from_be_bytes),
            ByteOrder::Little => each!(from_le_bytes),
        }
        flags != 0
    }};
}

#[inline(always)]
fn pack_single<T: Sample>(
    order: ByteOrder,
    from: &[T],
    to: &mut [u8],
    convert: impl Fn(T) -> (u32, bool),
) -> bool {
    let mut flags = 0u32;
    for (&value, out) in from.iter().zip(to.as_chunks_mut().0) {
        let (word, flag) = convert(value);
        *out = match order {
            ByteOrder::Big => word.to_be_bytes(),
            ByteOrder::Little => word.to_le_bytes(),
        };
        flags |= u32::from(flag);
    }
    flags != 0
}

/// Stores the low `N` bytes of each word that `convert` gives, or returns where it gave none.
#[inline(always)]
fn pack<T: Sample, const N: usize>(
    order: ByteOrder,
    from: &[T],
    to: &mut [u8],
    convert: impl Fn(T) -> Option<(u64, bool)>,
) -> std::result::Result<bool, usize> {
    let mut rounded = false;
    for (index, (&value, out)) in from.iter().zip(to.as_chunks_mut::<N>().0).enumerate() {
        let (word, flag) = convert(value).ok_or(index)?;
        match order {
            ByteOrder::Big => out.copy_from_slice(&word.to_be_bytes()[8 - N..]),
            ByteOrder::Little => out.copy_from_slice(&word.to_le_bytes()[..N]),
        }
        rounded |= flag;
    }
    Ok(rounded)
}

impl SampleFormat {
    /// Every format, with its name.
    pub const ALL: [(Self, &'static str); 13] = [
        (Ibm32, "ibm32"),
        (Int32, "int32"),
        (Int16, "int16"),
        (Float32, "float32"),
        (Float64, "float64"),
        (Int24, "int24"),
        (Int8, "int8"),
        (Int64, "int64"),
        (Uint32, "uint32"),
        (Uint16, "uint16"),
        (Uint64, "uint64"),
        (Uint24, "uint24"),
        (Uint8, "uint8"),
    ];

    /// The format that has this code in a binary header.
    pub fn from_code(code: usize) -> Option<Self> {
        let mut formats = Self::ALL.into_iter().map(|(format, _)| format);
        formats.find(|&format| format as usize == code)
    }

    /// The format that has this name.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|entry| entry.1 == name);
        found.map(|entry| entry.0).ok_or_else(|| {
            let names = Self::ALL.map(|entry| entry.1).join(", ");
            Error::Input(format!("sample_format is {name:?}. Choose from {names}."))
        })
    }

    /// "ibm32", "float32", "int16" and so on.
    pub fn name(self) -> &'static str {
        let found = Self::ALL.into_iter().find(|entry| entry.0 == self);
        found.map_or("", |entry| entry.1)
    }

    /// Bytes per value.
    pub const fn width(self) -> usize {
        match self {
            Int8 | Uint8 => 1,
            Int16 | Uint16 => 2,
            Int24 | Uint24 => 3,
            Ibm32 | Int32 | Uint32 | Float32 => 4,
            Float64 | Int64 | Uint64 => 8,
        }
    }

    /// Whether revision 1 of SEG-Y has it.
    pub fn in_revision_1(self) -> bool {
        matches!(self, Ibm32 | Int32 | Int16 | Float32 | Int8)
    }

    /// Converts stored values, and says whether `T` could not hold one of them exactly.
    #[inline(always)]
    pub fn decode<T: Sample>(self, order: ByteOrder, from: &[u8], to: &mut [T]) -> bool {
        macro_rules! via_double {
            ($type:ty) => {
                unpack!($type, order, from, to, |v| T::from_float(f64::from(v)))
            };
        }
        match self {
            Ibm32 => {
                let quick = |word| {
                    let (value, outside) = ibm::to_f32(word);
                    (T::from_single(value), outside)
                };
                (!T::SINGLE || unpack!(u32, order, from, to, quick))
                    && unpack!(u32, order, from, to, |word| T::from_float(ibm::to_f64(
                        word
                    )))
            }
            Float32 => unpack!(f32, order, from, to, |v| (T::from_single(v), false)),
            Float64 => via_double!(f64),
            Int32 => via_double!(i32),
            Uint32 => via_double!(u32),
            Int16 => unpack!(i16, order, from, to, |v: i16| (
                T::from_single(v.into()),
                false
            )),
            Uint16 => unpack!(u16, order, from, to, |v: u16| (
                T::from_single(v.into()),
                false
            )),
            Int8 => unpack!(i8, order, from, to, |v: i8| (
                T::from_single(v.into()),
                false
            )),
            Uint8 => unpack!(u8, order, from, to, |v: u8| (
                T::from_single(v.into()),
                false
            )),
            Int64 => unpack!(i64, order, from, to, |v: i64| T::from_integer(v.into())),
            Uint64 => unpack!(u64, order, from, to, |v: u64| T::from_integer(v.into())),
            Int24 | Uint24 => {
                for (&[a, b, c], out) in from.as_chunks().0.iter().zip(to) {
                    let word = match order {
                        ByteOrder::Big => u32::from_be_bytes([a, b, c, 0]),
                        ByteOrder::Little => u32::from_le_bytes([0, a, b, c]),
                    };
                    let value = if self == Int24 {
                        word as i32 >> 8
                    } else {
                        (word >> 8) as i32
                    };
                    *out = T::from_single(value as f32);
                }
                false
            }
        }
    }

    /// Stores values, and says whether one was rounded to a whole number.
    ///
    /// The error is the index of the first value that the format cannot hold.
    #[inline(always)]
    pub fn encode<T: Sample>(
        self,
        order: ByteOrder,
        from: &[T],
        to: &mut [u8],
    ) -> std::result::Result<bool, usize> {
        macro_rules! integers {
            ($bytes:literal, $signed:literal) => {
                pack::<T, $bytes>(order, from, to, |value| {
                    let least: i128 = if $signed { -(1 << (8 * $bytes - 1)) } else { 0 };
                    let (whole, rounded) = value.integer();
                    let fits = (least..least + (1 << (8 * $bytes))).contains(&whole);
                    fits.then_some((whole as u64, rounded))
                })
            };
        }
        match self {
            Ibm32 if T::SINGLE && !pack_single(order, from, to, |v| ibm::from_f32(v.single())) => {
                Ok(false)
            }
            Ibm32 => pack::<T, 4>(order, from, to, |value| {
                Some((ibm::from_f64(value.double())?.into(), false))
            }),
            Float32 if T::SINGLE => Ok(pack_single(order, from, to, |value| {
                (value.single().to_bits(), false)
            })),
            Float32 => pack::<T, 4>(order, from, to, |value| {
                let fits = value.single().is_finite() == value.double().is_finite();
                fits.then_some((value.single().to_bits().into(), false))
            }),
            Float64 => pack::<T, 8>(order, from, to, |v| Some((v.double().to_bits(), false))),
            Int8 => integers!(1, true),
            Int16 => integers!(2, true),
            Int24 => integers!(3, true),
            Int32 => integers!(4, true),
            Int64 => integers!(8, true),
            Uint8 => integers!(1, false),
            Uint16 => integers!(2, false),
            Uint24 => integers!(3, false),
            Uint32 => integers!(4, false),
            Uint64 => integers!(8, false),
        }
    }
}
