//! Questions about whole policies, answered over small worlds of users, links and places.

mod character;
mod compare;
mod rewrite;

use std::fmt;

use geogrant_model::Declarations;

pub use self::character::{Character, character};
pub use self::compare::{Comparison, Difference, compare};
use super::sat::{Circuit, Map, MapSort, People};
use super::vocabulary::Vocabulary;
use geogrant_model::text::counted;
use geogrant_model::{Budget, Spent};
use geogrant_model::{Form, Formula, Policy, PolicyBody};

/// The size of a world.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Bound {
    /// Users, the owner and the requester among them.
    pub users: usize,
    /// Named places and bare coordinates.
    pub locations: usize,
}

impl Bound {
    /// What is searched unless there is reason to search more.
    const SMALLEST: Self = Self {
        users: 4,
        locations: 4,
    };

    /// The most users or locations that are searched unasked.
    const LARGEST: usize = 8;

    /// The bound for these policies: what they need, as far as that is practical.
    pub fn fitting(policies: &[&Policy]) -> Self {
        let needs = (policies.iter()).map(|it| Self::needed(&Vocabulary::of_policies(&[it])));
        needs.fold(Self::SMALLEST, |all, one| Self {
            users: all.users.max(one.users).min(Self::LARGEST),
            locations: all.locations.max(one.locations).min(Self::LARGEST),
        })
    }

    /// Room for the users that a policy counts, the paths that it walks and the places it names.
    fn needed(vocabulary: &Vocabulary) -> Self {
        let path = vocabulary.longest_path + 1;
        let marks = vocabulary.ids.len().max(vocabulary.kinds.len()) + 1;
        Self {
            users: Self::SMALLEST.users.max(path).max(2 + vocabulary.crowd),
            locations: Self::SMALLEST.locations.max(path).max(marks),
        }
    }

    /// Growing sizes that end at this one. Each takes in all the worlds of those before it.
    fn stages(self) -> impl Iterator<Item = Self> {
        (1..=self.users.max(self.locations)).map(move |size| Self {
            users: size.min(self.users),
            locations: size.min(self.locations),
        })
    }

    fn worlds<'a>(
        self,
        map_sort: MapSort,
        words: (&Declarations, &Vocabulary),
        budget: &'a Budget,
    ) -> Result<People<'a>, Spent> {
        let mut circuit = Circuit::new(budget);
        let map = Map::new(self.locations, map_sort, words, &mut circuit)?;
        Ok(People::new(self.users, map, words, circuit))
    }

    /// Somebody else, then the owner. Users are interchangeable, so that is everyone.
    fn requesters(self) -> impl Iterator<Item = usize> {
        (0..self.users.min(2)).rev()
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (users, locations) = (
            counted(self.users, "user"),
            counted(self.locations, "location"),
        );
        write!(formatter, "up to {users} and {locations}")
    }
}

/// The decision of a policy that decides the same in every world within a bound, and that bound.
/// Denying those who are nowhere, where the language does so unasked, is not counted.
pub fn constant_decision(
    declared: &Declarations,
    policy: &Policy,
    budget: &Budget,
) -> Option<(bool, Bound)> {
    let is_meant = matches!(
        policy.body,
        PolicyBody::Formula(Formula {
            form: Form::Constant(_),
            ..
        })
    );
    let vocabulary = Vocabulary::of_policies(&[policy]);
    let bound = Bound::needed(&vocabulary);
    // That `atleast 10` never holds among eight users is nothing to warn of.
    if is_meant || bound.users.max(bound.locations) > Bound::LARGEST {
        return None;
    }
    let (mut grants, mut denies) = (false, false);
    // Nearly every policy both grants and denies with one user or two, which takes next to nothing.
    for stage in bound.stages().filter(|&it| it.users <= 2 || it == bound) {
        let words = (declared, &vocabulary);
        let mut people = stage.worlds(MapSort::Abstract, words, budget).ok()?;
        for requester in stage.requesters() {
            let granted = people.grants(policy, requester).ok()?;
            let counts = policy
                .needs_locations
                .then(|| people.are_located(requester));
            let denied = people.circuit.and(counts.into_iter().chain([!granted]));
            grants = grants || people.circuit.can_hold(granted).ok()?;
            denies = denies || people.circuit.can_hold(denied).ok()?;
            if grants && denies {
                return None;
            }
        }
    }
    Some((grants, bound))
}
