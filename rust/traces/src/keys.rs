//! Where each header value lies, and its type.

use crate::SampleFormat::{
    self, Float32, Float64, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64,
};
use crate::{ByteOrder, Error, Result};

/// The length of a trace header, and of each of its extensions.
pub const HEADER_BYTES: usize = 240;

/// The bytes of one trace header.
pub type Header = [u8; HEADER_BYTES];

/// A value in a header.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    /// Seismic Unix's name for it, where it has one.
    pub name: &'static str,
    /// Its first byte, counted from 1 as the standard does.
    pub byte: usize,
    /// How it is stored.
    pub format: SampleFormat,
}

const fn key(name: &'static str, byte: usize, format: SampleFormat) -> Key {
    Key { name, byte, format }
}

pub(crate) const NS: Key = key("ns", 115, Uint16);
pub(crate) const DT: Key = key("dt", 117, Uint16);
pub(crate) const EXT_NS: Key = key("ext_ns", 377, Uint32);
pub(crate) const EXT_COUNT: Key = key("ext_count", 397, Uint16);

impl Key {
    /// The key of an SU trace header that has this name.
    pub fn named(name: &str) -> Option<Self> {
        SU_KEYS.iter().find(|key| key.name == name).copied()
    }

    pub(crate) fn range(self) -> std::ops::Range<usize> {
        self.byte - 1..self.byte - 1 + self.format.width()
    }

    /// The value in `header`, which must be long enough to hold it.
    pub fn get(self, header: &[u8], order: ByteOrder) -> f64 {
        let mut value = [0.0];
        self.format.decode(order, &header[self.range()], &mut value);
        value[0]
    }

    /// Stores `value` in `header`, unless the field cannot hold it.
    pub fn set(self, header: &mut [u8], order: ByteOrder, value: f64) -> Result<()> {
        let mut bytes = [0; 8];
        let bytes = &mut bytes[..self.format.width()];
        if self.format.encode(order, &[value], bytes) != Ok(false) {
            let (name, format) = (self.name, self.format.name());
            return Err(Error::Input(format!(
                "{name} is {value}, which does not fit its field ({format})."
            )));
        }
        header[self.range()].copy_from_slice(bytes);
        Ok(())
    }

    /// The value of an unsigned key, without the cost of a general conversion.
    #[inline]
    pub(crate) fn count(self, header: &[u8], order: ByteOrder) -> usize {
        let bytes = header[self.range()].iter();
        let push = |value: usize, &byte: &u8| value << 8 | usize::from(byte);
        match order {
            ByteOrder::Big => bytes.fold(0, push),
            ByteOrder::Little => bytes.rev().fold(0, push),
        }
    }
}

/// For each four bytes of a header, the rotation that mends two 16-bit keys swapped as one word.
const ROTATIONS: [u32; HEADER_BYTES / 4] = {
    let mut rotations = [0; HEADER_BYTES / 4];
    let mut index = 0;
    while index < SU_KEYS.len() {
        if SU_KEYS[index].format.width() == 2 {
            rotations[(SU_KEYS[index].byte - 1) / 4] = 16;
        }
        index += 1;
    }
    rotations
};

/// Copies a trace header between `order` and the machine's order, in either direction.
///
/// Doing it twice restores every byte, whatever the header really holds.
#[inline(always)]
pub(crate) fn copy_header(from: &[u8], to: &mut [u8], order: ByteOrder) {
    let (from, to) = (&from[..HEADER_BYTES], &mut to[..HEADER_BYTES]);
    if order == ByteOrder::NATIVE {
        return to.copy_from_slice(from);
    }
    let words = from.as_chunks().0.iter().zip(to.as_chunks_mut().0);
    for ((from, to), by) in words.zip(ROTATIONS) {
        *to = u32::from_be_bytes(*from).rotate_left(by).to_le_bytes();
    }
}

/// Every key of an SU trace header. SEG-Y shares those up to byte 180.
pub const SU_KEYS: &[Key] = &[
    key("tracl", 1, Int32),
    key("tracr", 5, Int32),
    key("fldr", 9, Int32),
    key("tracf", 13, Int32),
    key("ep", 17, Int32),
    key("cdp", 21, Int32),
    key("cdpt", 25, Int32),
    key("trid", 29, Int16),
    key("nvs", 31, Int16),
    key("nhs", 33, Int16),
    key("duse", 35, Int16),
    key("offset", 37, Int32),
    key("gelev", 41, Int32),
    key("selev", 45, Int32),
    key("sdepth", 49, Int32),
    key("gdel", 53, Int32),
    key("sdel", 57, Int32),
    key("swdep", 61, Int32),
    key("gwdep", 65, Int32),
    key("scalel", 69, Int16),
    key("scalco", 71, Int16),
    key("sx", 73, Int32),
    key("sy", 77, Int32),
    key("gx", 81, Int32),
    key("gy", 85, Int32),
    key("counit", 89, Int16),
    key("wevel", 91, Int16),
    key("swevel", 93, Int16),
    key("sut", 95, Int16),
    key("gut", 97, Int16),
    key("sstat", 99, Int16),
    key("gstat", 101, Int16),
    key("tstat", 103, Int16),
    key("laga", 105, Int16),
    key("lagb", 107, Int16),
    key("delrt", 109, Int16),
    key("muts", 111, Int16),
    key("mute", 113, Int16),
    key("ns", 115, Uint16),
    key("dt", 117, Uint16),
    key("gain", 119, Int16),
    key("igc", 121, Int16),
    key("igi", 123, Int16),
    key("corr", 125, Int16),
    key("sfs", 127, Int16),
    key("sfe", 129, Int16),
    key("slen", 131, Int16),
    key("styp", 133, Int16),
    key("stas", 135, Int16),
    key("stae", 137, Int16),
    key("tatyp", 139, Int16),
    key("afilf", 141, Int16),
    key("afils", 143, Int16),
    key("nofilf", 145, Int16),
    key("nofils", 147, Int16),
    key("lcf", 149, Int16),
    key("hcf", 151, Int16),
    key("lcs", 153, Int16),
    key("hcs", 155, Int16),
    key("year", 157, Int16),
    key("day", 159, Int16),
    key("hour", 161, Int16),
    key("minute", 163, Int16),
    key("sec", 165, Int16),
    key("timbas", 167, Int16),
    key("trwf", 169, Int16),
    key("grnors", 171, Int16),
    key("grnofr", 173, Int16),
    key("grnlof", 175, Int16),
    key("gaps", 177, Int16),
    key("otrav", 179, Int16),
    key("d1", 181, Float32),
    key("f1", 185, Float32),
    key("d2", 189, Float32),
    key("f2", 193, Float32),
    key("ungpow", 197, Float32),
    key("unscale", 201, Float32),
    key("ntr", 205, Int32),
    key("mark", 209, Int16),
    key("shortpad", 211, Int16),
    key("unass0", 213, Int16),
    key("unass1", 215, Int16),
    key("unass2", 217, Int16),
    key("unass3", 219, Int16),
    key("unass4", 221, Int16),
    key("unass5", 223, Int16),
    key("unass6", 225, Int16),
    key("unass7", 227, Int16),
    key("unass8", 229, Int16),
    key("unass9", 231, Int16),
    key("unass10", 233, Int16),
    key("unass11", 235, Int16),
    key("unass12", 237, Int16),
    key("unass13", 239, Int16),
];

/// The keys that SEG-Y, since revision 1, has in place of SU's after byte 180.
pub const SEGY_KEYS: &[Key] = &[
    key("cdpx", 181, Int32),
    key("cdpy", 185, Int32),
    key("iline", 189, Int32),
    key("xline", 193, Int32),
    key("sp", 197, Int32),
    key("scalsp", 201, Int16),
    key("trunit", 203, Int16),
    key("tdcm", 205, Int32),
    key("tdce", 209, Int16),
    key("tdunit", 211, Int16),
    key("devid", 213, Int16),
    key("scalt", 215, Int16),
    key("stype", 217, Int16),
    key("sedv", 219, Int16),
    key("sedx", 221, Int16),
    key("sedi", 223, Int16),
    key("smm", 225, Int32),
    key("sme", 229, Int16),
    key("smunit", 231, Int16),
];

/// The keys of revision 2's first trace header extension, which starts at byte 241.
pub const EXTENSION_KEYS: &[Key] = &[
    key("ext_tracl", 241, Uint64),
    key("ext_tracr", 249, Uint64),
    key("ext_fldr", 257, Int64),
    key("ext_cdp", 265, Int64),
    key("ext_gelev", 273, Float64),
    key("ext_gdepth", 281, Float64),
    key("ext_selev", 289, Float64),
    key("ext_sdepth", 297, Float64),
    key("ext_gdel", 305, Float64),
    key("ext_sdel", 313, Float64),
    key("ext_swdep", 321, Float64),
    key("ext_gwdep", 329, Float64),
    key("ext_sx", 337, Float64),
    key("ext_sy", 345, Float64),
    key("ext_gx", 353, Float64),
    key("ext_gy", 361, Float64),
    key("ext_offset", 369, Float64),
    key("ext_ns", 377, Uint32),
    key("ext_nanosec", 381, Int32),
    key("ext_dt", 385, Float64),
    key("ext_cable", 393, Int32),
    key("ext_count", 397, Uint16),
    key("ext_last", 399, Int16),
    key("ext_cdpx", 401, Float64),
    key("ext_cdpy", 409, Float64),
];

/// The keys of SEG-Y's binary file header. Byte 1 is the file's byte 3201.
pub const BINARY_KEYS: &[Key] = &[
    key("jobid", 1, Int32),
    key("lino", 5, Int32),
    key("reno", 9, Int32),
    key("ntrpr", 13, Int16),
    key("nart", 15, Int16),
    key("hdt", 17, Uint16),
    key("dto", 19, Uint16),
    key("hns", 21, Uint16),
    key("nso", 23, Uint16),
    key("format", 25, Int16),
    key("fold", 27, Int16),
    key("tsort", 29, Int16),
    key("vscode", 31, Int16),
    key("hsfs", 33, Int16),
    key("hsfe", 35, Int16),
    key("hslen", 37, Int16),
    key("hstyp", 39, Int16),
    key("schn", 41, Int16),
    key("hstas", 43, Int16),
    key("hstae", 45, Int16),
    key("htatyp", 47, Int16),
    key("hcorr", 49, Int16),
    key("bgrcv", 51, Int16),
    key("rcvm", 53, Int16),
    key("mfeet", 55, Int16),
    key("polyt", 57, Int16),
    key("vpol", 59, Int16),
    key("ext_ntrpr", 61, Int32),
    key("ext_nart", 65, Int32),
    key("ext_hns", 69, Uint32),
    key("ext_hdt", 73, Float64),
    key("ext_dto", 81, Float64),
    key("ext_nso", 89, Int32),
    key("ext_fold", 93, Int32),
    key("order_mark", 97, Uint32),
    key("major", 301, Uint8),
    key("minor", 302, Uint8),
    key("fixed", 303, Int16),
    key("ntext", 305, Int16),
    key("nextensions", 307, Uint32),
    key("timbas", 311, Int16),
    key("ntraces", 313, Uint64),
    key("start", 321, Uint64),
    key("ntrailers", 329, Int32),
];
