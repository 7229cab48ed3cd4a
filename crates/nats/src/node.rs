//! What the tasks of one server share.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use geogrant_store::internal::{LogStatistics, Replica};
use geogrant_store::{Options, Unavailable};
use parking_lot::Mutex;

use crate::changes::Outbox;
use crate::error::RECOVERY;
use crate::jetstream::JetStream;
use crate::lease::Lease;
use crate::policies::PolicyMatch;
use crate::snapshots::Backlog;
use crate::writes::Writes;

pub struct Node {
    pub jetstream: JetStream,
    pub replica: Arc<Replica>,
    pub options: Options,
    pub writes: Writes,
    pub lease: Lease,
    pub policies: PolicyMatch,
    /// Only a shard has one.
    pub outbox: Option<Outbox>,
    pub backlog: Mutex<Backlog>,
    pub statistics: Mutex<LogStatistics>,
    /// The log is known to reach this far.
    pub acknowledged: AtomicU64,
}

impl Node {
    pub fn health(&self) -> Result<(), Unavailable> {
        self.policies.check()?;
        self.lease.check()
    }

    /// Ends all answers for good. The first cause stands.
    pub fn stop(&self, fault: Unavailable) {
        if self.replica.fault().is_none() {
            self.replica.set_fault(Some(fault));
        }
    }

    pub fn stop_for_lost_tail(&self) {
        self.stop(Unavailable::Stopped(format!(
            "the log has lost or replaced entries that this server, or the snapshot that it started from, had applied: {RECOVERY}"
        )));
    }
}
