//! Tests that need data or a tool that a machine may lack.

use std::io::{self, Write};
use std::path::PathBuf;
use std::{env, thread};

/// Says that the running test is skipped, and why.
pub fn report_skipped(reason: &str) {
    let test = thread::current();
    let line = format!("skipped {}: {reason}\n", test.name().unwrap_or("a test"));
    // The test harness hides what `eprintln!` prints, but not this.
    drop(io::stderr().write_all(line.as_bytes()));
}

/// The folder of real data. Without one, the running test is reported as skipped.
pub fn real_data() -> Option<PathBuf> {
    let folder = env::var_os("GEOGRANT_DATA").filter(|folder| !folder.is_empty());
    if folder.is_none() {
        report_skipped("GEOGRANT_DATA is not set");
    }
    folder.map(PathBuf::from)
}
