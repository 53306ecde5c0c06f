//! Telling text, in EBCDIC or ASCII, from numbers.

/// The length of a textual header.
pub const TEXT_BYTES: usize = 3200;

/// A space in EBCDIC.
pub const BLANK: u8 = 0x40;

/// The lower-case ASCII of an EBCDIC letter, digit or stanza mark, and `?` for other punctuation.
fn from_ebcdic(byte: u8) -> Option<u8> {
    Some(match byte {
        0x81..=0x89 | 0xc1..=0xc9 => b'a' + (byte & 15) - 1,
        0x91..=0x99 | 0xd1..=0xd9 => b'j' + (byte & 15) - 1,
        0xa2..=0xa9 | 0xe2..=0xe9 => b's' + (byte & 15) - 2,
        0xf0..=0xf9 => b'0' + (byte & 15),
        BLANK | 0x0d | 0x15 | 0x25 => b' ',
        0x4d => b'(',
        0x5d => b')',
        0x7a => b':',
        0x4a..=0x50 | 0x5a..=0x61 | 0x6a..=0x6f | 0x79..=0x7f => b'?',
        _ => return None,
    })
}

fn from_ascii(byte: u8) -> Option<u8> {
    match byte {
        b'\t' | b'\n' | b'\r' => Some(b' '),
        b' '..=b'~' => Some(byte.to_ascii_lowercase()),
        _ => None,
    }
}

/// Whether nine bytes in ten are characters of one encoding.
pub fn is_text(bytes: &[u8]) -> bool {
    !bytes.is_empty()
        && [from_ebcdic, from_ascii].iter().any(|decode| {
            10 * bytes.iter().filter_map(|&byte| decode(byte)).count() >= 9 * bytes.len()
        })
}

/// Whether the bytes are text, perhaps padded with NUL, or open a stanza.
pub fn is_text_block(bytes: &[u8]) -> bool {
    let used = bytes
        .iter()
        .rposition(|&byte| byte != 0)
        .map_or(0, |last| last + 1);
    is_text(&bytes[..used])
        || bytes.starts_with(b"((SEG")
        || bytes.starts_with(b"\x4d\x4d\xe2\xc5\xc7")
}

/// Whether a block holds the stanza that ends the extended text. Case and spaces do not count.
pub fn ends_text(block: &[u8]) -> bool {
    const STANZA: &[u8] = b"((seg:endtext))";
    [from_ebcdic, from_ascii].iter().any(|decode| {
        let letters = block.iter().filter_map(|&byte| decode(byte));
        let letters: Vec<u8> = letters.filter(|&letter| letter != b' ').collect();
        letters.windows(STANZA.len()).any(|window| window == STANZA)
    })
}
