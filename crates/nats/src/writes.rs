//! This server's own records, from when they are sent until they come back and are applied.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use geogrant_store::internal::unique_number;
use geogrant_store::{Applied, WriteError};
use parking_lot::Mutex;
use tokio::sync::oneshot;

use crate::lease::Moment;
use crate::record::LogPosition;

/// What applying a record of one's own gave.
pub struct AppliedRecord {
    pub outcome: Result<Applied, WriteError>,
    pub snapshot: Option<oneshot::Receiver<(LogPosition, Vec<u8>)>>,
}

/// A record that has been sent.
pub struct SentRecord {
    pub sent: Moment,
    /// A snapshot is wanted at it, unless anybody has claimed one since this revision.
    pub snapshot_unless_after: Option<u64>,
    pub applied: oneshot::Sender<AppliedRecord>,
}

pub struct Writes {
    pub writer: u64,
    next_number: AtomicU64,
    awaited: Mutex<HashMap<u64, SentRecord>>,
}

impl Writes {
    pub fn new() -> Self {
        Self {
            writer: unique_number(),
            next_number: AtomicU64::new(0),
            awaited: Mutex::default(),
        }
    }

    pub fn next_number(&self) -> u64 {
        self.next_number.fetch_add(1, Ordering::Relaxed)
    }

    pub fn insert(&self, number: u64, record: SentRecord) {
        self.awaited.lock().insert(number, record);
    }

    pub fn take(&self, number: u64) -> Option<SentRecord> {
        self.awaited.lock().remove(&number)
    }
}
