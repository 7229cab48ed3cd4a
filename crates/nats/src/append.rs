//! Sending a record, and waiting until it has come back and been applied.
//!
//! A record is sent again only if no stream received it, so nothing rests on JetStream's duplicate
//! window. When the outcome is unknown the write fails, and its idempotency key makes a retry safe.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use async_nats::jetstream::message::PublishMessage;
use geogrant_store::internal::Entry;
use geogrant_store::{Applied, Unavailable, WriteError};
use serde_json::value::RawValue;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout_at};

use crate::error::Trouble;
use crate::jetstream::{RETRY_PAUSE, STORING_PATIENCE, Unstored};
use crate::lease::Moment;
use crate::node::Node;
use crate::record::{Body, FURTHEST_AHEAD, LATEST, Record};
use crate::writes::{AppliedRecord, SentRecord};

/// JetStream starts an election within nine seconds of losing a leader.
const ELECTION_PATIENCE: Duration = Duration::from_secs(10);

// A write whose outcome is unknown fails only once it is too late for it to take effect.
const _: () = assert!(STORING_PATIENCE.as_secs() > LATEST.as_secs() + FURTHEST_AHEAD.as_secs());

/// Why an attempt failed.
enum AttemptError {
    Unheard(Trouble),
    Failed(Trouble),
    TooLarge(WriteError),
}

impl Node {
    pub async fn append_entry(&self, entry: &Entry) -> Result<Applied, WriteError> {
        let json = entry.encode();
        let json: &RawValue = serde_json::from_slice(&json)
            .map_err(|_| Unavailable::Stopped("an entry was not written as JSON".into()))?;
        self.append(entry.format(), Body::Entry(json), None)
            .await?
            .outcome
    }

    pub async fn append(
        &self,
        format: u32,
        body: Body<'_>,
        snapshot_unless_after: Option<u64>,
    ) -> Result<AppliedRecord, WriteError> {
        let start = Instant::now();
        let trouble = loop {
            if let Some(fault) = self.replica.fault() {
                return Err(fault.into());
            }
            let number = self.writes.next_number();
            match self
                .attempt(number, format, body, snapshot_unless_after)
                .await
            {
                Ok(returned) => return Ok(returned),
                Err(failure) => {
                    self.writes.take(number);
                    match failure {
                        AttemptError::Unheard(trouble) if start.elapsed() < ELECTION_PATIENCE => {
                            self.lease.note(trouble);
                            sleep(RETRY_PAUSE).await;
                        }
                        AttemptError::Unheard(trouble) | AttemptError::Failed(trouble) => {
                            break trouble;
                        }
                        AttemptError::TooLarge(error) => return Err(error),
                    }
                }
            }
        };
        self.lease.note(trouble.clone());
        Err(Unavailable::OutOfTouch(trouble.to_string()).into())
    }

    async fn attempt(
        &self,
        number: u64,
        format: u32,
        body: Body<'_>,
        snapshot_unless_after: Option<u64>,
    ) -> Result<AppliedRecord, AttemptError> {
        let (applied, sent) = (self.replica.revision(), Moment::now());
        let record = Record {
            format,
            log: self.replica.identity(),
            writer: self.writes.writer,
            number,
            sent: sent.wall.unix_nanos(),
            body,
        };
        let payload = record.encode();
        let (bytes, limit) = (payload.len(), self.jetstream.max_payload());
        if bytes > limit {
            return Err(AttemptError::TooLarge(WriteError::too_large(bytes, limit)));
        }
        let (sender, mut returned) = oneshot::channel();
        let awaited = SentRecord {
            sent,
            snapshot_unless_after,
            applied: sender,
        };
        self.writes.insert(number, awaited);

        // JetStream delivers only what a quorum has, so its coming back is as good as its acknowledgement.
        let message = PublishMessage::build().payload(payload.into());
        let stored = tokio::select! {
            Ok(returned) = &mut returned => return Ok(returned),
            stored = self.jetstream.store(&self.jetstream.names.log.subject, message) => stored,
        };
        let (patience, trouble) = match stored {
            Ok(sequence) => {
                if sequence <= applied {
                    self.stop_for_lost_tail();
                }
                self.acknowledged.fetch_max(sequence, Ordering::Relaxed);
                let behind = "the write is in the log, and this server has not reached it";
                (self.lease.max_lag, Trouble::passing(behind))
            }
            Err(Unstored::Unknown(trouble)) => (Duration::ZERO, trouble),
            Err(Unstored::Unheard(trouble)) => return Err(AttemptError::Unheard(trouble)),
            Err(refused) => {
                return Err(AttemptError::Failed(
                    Trouble::from(refused).during("the log refused a write"),
                ));
            }
        };
        let deadline = sent.steady + patience.max(STORING_PATIENCE);
        // Its sender is gone only if applying has ended.
        if returned.is_terminated() {
            return Err(AttemptError::Failed(trouble));
        }
        match timeout_at(deadline.into(), returned).await {
            Ok(Ok(returned)) => Ok(returned),
            _ => Err(AttemptError::Failed(trouble)),
        }
    }
}
