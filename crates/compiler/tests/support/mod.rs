//! What several test programs share.
#![allow(dead_code, reason = "each test program uses a part")]
#![expect(clippy::unwrap_used, reason = "a failure here is a failed test")]

pub mod programs;

use std::fs;
use std::path::Path;

use geogrant_compiler::internal::{Checked, check};
use geogrant_compiler::{Error, Source};

pub fn checked(text: &str) -> Result<Checked, Error> {
    check(&Source::new("test.grant", text))
}

/// What a program means, as text that leaves out where anything was written.
pub fn meaning(text: &str) -> String {
    let module = format!("{:?}", checked(text).unwrap().module);
    let mut parts = module.split("Span {");
    let first = parts.next().unwrap();
    let rest = parts.map(|part| part.split_once('}').unwrap().1);
    std::iter::once(first).chain(rest).collect()
}

/// The stem and the bytes of each file in a folder under `tests/`, by name.
pub fn files(folder: &str) -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests")
        .join(folder);
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let stem = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let mut files: Vec<_> = paths
        .map(|path| (stem(&path), fs::read(path).unwrap()))
        .collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

/// Holds what `run` makes of each file in a folder to `snapshots/language/FOLDER/STEM.snap`.
pub fn snapshot_each(folder: &str, run: impl Fn(Result<Source, Error>) -> String) {
    let mut settings = insta::Settings::clone_current();
    let snapshots = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../snapshots/language");
    settings.set_snapshot_path(snapshots.join(folder));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for (stem, bytes) in files(folder) {
        let output = run(Source::from_bytes(format!("{stem}.grant"), &bytes));
        settings.bind(|| insta::assert_snapshot!(stem, output));
    }
}
