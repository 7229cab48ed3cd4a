//! `GET /v1/changes`: grants and revocations, as server-sent events.

mod listing;
mod reader;

use std::convert::Infallible;
use std::sync::Arc;

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::header::{CONTENT_TYPE, HeaderName};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use geogrant::{Change, Shard};
use serde::Deserialize;

use self::reader::Reader;
use crate::app::Shared;
use crate::body::REVISION;
use crate::caller::Caller;
use crate::error::ApiError;

/// A misspelt filter is an error, since ignoring it would send everybody's changes.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Query {
    after: Option<u64>,
    /// The history that `after` is a revision of.
    log: Option<String>,
    /// List the current grants first, and again whenever the reader has to resynchronise.
    #[serde(default)]
    grants: bool,
    owner: Option<String>,
    requester: Option<String>,
    permission: Option<String>,
}

fn passes(filter: &Option<String>, id: &str) -> bool {
    filter.as_ref().is_none_or(|wanted| wanted == id)
}

impl Query {
    fn wants(&self, change: &Change) -> bool {
        passes(&self.owner, change.owner())
            && passes(&self.requester, change.requester())
            && passes(&self.permission, change.permission())
    }
}

fn last_event_id(headers: &HeaderMap) -> Result<Option<u64>, ApiError> {
    let id = headers.get("last-event-id").filter(|id| !id.is_empty());
    let revision = id.map(|id| id.to_str().ok().and_then(|id| id.parse().ok()));
    (revision.map(|revision| {
        revision.ok_or_else(|| ApiError::bad_request("the Last-Event-ID is not a revision"))
    }))
    .transpose()
}

/// Shards share revisions but not changes, so a reader cannot go on from one at another.
fn log_name(identity: u64, shard: Shard) -> String {
    match shard.count() {
        1 => format!("{identity:016x}"),
        count => format!("{identity:016x}-{}-{count}", shard.index()),
    }
}

pub async fn stream(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, ApiError> {
    let mut query: Query = serde_urlencoded::from_str(uri.query().unwrap_or_default())
        .map_err(ApiError::bad_request)?;
    // A client that reconnects repeats its first URL, so the header is the later word.
    query.after = last_event_id(&headers)?.or(query.after);
    let shard = app.store.replica().shard();
    let shard_name = format!("{}/{}", shard.index(), shard.count());
    // An empty stream would pass for one in which nothing is revoked.
    if (query.owner.as_ref()).is_some_and(|owner| !shard.contains(owner)) {
        return Err(ApiError::new(
            StatusCode::MISDIRECTED_REQUEST,
            format_args!(
                "this server has the changes of shard {shard_name}, and that owner is in another"
            ),
        ));
    }
    let place = (Arc::clone(&app.streams).try_acquire_owned())
        .map_err(|_| ApiError::unavailable("too many streams are open"))?;
    let log = log_name(app.store.replica().identity(), shard);
    let is_this_log = passes(&query.log, &log);
    // A revision that does not come is one to resynchronise from.
    drop(app.catch_up(query.after.filter(|_| is_this_log)).await);
    app.store.health()?;

    let revision = app.store.replica().revision();
    let reader = Reader::new(app, caller, query, is_this_log, revision, place);
    let frames = futures_util::stream::unfold(reader, async |mut reader| {
        Some((Ok::<_, Infallible>(reader.next().await?), reader))
    });
    let headers = [
        (CONTENT_TYPE, "text/event-stream".to_owned()),
        (REVISION, revision.to_string()),
        (HeaderName::from_static("geogrant-log"), log),
        (HeaderName::from_static("geogrant-shard"), shard_name),
        // Tells nginx not to hold revocations back.
        (
            HeaderName::from_static("x-accel-buffering"),
            "no".to_owned(),
        ),
    ];
    Ok((headers, Body::from_stream(frames)).into_response())
}
