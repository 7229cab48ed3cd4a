//! Finding policy files and suites in a folder.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::source::Error;

/// A folder's files and folders, sorted, and without the hidden ones that editors leave.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let listed: io::Result<Vec<fs::DirEntry>> = fs::read_dir(folder).and_then(Iterator::collect);
    let mut listed = listed.map_err(|error| Error::io(folder, error))?;
    listed.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    listed.sort_by_key(fs::DirEntry::file_name);
    Ok(listed.iter().map(fs::DirEntry::path).collect())
}

/// Whether a file has this extension, in any case.
pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
