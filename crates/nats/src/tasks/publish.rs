//! The task that moves a shard's changes from its outbox to its stream.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::message::PublishMessage;
use geogrant_store::Unavailable;
use tokio::time::{sleep, timeout};

use crate::changes::{self, Batch, Outbox, Tail, foreign};
use crate::error::Trouble;
use crate::jetstream::Unstored;
use crate::node::Node;

const LARGEST_BATCH: usize = 512 << 10;
const ROOM_FOR_HEADERS: usize = 512;
/// Revisions without changes are announced this often, for those who merge shards.
const ANNOUNCING_PERIOD: Duration = Duration::from_millis(100);
/// How far behind another server of the same shard may be, before this one takes over.
const STANDBY_PERIOD: Duration = Duration::from_secs(1);
const PAUSE_AFTER_TROUBLE: Duration = Duration::from_millis(250);

struct Publisher<'a> {
    node: &'a Node,
    outbox: &'a Outbox,
    /// The trouble that has been logged, since the last success.
    said: Option<Trouble>,
}

pub async fn publish(node: Arc<Node>) {
    let Some(outbox) = &node.outbox else {
        return std::future::pending().await;
    };
    let mut publisher = Publisher {
        node: &node,
        outbox,
        said: None,
    };
    while node.replica.fault().is_none() {
        if let Err(trouble) = publisher.take_a_turn().await {
            if publisher.said.replace(trouble.clone()).as_ref() != Some(&trouble) {
                tracing::warn!("changes are waiting to be published: {trouble}");
            }
            sleep(PAUSE_AFTER_TROUBLE).await;
        }
    }
}

impl Publisher<'_> {
    /// Publishes until another server does, and then stands by for as long as that one keeps up.
    async fn take_a_turn(&mut self) -> Result<(), Trouble> {
        let tail = self.read_tail().await?;
        self.publish_from(tail).await?;
        tracing::debug!("another server is publishing this shard's changes");
        loop {
            let derived = self.outbox.head().revision;
            sleep(STANDBY_PERIOD).await;
            if self.read_tail().await?.needs_after() < Some(derived) {
                return Ok(());
            }
        }
    }

    async fn read_tail(&self) -> Result<Tail, Trouble> {
        let (jetstream, shard) = (&self.node.jetstream, self.outbox.shard);
        let tail = changes::tail(jetstream, shard).await?;
        if !tail.is_of(self.node.replica.identity()) {
            let why = foreign(&jetstream.names.changes(shard).stream);
            self.node.stop(Unavailable::Stopped(why.clone()));
            return Err(Trouble::Lasting(why));
        }
        self.note(&tail);
        Ok(tail)
    }

    fn note(&self, tail: &Tail) {
        if let Some(through) = tail.through() {
            self.outbox.discard_through(through);
            self.node.statistics.lock().published = Some(through.revision);
        }
    }

    /// One message at a time, each with all that has gathered. Returns when the tail has moved.
    async fn publish_from(&mut self, mut tail: Tail) -> Result<(), Trouble> {
        let (jetstream, log) = (&self.node.jetstream, self.node.replica.identity());
        let subject = jetstream.names.changes(self.outbox.shard).subject;
        let mut last_sent = Instant::now();
        loop {
            let limit =
                (jetstream.max_payload().saturating_sub(ROOM_FOR_HEADERS)).min(LARGEST_BATCH);
            let batch = Batch::next(tail.position, &self.outbox.front(), limit).filter(|batch| {
                !batch.lines.is_empty() || last_sent.elapsed() >= ANNOUNCING_PERIOD
            });
            let Some(Batch {
                lines, position, ..
            }) = batch
            else {
                // While another server is ahead, what is derived here is already published.
                self.note(&tail);
                drop(timeout(ANNOUNCING_PERIOD, self.outbox.news.notified()).await);
                continue;
            };
            let message = (PublishMessage::build().headers(position.headers(log)))
                .expected_last_sequence(tail.sequence)
                .payload(lines.into());
            last_sent = Instant::now();
            tail.sequence = match jetstream.store(&subject, message).await {
                Ok(sequence) => sequence,
                Err(Unstored::Refused(refusal))
                    if [
                        ErrorCode::STREAM_WRONG_LAST_SEQUENCE,
                        ErrorCode::STREAM_WRONG_LAST_SEQUENCE_CONSTANT,
                    ]
                    .contains(&refusal.error_code()) =>
                {
                    return Ok(());
                }
                Err(unstored) => return Err(unstored.into()),
            };
            tail.position = Some(position);
            self.note(&tail);
            self.said = None;
        }
    }
}
