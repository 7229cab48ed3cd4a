//! insta's snapshot files: a YAML header between `---` lines, and then the text.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use geogrant::__suite::SuiteFile;
use geogrant_model::text;
use similar::{ChangeTag, TextDiff};

use crate::input::{InputError, Problem};
use crate::json;

/// Past this a difference is still right, but may be longer than it need be.
const DIFF_TIME: Duration = Duration::from_secs(2);

/// What is on disk for a suite.
pub struct Snapshot<'a> {
    path: &'a Path,
    header: String,
    transcript: Option<String>,
}

/// The header of a suite's first snapshot.
pub fn new_header(suite: &Path) -> String {
    format!(
        "---\nsource: {}\n---\n",
        json::display(&suite.file_name().unwrap_or_default().to_string_lossy())
    )
}

impl<'a> Snapshot<'a> {
    /// A file that insta could not parse counts as missing, as it does there.
    pub fn read(file: &'a SuiteFile) -> Result<Self, InputError> {
        let path = &file.snapshot;
        let text = match fs::read(path) {
            Ok(bytes) => String::from_utf8(bytes)
                .unwrap_or_default()
                .replace("\r\n", "\n"),
            Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
            Err(error) => return Err(fault(path, "read", &error)),
        };
        Ok(
            match text
                .split_once("\n---\n")
                .filter(|_| text.starts_with("---\n"))
            {
                Some((header, transcript)) => Self {
                    path,
                    header: format!("{header}\n---\n"),
                    transcript: Some(transcript.to_owned()),
                },
                None => Self {
                    path,
                    header: new_header(&file.path),
                    transcript: None,
                },
            },
        )
    }

    pub fn exists(&self) -> bool {
        self.transcript.is_some()
    }

    pub fn matches(&self, transcript: &str) -> bool {
        self.transcript
            .as_ref()
            .is_some_and(|old| old.trim_end() == transcript.trim_end())
    }

    /// Keeps the header, so that insta and this command do not rewrite each other's.
    pub fn write(&self, transcript: &str) -> Result<(), InputError> {
        let replace = || {
            let folder = self.path.parent().unwrap_or(self.path);
            fs::create_dir_all(folder)?;
            // Created as any file is, and not for its owner's eyes only.
            let mut draft =
                tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
            write!(draft, "{}{transcript}", self.header)?;
            draft.as_file().sync_all()?;
            draft.persist(self.path)?;
            Ok(())
        };
        replace().map_err(|error| fault(self.path, "write", &error))
    }

    /// The lines that differ, each under the step and the event that it belongs to.
    pub fn difference(&self, transcript: &str) -> String {
        let path = self.path.to_string_lossy();
        let mut report = match self.transcript {
            Some(_) => format!("  compared with {}:", text::plain(&path)),
            None => format!("  there is no snapshot at {}:", text::plain(&path)),
        };
        let old: Vec<&str> = self.transcript.iter().flat_map(|old| old.lines()).collect();
        let new: Vec<&str> = transcript.lines().collect();
        // The unchanged lines that enclose the current one and are not yet shown, with their indents.
        let mut headings: Vec<(usize, &str)> = Vec::new();
        let diff = TextDiff::configure()
            .timeout(DIFF_TIME)
            .diff_slices(&old, &new);
        for change in diff
            .iter_all_changes()
            .filter(|change| !change.value().is_empty())
        {
            let line = change.value();
            let indent = line.len() - line.trim_start().len();
            headings.retain(|&(outer, _)| outer < indent);
            if change.tag() == ChangeTag::Equal {
                headings.push((indent, line));
                continue;
            }
            for (_, heading) in headings.drain(..) {
                report += &format!("\n    {}", text::plain(heading));
            }
            report += &format!("\n  {} {}", change.tag(), text::plain(line));
        }
        report
    }
}

fn fault(path: &Path, verb: &str, error: &io::Error) -> InputError {
    Problem::new(
        format!("cannot {verb} the snapshot: {error}"),
        "check it and its folder",
    )
    .in_file(&path.to_string_lossy())
}
