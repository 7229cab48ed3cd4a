//! Runs suite text against a small bundle.

use std::fs;
use std::path::Path;

use geogrant::__suite::{Outcome, Suite};
use geogrant::Bundle;
use geogrant_compiler::Source;
use tempfile::TempDir;

const POLICIES: &str = "
    kind Room;
    tag medic;
    spatial in acyclic;
    social friend symmetric;
    policy friend_here = coloc : <friend> req;
    policy medic_close = within(100m) : @req medic;
";

pub fn bundle() -> Bundle {
    Bundle::load("rooms", POLICIES).unwrap()
}

pub fn folder_with(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

/// A suite that does not parse has no transcript.
pub fn run_in(folder: &Path, text: &str) -> Outcome {
    run_against(&bundle(), folder, text)
}

pub fn run_against(bundle: &Bundle, folder: &Path, text: &str) -> Outcome {
    match Suite::parse(Source::new("test.suite", text), folder, bundle) {
        Ok(suite) => suite.run(|_, _| {}),
        Err(error) => Outcome {
            transcript: None,
            failures: Some(error),
        },
    }
}

pub fn run(text: &str) -> Outcome {
    run_in(Path::new(env!("CARGO_MANIFEST_DIR")), text)
}

#[track_caller]
pub fn passed(outcome: Outcome) -> String {
    assert!(outcome.failures.is_none(), "{:?}", outcome.failures);
    outcome.transcript.unwrap()
}

/// The failures must mention `cause`, wherever the report wraps its lines.
#[track_caller]
pub fn assert_fails(outcome: &Outcome, cause: &str) {
    let report = outcome.failures.as_ref().expect(cause).to_string();
    let words: Vec<&str> = report
        .split_whitespace()
        .filter(|&word| word != "│")
        .collect();
    assert!(
        words.join(" ").contains(cause),
        "{cause:?} is not in\n{report}"
    );
}

pub fn assert_snapshot(folder: &str, name: &str, text: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("snapshots")
        .join(folder);
    insta::with_settings!({ snapshot_path => path, prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}
