//! The small worlds that the verifier finds: printed, and replayed in a real engine.

use std::fmt::{self, Display};

use geogrant::{Bundle, Engine, Event};
use geogrant_compiler::internal::verify::Scene;
use serde::Deserialize;
use serde_json::Value;

use crate::escape::{Json, Text};

/// The members that read best in this order. Any others follow them.
const LEADING_KEYS: [&str; 12] = [
    "assertion",
    "relation",
    "policy",
    "property",
    "verdict",
    "change",
    "place",
    "user",
    "kind",
    "type",
    "from",
    "to",
];

/// JSON on one line that is safe to print, with an event's `op` first.
pub fn json(value: &Value) -> String {
    match value {
        Value::String(text) => Json(text).to_string(),
        Value::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(json)).join(",")),
        Value::Object(members) => {
            let mut members = Vec::from_iter(members);
            members.sort_by_key(|(key, _)| {
                let rank = LEADING_KEYS
                    .iter()
                    .take_while(|known| *known != key)
                    .count();
                (*key != "op", rank)
            });
            let member = |(key, value): (&String, _)| format!("{}:{}", Json(key), json(value));
            format!(
                "{{{}}}",
                Vec::from_iter(members.into_iter().map(member)).join(",")
            )
        }
        _ => value.to_string(),
    }
}

/// Indented lines, each after a line break: the facts in words, then as events.
pub fn lines(scene: &Scene) -> impl Display {
    fmt::from_fn(|f| {
        f.write_str("\n  where:")?;
        (scene.words.iter()).try_for_each(|fact| write!(f, "\n    {}", Text(fact)))?;
        f.write_str("\n  as events:")?;
        (scene.events.iter()).try_for_each(|event| write!(f, "\n    {}", json(event)))
    })
}

/// Reads events as `replay` does.
pub fn events(values: &[Value]) -> Result<Vec<Event>, String> {
    let read = |value: &Value| Event::deserialize(value).map_err(|error| error.to_string());
    values.iter().map(read).collect()
}

/// A new engine that has accepted the events.
pub fn replayed(bundle: &Bundle, events: &[Event]) -> Result<Engine, String> {
    let mut engine = Engine::new(bundle.clone());
    engine.load(events).map_err(|error| error.to_string())?;
    Ok(engine)
}
