//! Policy suites: facts, steps and expectations in a file, and the transcript of running them.
//!
//! [`Folder`] finds the files, [`Suite::read`] parses one and [`Suite::run`] plays it. The macro and
//! `geogrant test` share all three, which is why they agree on every snapshot.

mod assert;
mod events;
mod folder;
mod include;
mod lex;
mod limits;
mod parse;
mod read;
mod run;
mod script;

pub use assert::assert_suites;
pub use folder::{Folder, SuiteFile};
pub use insta;
pub use read::Suite;
pub use run::{Checked, Outcome};

/// Runs a bundle's suites, and holds each transcript to its [insta](https://insta.rs) snapshot.
///
/// The folder is relative to the crate's `Cargo.toml`. The suites of the bundle `places` are
/// `places.suite` and every `.suite` file under `places/`. The snapshots of a folder called
/// `policies` are in `snapshots/suites/` beside it; any other folder has that within it.
///
/// ```no_run
/// # let bundle = geogrant::Bundle::shipped("city").unwrap();
/// // In a test, where `bundle` is `geogrant::include_bundle!("places")`.
/// geogrant::assert_suites!(bundle, "policies");
/// ```
///
/// # Panics
///
/// After all suites have run, if one is malformed, misses an expectation or differs from its
/// snapshot. Also if the bundle has no suite, or a suite is named after none of the folder's
/// policy files.
#[macro_export]
macro_rules! assert_suites {
    ($bundle:expr, $folder:expr $(,)?) => {
        $crate::__suite::assert_suites(
            &$bundle,
            &::std::path::Path::new(::std::env!("CARGO_MANIFEST_DIR")).join($folder),
            // Expanded here, so that insta finds the caller's workspace and settings.
            |name, transcript| $crate::__suite::insta::assert_snapshot!(name, transcript),
        )
    };
}
