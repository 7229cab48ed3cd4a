//! Explanations.
//!
//! The rules decide, and keep no trace of why. So the bundle's source is checked once more and
//! evaluated directly, with witnesses. That evaluator never gives the verdict: it must agree with it.

mod evaluation;
mod explanation;
mod finding;
mod modalities;
mod narrate;
mod reason;
mod sketch;
mod words;

use geogrant_model::{Budget, Span, Spent};

use self::evaluation::Evaluation;
pub use self::explanation::{ExplainError, Explanation, RedactedExplanation};
use self::finding::{Finding, Role};
use self::narrate::Narrator;
pub use self::reason::{Clause, Reason, ReasonKind};
pub use self::sketch::Sketch;
use crate::direct::{CheckedPolicies, Searcher};
use crate::engine::{Engine, Request};
use crate::error::OverBudget;
use crate::facts::{NONE, UserId};

/// Stand-ins for unknown users: ids that no table holds.
const UNKNOWN_OWNER: UserId = UserId(NONE - 1);
const UNKNOWN_REQUESTER: UserId = UserId(NONE - 2);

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
        self.explain_request(
            Request::owner(owner)
                .requester(requester)
                .permission(permission),
        )
    }

    /// [`Self::explain`], with the parts of the request named, as for [`Self::allows`].
    ///
    /// # Errors
    ///
    /// As for [`Self::explain`].
    pub fn explain_request(&self, request: Request<'_>) -> Result<Explanation, ExplainError> {
        self.explain_then(request, |_| {})
    }

    /// Explains a request, and hands its narrator on to `sequel` if a policy was evaluated.
    fn explain_then(
        &self,
        request: Request<'_>,
        sequel: impl FnOnce(Narrator<'_>),
    ) -> Result<Explanation, ExplainError> {
        let Request {
            owner,
            requester,
            permission,
            ..
        } = request;
        let allowed = self.check(owner, requester, permission)?;
        let budget = Budget::new(self.budget());
        let evaluation = self.evaluation(owner, requester, permission, &budget)?;
        let policy = evaluation.as_ref().map(|it| it.policy.name.clone());
        let mut reasons = self.obstacles(owner, requester, policy.is_some());
        let mut failed_clause = None;
        if let Some(mut evaluation) = evaluation {
            if !allowed {
                let span = self.within_budget(evaluation.failed_clause())?;
                failed_clause = Some(Clause::new(evaluation.policies, span));
            }
            if reasons.is_empty() {
                let mut narrator = Narrator::new(evaluation);
                reasons = self.within_budget(narrator.policy())?;
                sequel(narrator);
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
                policy,
                failed_clause,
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
        if [owner, requester]
            .iter()
            .any(|user| self.facts.users.find(user).is_none())
        {
            return Ok(());
        }
        let budget = Budget::new(self.budget());
        let Some(evaluation) = self.evaluation(owner, requester, permission, &budget)? else {
            return Ok(());
        };
        let policy = evaluation.policy;
        let mut observer = |span, holds| visit(&policy.name, span, holds);
        if self.within_budget(evaluation.grants_observed(&mut observer))? == allowed {
            Ok(())
        } else {
            Err(ExplainError::Inconsistent)
        }
    }

    /// None if the owner has no policy for the permission.
    fn evaluation<'a>(
        &'a self,
        owner: &str,
        requester: &str,
        permission: &str,
        budget: &'a Budget,
    ) -> Result<Option<Evaluation<'a>>, ExplainError> {
        let (bundle, facts) = (self.bundle(), &self.facts);
        let check = || CheckedPolicies::new(bundle.name(), bundle.source());
        let policies = bundle.0.checked.get_or_init(check).as_ref();
        let policies = policies.ok_or(ExplainError::Inconsistent)?;
        let owner = facts.users.find(owner).unwrap_or(UNKNOWN_OWNER);
        let requester = facts.users.find(requester).unwrap_or(UNKNOWN_REQUESTER);
        let assigned = (facts.assignments.names.find(permission))
            .and_then(|permission| facts.policy(permission, owner));
        Ok(assigned
            .and_then(|id| policies.policy(self.bundle().0.schema.declared_policy(id)))
            .map(|(policy, automata)| {
                let searcher = Searcher::new(facts, automata, budget);
                Evaluation::new(policies, policy, searcher, owner, requester)
            }))
    }

    fn within_budget<T>(&self, result: Result<T, Spent>) -> Result<T, OverBudget> {
        let budget = self.budget();
        result.map_err(|Spent| OverBudget { budget })
    }

    /// What denies a request before any policy is evaluated.
    fn obstacles(&self, owner: &str, requester: &str, has_policy: bool) -> Vec<Reason> {
        let unknown = |role, user: &str| {
            self.facts
                .users
                .find(user)
                .is_none()
                .then(|| Finding::UnknownUser {
                    role,
                    user: user.into(),
                })
        };
        let findings = [
            unknown(Role::Owner, owner),
            unknown(Role::Requester, requester),
            (!has_policy).then(|| Finding::NoPolicy { user: owner.into() }),
        ];
        let reason = |finding| Reason::new(false, None, finding);
        findings.into_iter().flatten().map(reason).collect()
    }
}
