//! One event for two versions that differ in their types or their permissions.

use std::borrow::Cow;
use std::time::Duration;

use geogrant::{DEFAULT_PERMISSION, Event};
use geogrant_model::TypeId;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Version;
use crate::console::Console;
use crate::input::Problem;

pub struct Respeller<'a> {
    versions: [&'a Version; 2],
    are_alike: bool,
    /// How long a user's check-in lasts unless it says.
    ttl: Option<Duration>,
    console: &'a Console,
    has_warned: [bool; 2],
}

impl<'a> Respeller<'a> {
    pub fn new(versions: [&'a Version; 2], ttl: Option<Duration>, console: &'a Console) -> Self {
        let [old, new] = versions.map(|it| &it.module.declarations);
        Self {
            are_alike: old.resources == new.resources && old.permissions == new.permissions,
            has_warned: [false; 2],
            versions,
            ttl,
            console,
        }
    }

    /// The event as each version takes it. What both would reject is left for them to.
    pub fn for_each<'e>(&mut self, event: &'e Event) -> Result<[Cow<'e, Event>; 2], Problem> {
        if self.are_alike {
            return Ok([Cow::Borrowed(event), Cow::Borrowed(event)]);
        }
        let mut respelt = |version| {
            let mut value = serde_json::to_value(event)?;
            self.respell(&mut value, version);
            let event = Event::deserialize(&value)?;
            Ok(Cow::Owned(
                self.ttl.into_iter().fold(event, Event::with_default_ttl),
            ))
        };
        let both = respelt(0).and_then(|old| Ok([old, respelt(1)?]));
        both.map_err(|error: serde_json::Error| Problem::new(error.to_string(), ""))
    }

    fn respell(&mut self, event: &mut Value, version: usize) {
        let [own, other] = [version, 1 - version].map(|it| self.versions[it]);
        if let Some(events) = event.get_mut("events").and_then(Value::as_array_mut) {
            events.iter_mut().for_each(|it| self.respell(it, version));
        } else if is_refused(event, own) && !is_refused(event, other) {
            if !std::mem::replace(&mut self.has_warned[version], true) {
                self.console.warn(format_args!(
                    "{} is compared without the assignments whose permission or type it does not declare",
                    ["OLD", "NEW"][version]
                ));
            }
            *event = match event.get("time") {
                Some(time) => json!({"op": "tick", "time": time}),
                None => json!({"op": "batch", "events": []}),
            };
        } else if let Some(id) = subject(event).map(str::to_owned) {
            match [own, other].map(|it| it.bundle.resource_type(&id).is_some()) {
                [true, false] => {
                    rename(event, "user", "resource");
                    let is_default =
                        |ttl: &Value| ttl.as_f64() == self.ttl.map(|it| it.as_secs_f64());
                    if let Some(fields) = event.as_object_mut() {
                        fields.retain(|key, value| key != "ttl" || !is_default(value));
                    }
                }
                [false, true] => rename(event, "resource", "user"),
                _ => {}
            }
        }
    }
}

fn subject(event: &Value) -> Option<&str> {
    event["user"].as_str().or(event["resource"].as_str())
}

/// Whether it is an assignment for which a version lacks the permission or the type.
fn is_refused(event: &Value, version: &Version) -> bool {
    if !matches!(event["op"].as_str(), Some("assign" | "unassign")) {
        return false;
    }
    let of_owner = subject(event).and_then(|id| version.bundle.resource_type(id));
    let type_name = event["type"]
        .as_str()
        .or(of_owner)
        .unwrap_or(TypeId::USER_NAME);
    let permission = event["permission"].as_str().unwrap_or(DEFAULT_PERMISSION);
    version.module.declarations.type_named(type_name).is_none()
        || !version.has_permission(permission, type_name)
}

/// Changes the word in an event's field and in its op.
fn rename(event: &mut Value, from: &str, to: &str) {
    if let Some(id) = event.as_object_mut().and_then(|fields| fields.remove(from)) {
        event[to] = id;
        event["op"] = json!(event["op"].as_str().map(|op| op.replace(from, to)));
    }
}
