//! Every route, with the right that it needs. openapi.json describes the same list.

mod authzen;
mod changes;
mod events;
mod operations;

use std::sync::Arc;

use axum::routing::{MethodRouter, get, post};

use crate::app::App;
use crate::tokens::Right::{self, Admin, Ask, Metrics, Stream, Write};

pub struct Route {
    /// Matched exactly: it has no parameters.
    pub path: &'static str,
    /// `None` for a route that says nothing about anybody.
    pub right: Option<Right>,
    pub handler: MethodRouter<Arc<App>>,
}

pub fn all() -> Vec<Route> {
    let route = |path, right, handler| Route {
        path,
        right,
        handler,
    };
    vec![
        route("/v1/events", Some(Write), post(events::write)),
        route("/v1/changes", Some(Stream), get(changes::stream)),
        route("/v1/policies/reload", Some(Admin), post(operations::reload)),
        route("/v1/compact", Some(Admin), post(operations::compact)),
        route(authzen::EVALUATION, Some(Ask), post(authzen::evaluation)),
        route(authzen::EVALUATIONS, Some(Ask), post(authzen::evaluations)),
        route(authzen::SUBJECT_SEARCH, Some(Ask), post(authzen::subjects)),
        route(
            authzen::RESOURCE_SEARCH,
            Some(Ask),
            post(authzen::resources),
        ),
        route(authzen::ACTION_SEARCH, Some(Ask), post(authzen::actions)),
        route(
            "/.well-known/authzen-configuration",
            None,
            get(authzen::discovery),
        ),
        route("/healthz", None, get(operations::health)),
        route("/metrics", Some(Metrics), get(operations::metrics)),
        route("/openapi.json", None, get(operations::openapi)),
    ]
}
