//! Header values by name.

use tamsa_traces::{ByteOrder, Header, Key, SEGY_KEYS, SU_KEYS};

use crate::status::{Failure, Result};

fn find(name: &str) -> Result<Key> {
    let named = |key: &&Key| key.name.eq_ignore_ascii_case(name);
    // In memory a header is in order only by SU's keys, so SEG-Y's must lie exactly on one.
    let lies_on_su = |key: &&Key| {
        let same = |su: &Key| su.byte == key.byte && su.format.width() == key.format.width();
        SU_KEYS.iter().any(same)
    };
    let found = (SU_KEYS.iter().find(named)).or_else(|| SEGY_KEYS.iter().find(named));
    found.filter(lies_on_su).copied().ok_or_else(|| {
        let advice = SU_KEYS.iter().find(|key| is_near(name, key.name));
        Failure::input(match advice {
            Some(key) => format!(
                "There is no header key {name:?}. Did you mean {}?",
                key.name
            ),
            None => format!("There is no header key {name:?}. Use Seismic Unix's names."),
        })
    })
}

/// Whether two names differ by one letter that is changed, added or left out.
fn is_near(first: &str, second: &str) -> bool {
    let same = |(a, b): &(u8, u8)| a.eq_ignore_ascii_case(b);
    let (a, b) = (first.bytes(), second.bytes());
    let start = a.clone().zip(b.clone()).take_while(same).count();
    let end = a.rev().zip(b.rev()).take_while(same).count();
    first.len().abs_diff(second.len()) <= 1 && start + end + 1 >= first.len().max(second.len())
}

pub fn get(header: &Header, name: &str) -> Result<f64> {
    Ok(find(name)?.get(header, ByteOrder::NATIVE))
}

pub fn set(header: &mut Header, name: &str, value: f64) -> Result<()> {
    (find(name)?.set(header, ByteOrder::NATIVE, value)).map_err(|error| Failure::of(name, error))
}
