//! The formatter changes white space and nothing else.

mod support;

use geogrant_compiler::{Source, format};
use proptest::prelude::*;
use support::programs::{gaps, program, scatter};
use support::{meaning, snapshot_each};

#[expect(clippy::unwrap_used, reason = "a failure here is a failed test")]
fn formatted(text: &str) -> String {
    format(&Source::new("test.grant", text)).unwrap()
}

/// The comments, and the rest without its white space.
fn comments_and_code(text: &str) -> (Vec<&str>, String) {
    let (mut comments, mut code) = (Vec::new(), String::new());
    for line in text.split(['\r', '\n']) {
        let (before, comment) = line.split_at(line.find("// <").unwrap_or(line.len()));
        code.extend(before.split_whitespace());
        comments.extend((!comment.is_empty()).then_some(comment));
    }
    (comments, code)
}

#[test]
fn layouts() {
    snapshot_each("unformatted", |source| {
        let source = source.unwrap();
        let once = format(&source).unwrap();
        assert_eq!(formatted(&once), once);
        assert_eq!(meaning(&once), meaning(source.text()));
        once
    });
}

#[test]
fn line_endings_follow_the_first_line() {
    assert_eq!(
        formatted("tag a;\r\n\r\n// b\ntag c;"),
        "tag a;\r\n\r\n// b\r\ntag c;\r\n"
    );
}

#[test]
fn a_file_without_statements_keeps_its_comments() {
    assert_eq!(formatted(" \n\n"), "");
    assert_eq!(formatted("\n\n  // a\n\n\n// b"), "// a\n\n// b\n");
}

#[test]
fn only_mistakes_of_syntax_stop_it() {
    assert_eq!(formatted("policy p=typo;"), "policy p = typo;\n");
    let error = format(&Source::new("test.grant", "policy p = (req;")).unwrap_err();
    assert!(error.to_string().contains("still open"), "{error}");
}

#[test]
fn it_never_makes_a_file_too_large_to_read() {
    let statement = format!("policy p={}a{};", "(".repeat(100), ")".repeat(100));
    let error = format(&Source::new("test.grant", statement.repeat(200))).unwrap_err();
    assert!(error.to_string().contains("once formatted"), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn it_keeps_comments_and_meaning_and_is_idempotent(program in program(), gaps in gaps()) {
        let text = scatter(&program, &gaps);
        let once = formatted(&text);
        prop_assert_eq!(comments_and_code(&once), comments_and_code(&text));
        prop_assert_eq!(meaning(&once), meaning(&program));
        prop_assert_eq!(formatted(&once), once);
    }

    #[test]
    fn lines_fit_whatever_the_spacing_was(program in program()) {
        let once = formatted(&program);
        for line in once.lines() {
            prop_assert!(line.chars().count() <= 100 && line == line.trim_end(), "{}", once);
        }
        prop_assert_eq!(formatted(&scatter(&program, &["\n", "\t", " "])), once);
    }
}
