//! A mangled file of any form gives sound tracks or an input error, and no more points than it has bytes.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::samples::{self, Sample};
use super::{ReadOptions, contents};
use crate::Error;
use crate::io::tables::{file, pool};

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(samples::all);

#[derive(Debug, Clone)]
enum Harm {
    Byte(u8),
    /// In place of the next number.
    Number(&'static str),
    Remove(usize),
    Repeat(usize),
    End,
}

fn harms() -> impl Strategy<Value = Vec<(Index, Harm)>> {
    let numbers = [
        "",
        "0",
        "-1",
        "nan",
        "inf",
        "1e-300",
        "1e59",
        "1e308",
        "16385",
        "4294967295",
        "99999999999999999999",
    ];
    let harm = prop_oneof![
        3 => any::<u8>().prop_map(Harm::Byte),
        6 => select(numbers.to_vec()).prop_map(Harm::Number),
        2 => (1..80usize).prop_map(Harm::Remove),
        2 => (1..200usize).prop_map(Harm::Repeat),
        1 => Just(Harm::End),
    ];
    prop::collection::vec((any::<Index>(), harm), 1..4)
}

fn mangle(mut bytes: Vec<u8>, harms: &[(Index, Harm)]) -> Vec<u8> {
    for (place, harm) in harms {
        let rest = bytes.split_off(place.index(bytes.len() + 1));
        let after = |count: usize| &rest[count.min(rest.len())..];
        bytes.extend(match *harm {
            Harm::Byte(byte) => [&[byte], after(1)].concat(),
            Harm::Number(number) => {
                let start = rest.iter().take_while(|byte| !byte.is_ascii_digit()).count();
                let length =
                    rest[start..].iter().take_while(|byte| b"0123456789.".contains(byte)).count();
                [&rest[..start], number.as_bytes(), after(start + length)].concat()
            }
            Harm::Remove(count) => after(count).to_vec(),
            Harm::Repeat(count) => [&rest[..count.min(rest.len())], &rest].concat(),
            Harm::End => Vec::new(),
        });
    }
    bytes
}

proptest! {
    #![proptest_config(Config {
        cases: 2500, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn a_mangled_file_gives_tracks_or_an_input_error(
        form in any::<Index>(),
        harms in harms(),
        resamples in prop::bool::weighted(0.2),
    ) {
        let Sample { text, pack, interval } = form.get(&SAMPLES);
        let bytes = pack(&mangle(text.clone().into_bytes(), &harms));
        let options = ReadOptions { resample: resamples.then_some(1.5 * interval), ..ReadOptions::default() };
        let read = file::read("".as_ref(), &bytes[..], &options);
        match read.and_then(|table| table.map(|table| pool::finished(table, &options)).transpose()) {
            Ok(Some(table)) => {
                prop_assert!(table.tracks.interval > 0.0 && table.tracks.point_count() <= bytes.len());
                prop_assert!(table.tracks.spots().1.as_flattened().iter().all(|at| at.is_finite()));
                prop_assert!(contents(&table).iter().all(|(frames, _)| frames.is_sorted_by(|a, b| a < b)));
            }
            Ok(None) => {}
            Err(error) => prop_assert!(matches!(error, Error::Input(_))),
        }
    }
}
