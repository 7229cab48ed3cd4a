//! An engine's tables as the direct evaluator's source of facts.
//!
//! The rules answer only whole policies, and keep no trace of why. Explanations and the location
//! service search the tables instead, by automata that remember the way they came.

mod automaton;
mod policies;
mod scope;
mod search;
mod steps;

use foldhash::HashMap;
use geogrant_model::evaluate::{Context, FactSource, Scope, ScopeId};
use geogrant_model::{Budget, Range, Relation, Spent, TagId};

pub use self::automaton::{Automaton, Step, Test};
pub use self::policies::{Automata, CheckedPolicies, Region};
pub use self::scope::Narrowing;
use self::scope::Scopes;
pub use self::search::RouteStep;
use self::search::Searches;
use crate::facts::{Facts, LocationId, UserId};

/// Is given each user or place in turn, until it breaks off.
pub type Visit<'v, 'a, I = UserId> = geogrant_model::evaluate::Visit<'v, Searcher<'a>, I, Spent>;

/// Searches one state of the facts by one policy's automata, and remembers what it finds.
pub struct Searcher<'a> {
    pub facts: &'a Facts,
    pub automata: &'a Automata,
    pub budget: &'a Budget,
    pub scopes: Scopes<'a>,
    searches: Searches,
    /// What each geometric step made of two figures.
    comparisons: HashMap<(*const Step, LocationId, LocationId), bool>,
}

impl<'a> Searcher<'a> {
    pub fn new(facts: &'a Facts, automata: &'a Automata, budget: &'a Budget) -> Self {
        Self {
            facts,
            automata,
            budget,
            scopes: Scopes::default(),
            searches: Searches::default(),
            comparisons: HashMap::default(),
        }
    }

    /// Where a user is, unless that is nowhere.
    pub fn location_of(&self, user: UserId) -> Option<LocationId> {
        Some(self.facts.users.location(user)).filter(|&location| location != LocationId::NOWHERE)
    }

    pub fn in_range(
        &mut self,
        range: &'a Range,
        context: Context<'_, UserId>,
        other: UserId,
    ) -> Result<bool, Spent> {
        let Context { user, scope, .. } = context;
        Ok(self.in_scope(scope, other)?
            && match self.automata.path(range) {
                None => true,
                // Many users ask for the same far end, and share one search from it.
                Some(path) if context.nested => self.joins(&path.backward, scope, other, user)?,
                Some(path) => self.joins(&path.forward, scope, user, other)?,
            })
    }
}

impl<'a> FactSource<'a> for Searcher<'a> {
    type User = UserId;
    type Error = Spent;

    fn spend(&self, steps: usize) -> Result<(), Spent> {
        self.budget.spend(steps)
    }

    fn steps_left(&self) -> u64 {
        self.budget.left()
    }

    fn has_tag(&mut self, user: UserId, tag: TagId) -> Result<bool, Spent> {
        Ok(self.facts.tags[tag.index()].contains(user))
    }

    fn is_located(&mut self, context: Context<'_, UserId>) -> Result<bool, Spent> {
        Ok(self.location_of(context.user).is_some())
    }

    fn is_at(&mut self, user: UserId, relation: &'a Relation) -> Result<bool, Spent> {
        let automaton = &self.automata.region(relation).automaton;
        match self.location_of(user) {
            Some(location) => Ok(self.arrival(automaton, location)?.is_some()),
            None => Ok(false),
        }
    }

    fn narrow(
        &mut self,
        relation: &'a Relation,
        context: Context<'_, UserId>,
    ) -> Result<Option<ScopeId>, Spent> {
        let (region, centre) = (
            self.automata.region(relation),
            self.location_of(context.user),
        );
        (centre.map(|centre| self.scope_around(context.scope, region, centre))).transpose()
    }

    fn in_scope(&mut self, scope: Scope, user: UserId) -> Result<bool, Spent> {
        Ok(self.excluder(scope, user)?.is_none())
    }

    fn each_in_range(
        &mut self,
        range: &'a Range,
        context: Context<'_, UserId>,
        among: Option<&[UserId]>,
        visit: Visit<'_, 'a>,
    ) -> Result<(), Spent> {
        let Context { user, scope, .. } = context;
        match (among, self.automata.path(range)) {
            (Some(among), _) => {
                for &other in among {
                    if self.in_range(range, context, other)? && visit(self, other)?.is_break() {
                        break;
                    }
                }
                Ok(())
            }
            (None, Some(path)) => self.each_destination(&path.forward, scope, user, visit),
            (None, None) => self.each_member(scope, visit),
        }
    }
}
