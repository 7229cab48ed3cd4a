//! A policy file and events, on which every engine must agree with the referee.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use geogrant::Bundle;
use serde_json::Value;

use crate::trial::Trial;

#[derive(Clone)]
pub struct Scenario {
    pub policies: String,
    pub events: Vec<Value>,
}

pub struct Disagreement {
    /// How many events it took.
    pub after: usize,
    pub description: String,
}

impl Scenario {
    pub fn disagreement(&self, compiled: Option<&Bundle>) -> Option<Disagreement> {
        let period = 1 + self.events.len() / 6;
        let mut after = 0;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let mut trial = Trial::new(self, compiled)?;
            self.events
                .iter()
                .enumerate()
                .try_for_each(|(index, event)| {
                    after += 1;
                    let checkpoint = (self.events.len() - after).is_multiple_of(period);
                    trial.step(index, event, checkpoint)
                })
        }));
        let description = outcome.unwrap_or_else(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str);
            let message = message.or(panic.downcast_ref().copied());
            Err(format!("panic: {}", message.unwrap_or_default()))
        });
        (description.err()).map(|description| Disagreement { after, description })
    }
}

/// The scenario as the body of a test.
impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let events: String = self.events.iter().map(|it| format!("{it}\n")).collect();
        let policies = &self.policies;
        write!(
            f,
            "assert_agreement(\nr#\"{policies}\"#,\nr#\"{events}\"#,\n);"
        )
    }
}

/// Runs JSON events through the interpreter, and through compiled crepe as well if the text is
/// that of a file in `policies/`.
#[track_caller]
pub fn assert_agreement(policies: &str, events: &str) {
    let events = serde_json::Deserializer::from_str(events).into_iter();
    let scenario = Scenario {
        policies: policies.to_owned(),
        events: events.collect::<Result<_, _>>().unwrap(),
    };
    let compiled = geogrant_conformance::compiled(policies);
    if let Some(Disagreement { after, description }) = scenario.disagreement(compiled.as_ref()) {
        panic!("at event {after}, {description}");
    }
}
