//! The facts of a log that may have lost entries, for beginning another.

use futures_util::{StreamExt, stream};
use geogrant::{Bundle, Engine};
use geogrant_store::Options;
use geogrant_store::internal::Replica;

use crate::error::Trouble;
use crate::jetstream::{JetStream, stamp};
use crate::record::Record;
use crate::{snapshots, start};

const ENTRIES_AT_ONCE: usize = 64;

/// Its latest snapshot that can be read, and every later entry that is left. Nothing of it changes.
pub async fn salvage(old: &JetStream, known: &Bundle) -> Result<Engine, Trouble> {
    let name = &old.names.log.stream;
    if old.insist(|| old.info(&old.names.objects)).await?.is_none() {
        return Err(Trouble::lasting(format_args!(
            "{name} has no snapshots to recover from"
        )));
    }
    let latest = || async {
        let mut found = snapshots::list(old).await?;
        // Of several offers of revision 0, only the log can say which stood.
        if found.len() != 1 {
            (found, _) = start::own_snapshots(old).await?;
        }
        snapshots::load(old, found, None, known).await
    };
    let (at, state) = old.insist(latest).await?;
    let last = (old.insist(|| old.info(name)).await?).map_or(0, |log| log.state.last_sequence);
    let mut options = Options::default();
    options.history = 0;
    let (replica, mut lost) = (Replica::new(state, &options), 0_u64);
    let mut messages = stream::iter(at.revision + 1..=last)
        .map(|revision| old.insist(move || old.log_message(revision)))
        .buffered(ENTRIES_AT_ONCE);
    while let Some(message) = messages.next().await {
        let Some(message) = message? else {
            lost += 1;
            continue;
        };
        let entry = Record::decode(&message.payload).and_then(|record| match record {
            Some(record) => record.entry(replica.identity(), stamp(message.time), known),
            None => Ok(None),
        });
        let unreadable =
            |why| Trouble::Lasting(format!("entry {} of {name}: {why}", message.sequence));
        if let Some(entry) = entry.map_err(unreadable)? {
            drop(replica.apply(message.sequence, &entry));
        }
    }
    tracing::warn!(
        "recovered from the snapshot at {} and the entries up to {last} of {name}, of which {lost} are missing",
        at.revision
    );
    Ok(replica.into_engine())
}
