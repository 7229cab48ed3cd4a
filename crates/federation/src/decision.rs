//! The decision point.

use std::fmt;

use geogrant::{DEFAULT_BUDGET, Engine};
use geogrant_model::PolicyBody;
use geogrant_model::evaluate::{Context, Evaluator, Verdicts};

use crate::facts::GatheredFacts;
use crate::gather::{self, LocationQuestions, PossibleContexts};
use crate::ledger::{Ledger, Outcome, Services, Topic, Users, Whom};
use crate::{DecisionError, LocationService, Policies, SocialNetwork};

/// The name of an owner's policy for a permission, by the file's declarations and the assignments
/// that an engine has taken.
///
/// An owner whom the engine does not know has the permission's default, so it needs no other facts.
pub fn assigned_policy<'e>(engine: &'e Engine, owner: &str, permission: &str) -> Option<&'e str> {
    match engine.user(owner) {
        Some(owner) => owner.policy(permission),
        None => engine.policy_of_users(permission),
    }
}

/// Decides requests through two services alone. It costs nothing to make, and keeps nothing from
/// one decision to the next, so each thread makes its own.
///
/// The social network says whether an owner or a requester exists. A decision reads the location
/// service at one instant, and the social network afterwards, in several calls.
#[derive(Clone, Copy)]
pub struct DecisionPoint<'a> {
    services: Services<'a>,
    budget: u64,
    permission: Option<&'a str>,
}

impl<'a> DecisionPoint<'a> {
    /// A decision point with [`DEFAULT_BUDGET`].
    pub fn new(
        policies: &'a Policies,
        location: &'a dyn LocationService,
        social: &'a dyn SocialNetwork,
    ) -> Self {
        let services = Services {
            policies,
            location,
            social,
        };
        Self {
            services,
            budget: DEFAULT_BUDGET,
            permission: None,
        }
    }

    /// Sets the steps that each decision may take. A call to a service costs 100,000, and each user
    /// in its answer 64, so it bounds round trips and memory as well as time.
    #[must_use]
    pub fn with_budget(self, budget: u64) -> Self {
        Self { budget, ..self }
    }

    /// Says which permission its decisions are about, and so which prohibitions apply. One that the
    /// file does not declare, if it declares any, grants nothing.
    ///
    /// It is needed if the file has a `forbid … for …`. Any other prohibition always applies.
    #[must_use]
    pub fn with_permission(self, permission: &'a str) -> Self {
        let permission = Some(permission);
        Self { permission, ..self }
    }

    /// Whether the policy of this name grants a request, and no prohibition denies it. An unknown
    /// user is denied.
    ///
    /// # Errors
    ///
    /// A service failed, the decision is over the budget, there is no such policy, or the file
    /// needs [`Self::with_permission`].
    pub fn check(&self, policy: &str, owner: &str, requester: &str) -> Result<bool, DecisionError> {
        Ok(!self.granted(policy, owner, Some(requester))?.is_empty())
    }

    /// Those whose requests [`Self::check`] allows, sorted. It asks the social network for every user.
    ///
    /// # Errors
    ///
    /// As for [`Self::check`].
    pub fn audience(&self, policy: &str, owner: &str) -> Result<Vec<String>, DecisionError> {
        self.granted(policy, owner, None)
    }

    /// Whether a user carries a tag.
    ///
    /// # Errors
    ///
    /// The social network failed, or there is no such tag.
    pub fn has_tag(&self, user: &str, tag: &str) -> Result<bool, DecisionError> {
        let mut ledger = Ledger::new(self.services, self.budget);
        let topic = Topic::Tagged(self.services.policies.tag(tag)?);
        let user = ledger.user(user);
        ledger.ask_social(topic, &Whom::one(user))?;
        ledger.is_yes(topic, user)
    }

    /// All who carry a tag, sorted. Filter an audience with this: to ask about each of its members
    /// would tell the social network who is near the owner.
    ///
    /// # Errors
    ///
    /// As for [`Self::has_tag`].
    pub fn holders(&self, tag: &str) -> Result<Vec<String>, DecisionError> {
        let mut ledger = Ledger::new(self.services, self.budget);
        let topic = Topic::Tagged(self.services.policies.tag(tag)?);
        ledger.ask_social(topic, &Whom::Everyone)?;
        Ok(names(&ledger, ledger.union(topic, &Whom::Everyone)?))
    }

    /// Those who are granted, of one requester or of all.
    fn granted(&self, policy: &str, owner: &str, requester: Option<&str>) -> Outcome<Vec<String>> {
        let policies = self.services.policies;
        let mut deciding = vec![policies.policy(policy)?];
        deciding.extend(policies.prohibitions(self.permission)?);
        if self
            .permission
            .is_some_and(|it| policies.lacks_permission(it))
        {
            return Ok(Vec::new());
        }
        let mut ledger = Ledger::new(self.services, self.budget);
        let owner = ledger.user(owner);
        let requester = requester.map(|name| ledger.user(name));
        let requesters = requester.map_or(Whom::Everyone, Whom::one);
        let both = requester.map_or(Whom::Everyone, |it| Whom::These([owner, it].into()));

        // No answer may end this early: the other service would notice that it was not asked.
        let (mut prerequisites, mut wanted) = (vec![Topic::Exists], LocationQuestions::default());
        let start = PossibleContexts::start(Whom::one(owner), requesters.clone());
        let (mut formulas, mut needs_locations) = (Vec::new(), false);
        for policy in &deciding {
            match &policy.body {
                PolicyBody::Pure(relation) => {
                    wanted.add(Topic::Related(relation), &Whom::one(owner))
                }
                PolicyBody::Formula(formula) => {
                    formulas.push(formula);
                    needs_locations |= policy.needs_locations;
                }
            }
        }
        if needs_locations {
            wanted.add(Topic::Located, &both);
            prerequisites.push(Topic::Located);
        }
        // All from one instant, or a requester could pass the policy in one place and a prohibition in another.
        wanted.ask(&mut ledger, &formulas, &start)?;
        for formula in formulas {
            gather::friendships(&mut ledger, formula, &start)?;
        }
        ledger.ask_social(Topic::Exists, &both)?;

        let mut candidates = ledger.union(Topic::Exists, &requesters)?;
        for topic in prerequisites {
            if !ledger.is_yes(topic, owner)? {
                return Ok(Vec::new());
            }
            candidates = &candidates & &ledger.union(topic, &requesters)?;
        }
        let (mut facts, start) = (
            GatheredFacts::new(&ledger),
            Context::start(owner, requester),
        );
        for policy in deciding {
            let verdicts = match &policy.body {
                PolicyBody::Pure(relation) => {
                    Verdicts::only(ledger.row(Topic::Related(relation), owner)?.clone())
                }
                PolicyBody::Formula(formula) => {
                    Evaluator::default().verdicts(&mut facts, formula, start)?
                }
            };
            candidates.retain(|&candidate| verdicts.grants(candidate));
        }
        Ok(names(&ledger, candidates))
    }
}

fn names(ledger: &Ledger<'_>, users: Users) -> Vec<String> {
    let sorted = ledger.sorted_names(users);
    sorted.into_iter().map(str::to_owned).collect()
}

impl fmt::Debug for DecisionPoint<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("DecisionPoint")
            .field("policies", self.services.policies)
            .field("budget", &self.budget)
            .field("permission", &self.permission)
            .finish_non_exhaustive()
    }
}
