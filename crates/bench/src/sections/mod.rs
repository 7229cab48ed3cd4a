//! The sections of the benchmark. To add one, list it here and mark its region in
//! docs/performance.md.

mod race;
mod versus;

use anyhow::Result;

use crate::child::Handler;
use crate::options::Options;
use crate::report::Findings;

pub struct Section {
    /// What `--sections` and the page's marked region call it.
    pub name: &'static str,
    pub run: fn(&Options) -> Result<Findings>,
}

pub const ALL: &[Section] = &[
    Section {
        name: "updates",
        run: versus::updates,
    },
    Section {
        name: "checks",
        run: versus::checks,
    },
];

/// What the sections have done in child processes.
pub const JOBS: &[Handler] = &[Handler::of::<race::Solo>()];
