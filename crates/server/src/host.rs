//! The host that a request was sent to.

use axum::http::uri::Authority;
use axum::http::{HeaderMap, header};

pub fn host(headers: &HeaderMap) -> Option<Authority> {
    let authority: Authority = headers.get(header::HOST)?.to_str().ok()?.parse().ok()?;
    (!authority.as_str().contains('@')).then_some(authority)
}
