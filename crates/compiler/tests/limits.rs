//! Each limit lets through what is at it and names itself for what is past it, on a test thread's
//! small stack.

mod support;

use geogrant_compiler::{Source, format};
use support::checked;

/// `program(limit)` checks; one more, and `far`, give an error with `words` in it.
#[track_caller]
fn holds(limit: usize, far: usize, words: &str, program: impl Fn(usize) -> String) {
    let at_limit = checked(&program(limit));
    assert!(at_limit.is_ok(), "{:?}", at_limit.err());
    for size in [limit + 1, far] {
        let report = checked(&program(size)).err().map(|error| error.to_string());
        assert!(
            report.as_ref().is_some_and(|one| one.contains(words)),
            "{size}: {report:?}"
        );
    }
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn source_size() {
    holds(1 << 20, 5 << 20, "larger than 1048576 bytes", |n| {
        "/".repeat(n)
    });
}

#[test]
fn brackets() {
    let program = |n| format!("policy p = {}req{};", "(".repeat(n), ")".repeat(n));
    holds(127, 9_000, "more than 128 levels", program);
    assert!(format(&Source::new("deep.grant", program(127))).is_ok());
}

#[test]
fn prefixes_and_suffixes() {
    for prefix in ["!", "@req ", "bind x. ", "<friend>", "coloc : "] {
        let program = |n| format!("social friend; policy p = {}req;", prefix.repeat(n));
        holds(63, 5_000, "levels deep", program);
    }
    holds(63, 15_000, "levels deep", |n| {
        format!("policy p = {}coloc;", "~".repeat(n))
    });
    holds(63, 15_000, "levels deep", |n| {
        format!("policy p = coloc{};", "*".repeat(n))
    });
}

#[test]
fn a_statement_of_any_length() {
    for token in ["(", "!", "req|"] {
        let error = checked(&format!("policy p = {}", token.repeat(200_000))).unwrap_err();
        assert!(
            error
                .to_string()
                .contains("more than 20000 words and symbols"),
            "{error}"
        );
    }
}

#[test]
fn depth_through_definitions() {
    holds(63, 1_900, "more than 64 levels", |n| {
        lines(n, |i| format!("formula f{i} = !f{};", i + 1)) + &format!("formula f{n} = req;")
    });
}

#[test]
fn a_chain_of_other_names_is_not_depth() {
    let chain = lines(1_990, |i| format!("relation r{i} = r{};", i + 1));
    assert!(checked(&format!("{chain} relation r1990 = coloc;")).is_ok());
    let error = checked(&format!("{chain} relation r1990 = r0;")).unwrap_err();
    assert!(error.to_string().contains("r5 → … → r0"), "{error}");
}

#[test]
fn a_long_chain_is_size_and_not_depth() {
    let program = |n| format!("policy p = {};", vec!["req"; n].join(" | "));
    holds(1_999, 9_000, "more than 2000 parts", program);
}

#[test]
fn definitions_that_double() {
    holds(9, 1_000, "more than 2000 parts", |n| {
        let doubling = lines(n, |i| format!("formula f{} = f{i} & f{i};", i + 1));
        format!("formula f0 = req; {doubling}")
    });
}

#[test]
fn expanded_size_of_a_file() {
    let large = format!("formula f = {};", vec!["req"; 999].join("|"));
    holds(49, 1_900, "more than 50000 parts", |n| {
        large.clone() + &lines(n, |i| format!("policy p{i} = f;"))
    });
}

#[test]
fn repetitions() {
    holds(1_000, usize::MAX, "limit of 1000", |n| {
        format!("policy p = inside{{0,{n}}};")
    });
    holds(100, 1_000, "more than 1000 steps", |n| {
        format!("spatial r; relation ten = (r / r){{5}}; policy p = ten{{{n}}};")
    });
    holds(1, 20, "more than 1000 steps", |n| {
        format!("social f; policy p = <f{}> req;", "{1000,}".repeat(n))
    });
}

#[test]
fn counts() {
    holds(1_000_000, usize::MAX, "limit of 1000000", |n| {
        format!("social f; policy p = atmost {n} <f> req;")
    });
}

#[test]
fn names_and_ids() {
    let long = |bytes: usize| "é".repeat(bytes / 2) + &"a".repeat(bytes % 2);
    holds(128, 500_000, "longer than 128 bytes", |n| {
        format!("tag {};", long(n))
    });
    holds(128, 500_000, "longer than 128", |n| {
        format!("policy p = bind {}. req;", long(n))
    });
    holds(1_024, 500_000, "to 1024 bytes", |n| {
        format!("policy p = \"{}\";", long(n))
    });
}

#[test]
fn a_huge_unknown_name_is_not_repeated_in_full() {
    let name = "a".repeat(300_000);
    for statement in [
        "policy p = $;",
        "policy p = @$ req;",
        "spatial r $;",
        "assert $(coloc);",
    ] {
        let error = checked(&statement.replace('$', &name)).unwrap_err();
        assert!(error.to_string().len() < 3_000);
    }
}

#[test]
fn declarations() {
    holds(2_000, 50_000, "more than 2000 names", |n| {
        lines(n, |i| format!("tag t{i};"))
    });
}
