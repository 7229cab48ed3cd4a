//! `POST /v1/explain`. An explanation says where people are, so it has a right of its own.

use std::fmt::Display;

use axum::extract::State;
use axum::response::Response;
use geogrant::DEFAULT_PERMISSION;
use serde::{Deserialize, Serialize};

use crate::app::Shared;
use crate::body::{Json, answer_at};
use crate::error::ApiError;

/// A misspelt `redacted` is an error, since ignoring it would reveal locations.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    owner: String,
    requester: String,
    permission: Option<String>,
    revision: Option<u64>,
    #[serde(default)]
    redacted: bool,
}

#[derive(Serialize)]
struct Answer<T> {
    #[serde(flatten)]
    explanation: T,
    text: String,
}

fn answer(revision: u64, explanation: impl Serialize + Display) -> Response {
    answer_at(
        revision,
        Answer {
            text: explanation.to_string(),
            explanation,
        },
    )
}

pub async fn explain(
    State(app): Shared,
    Json(question): Json<Question>,
) -> Result<Response, ApiError> {
    app.ask(question.revision, move |engine| {
        let permission = question.permission.as_deref().unwrap_or(DEFAULT_PERMISSION);
        let why = engine
            .explain(&question.owner, &question.requester, permission)
            .map_err(ApiError::internal)?;
        Ok(match question.redacted {
            true => answer(engine.revision(), why.redacted()),
            false => answer(engine.revision(), why),
        })
    })
    .await
}
