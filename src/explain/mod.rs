//! Explanations.
//!
//! The rules decide, and keep no trace of why. So the bundle's source is checked once more and
//! evaluated directly, with witnesses. That evaluator never gives the verdict: it must agree with it.

mod automaton;
mod evaluate;
mod explanation;
mod modalities;
mod narrate;
mod prepared;
mod reason;
mod scope;
mod search;
mod services;
mod sketch;
mod spelling;
mod steps;
mod words;

use geogrant_model::Span;

use evaluate::{Evaluator, Spent};
pub use explanation::{ExplainError, Explanation, RedactedExplanation};
use narrate::Narrator;
pub(crate) use prepared::Prepared;
use prepared::{Body, Policy};
pub use reason::Location;
use reason::{Finding, Reason, Role};
pub use services::FactSort;
pub use sketch::{Backdrop, LinkSketch, PlaceSketch, Sketch};

use crate::facts::{NONE, UserId};
use crate::{Engine, OverBudget};

/// Stand-ins for unknown users: ids that no table holds.
const UNKNOWN_OWNER: UserId = NONE - 1;
const UNKNOWN_REQUESTER: UserId = NONE - 2;

impl Engine {
    /// Why [`Self::check`] answers as it does: the friends, places and paths behind a grant, or
    /// the part of the policy that failed and why.
    ///
    /// **An explanation reveals where people are**, even for a denial. Do not hand it to the
    /// requester; [`Explanation::redacted`] tells far less.
    ///
    /// ```
    /// use geogrant::{Bundle, DEFAULT_PERMISSION, Engine, Event, Owners};
    ///
    /// let text = "social friend symmetric; policy near = coloc : <friend> req;";
    /// let mut engine = Engine::new(Bundle::load("places", text)?);
    /// engine.load([
    ///     Event::assign(Owners::Everyone, DEFAULT_PERMISSION, "near"),
    ///     Event::place("cafe", None, None),
    ///     Event::link("friend", "ann", "bo"),
    ///     Event::checkin("ann", "cafe"),
    /// ])?;
    /// let why = engine.explain("ann", "bo", DEFAULT_PERMISSION)?;
    /// assert!(!why.allowed());
    /// assert!(why.to_string().contains("the requester, bo, has no location"));
    /// assert_eq!(why.redacted().failed_clause(), Some("coloc : <friend> req"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The decision is over the budget, or the search for reasons is: each has it in full.
    pub fn explain(
        &self,
        owner: &str,
        requester: &str,
        permission: &str,
    ) -> Result<Explanation, ExplainError> {
        self.explain_then(owner, requester, permission, |_, _| {})
    }

    /// Explains a request, and hands its narrator on to `sequel` if a policy was evaluated.
    fn explain_then(
        &self,
        owner: &str,
        requester: &str,
        permission: &str,
        sequel: impl FnOnce(Narrator<'_>, &Policy),
    ) -> Result<Explanation, ExplainError> {
        let allowed = self.check(owner, requester, permission)?;
        let prepared = self.prepared()?;
        let mut evaluator = self.evaluator(owner, requester);
        let policy = self.policy_of(prepared, evaluator.owner, permission);
        let mut reasons = obstacles(&evaluator, owner, requester, policy.is_some());
        let mut failed = None;
        if let Some(policy) = policy {
            if !allowed {
                failed = Some(self.within_budget(failed_clause(&mut evaluator, policy))?);
            }
            if reasons.is_empty() {
                let mut narrator = Narrator::new(evaluator, prepared, self.bundle().declarations());
                reasons = self.within_budget(narrator.policy(policy))?;
                sequel(narrator, policy);
            }
        }
        if reasons.iter().any(|reason| reason.holds != allowed) {
            return Err(ExplainError::Inconsistent);
        }
        Ok(Explanation {
            owner: owner.into(),
            requester: requester.into(),
            permission: permission.into(),
            verdict: RedactedExplanation {
                allowed,
                policy: policy.map(|policy| policy.name.clone()),
                failed_clause: failed.map(|span| prepared.clause(span)),
            },
            reasons,
        })
    }

    /// Reports the policy's name, the span and the value of each subformula that deciding a request
    /// evaluates, once for each user at whom it is. A pure policy is one part, with the span of its name.
    ///
    /// `&` and `|` stop at the first operand that settles them; a modality visits its whole range.
    /// Nothing is evaluated without a policy, for an unknown user, or where the policy denies
    /// because its owner or requester is nowhere.
    ///
    /// # Errors
    ///
    /// As for [`Self::explain`].
    #[doc(hidden)]
    pub fn observe_parts(
        &self,
        owner: &str,
        requester: &str,
        permission: &str,
        mut visit: impl FnMut(&str, Span, bool),
    ) -> Result<(), ExplainError> {
        let allowed = self.check(owner, requester, permission)?;
        let users = &self.facts.users;
        let Some((owner, requester)) = users.find(owner).zip(users.find(requester)) else {
            return Ok(());
        };
        let Some(policy) = self.policy_of(self.prepared()?, owner, permission) else {
            return Ok(());
        };
        let mut observer = |span, holds| visit(&policy.name, span, holds);
        let mut evaluator = Evaluator::new(&self.facts, owner, requester, self.budget());
        evaluator.observer = Some(&mut observer);
        if self.within_budget(evaluator.grants(policy))? == allowed {
            Ok(())
        } else {
            Err(ExplainError::Inconsistent)
        }
    }

    fn prepared(&self) -> Result<&Prepared, ExplainError> {
        let bundle = self.bundle();
        let prepare = || Prepared::new(bundle.name(), bundle.source());
        let prepared = bundle.0.prepared.get_or_init(prepare);
        prepared.as_ref().ok_or(ExplainError::Inconsistent)
    }

    fn evaluator(&self, owner: &str, requester: &str) -> Evaluator<'_> {
        let owner = self.facts.users.find(owner).unwrap_or(UNKNOWN_OWNER);
        let requester = (self.facts.users.find(requester)).unwrap_or(UNKNOWN_REQUESTER);
        Evaluator::new(&self.facts, owner, requester, self.budget())
    }

    fn policy_of<'p>(
        &self,
        prepared: &'p Prepared,
        owner: UserId,
        permission: &str,
    ) -> Option<&'p Policy> {
        let assignments = &self.facts.assignments;
        let policy = assignments.policy(assignments.names.find(permission)?, owner)?;
        prepared.policy(policy.index())
    }

    fn within_budget<T>(&self, result: Result<T, Spent>) -> Result<T, OverBudget> {
        let budget = self.budget();
        result.map_err(|Spent| OverBudget { budget })
    }
}

/// What denies a request before any policy is evaluated.
fn obstacles(
    evaluator: &Evaluator<'_>,
    owner: &str,
    requester: &str,
    has_policy: bool,
) -> Vec<Reason> {
    let unknown = |role, user: &str| Finding::UnknownUser {
        role,
        user: user.into(),
    };
    let findings = [
        (evaluator.owner == UNKNOWN_OWNER).then(|| unknown(Role::Owner, owner)),
        (evaluator.requester == UNKNOWN_REQUESTER).then(|| unknown(Role::Requester, requester)),
        (!has_policy).then(|| Finding::NoPolicy { user: owner.into() }),
    ];
    let reason = |finding: Finding| Reason {
        holds: false,
        text: finding.sentence("", false),
        clause: None,
        finding,
        because: Vec::new(),
        omitted: 0,
    };
    findings.into_iter().flatten().map(reason).collect()
}

/// The clause to blame for a denial. Being nowhere fails the first that reads locations, so that
/// it looks like being in the wrong place.
fn failed_clause<'a>(evaluator: &mut Evaluator<'a>, policy: &'a Policy) -> Result<Span, Spent> {
    if let Body::Formula(formula) = &policy.body {
        for part in formula.conjuncts() {
            if (evaluator.lacks_location(policy) && part.reads_locations())
                || !evaluator.holds(part, evaluator.start())?
            {
                return Ok(part.span);
            }
        }
    }
    Ok(policy.body_span)
}
