//! The spatial questions that a federation's location service answers. They are not public API.

use std::ops::ControlFlow::Continue;

use geogrant_model::evaluate::{EVERYONE, FactSource, STEPS_PER_ENTRY};
use geogrant_model::{Budget, Direction, Relation, Spent};

use crate::bundle::Declared;
use crate::direct::{Automata, Searcher};
use crate::event::Op;
use crate::facts::{Links, NONE, LocationId, UserId};
use crate::{Bundle, Engine, Event, OverBudget};

/// The sorts of fact that different parties keep.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum FactSort {
    /// Places, their links, and check-ins.
    Spatial,
    /// Links between users, and tags.
    Social,
    /// Who has which policy.
    Assignment,
}

#[doc(hidden)]
impl Engine {
    /// The name of an owner's policy. An owner who is unknown here has the permission's default.
    pub fn policy_name(&self, owner: &str, permission: &str) -> Option<&str> {
        let assignments = &self.facts.assignments;
        let owner = self.facts.users.find(owner).unwrap_or(NONE);
        let policy = assignments.policy(assignments.names.find(permission)?, owner)?;
        Some(&self.bundle().0.policy(policy).name)
    }

    /// Whether it has any fact of a sort.
    pub fn keeps(&self, sort: FactSort) -> bool {
        let facts = &self.facts;
        let has_links = |links: &Links| links.iter().next().is_some();
        match sort {
            FactSort::Spatial => {
                self.places().next().is_some()
                    || (facts.users.iter()).any(|user| facts.users.location(user) != NONE)
            }
            FactSort::Social => {
                facts.social.iter().any(has_links)
                    || facts.tags.iter().any(|tag| !tag.as_slice().is_empty())
            }
            FactSort::Assignment => facts.assignments.permissions().next().is_some(),
        }
    }

    pub fn is_located(&self, user: &str) -> bool {
        self.site_of(user).is_some()
    }

    /// A user's neighbours in a social relation; `None` if no such relation is declared.
    pub fn linked(&self, user: &str, relation: &str, direction: Direction) -> Option<Vec<&str>> {
        let Declared::Social(relation) = self.bundle().0.declared(relation)? else {
            return None;
        };
        let (users, links) = (&self.facts.users, &self.facts.social[relation.index()]);
        let neighbours = (users.find(user)).map_or(&[][..], |id| links.neighbours(direction, id));
        Some(neighbours.iter().map(|&id| users.names.name(id)).collect())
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
            searcher.each_member(Some(scope), &mut |searcher, member| {
                searcher.spend(STEPS_PER_ENTRY)?;
                if with_centre || everybody.location(member) != centre {
                    found.push(everybody.names.name(member));
                }
                Ok(Continue(()))
            })?;
            Ok(found)
        })
    }
}

impl Engine {
    fn site_of(&self, user: &str) -> Option<LocationId> {
        let users = &self.facts.users;
        Some(users.location(users.find(user)?)).filter(|&site| site != NONE)
    }

    /// All the answers share one budget. An unknown user has the empty one.
    fn ask_about_each<T: Default>(
        &self,
        relation: &Relation,
        users: &[&str],
        ask: impl for<'a> Fn(&mut Searcher<'a>, &'a Relation, UserId) -> Result<T, Spent>,
    ) -> Result<Vec<T>, OverBudget> {
        let automata = Automata::of_relation(relation, self.bundle().declarations());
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

#[doc(hidden)]
impl Event {
    /// Whether it adds or removes any fact of another sort than `sort`. Users and time are of none.
    pub fn strays_from(&self, sort: FactSort, bundle: &Bundle) -> bool {
        let own = match &self.op {
            Op::Batch(events) => return events.iter().any(|it| it.strays_from(sort, bundle)),
            Op::User(_) | Op::RemoveUser(_) | Op::Tick => return false,
            Op::Place { .. } | Op::RemovePlace(_) | Op::Checkin { .. } | Op::Checkout(_) => {
                FactSort::Spatial
            }
            Op::Tag { .. } => FactSort::Social,
            Op::Assign { .. } => FactSort::Assignment,
            Op::Link { relation, .. } => match bundle.0.declared(relation) {
                Some(Declared::Spatial(_)) => FactSort::Spatial,
                Some(Declared::Social(_)) => FactSort::Social,
                // Applying it says what is wrong with the name.
                _ => return false,
            },
        };
        own != sort
    }
}
