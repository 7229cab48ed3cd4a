//! The questions that a federation puts to its engines. They are not public API.

use std::ops::ControlFlow::Continue;

use geogrant_model::evaluate::{EVERYONE, FactSource, STEPS_PER_ENTRY};
use geogrant_model::{Budget, Relation, Spent, TypeId};

use crate::direct::{Automata, Searcher};
use crate::engine::Engine;
use crate::error::OverBudget;
use crate::facts::UserId;

#[doc(hidden)]
impl Engine {
    /// The policy of a user who has none of their own: the one assigned to all, or the declared one.
    pub fn policy_of_users(&self, permission: &str) -> Option<&str> {
        let assignments = &self.facts.assignments;
        let policy =
            assignments.default_policy(assignments.names.find(permission)?, TypeId::USER)?;
        Some(&self.bundle().0.schema.policies[policy.index()].name)
    }

    /// For each user, whether `at(relation)` holds. The relation must be of this engine's bundle.
    pub fn arrivals(&self, relation: &Relation, users: &[&str]) -> Result<Vec<bool>, OverBudget> {
        self.ask_about_each(relation, users, |searcher, relation, user| {
            searcher.is_at(user, relation)
        })
    }

    /// For each user, those to whose locations `relation` leads, and if `reflexive` those at the
    /// same location too. The relation must be of this engine's bundle.
    pub fn surrounding_users(
        &self,
        relation: &Relation,
        reflexive: bool,
        users: &[&str],
    ) -> Result<Vec<Vec<&str>>, OverBudget> {
        let everybody = &self.facts.users;
        self.ask_about_each(relation, users, |searcher, relation, user| {
            let (region, mut found) = (searcher.automata.region(relation), Vec::new());
            let Some(centre) = searcher.location_of(user) else {
                return Ok(found);
            };
            let with_centre =
                reflexive || searcher.joins(&region.automaton, EVERYONE, centre, centre)?;
            let scope = searcher.scope_around(EVERYONE, region, centre)?;
            searcher.each_member(scope.into(), &mut |searcher, member| {
                searcher.spend(STEPS_PER_ENTRY)?;
                if with_centre || everybody.location(member) != centre {
                    found.push(everybody.names.name(member));
                }
                Ok(Continue(()))
            })?;
            Ok(found)
        })
    }

    /// All the answers share one budget. An unknown user has the empty one.
    fn ask_about_each<T: Default>(
        &self,
        relation: &Relation,
        users: &[&str],
        ask: impl for<'a> Fn(&mut Searcher<'a>, &'a Relation, UserId) -> Result<T, Spent>,
    ) -> Result<Vec<T>, OverBudget> {
        let automata = Automata::of_relation(relation, &self.bundle().0.schema.declarations);
        let budget = self.budget();
        let steps = Budget::new(budget);
        let mut searcher = Searcher::new(&self.facts, &automata, &steps);
        let answer = |user: &&str| match self.facts.users.find(user) {
            Some(user) => ask(&mut searcher, relation, user).map_err(|Spent| OverBudget { budget }),
            None => Ok(T::default()),
        };
        users.iter().map(answer).collect()
    }
}
