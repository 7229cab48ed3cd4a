//! `POST /v1/events`.

use axum::Extension;
use axum::extract::State;
use axum::http::{HeaderMap, HeaderValue};
use axum::response::{IntoResponse, Response};
use geogrant::{Event, Operation};
use serde::Serialize;

use crate::app::Shared;
use crate::body::Json;
use crate::caller::Caller;
use crate::error::ApiError;

const LONGEST_KEY: usize = 255;

#[derive(Serialize)]
pub struct Written {
    pub revision: u64,
}

fn idempotency_key(headers: &HeaderMap) -> Result<Option<&str>, ApiError> {
    let mut values = headers.get_all("idempotency-key").iter();
    match (values.next().map(HeaderValue::to_str), values.next()) {
        (None, _) => Ok(None),
        (Some(Ok(key)), None) if (1..=LONGEST_KEY).contains(&key.len()) => Ok(Some(key)),
        _ => Err(ApiError::bad_request(format_args!(
            "send one Idempotency-Key, of 1 to {LONGEST_KEY} ASCII characters"
        ))),
    }
}

pub async fn write(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    Json(event): Json<Event>,
) -> Result<Response, ApiError> {
    let count = if let Operation::Batch { events, .. } = event.operation() {
        events.len()
    } else {
        1
    };
    let limit = app.config.limits.batch;
    if count > limit {
        return Err(ApiError::too_large(format_args!(
            "the batch has {count} events, and the limit is {limit}"
        )));
    }
    (app.config.role).check_event(&event, || app.store.replica().bundle())?;
    // A name holds no space, so one caller's keys cannot be another's.
    let key = idempotency_key(&headers)?.map(|key| format!("{} {key}", caller.name()));
    let applied = app
        .write(|reply| app.store.submit(event, key.as_deref(), reply))
        .await?;
    let replayed = applied
        .repeated
        .then_some([("idempotent-replayed", "true")]);
    Ok((
        replayed,
        Json(Written {
            revision: applied.revision,
        }),
    )
        .into_response())
}
