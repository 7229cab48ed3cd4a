//! What is known of one property of some relations, or of one claim about policies.

use std::fmt::{self, Display};

use geogrant_compiler::internal::verify::{Counterexample, Example, PolicyVerdict, Verdict};
use geogrant_model::text;
use serde_json::{Value, json};

use crate::example;

/// How a claim fares on the facts.
pub enum OnFacts {
    Holds,
    Fails { reason: String, at: Vec<String> },
    Unchecked { reason: String },
}

#[derive(Clone, Copy)]
pub enum Outcome {
    Proved,
    Refuted,
    Unknown,
}

pub struct Finding {
    pub outcome: Outcome,
    /// Why it is not proved.
    reason: Option<String>,
    example: Option<Example>,
    /// One more member of its JSON.
    detail: Option<(&'static str, Value)>,
    /// `None` with no facts.
    pub on_facts: Option<OnFacts>,
    /// What of the facts it is tried on.
    given: &'static str,
}

impl Finding {
    pub fn of_property(verdict: Verdict, on_facts: Option<OnFacts>) -> Self {
        let finding = Self::proved(on_facts, "map");
        match verdict {
            Verdict::Proved => finding,
            Verdict::Refuted(found) => {
                finding.refuted(counterexample(&found), found.reason, found.example)
            }
            Verdict::Unknown(effort) => {
                finding.unknown(effort, ("places_searched", json!(effort.places)))
            }
        }
    }

    pub fn of_claim(verdict: PolicyVerdict, on_facts: Option<OnFacts>) -> Self {
        let finding = Self::proved(on_facts, "facts");
        match verdict {
            Verdict::Proved => finding,
            Verdict::Refuted(found) => {
                let request = found.difference;
                let object = json!({"events": request.example.events, "at": [request.owner, request.requester]});
                finding.refuted(object, found.reason, request.example)
            }
            Verdict::Unknown(effort) => {
                finding.unknown(effort, ("searched", example::size(effort.searched)))
            }
        }
    }

    fn proved(on_facts: Option<OnFacts>, given: &'static str) -> Self {
        Self {
            outcome: Outcome::Proved,
            reason: None,
            example: None,
            detail: None,
            on_facts,
            given,
        }
    }

    fn refuted(self, counterexample: Value, reason: String, example: Example) -> Self {
        Self {
            outcome: Outcome::Refuted,
            reason: Some(reason),
            example: Some(example),
            detail: Some(("counterexample", counterexample)),
            ..self
        }
    }

    fn unknown(self, effort: impl Display, searched: (&'static str, Value)) -> Self {
        Self {
            outcome: Outcome::Unknown,
            reason: Some(effort.to_string()),
            detail: Some(searched),
            ..self
        }
    }

    pub fn word(&self) -> &'static str {
        match self.outcome {
            Outcome::Proved => "proved",
            Outcome::Refuted => "refuted",
            Outcome::Unknown => "unknown",
        }
    }

    /// Lines that each follow a line break and `indent`: why, and what the facts say.
    pub fn remarks(&self, indent: &str, with_example: bool) -> impl Display {
        fmt::from_fn(move |f| {
            if let Some(reason) = &self.reason {
                write!(f, "\n{indent}{}", text::plain(reason))?;
            }
            if let Some(example) = self.example.as_ref().filter(|_| with_example) {
                write!(f, "{}", example::lines(example))?;
            }
            let (fares, reason) = match &self.on_facts {
                None => return Ok(()),
                Some(OnFacts::Holds) => ("holds", None),
                Some(OnFacts::Fails { reason, .. }) => ("fails", Some(reason)),
                Some(OnFacts::Unchecked { reason }) => ("not checked", Some(reason)),
            };
            write!(f, "\n{indent}{fares} on the given {}", self.given)?;
            reason.map_or(Ok(()), |reason| write!(f, ": {}", text::plain(reason)))
        })
    }

    /// Adds itself to an object that says what it is about.
    pub fn json(&self, mut object: Value) -> String {
        object["verdict"] = json!(self.word());
        if let Some(reason) = &self.reason {
            object["reason"] = json!(reason);
        }
        if let Some((key, value)) = &self.detail {
            object[*key] = value.clone();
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
