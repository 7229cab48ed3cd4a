//! What a log holds. Applying an entry reads nothing outside it, so every replay agrees.

use std::borrow::Cow;

use geogrant::{Bundle, Event, Time};
use serde::{Deserialize, Serialize};

use crate::json::to_json;
use crate::keys::Key;

/// One step of a store's history.
#[derive(Clone, Debug)]
pub struct Entry {
    /// The system's time when it was submitted, to which the clock moves first.
    pub time: Option<Time>,
    pub(crate) key: Option<Key>,
    /// What it does.
    pub action: Action,
}

/// What an entry does.
#[derive(Clone, Debug)]
pub enum Action {
    /// Only moves the clock, and without a time does nothing.
    Tick,
    /// Applies an event, unless it is rejected or its key has been used.
    Event(Event),
    /// Replaces the policies, unless the facts do not fit them.
    Policies(Bundle),
}

/// An entry as JSON. Stores hold it, so no field may ever change its meaning.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Stored<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<Key>,
    #[serde(skip_serializing_if = "Option::is_none")]
    event: Option<Cow<'a, Event>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    policies: Option<PolicyText>,
}

/// Policies in the form that every release can read.
#[derive(Deserialize, Serialize)]
pub(crate) struct PolicyText {
    name: String,
    source: String,
}

impl PolicyText {
    pub fn of(bundle: &Bundle) -> Self {
        Self {
            name: bundle.name().into(),
            source: bundle.source().into(),
        }
    }

    /// `known` if it has the same text, since it may have been compiled at build time.
    pub fn bundle(&self, known: &Bundle) -> Result<Bundle, String> {
        if known.source() == self.source {
            return Ok(known.clone());
        }
        Bundle::load(&self.name, &self.source)
            .map_err(|error| format!("its policies do not compile: {error}"))
    }
}

impl Entry {
    /// The bytes of an entry that does nothing.
    pub(crate) const VOID: &[u8] = b"{}";

    /// Moves the clock, if there is a time.
    pub fn tick(time: Option<Time>) -> Self {
        Self {
            time,
            key: None,
            action: Action::Tick,
        }
    }

    pub(crate) fn policies(bundle: Bundle) -> Self {
        Self {
            time: None,
            key: None,
            action: Action::Policies(bundle),
        }
    }

    /// The bytes for a log to keep.
    pub fn encode(&self) -> Vec<u8> {
        let (event, policies) = match &self.action {
            Action::Tick => (None, None),
            Action::Event(event) => (Some(Cow::Borrowed(event)), None),
            Action::Policies(bundle) => (None, Some(PolicyText::of(bundle))),
        };
        to_json(&Stored {
            time: self.time,
            key: self.key,
            event,
            policies,
        })
    }

    /// Reads what [`Self::encode`] wrote. Policies with the text of `known` are not compiled again.
    ///
    /// # Errors
    ///
    /// What is wrong, without quoting the event.
    pub fn decode(bytes: &[u8], known: &Bundle) -> Result<Self, String> {
        let stored: Stored<'_> = serde_json::from_slice(bytes)
            .map_err(|error| format!("it is unreadable at byte {}", error.column()))?;
        let action = match (stored.event, stored.policies) {
            (None, None) => Action::Tick,
            (Some(event), None) => Action::Event(event.into_owned()),
            (None, Some(text)) => Action::Policies(text.bundle(known)?),
            (Some(_), Some(_)) => return Err("it holds both an event and policies".into()),
        };
        Ok(Self {
            time: stored.time,
            key: stored.key,
            action,
        })
    }
}
