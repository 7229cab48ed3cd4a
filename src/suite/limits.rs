//! What a suite may hold. docs/limits.md states each of these.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

pub const SUITE_BYTES: usize = 1 << 20;
/// Over all the files that one suite includes.
pub const INCLUDED_BYTES: usize = 32 << 20;
pub const IDS_IN_LIST: usize = 100;
/// Events and expected decisions, with lists multiplied out and files included.
pub const ITEMS: usize = 200_000;
pub const TRANSCRIPT_BYTES: usize = 8 << 20;
/// The engine's budget for each event and question.
pub const STEPS: u64 = 20_000_000;
pub const FOLDER_DEPTH: usize = 8;

/// Reads a file, or gives `None` if it has more than `limit` bytes.
pub fn read_at_most(path: &Path, limit: usize) -> io::Result<Option<Vec<u8>>> {
    // Opening a pipe could wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(Some(bytes).filter(|bytes| bytes.len() <= limit))
}
