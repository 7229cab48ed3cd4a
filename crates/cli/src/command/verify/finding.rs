//! What is known of one property of some relations.

use std::fmt::{self, Display};

use geogrant_compiler::internal::verify::{Counterexample, Verdict};
use geogrant_model::text;
use serde_json::{Value, json};

use crate::example;

/// How a property fares on the map of the facts.
pub enum OnFacts {
    Holds,
    Fails { reason: String, at: Vec<String> },
    Unchecked { reason: String },
}

pub struct Finding {
    pub verdict: Verdict,
    /// `None` with no facts.
    pub on_facts: Option<OnFacts>,
}

impl Finding {
    pub fn word(&self) -> &'static str {
        match self.verdict {
            Verdict::Proved => "proved",
            Verdict::Refuted(_) => "refuted",
            Verdict::Unknown(_) => "unknown",
        }
    }

    /// Lines that each follow a line break and `indent`: why, and what the facts say.
    pub fn remarks(&self, indent: &str, with_map: bool) -> impl Display {
        fmt::from_fn(move |f| {
            match &self.verdict {
                Verdict::Proved => {}
                Verdict::Unknown(effort) => write!(f, "\n{indent}{effort}")?,
                Verdict::Refuted(found) => {
                    write!(f, "\n{indent}{}", text::plain(&found.reason))?;
                    if with_map {
                        write!(f, "{}", example::lines(&found.example))?;
                    }
                }
            }
            match &self.on_facts {
                None => Ok(()),
                Some(OnFacts::Holds) => write!(f, "\n{indent}holds on the given map"),
                Some(OnFacts::Fails { reason, .. }) => {
                    write!(
                        f,
                        "\n{indent}fails on the given map: {}",
                        text::plain(reason)
                    )
                }
                Some(OnFacts::Unchecked { reason }) => {
                    write!(
                        f,
                        "\n{indent}not checked on the given map: {}",
                        text::plain(reason)
                    )
                }
            }
        })
    }

    /// Adds itself to an object that says what it is about.
    pub fn json(&self, mut object: Value) -> String {
        object["verdict"] = json!(self.word());
        match &self.verdict {
            Verdict::Proved => {}
            Verdict::Refuted(found) => {
                object["reason"] = json!(found.reason);
                object["counterexample"] = counterexample(found);
            }
            Verdict::Unknown(effort) => {
                object["reason"] = json!(effort.to_string());
                object["places_searched"] = json!(effort.places);
            }
        }
        if let Some(on_facts) = &self.on_facts {
            object["facts"] = match on_facts {
                OnFacts::Holds => json!({"holds": true}),
                OnFacts::Fails { reason, at } => {
                    json!({"holds": false, "reason": reason, "at": at})
                }
                OnFacts::Unchecked { reason } => json!({"holds": null, "reason": reason}),
            };
        }
        crate::json::in_reading_order(&object)
    }
}

fn counterexample(found: &Counterexample) -> Value {
    let mut object = json!({"events": found.example.events, "at": found.at});
    if let Some(missing) = &found.missing {
        object["pattern"] = json!(missing.pattern);
        object["missing_prefix"] = json!(missing.prefix);
    }
    object
}
