//! The answers of [`Engine::explain`](crate::Engine::explain).

use std::fmt;

use geogrant_model::text::id;
use serde::Serialize;

use super::reason::{Clause, Reason};
use crate::error::OverBudget;

/// Why a request is allowed or denied. `Display` gives text, and `Serialize` JSON.
///
/// **It reveals where people are** and whom they know, third parties included, even when the
/// request is denied. Show it only to those who may see all the facts.
#[derive(Clone, Serialize)]
pub struct Explanation {
    pub(super) owner: String,
    pub(super) requester: String,
    pub(super) permission: String,
    #[serde(flatten)]
    pub(super) verdict: RedactedExplanation,
    pub(super) reasons: Vec<Reason>,
}

/// A verdict, its policy and the clause that failed, with nothing taken from the facts.
///
/// The clause is the first operand of the policy's outermost `&` that fails, or else the whole
/// policy. A user who is nowhere, or unknown, is reported as a clause that fails like any other.
///
/// It still tells more than the verdict does: the policy's text, with any place ids in it, and
/// that the operands before the failed one held. Under `(coloc : @req true) & <friend> req`, a
/// stranger who is told of the second operand learns that the owner is at the same place.
#[derive(Clone, Debug, Eq, PartialEq, Serialize)]
pub struct RedactedExplanation {
    pub(super) allowed: bool,
    pub(super) policy: Option<String>,
    pub(super) failed_clause: Option<Clause>,
}

/// A request has no explanation. That is not a denial.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ExplainError {
    /// Deciding it, or finding the reasons, needs more steps than the budget allows.
    #[error(transparent)]
    OverBudget(#[from] OverBudget),
    /// The reasons found contradict [`Engine::check`](crate::Engine::check), so none are given.
    #[error("the explanation would contradict the decision, which is a fault in geogrant")]
    Inconsistent,
}

impl Explanation {
    /// What [`Engine::check`](crate::Engine::check) answers.
    pub fn allowed(&self) -> bool {
        self.verdict.allowed
    }

    /// What the verdict rests on: the reason for the policy's whole body, or else each thing that
    /// kept it from being evaluated. Every one of them holds if the request is allowed, and fails if not.
    pub fn reasons(&self) -> &[Reason] {
        &self.reasons
    }

    /// The form that names only the policy and the failed clause.
    pub fn redacted(&self) -> &RedactedExplanation {
        &self.verdict
    }
}

impl RedactedExplanation {
    /// What [`Engine::check`](crate::Engine::check) answers.
    pub fn allowed(&self) -> bool {
        self.allowed
    }

    /// The owner's policy for the permission, if there is one.
    pub fn policy(&self) -> Option<&str> {
        self.policy.as_deref()
    }

    /// The text of the clause that failed, if the policy denied.
    pub fn failed_clause(&self) -> Option<&str> {
        self.failed_clause.as_ref().map(|it| it.text.as_str())
    }

    /// That clause, with its position.
    pub fn clause(&self) -> Option<&Clause> {
        self.failed_clause.as_ref()
    }
}

impl fmt::Display for RedactedExplanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.allowed { "allowed" } else { "denied" })?;
        match &self.policy {
            Some(policy) => write!(f, " by policy `{policy}`")?,
            None => f.write_str(": no policy applies")?,
        }
        match &self.failed_clause {
            Some(it) => write!(f, ", at `{}`  [{}:{}]", it.text, it.line, it.column),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}\nowner {}, requester {}, permission {}\n",
            self.verdict,
            id(&self.owner),
            id(&self.requester),
            id(&self.permission)
        )?;
        self.reasons.iter().try_for_each(|it| it.write_tree(f, 0))
    }
}

impl fmt::Debug for Explanation {
    // The reasons say where people are, which has no place in a log.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explanation")
            .field("allowed", &self.verdict.allowed)
            .field("policy", &self.verdict.policy)
            .finish_non_exhaustive()
    }
}
