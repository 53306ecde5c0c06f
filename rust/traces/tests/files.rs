//! The crate by itself: what it writes comes back, and damage gives traces or a format error.

use std::io::Cursor;
use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use tamsa_traces::{
    ByteOrder, Encoding, Error, FileHeader, Format, HEADER_BYTES, Key, Options, Reader, Result,
    SampleFormat, Source, Traces, Writer,
};

fn encodings() -> impl Strategy<Value = Encoding> {
    let formats = SampleFormat::ALL.map(|(format, _)| format).to_vec();
    let orders = vec![ByteOrder::Big, ByteOrder::Little];
    (any::<bool>(), select(orders), select(formats)).prop_map(|(su, order, sample_format)| {
        if su {
            Encoding::su(order)
        } else {
            Encoding {
                format: Format::Segy,
                order,
                sample_format,
                extensions: 0,
            }
        }
    })
}

/// Traces of one length, with values that every sample format holds.
fn gathers() -> impl Strategy<Value = Vec<Vec<f32>>> {
    (1..300usize).prop_flat_map(|ns| vec(vec((0..128u8).prop_map(f32::from), ns), 1..6))
}

fn tracl() -> Key {
    Key::named("tracl").expect("an SU key")
}

fn written(encoding: Encoding, rows: &[Vec<f32>]) -> Result<Vec<u8>> {
    let file_header = (encoding.format == Format::Segy)
        .then(|| FileHeader::new(encoding, rows[0].len(), 2000.0))
        .transpose()?;
    let mut writer = Writer::new(Vec::new(), encoding, file_header.as_ref())?;
    for (number, row) in (1..).zip(rows) {
        let mut header = [0; HEADER_BYTES];
        tracl().set(&mut header, ByteOrder::NATIVE, f64::from(number))?;
        writer.write(&Traces::new(&[header], row, row.len()))?;
    }
    writer.finish()
}

/// The encoding that is detected, and each trace's `tracl` and samples.
fn read(bytes: Vec<u8>, piped: bool) -> Result<(Encoding, Vec<f64>, Vec<Vec<f32>>)> {
    let source = if piped {
        Source::from_stream("pipe".into(), Box::new(Cursor::new(bytes)))?
    } else {
        Source::from_storage("file".into(), Arc::new(bytes))?
    };
    let mut reader = Reader::new(source, Options::default())?;
    let (mut header, mut samples) = ([0; HEADER_BYTES], Vec::new());
    let (mut numbers, mut rows) = (Vec::new(), Vec::new());
    while reader.read_trace(rows.len() as u64, &mut header, &mut samples)? {
        numbers.push(tracl().get(&header, ByteOrder::NATIVE));
        rows.push(samples.clone());
    }
    Ok((reader.layout().encoding, numbers, rows))
}

/// Mostly the bytes that steer a reader: lengths, format code, revision and counts.
fn places() -> impl Strategy<Value = usize> {
    prop_oneof![
        114..118usize,
        3216..3226usize,
        3268..3300usize,
        3500..3532usize,
        3714..3718usize,
        any::<usize>()
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn written_traces_come_back(encoding in encodings(), rows in gathers(), piped: bool) {
        let numbers = (1..=rows.len()).map(|number| number as f64).collect();
        prop_assert_eq!(read(written(encoding, &rows)?, piped)?, (encoding, numbers, rows));
    }

    #[test]
    fn damage_gives_traces_or_a_format_error(
        encoding in encodings(),
        rows in gathers(),
        piped: bool,
        changes in vec((places(), prop_oneof![0..3u8, any::<u8>()]), 1..6),
        cut: Option<Index>,
    ) {
        let mut bytes = written(encoding, &rows)?;
        let size = bytes.len();
        for (place, value) in changes {
            bytes[place % size] = value;
        }
        bytes.truncate(cut.map_or(size, |cut| cut.index(size)));
        match read(bytes, piped) {
            Ok((.., rows)) => prop_assert!(rows.iter().map(Vec::len).sum::<usize>() <= size),
            Err(error) => prop_assert!(matches!(error, Error::Format(_)), "{}", error),
        }
    }
}
