//! One reader's way through the changes. It is polled only as fast as its connection takes bytes,
//! and holds only a revision, so a slow one falls behind and costs the writers nothing.

use std::sync::Arc;
use std::time::Duration;

use geogrant::Change;
use geogrant_store::Revision;
use serde::Serialize;
use serde_json::json;
use tokio::sync::{OwnedSemaphorePermit, watch};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep};

use super::Query;
use super::listing::{Listing, list};
use crate::app::App;
use crate::caller::Caller;
use crate::error::ApiError;
use crate::metrics::Counted;
use crate::tokens::Right;

const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// How often an idle stream makes sure that its token is valid and the store is answering.
const RECHECK: Duration = Duration::from_secs(1);
const REVISIONS_AT_ONCE: usize = 256;
const GRANTS_PER_EVENT: usize = 1_000;

enum Stage {
    /// Gives a reader who named no revision one to come back with.
    Announcing,
    /// Tells the reader to drop what it has.
    Resynchronising(&'static str),
    Listing,
    /// The permit is for the list's memory.
    Sending(Listing, OwnedSemaphorePermit),
    Following,
    Ended,
}

pub struct Reader {
    app: Arc<App>,
    caller: Caller,
    query: Query,
    stage: Stage,
    /// Every change up to this revision has been sent.
    position: u64,
    last_id: u64,
    last_sent: Instant,
    news: watch::Receiver<()>,
    _held: (OwnedSemaphorePermit, Counted),
}

/// JSON has no raw line breaks, so an id cannot end the event early.
fn event(fields: &str, data: &impl Serialize) -> Result<String, ApiError> {
    Ok(format!(
        "{fields}\ndata: {}\n\n",
        serde_json::to_string(data).map_err(ApiError::internal)?
    ))
}

const NOT_HELD: &str = "the changes after that revision are not held";

impl Reader {
    pub(super) fn new(
        app: Arc<App>,
        caller: Caller,
        query: Query,
        is_this_log: bool,
        head: u64,
        place: OwnedSemaphorePermit,
    ) -> Self {
        let stage = match query.after {
            None if query.grants => Stage::Resynchronising("the list of grants follows"),
            None => Stage::Announcing,
            Some(after) if is_this_log && after <= head => Stage::Following,
            Some(_) => {
                app.metrics.resynchronisations.inc();
                Stage::Resynchronising("that revision is not one of this log")
            }
        };
        let position = query.after.unwrap_or(head);
        Self {
            news: app.store.replica().news(),
            _held: (place, Counted::new(&app.metrics.streams)),
            app,
            caller,
            query,
            stage,
            position,
            last_id: position,
            last_sent: Instant::now(),
        }
    }

    /// The next whole events, or `None` at the end of the stream.
    pub async fn next(&mut self) -> Option<String> {
        let stopping = self.app.stopping.clone();
        let text = stopping
            .run_until_cancelled(self.advance())
            .await?
            .unwrap_or_else(|error| event("event: fault", &json!({ "error": error.message })).ok());
        self.last_sent = Instant::now();
        text
    }

    /// An error ends the stream.
    async fn advance(&mut self) -> Result<Option<String>, ApiError> {
        loop {
            let stage = std::mem::replace(&mut self.stage, Stage::Ended);
            if !matches!(stage, Stage::Ended) && !self.caller.still_has(Right::Stream, &self.app) {
                return Err(ApiError::unavailable(
                    "the token no longer has the right `stream`",
                ));
            }
            let text;
            (text, self.stage) = match stage {
                Stage::Ended => return Ok(None),
                Stage::Announcing => (format!("id: {}\n\n", self.position), Stage::Following),
                // The empty id keeps a reader that is cut off during the list from resuming with part of it.
                Stage::Resynchronising(reason) if self.query.grants => (
                    event("event: resync\nid:", &json!({ "reason": reason }))?,
                    Stage::Listing,
                ),
                Stage::Resynchronising(reason) => (
                    event("event: resync", &json!({ "reason": reason }))?,
                    Stage::Ended,
                ),
                Stage::Listing => (String::new(), self.list().await?),
                Stage::Sending(listing, permit) => self.send(listing, permit)?,
                Stage::Following => self.follow().await?,
            };
            if !text.is_empty() {
                return Ok(Some(text));
            }
        }
    }

    async fn list(&self) -> Result<Stage, ApiError> {
        let (app, query) = (Arc::clone(&self.app), self.query.clone());
        let permit = Arc::clone(&app.listings)
            .acquire_owned()
            .await
            .map_err(ApiError::internal)?;
        spawn_blocking(move || Ok(Stage::Sending(list(&app, &query)?, permit))).await?
    }

    fn send(
        &mut self,
        mut listing: Listing,
        permit: OwnedSemaphorePermit,
    ) -> Result<(String, Stage), ApiError> {
        let grants: Vec<_> = listing.grants.by_ref().take(GRANTS_PER_EVENT).collect();
        if !grants.is_empty() {
            return Ok((
                event("event: grants", &grants)?,
                Stage::Sending(listing, permit),
            ));
        }
        let revision = listing.revision;
        (self.position, self.last_id) = (revision, revision);
        Ok((
            event(
                &format!("event: synced\nid: {revision}"),
                &json!({ "revision": revision }),
            )?,
            Stage::Following,
        ))
    }

    async fn follow(&mut self) -> Result<(String, Stage), ApiError> {
        self.news.mark_unchanged();
        // A server that is far behind a shared log may have no end of old changes to send.
        self.app.store.log().health()?;
        let Ok((revisions, reached)) = self
            .app
            .store
            .replica()
            .changes_after(self.position, REVISIONS_AT_ONCE)
        else {
            self.app.metrics.resynchronisations.inc();
            return Ok((String::new(), Stage::Resynchronising(NOT_HELD)));
        };
        self.position = reached;
        let mut text = String::new();
        for Revision {
            number, changes, ..
        } in &revisions
        {
            let wanted: Vec<&Change> = changes
                .iter()
                .filter(|change| self.query.wants(change))
                .collect();
            if !wanted.is_empty() {
                text += &event(&format!("id: {number}"), &wanted)?;
                self.last_id = *number;
            }
        }
        if text.is_empty() && self.last_sent.elapsed() >= KEEP_ALIVE {
            // An id alone is no event, but a reader whose filter passes little resumes from it.
            text = match std::mem::replace(&mut self.last_id, reached) == reached {
                true => ": idle\n\n".to_owned(),
                false => format!("id: {reached}\n\n"),
            };
        }
        if text.is_empty() && revisions.len() < REVISIONS_AT_ONCE {
            // Silence must not pass for "nothing was revoked".
            self.app.catch_up(None).await?;
            self.app.store.health()?;
            tokio::select! {
                _ = self.news.changed() => {}
                () = sleep(RECHECK) => {}
            }
        }
        Ok((text, Stage::Following))
    }
}
