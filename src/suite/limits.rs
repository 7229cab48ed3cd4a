//! What a suite may hold. docs/limits.md states each of these.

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
