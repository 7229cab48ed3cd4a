//! What the parties of a federation need of an engine. None of it is public API.
//!
//! The rules answer only whole policies, so a lone spatial expression goes to the direct evaluator.

use std::ops::ControlFlow::Continue;

use geogrant_model::Direction;
use geogrant_model::{Relation, Span};

use super::automaton::Workshop;
use super::evaluate::{Evaluator, Spent};
use super::prepared::Region;
use super::scope::EVERYONE;
use super::spelling::spell;
use crate::bundle::Declared;
use crate::event::Op;
use crate::facts::{Links, LocationId, NONE};
use crate::{Bundle, Engine, Event, OverBudget};

/// What listing one user costs, in steps; so the budget bounds the size of an answer.
const STEPS_PER_LISTED_USER: usize = 64;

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
        let region = self.region(relation);
        let mut evaluator = Evaluator::new(&self.facts, NONE, NONE, self.budget());
        let arrives = |user: &&str| match self.site_of(user) {
            Some(site) => Ok(evaluator.arrival(&region.automaton, site)?.is_some()),
            None => Ok(false),
        };
        self.within_budget(users.iter().map(arrives).collect())
    }

    /// For each user, those to whose locations `relation` leads, and if `reflexive` those at the
    /// same location too. The relation must be of this engine's bundle.
    pub fn surrounding_users(
        &self,
        relation: &Relation,
        reflexive: bool,
        users: &[&str],
    ) -> Result<Vec<Vec<&str>>, OverBudget> {
        let region = self.region(relation);
        let mut evaluator = Evaluator::new(&self.facts, NONE, NONE, self.budget());
        let everybody = &self.facts.users;
        let around = |user: &&str| -> Result<_, Spent> {
            let mut found = Vec::new();
            let Some(centre) = self.site_of(user) else {
                return Ok(found);
            };
            let with_centre =
                reflexive || evaluator.joins(&region.automaton, EVERYONE, centre, centre)?;
            let scope = evaluator.narrow(EVERYONE, &region, Span::default(), centre)?;
            evaluator.each_member(scope, &mut |evaluator, member| {
                evaluator.spend(STEPS_PER_LISTED_USER)?;
                if with_centre || everybody.location(member) != centre {
                    found.push(everybody.names.name(member));
                }
                Ok(Continue(()))
            })?;
            Ok(found)
        };
        self.within_budget(users.iter().map(around).collect())
    }
}

impl Engine {
    fn site_of(&self, user: &str) -> Option<LocationId> {
        let users = &self.facts.users;
        Some(users.location(users.find(user)?)).filter(|&site| site != NONE)
    }

    fn region(&self, relation: &Relation) -> Region {
        let mut workshop = Workshop::new(self.bundle().declarations());
        Region {
            automaton: workshop.spatial(relation, Direction::Forward),
            metres: None,
        }
    }
}

#[doc(hidden)]
impl Bundle {
    /// One of its spatial expressions, as a policy author would write it.
    pub fn spell(&self, relation: &Relation) -> String {
        spell(relation, self.declarations()).to_string()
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
