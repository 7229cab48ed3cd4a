//! Mutates policy files, and feeds them to the decoder, parser, resolver and formatter.
//!
//! `GEOGRANT_FUZZ_ITERATIONS` raises the number of inputs.

mod support;

use geogrant_compiler::internal::check;
use geogrant_compiler::{Source, format};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};
use support::{files, meaning};

const FRAGMENTS: &str = "; , . : = ( ) < > [ ] { } | & / - ~ ! * + ? @ -> \" \\ \\u{ // /* # \n \r \t \
    \0 \x1b \u{feff} \u{202e} \u{301} ⁻¹ ⁻ ↓ ⟨ ⊤ é 地 0 1.5 1000 4294967296 m km {2} {0,} kind tag \
    spatial social relation formula policy assert bind atleast own req anyone coloc at( within( \
    friend in medic City allow nowhere symmetric";

#[derive(Clone, Debug)]
enum Mutation {
    Insert(&'static str),
    Byte(u8),
    Delete(usize),
    Repeat { length: usize, times: usize },
    CopyFrom(Index, usize),
    Truncate,
}

fn mutation() -> impl Strategy<Value = Mutation> {
    prop_oneof![
        8 => select(FRAGMENTS.split(' ').chain([" "]).collect::<Vec<_>>()).prop_map(Mutation::Insert),
        1 => any::<u8>().prop_map(Mutation::Byte),
        4 => (1..12_usize).prop_map(Mutation::Delete),
        2 => (1..12_usize, 1..150_usize).prop_map(|(length, times)| Mutation::Repeat { length, times }),
        3 => (any::<Index>(), 1..40_usize).prop_map(|(from, length)| Mutation::CopyFrom(from, length)),
        1 => Just(Mutation::Truncate),
    ]
}

fn mutate(bytes: &mut Vec<u8>, at: Index, mutation: &Mutation) {
    let size = bytes.len();
    let at = at.index(size + 1);
    let range = |start: usize, length: usize| start..(start + length).min(size);
    let (removed, inserted) = match *mutation {
        Mutation::Insert(fragment) => (0, fragment.as_bytes().to_vec()),
        Mutation::Byte(byte) => (1, vec![byte]),
        Mutation::Delete(length) => (length, Vec::new()),
        Mutation::Repeat { length, times } => (0, bytes[range(at, length)].repeat(times)),
        Mutation::CopyFrom(from, length) => {
            (0, bytes[range(from.index(size + 1), length)].to_vec())
        }
        Mutation::Truncate => (size, Vec::new()),
    };
    bytes.splice(range(at, removed), inserted);
}

/// A report is drawn in full, names what was expected, and is safe to print.
fn examine_report(report: &str) {
    assert!(report.contains(['×', '⚠']), "{report}");
    assert!(
        !report.contains("Failed to read") && !report.contains("expected ,"),
        "{report}"
    );
    assert!(
        !report.contains(|one: char| one.is_control() && !"\n\t".contains(one)),
        "{report:?}"
    );
}

#[expect(clippy::unwrap_used, reason = "a failure here is a failed test")]
fn examine(bytes: &[u8]) {
    let source = match Source::from_bytes("fuzz.grant", bytes) {
        Ok(source) => source,
        Err(error) => return examine_report(&error.to_string()),
    };
    let checked = check(&source);
    match &checked {
        Ok(checked) => checked
            .warnings
            .iter()
            .for_each(|one| examine_report(&one.to_string())),
        Err(error) => examine_report(&error.to_string()),
    }
    let Ok(once) = format(&source) else {
        return assert!(checked.is_err());
    };
    let formatted = Source::new("fuzz.grant", once.as_str());
    assert_eq!(format(&formatted).unwrap(), once);
    assert_eq!(check(&formatted).is_ok(), checked.is_ok());
    if checked.is_ok() {
        assert_eq!(meaning(&once), meaning(source.text()));
    }
}

#[test]
fn mutated_files_get_a_report_or_keep_their_meaning() {
    let iterations = std::env::var("GEOGRANT_FUZZ_ITERATIONS");
    let mut runner = TestRunner::new(ProptestConfig {
        cases: iterations.map_or(2_500, |number| number.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    });
    let folders = ["rejected", "warned", "unformatted"].map(files);
    let seed = (0..folders.len(), any::<Index>());
    let mutations = vec((any::<Index>(), mutation()), 1..4);
    let outcome = runner.run(&(seed, mutations), |((folder, file), mutations)| {
        let mut bytes = file.get(&folders[folder]).1.clone();
        for (at, mutation) in &mutations {
            mutate(&mut bytes, *at, mutation);
        }
        let passed = std::panic::catch_unwind(|| examine(&bytes)).is_ok();
        prop_assert!(passed, "on {:?}", String::from_utf8_lossy(&bytes));
        Ok(())
    });
    outcome.unwrap();
}
