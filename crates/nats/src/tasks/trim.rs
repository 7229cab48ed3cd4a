//! Removing the entries and snapshots that nobody needs.
//!
//! Only what precedes a snapshot that has been read back is removed, so any number of servers can
//! do it at once.

use std::sync::Arc;
use std::time::Duration;

use geogrant_store::internal::age;
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use crate::changes;
use crate::error::Trouble;
use crate::jetstream::{JetStream, stamp};
use crate::node::Node;
use crate::snapshots::{Snapshot, list, objects, read};

/// Every server looks this often, in case whoever claimed the last snapshot did not live to finish.
const PERIOD: Duration = Duration::from_secs(5 * 60);
/// An upload that has been idle for this long has been given up.
const ABANDONED: Duration = Duration::from_secs(10 * 60);

pub async fn trim_when_woken(node: Arc<Node>, wake: Arc<Notify>) {
    let mut said = None;
    while node.replica.fault().is_none() {
        match trim(&node).await {
            Ok(()) => {
                said = None;
                drop(timeout(PERIOD, wake.notified()).await);
            }
            Err(trouble) => {
                if said.replace(trouble.clone()).as_ref() != Some(&trouble) {
                    tracing::warn!("the log is not yet trimmed: {trouble}");
                }
                sleep(node.lease.max_lag).await;
            }
        }
    }
}

async fn trim(node: &Node) -> Result<(), Trouble> {
    let jetstream = &node.jetstream;
    let snapshots = list(jetstream).await?;
    // By then, every server that still answers has applied what these snapshots hold.
    sleep(node.lease.max_lag).await;
    if !node.lease.holds() {
        return Err(Trouble::passing("this server is not in step with it"));
    }
    let mut own = (snapshots.iter().rev()).filter(|found| found.log == node.replica.identity());
    let newest = (own.clone().next()).ok_or_else(|| Trouble::passing("it has no snapshot"))?;
    if age(newest.stored) > node.options.compact_age.saturating_add(ABANDONED) {
        node.backlog.lock().is_owed = true;
    }
    sweep(jetstream).await?;
    let first = first_entry(jetstream).await?;
    let has_older =
        |base: &Snapshot| first < base.at.revision || snapshots[0].at.revision < base.at.revision;
    // Another server may have trimmed for a later snapshot meanwhile.
    if !has_older(newest) || first > newest.at.revision {
        return Ok(());
    }
    let hold = changes::earliest_need(jetstream).await?;
    let hold = hold.filter(|(needed, _)| *needed < newest.at.revision);
    let base =
        own.find(|base| (hold.as_ref()).is_none_or(|(needed, _)| base.at.revision <= *needed));
    if let Some(base) = base.filter(|base| has_older(base)) {
        trim_before(jetstream, base, &snapshots, first).await?;
    }
    hold.map_or(Ok(()), |(needed, stream)| {
        Err(Trouble::passing(format_args!(
            "{stream} has changes only up to revision {needed}; start its shard, or delete the stream"
        )))
    })
}

async fn first_entry(jetstream: &JetStream) -> Result<u64, Trouble> {
    let log = jetstream.info(&jetstream.names.log.stream).await?;
    let log = log.ok_or_else(|| Trouble::passing("it is gone"))?;
    Ok(log.state.first_sequence.max(1))
}

async fn trim_before(
    jetstream: &JetStream,
    base: &Snapshot,
    snapshots: &[Snapshot],
    first: u64,
) -> Result<(), Trouble> {
    // The snapshot's own entry stays, for whoever starts from it to recognise the log by.
    let kept = base.at.revision;
    let entry = jetstream.log_message(kept).await?;
    if entry.is_none_or(|entry| stamp(entry.time) != base.at.stamp) {
        return Err(Trouble::passing(format_args!(
            "it lacks the entry that the snapshot at {kept} was taken at"
        )));
    }
    read(jetstream, base, |_| {}).await?;
    for older in snapshots.iter().filter(|older| older.at.revision < kept) {
        jetstream.clear_in_bucket(&older.subject).await?;
        (jetstream.clear_in_bucket(&jetstream.names.chunks(&older.object.nuid))).await?;
    }
    jetstream.trim_log(first, kept).await?;
    if first_entry(jetstream).await? < kept {
        return Err(Trouble::passing(
            "its stream does not let messages be deleted",
        ));
    }
    tracing::info!(revision = kept, "trimmed the log");
    Ok(())
}

/// Removes the chunks that a server left when it died while storing or deleting a snapshot.
async fn sweep(jetstream: &JetStream) -> Result<(), Trouble> {
    let (names, mut orphans) = (&jetstream.names, Vec::new());
    for subject in jetstream
        .subjects(&names.objects, names.chunks(">"))
        .await?
    {
        let last = jetstream.last_message(&names.objects, &subject).await?;
        if last.is_some_and(|last| age(stamp(last.time)) > ABANDONED) {
            orphans.push(subject);
        }
    }
    // Listed last, so that it has every object that was finished when its chunks were judged.
    let described = objects(jetstream).await?;
    if described.is_empty() {
        return Err(Trouble::passing("it has no snapshot"));
    }
    for (_, object, _) in described {
        orphans.retain(|subject| object.deleted || *subject != names.chunks(&object.nuid));
    }
    for subject in orphans {
        jetstream.clear_in_bucket(&subject).await?;
    }
    Ok(())
}
