//! What authors are told. To add a case, add a file to `rejected/` or `warned/`.

mod support;

use geogrant_compiler::internal::check;
use geogrant_compiler::{Error, Report, Source};
use proptest::prelude::*;
use support::{checked, snapshot_each};

#[test]
fn errors() {
    snapshot_each("rejected", |source| {
        let error = source.and_then(|source| check(&source)).unwrap_err();
        assert_eq!(format!("{error}"), format!("{error:?}"));
        error.to_string()
    });
}

#[test]
fn warnings() {
    snapshot_each("warned", |source| {
        let warnings = check(&source.unwrap()).unwrap().warnings;
        assert!(!warnings.is_empty());
        let reports: Vec<String> = warnings.iter().map(Report::to_string).collect();
        reports.join("\n\n")
    });
}

#[test]
fn errors_cross_threads_and_question_marks() {
    let error: Box<dyn std::error::Error + Send + Sync> = checked("?").unwrap_err().into();
    assert!(error.is::<Error>());
}

#[test]
fn only_the_coloured_report_holds_terminal_escapes() {
    let source = Source::new(
        "\x1b]0;x\x07.grant",
        "policy p = \x1b[2J \u{9b}1m \u{202e};",
    );
    let error = check(&source).unwrap_err();
    let raw = ['\x1b', '\x07', '\u{9b}', '\u{202e}'];
    assert!(!error.to_string().contains(raw), "{error}");
    let coloured = error.coloured();
    assert!(coloured.contains("\x1b[") && !coloured.contains("\x1b[2J"));
    assert!(!coloured.contains(&raw[1..]));
}

#[test]
fn a_long_line_is_cut_short_and_keeps_its_column() {
    let padding = " ".repeat(200_000);
    let report = checked(&format!("tag é;{padding}policy p = typo;{padding}")).unwrap_err();
    let report = report.to_string();
    assert!(report.contains("test.grant:1:200018]") && report.contains("policy p = typo;"));
    assert!(report.len() < 1_000, "{report}");
}

#[test]
fn a_flood_of_errors_is_cut_short_and_says_so() {
    let names: String = (0..200).map(|n| format!("policy p{n} = typo;\n")).collect();
    for text in [names, ";".repeat(100_000), "# a\n".repeat(200)] {
        let report = checked(&text).unwrap_err().to_string();
        assert_eq!(report.matches('×').count(), 51);
        assert!(report.ends_with("stopped after 50 errors; there are more"));
    }
}

#[test]
fn a_flood_of_warnings_is_cut_short_and_says_so() {
    let text: String = (0..60).map(|n| format!("formula f{n} = req;\n")).collect();
    let warnings = checked(&text).unwrap().warnings;
    assert_eq!(warnings.len(), 51);
    assert!(warnings[50].to_string().ends_with("not shown: 10"));
}

#[test]
fn distant_labels_keep_their_line_numbers() {
    let (before, between) = ("\n".repeat(500_000), "// note\n".repeat(9));
    let report = checked(&format!("{before}tag a;\n{between}tag a;"))
        .unwrap_err()
        .to_string();
    assert!(
        report.contains("500001 │ tag a;") && report.contains("500011 │ tag a;"),
        "{report}"
    );
    assert!(!report.contains("500005"), "{report}");
}

/// Which of the places 0 to 5 each place is related to. Two are of each of the kinds A, B and none.
type Pairs = [u8; 6];

fn pairs(related: impl Fn(usize, usize) -> bool) -> Pairs {
    std::array::from_fn(|from| (0..6).map(|to| u8::from(related(from, to)) << to).sum())
}

fn has(pairs: Pairs, from: usize, to: usize) -> bool {
    pairs[from] >> to & 1 == 1
}

fn then(first: Pairs, second: Pairs) -> Pairs {
    pairs(|from, to| (0..6).any(|by| has(first, from, by) && has(second, by, to)))
}

/// An expression, its pairs on the map with every link that the kinds allow, and whether any part
/// of it has none.
#[derive(Clone, Debug)]
struct Evaluated {
    text: String,
    pairs: Pairs,
    has_empty_part: bool,
}

impl Evaluated {
    fn new(text: String, pairs: Pairs, parts: &[&Self]) -> Self {
        let has_empty_part = pairs == [0; 6] || parts.iter().any(|part| part.has_empty_part);
        Self {
            text,
            pairs,
            has_empty_part,
        }
    }
}

fn evaluated() -> impl Strategy<Value = Evaluated> {
    let atoms = [
        ("ab", pairs(|from, to| from / 2 == 0 && to / 2 == 1)),
        ("bb", pairs(|from, to| from / 2 == 1 && to / 2 == 1)),
        ("any", pairs(|_, _| true)),
        ("A", pairs(|from, to| from == to && from / 2 == 0)),
        ("B", pairs(|from, to| from == to && from / 2 == 1)),
        ("coloc", pairs(|from, to| from == to)),
    ];
    let atoms = atoms.map(|(text, pairs)| Evaluated::new(text.to_owned(), pairs, &[]));
    prop::sample::select(atoms.to_vec()).prop_recursive(4, 16, 2, |inner| {
        (0..6, inner.clone(), inner, 0..7_usize, 0..3_usize).prop_map(|(form, a, b, min, more)| {
            let (x, y) = (a.pairs, b.pairs);
            let both = |sign, pairs| {
                Evaluated::new(format!("({} {sign} {})", a.text, b.text), pairs, &[&a, &b])
            };
            match form {
                0 => both('|', pairs(|from, to| has(x, from, to) || has(y, from, to))),
                1 => both('&', pairs(|from, to| has(x, from, to) && has(y, from, to))),
                2 | 3 => both('/', then(x, y)),
                4 => Evaluated::new(format!("(-{})", a.text), pairs(|i, j| has(x, j, i)), &[&a]),
                _ => {
                    let power = |n| (0..n).fold(pairs(|i, j| i == j), |so_far, _| then(so_far, x));
                    let powers: Vec<Pairs> = (min..=min + more).map(power).collect();
                    let any = pairs(|i, j| powers.iter().any(|&power| has(power, i, j)));
                    Evaluated::new(format!("{}{{{min},{}}}", a.text, min + more), any, &[&a])
                }
            }
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1_500,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_path_is_called_empty_only_if_it_is(relation in evaluated()) {
        let declarations = "kind A, B; spatial ab: A -> B; spatial bb: B -> B; spatial any;";
        match checked(&format!("{declarations} policy p = {};", relation.text)) {
            Ok(checked) => prop_assert!(checked.warnings.is_empty() || relation.has_empty_part),
            Err(error) => prop_assert!(error.to_string().contains("repetitions written out")),
        }
    }
}

#[test]
fn a_mistake_is_data() {
    let source = Source::new("a.grant", "social friend;\npolicy p = <frend> req;");
    let error = check(&source).unwrap_err();
    let [report] = error.reports() else {
        panic!("{error}")
    };
    assert_eq!(report.message(), "unknown name `frend`");
    assert_eq!(report.help(), Some("did you mean `friend`?"));
    assert_eq!(report.span(), Some(27..32));
    assert_eq!(
        report.position().map(|at| (at.line, at.column)),
        Some((2, 13))
    );
    assert!(!report.is_warning());
}

#[test]
fn each_mistake_has_its_kind() {
    use geogrant_compiler::ReportKind::*;
    for (text, kind) in [
        ("policy p = req", Syntax),
        ("policy p = = req;", Syntax),
        ("policy p = typo;", UnknownName),
        ("policy p = @x true;", UnknownName),
        ("tag a, a;", DuplicateName),
        ("social f; policy p = f;", WrongSort),
        ("formula f = f;", Cycle),
        ("spatial r; policy p = r{1001};", Limit),
        ("spatial r; assert symmetric(r);", Refuted),
        ("policy p = within(3);", Invalid),
    ] {
        let error = geogrant_compiler::datalog(&Source::new("a.grant", text)).unwrap_err();
        assert_eq!(error.reports()[0].kind(), kind, "{text}");
    }
    let kind = |read: Result<Source, Error>| read.unwrap_err().reports()[0].kind();
    assert_eq!(kind(Source::read("no such file")), Io);
    assert_eq!(kind(Source::from_bytes("a", b"\xff")), Encoding);
    assert_eq!(
        checked("formula f = req;").unwrap().warnings[0].kind(),
        Doubtful
    );
}

#[test]
fn marks_line_up_after_tabs_and_wide_characters() {
    let report = checked("tag 医者;\tpolicy p = typo;")
        .unwrap_err()
        .to_string();
    assert!(
        report.contains("│ tag 医者;   policy p = typo;\n   ·                        ────\n"),
        "{report}"
    );
}
