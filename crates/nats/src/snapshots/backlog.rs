//! What has gathered in the log since the last snapshot.

use std::time::Duration;

use geogrant::Time;
use geogrant_store::Options;
use geogrant_store::internal::between;

/// The entries since the last claim.
#[derive(Default)]
pub struct Backlog {
    pub last_claim: u64,
    pub bytes: u64,
    oldest: Option<Time>,
    span: Duration,
    /// The last claim has come to nothing.
    pub is_owed: bool,
}

impl Backlog {
    pub fn note_claim(&mut self, revision: u64) {
        *self = Self {
            last_claim: revision,
            ..Self::default()
        };
    }

    pub fn note_entry(&mut self, stamp: Time, bytes: usize) {
        self.bytes += bytes as u64;
        self.span = between(*self.oldest.get_or_insert(stamp), stamp);
    }

    pub fn is_due(&self, options: &Options) -> bool {
        self.oldest.is_some()
            && (self.is_owed
                || self.bytes >= options.compact_bytes
                || self.span >= options.compact_age)
    }
}
