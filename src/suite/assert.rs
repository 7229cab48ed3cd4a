//! The work of [`assert_suites!`](crate::assert_suites).

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use geogrant_compiler::Error;
use geogrant_model::text;

use super::{Folder, Suite, SuiteFile};
use crate::Bundle;

/// Runs a bundle's suites. `assert_snapshot` takes a name and a transcript, and panics on a mismatch.
#[track_caller]
pub fn assert_suites(bundle: &Bundle, folder: &Path, assert_snapshot: impl Fn(&str, &str)) {
    let failures = run_all(bundle, folder, &assert_snapshot).unwrap_or_else(|error| vec![error]);
    let report: Vec<String> = failures.iter().map(Error::to_string).collect();
    assert!(
        failures.is_empty(),
        "the suites of `{}` failed\n\n{}\n",
        bundle.name(),
        report.join("\n\n")
    );
}

fn run_all(
    bundle: &Bundle,
    folder: &Path,
    assert_snapshot: &impl Fn(&str, &str),
) -> Result<Vec<Error>, Error> {
    let folder = Folder::open(folder)?;
    let suites = folder.suites(bundle.name())?;
    // Where suites are kept apart from the policy files, the other bundles' names are unknown.
    let mut failures = if folder.policies.is_empty() {
        Vec::new()
    } else {
        folder.strays()?
    };
    if suites.is_empty() {
        failures.push(folder.no_suite(bundle.name()));
    }
    for file in &suites {
        match Suite::read(&file.path, bundle) {
            Err(error) => failures.push(error),
            Ok(suite) => {
                for warning in &suite.warnings {
                    eprintln!("warning: {}", text::plain(warning));
                }
                let outcome = suite.run(|_, _| {});
                failures.extend(outcome.failures);
                failures.extend(
                    outcome
                        .transcript
                        .and_then(|transcript| compare(file, &transcript, assert_snapshot).err()),
                );
            }
        }
    }
    Ok(failures)
}

fn compare(
    file: &SuiteFile,
    transcript: &str,
    assert_snapshot: &impl Fn(&str, &str),
) -> Result<(), Error> {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(file.snapshot.parent().unwrap_or(&file.snapshot));
    settings.set_input_file(&file.path);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.remove_snapshot_suffix();
    let name = file
        .snapshot
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    // Caught, so that one run leaves every changed transcript ready for review.
    settings
        .bind(|| catch_unwind(AssertUnwindSafe(|| assert_snapshot(&name, transcript))))
        .map_err(|_| {
            Error::unlocated(
                format!(
                    "the transcript of `{}` does not match a snapshot",
                    file.path.display()
                ),
                "see who gains or loses access with `cargo insta review`, or with `geogrant test`",
            )
        })
}
