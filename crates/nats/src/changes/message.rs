//! A message of changes. Consumers depend on its lines and headers.

use async_nats::HeaderMap;
use geogrant::{Change, Time};
use geogrant_store::internal::to_json;
use serde::Serialize;

use super::outbox::Unpublished;
use crate::record::LogPosition;

/// Of these messages, whatever the format of the log is.
const FORMAT: u32 = 1;

const VERSION: &str = "Geogrant-Format";
const LOG: &str = "Geogrant-Log";
const THROUGH: &str = "Geogrant-Through";
const STAMP: &str = "Geogrant-Stamp";
const PARTIAL: &str = "Geogrant-Partial";

/// How far a stream has come.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Position {
    pub through: LogPosition,
    /// The changes of the next revision that it has too, when they did not fit in one message.
    partial: usize,
}

impl Position {
    pub fn after(through: LogPosition) -> Self {
        Self {
            through,
            partial: 0,
        }
    }

    pub fn headers(self, log: u64) -> HeaderMap {
        let mut headers = HeaderMap::new();
        headers.insert(VERSION, FORMAT.to_string());
        headers.insert(LOG, format!("{log:016x}"));
        headers.insert(THROUGH, self.through.revision.to_string());
        headers.insert(STAMP, self.through.stamp.unix_nanos().to_string());
        headers.insert(PARTIAL, self.partial.to_string());
        headers
    }

    /// The inverse of [`Self::headers`].
    pub fn read(headers: &HeaderMap) -> Option<(u64, Self)> {
        let header = |name| headers.get(name).map(|value| value.as_str());
        let through = LogPosition {
            revision: header(THROUGH)?.parse().ok()?,
            stamp: Time::from_unix_nanos(header(STAMP)?.parse().ok()?),
        };
        let partial = header(PARTIAL)?.parse().ok()?;
        let log = u64::from_str_radix(header(LOG)?, 16).ok()?;
        (header(VERSION)?.parse() == Ok(FORMAT)).then_some((log, Self { through, partial }))
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Line<'a> {
    Change {
        seq: u64,
        #[serde(flatten)]
        change: &'a Change,
    },
    /// Changes up to this revision are missing.
    Resync { seq: u64, resync: bool },
}

/// JSON Lines, and the position that they bring the stream to.
pub struct Batch {
    pub lines: Vec<u8>,
    pub position: Position,
    limit: usize,
}

impl Batch {
    /// What follows `from`, in at most `limit` bytes or one line. `None` if nothing does.
    pub fn next(from: Option<Position>, unpublished: &Unpublished, limit: usize) -> Option<Self> {
        let Unpublished {
            floor,
            revisions,
            head,
        } = unpublished;
        let resumable = from.filter(|from| from.through.revision >= floor.revision);
        let mut batch = Self {
            lines: Vec::new(),
            position: resumable.unwrap_or(Position::after(*floor)),
            limit,
        };
        if resumable.is_none() {
            batch.add_resync(floor.revision);
        }
        let start = batch.position;
        for revision in revisions {
            if revision.at.revision <= start.through.revision {
                continue;
            }
            if revision.previous.revision > batch.position.through.revision {
                batch.position = Position::after(revision.previous);
            }
            let seq = revision.at.revision;
            let is_whole = match &revision.changes {
                None => batch.add_resync(seq),
                Some(changes) => (changes.iter().skip(batch.position.partial)).all(|change| {
                    let fits = batch.add(&Line::Change { seq, change });
                    batch.position.partial += usize::from(fits);
                    fits
                }),
            };
            if !is_whole {
                return Some(batch);
            }
            batch.position = Position::after(revision.at);
        }
        if head.revision > batch.position.through.revision {
            batch.position = Position::after(*head);
        }
        (Some(batch.position) != from).then_some(batch)
    }

    fn add_resync(&mut self, seq: u64) -> bool {
        self.add(&Line::Resync { seq, resync: true })
    }

    fn add(&mut self, line: &Line<'_>) -> bool {
        let line = to_json(line);
        let fits = self.lines.is_empty() || self.lines.len() + line.len() < self.limit;
        if fits {
            self.lines.extend_from_slice(&line);
            self.lines.push(b'\n');
        }
        fits
    }
}

#[cfg(test)]
#[path = "message_tests.rs"]
mod tests;
