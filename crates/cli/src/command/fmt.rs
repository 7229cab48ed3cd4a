//! `geogrant fmt`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use geogrant_compiler::Source;
use geogrant_model::text;

use crate::console::Console;
use crate::failure::{Failure, Status, keep_status};
use crate::input::Problem;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Fmt {
    /// Change nothing: list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
    /// The .grant files
    #[arg(value_name = "FILE", required = true, value_hint = clap::ValueHint::FilePath)]
    files: Vec<PathBuf>,
}

impl Fmt {
    /// A file with an error is left as it is, and the others are still done.
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        let mut status = Status::Success;
        for path in &self.files {
            let outcome = self.format(path, console).unwrap_or_else(|failure| {
                console.report(&failure);
                failure.status()
            });
            status = status.max(outcome);
        }
        Ok(status)
    }

    fn format(&self, path: &Path, console: &Console) -> Result<Status, Failure> {
        let source = Source::read(path)?;
        let formatted = geogrant_compiler::format(&source)?;
        if formatted == source.text() {
            return Ok(Status::Success);
        }
        if self.check {
            return keep_status(
                Status::Negative,
                Output::new(console).finish(text::plain(source.name())),
            );
        }
        replace(path, &formatted).map_err(|error| {
            Problem::new(
                format!("cannot rewrite it: {error}"),
                "it is unchanged; check that it and its folder are writable",
            )
            .in_file(source.name())
        })?;
        Ok(Status::Success)
    }
}

/// Leaves the old text or the new, whenever it is interrupted. A link stays a link.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = path.canonicalize()?;
    let metadata = path.metadata()?;
    if !metadata.is_file() || metadata.permissions().readonly() {
        return Err(io::Error::other("it is read-only, or no regular file"));
    }
    let mut draft = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    draft.write_all(text.as_bytes())?;
    draft.as_file().set_permissions(metadata.permissions())?;
    draft.as_file().sync_all()?;
    draft.persist(&path)?;
    Ok(())
}
