//! Mutates the shipped suites, and feeds them to the decoder, the parser and the runner.
//!
//! `GEOGRANT_FUZZ_ITERATIONS` raises the number of inputs.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};

use geogrant::__suite::{Folder, Suite};
use geogrant::Bundle;
use geogrant_compiler::{Error, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

const FRAGMENTS: &str = "\" \"\" \\ \\ud800 { } {} {\"op\": [ , = // # ; \n \r \t \0 \x1b \u{a0} \u{feff} \u{202e} \
    \u{2028} \u{301} é 地 “ - 0 1e999 NaN 99999999999999999999d step reject because include nobody at for to \
    shape ttl time wait every of radius 1e9km Post:";

/// Where, how many bytes to remove, and what to put in their place.
fn mutation() -> impl Strategy<Value = (Index, usize, Vec<u8>)> {
    let fragment = select(Vec::from_iter(FRAGMENTS.split(' ')));
    let inserted = prop_oneof![
        4 => fragment.clone().prop_map(|text| text.into()),
        4 => fragment.clone().prop_map(|text| format!(" {text} ").into()),
        1 => (fragment, 2..300_usize).prop_map(|(text, times)| text.repeat(times).into()),
        2 => vec(any::<u8>(), 0..2),
    ];
    (
        any::<Index>(),
        prop_oneof![Just(0), 1..8_usize, 1..200_usize],
        inserted,
    )
}

fn assert_printable(text: &str) {
    let is_hidden =
        |c: char| c.is_control() && !"\n\t".contains(c) || "\u{202e}\u{2028}".contains(c);
    assert!(!text.contains(is_hidden), "{text:?}");
}

fn examine(error: &Error) {
    let report = error.to_string();
    assert!(report.contains("fuzz.suite"), "{report}");
    assert_printable(&report);
}

#[test]
fn mutated_suites_run_or_get_a_printable_error() {
    let folder = Folder::open(&Path::new(env!("CARGO_MANIFEST_DIR")).join("policies")).unwrap();
    let mut seeds: Vec<(Bundle, PathBuf)> = Vec::new();
    for name in Bundle::shipped_names() {
        let bundle = Bundle::shipped(name).unwrap();
        seeds.extend(
            folder
                .suites(name)
                .unwrap()
                .into_iter()
                .map(|file| (bundle.clone(), file.path)),
        );
    }
    let cases =
        std::env::var("GEOGRANT_FUZZ_ITERATIONS").map_or(1_500, |count| count.parse().unwrap());
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let (refused, completed) = (Cell::new(0), Cell::new(0));
    let inputs = (select(seeds), vec(mutation(), 1..4));
    let result = TestRunner::new(config).run(&inputs, |((bundle, path), mutations)| {
        let mut bytes = fs::read(&path).unwrap();
        for (at, removed, inserted) in mutations {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..(at + removed).min(bytes.len()), inserted);
        }
        match Source::from_bytes("fuzz.suite", &bytes)
            .and_then(|source| Suite::parse(source, path.parent().unwrap(), &bundle))
        {
            Err(error) => {
                examine(&error);
                refused.update(|count| count + 1);
            }
            Ok(suite) => {
                let outcome = suite.run(|_, _| {});
                assert!(outcome.transcript.is_some() || outcome.failures.is_some());
                outcome.failures.iter().for_each(examine);
                if let Some(transcript) = outcome.transcript {
                    assert_printable(&transcript);
                    completed.update(|count| count + 1);
                }
            }
        }
        Ok(())
    });
    result.unwrap();
    assert!(
        refused.get() > cases / 20 && completed.get() > cases / 20,
        "{refused:?} {completed:?}"
    );
}
