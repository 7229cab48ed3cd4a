//! A suite file, read for the bundle that it tests.

use std::path::Path;

use geogrant_compiler::{Error, Source};

use super::include::Includes;
use super::script::Statement;
use super::{limits, parse};
use crate::Bundle;

/// A suite file, with what it includes.
#[derive(Debug)]
pub struct Suite {
    pub(super) bundle: Bundle,
    pub(super) source: Source,
    pub(super) statements: Vec<Statement>,
    /// What is doubtful in the included files.
    pub warnings: Vec<String>,
}

impl Suite {
    /// Reads a file in UTF-8 or UTF-16. The error has all of its mistakes.
    pub fn read(path: &Path, bundle: &Bundle) -> Result<Self, Error> {
        let name = path.display().to_string();
        let bytes = limits::read_at_most(path, limits::SUITE_BYTES)
            .map_err(|error| Error::io(path, error))?
            .ok_or_else(|| {
                Error::unlocated(
                    format!("`{name}` is larger than {} bytes", limits::SUITE_BYTES),
                    "split it, or move its facts to a file of events and `include` that",
                )
            })?;
        let source = Source::from_bytes(name, &bytes)?;
        Self::parse(source, path.parent().unwrap_or(path), bundle)
    }

    /// Parses text whose `include` lines are relative to `folder`.
    pub fn parse(source: Source, folder: &Path, bundle: &Bundle) -> Result<Self, Error> {
        let kinds = Vec::from_iter(bundle.kinds().map(str::to_owned));
        let mut includes = Includes::new(folder, &kinds);
        Ok(Self {
            statements: parse::statements(&source, bundle, &mut includes)?,
            warnings: includes.into_warnings(),
            bundle: bundle.clone(),
            source,
        })
    }
}
