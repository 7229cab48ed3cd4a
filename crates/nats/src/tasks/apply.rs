//! The thread that applies the log.

use std::sync::Arc;

use async_nats::Message;
use geogrant_store::Unavailable;
use geogrant_store::internal::{Action, Entry, State};
use tokio::sync::{mpsc, oneshot};

use crate::error::Trouble;
use crate::node::Node;
use crate::record::{Body, LATEST, LogPosition, Record};
use crate::writes::AppliedRecord;

/// What the log's reader hands over, in order.
pub enum Delivery {
    Message(LogPosition, Box<Message>),
    /// It stands for messages that have been trimmed.
    Snapshot(LogPosition, Box<State>),
}

/// Returns when no more can come, or with the reason why no more can be applied.
pub fn apply_all(node: &Node, mut deliveries: mpsc::Receiver<Delivery>) -> Result<(), String> {
    while let Some(delivery) = deliveries.blocking_recv()
        && node.replica.fault().is_none()
    {
        match delivery {
            Delivery::Message(at, message) => apply(node, at, &message.payload)
                .map_err(|why| format!("entry {} of the log: {why}", at.revision))?,
            Delivery::Snapshot(at, state) => {
                let bundle = state.bundle().clone();
                node.policies.change(&bundle, false, || {
                    node.replica.jump_to(*state);
                    Ok::<_, String>(())
                })?;
                node.backlog.lock().note_claim(at.revision);
                if let Some(outbox) = &node.outbox {
                    outbox.push(at, None)?;
                }
            }
        }
    }
    Ok(())
}

fn apply(node: &Node, at: LogPosition, payload: &[u8]) -> Result<(), String> {
    let (revision, record) = (at.revision, Record::decode(payload)?);
    let entry = match &record {
        Some(record) => record.entry(node.replica.identity(), at.stamp, &node.policies.given)?,
        None => None,
    };
    let own = (record.as_ref()).filter(|record| record.writer == node.writes.writer);
    let is_void = entry.is_none();
    let body = record.as_ref().map(|record| record.body);
    // Servers that start together each offer to begin the log.
    if is_void && !matches!(body, Some(Body::Start)) {
        tracing::warn!(
            revision,
            "passed over a message that was untimely, or not of this log"
        );
    }
    let entry = entry.unwrap_or(Entry::tick(None));
    let step = || node.replica.apply(revision, &entry);
    let outcome = match &entry.action {
        Action::Policies(bundle) => node.policies.change(bundle, own.is_some(), step),
        _ => step(),
    };
    if let Some(outbox) = &node.outbox {
        let changes = match &outcome {
            Ok(applied) => applied.changes.clone(),
            Err(_) => Some(Arc::default()),
        };
        outbox.push(at, changes)?;
    }
    let mut backlog = node.backlog.lock();
    let last_claim = backlog.last_claim;
    match body {
        Some(Body::Snapshot) if !is_void => backlog.note_claim(revision),
        _ => backlog.note_entry(at.stamp, payload.len()),
    }
    drop(backlog);

    match own.and_then(|own| node.writes.take(own.number)) {
        Some(awaited) if is_void => drop(awaited.applied.send(void(node))),
        Some(awaited) => {
            node.lease.renew(awaited.sent);
            node.statistics.lock().commits += 1;
            let is_wanted =
                (awaited.snapshot_unless_after).is_some_and(|after| last_claim <= after);
            // Its waiter hears first, since encoding may take longer than a write may.
            let (encoded, snapshot) = is_wanted.then(oneshot::channel).unzip();
            drop(awaited.applied.send(AppliedRecord { outcome, snapshot }));
            if let Some(encoded) = encoded {
                drop(encoded.send((at, node.replica.snapshot().1)));
            }
        }
        None => {}
    }
    Ok(())
}

fn void(node: &Node) -> AppliedRecord {
    let why = format!(
        "a write was void, since it took more than {LATEST:?} to reach NATS, or this machine's clock differs from NATS's"
    );
    node.lease.note(Trouble::lasting(&why));
    AppliedRecord {
        outcome: Err(Unavailable::OutOfTouch(why).into()),
        snapshot: None,
    }
}
