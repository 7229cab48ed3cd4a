//! Who made a request.

use std::sync::Arc;

use crate::app::App;
use crate::tokens::{Holder, Right};

/// Who made a request: nobody in particular, on a server without tokens. Routes find it among the
/// request's extensions.
#[derive(Clone)]
pub struct Caller(pub Option<Arc<Holder>>);

impl Caller {
    pub fn name(&self) -> &str {
        self.0.as_ref().map_or("", |holder| &holder.name)
    }

    /// Whether their token has the right now, when the file may have been reloaded.
    pub fn still_has(&self, right: Right, app: &App) -> bool {
        app.tokens.as_ref().is_none_or(|tokens| {
            let holder = self
                .0
                .as_ref()
                .and_then(|holder| tokens.read().holder(&holder.token));
            holder.is_some_and(|holder| holder.rights.contains(&right))
        })
    }
}
