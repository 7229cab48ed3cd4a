//! The small worlds that the verifier finds: printed, and replayed in a real engine.

use std::fmt::{self, Display};

use geogrant::{Bundle, Engine, Event};
use geogrant_compiler::internal::verify::{Bound, Example};
use geogrant_model::{Declarations, Module, Policy, text};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::json;

/// Indented lines, each after a line break: the facts in words, then as events.
pub fn lines(example: &Example) -> impl Display {
    fmt::from_fn(|f| {
        f.write_str("\n  where:")?;
        (example.words.iter()).try_for_each(|fact| write!(f, "\n    {}", text::plain(fact)))?;
        f.write_str("\n  as events:")?;
        (example.events.iter())
            .try_for_each(|event| write!(f, "\n    {}", json::in_reading_order(event)))
    })
}

/// The size of the worlds that were searched.
pub fn size(Bound { users, locations }: Bound) -> Value {
    json!({"users": users, "locations": locations})
}

/// Reads events as `replay` does.
pub fn events(values: &[Value]) -> Result<Vec<Event>, String> {
    let read = |value: &Value| Event::deserialize(value).map_err(|error| error.to_string());
    values.iter().map(read).collect()
}

/// A bundle of nothing but these policies, whatever a file asserts.
pub fn bundle(
    declarations: Declarations,
    policies: Vec<Policy>,
) -> Result<Bundle, geogrant::LoadError> {
    Bundle::from_module(&Module {
        declarations,
        policies,
        ..Module::default()
    })
}

/// A new engine that has accepted the events.
pub fn replayed(bundle: &Bundle, events: &[Event]) -> Result<Engine, String> {
    let mut engine = Engine::new(bundle.clone());
    engine.load(events).map_err(|error| error.to_string())?;
    Ok(engine)
}
