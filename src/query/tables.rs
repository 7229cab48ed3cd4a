//! The reads that go straight to a table.
//!
//! A function that offers candidates takes the fewest so far and its own position in the clause.

use geogrant_model::{Direction, GuardId, PolicyId};

use super::{HiddenLink, Ids, View};
use crate::facts::{Links, LocationId, NONE, Place, UserId};

#[inline]
fn is_shown(links: &Links, hidden: &HiddenLink, relation: u32, from: u32, to: u32) -> bool {
    links.contains(from, to) && hidden.neighbour(links, relation, Direction::Forward, from) != to
}

/// Whether two locations are one. Two users who are nowhere are not together.
#[inline]
pub fn together(a: LocationId, b: LocationId) -> bool {
    a == b && a != NONE
}

/// Whether a set of `size` users has at least `least` besides those who are `excluded`.
#[inline]
fn enough(
    least: u32,
    size: usize,
    excluded: &[UserId],
    is_member: impl Fn(UserId) -> bool,
) -> bool {
    let Some(spare) = size.checked_sub(least as usize) else {
        return false;
    };
    let is_first = |&(index, user): &(usize, &UserId)| !excluded[..index].contains(user);
    spare >= excluded.len()
        || spare
            >= excluded
                .iter()
                .enumerate()
                .filter(is_first)
                .filter(|&(_, &user)| is_member(user))
                .count()
}

impl<'a> View<'a> {
    /// `loc`: where a user is.
    #[inline]
    pub fn loc(self, user: UserId) -> LocationId {
        if user == self.patch.mover {
            self.patch.mover_location
        } else {
            self.facts().users.location(user)
        }
    }

    /// `loc`, backwards: offers the users at a location, or as good as none if there are more
    /// than `most`.
    #[inline]
    pub fn occupants(
        self,
        fewest: Ids<'a>,
        origin: u32,
        most: u32,
        location: LocationId,
    ) -> Ids<'a> {
        fewest.or_except(
            origin,
            self.listed_at(location, most),
            self.absentee(location),
        )
    }

    #[inline]
    pub(super) fn listed_at(self, location: LocationId, most: u32) -> &'a [UserId] {
        let listed = self.facts().locations.occupants(location);
        // The limit may be about the other view, in which the mover is somewhere else.
        match listed.len().saturating_sub(1) <= most as usize {
            true => listed,
            false if self.patch.mover_location == location => {
                std::slice::from_ref(&self.patch.mover)
            }
            false => &[],
        }
    }

    /// The user who may be listed at a location without being there in this view.
    #[inline]
    pub(super) fn absentee(self, location: LocationId) -> UserId {
        if self.patch.mover_location == location {
            NONE
        } else {
            self.patch.mover
        }
    }

    #[inline]
    fn head_count(self, location: LocationId) -> usize {
        let absent = location != NONE
            && self.patch.mover_location != location
            && self.other().patch.mover_location == location;
        self.facts().locations.occupants(location).len() - usize::from(absent)
    }

    /// Whether at most so many users are at a location.
    #[inline]
    pub fn is_sparse(self, most: u32, location: LocationId) -> bool {
        self.head_count(location) <= most as usize
    }

    /// Whether at least so many users are at the first of `args`, not counting the rest.
    #[inline]
    pub fn has_occupants(self, least: u32, args: &[u32]) -> bool {
        let &[location, ref excluded @ ..] = args else {
            return false;
        };
        enough(least, self.head_count(location), excluded, |user| {
            self.loc(user) == location
        })
    }

    /// Whether the first of `args` has at least so many neighbours, not counting the rest.
    pub fn has_links(self, least: u32, relation: u32, direction: u32, args: &[u32]) -> bool {
        let &[user, ref excluded @ ..] = args else {
            return false;
        };
        let (links, direction) = (
            &self.facts().social[relation as usize],
            Direction::from_code(direction),
        );
        let (listed, hidden) = (
            links.neighbours(direction, user),
            self.patch
                .social
                .neighbour(links, relation, direction, user),
        );
        let is_neighbour = |other| other != hidden && listed.binary_search(&other).is_ok();
        enough(
            least,
            listed.len() - usize::from(hidden != NONE),
            excluded,
            is_neighbour,
        )
    }

    /// `friend_j`
    pub fn is_linked(self, relation: u32, from: UserId, to: UserId) -> bool {
        is_shown(
            &self.facts().social[relation as usize],
            &self.patch.social,
            relation,
            from,
            to,
        )
    }

    /// Offers a user's neighbours in `friend_j`.
    #[inline]
    pub fn links(
        self,
        fewest: Ids<'a>,
        origin: u32,
        relation: u32,
        direction: u32,
        user: UserId,
    ) -> Ids<'a> {
        let (links, direction) = (
            &self.facts().social[relation as usize],
            Direction::from_code(direction),
        );
        let hidden = self
            .patch
            .social
            .neighbour(links, relation, direction, user);
        fewest.or_neighbours(origin, links.neighbours(direction, user), hidden)
    }

    /// `rel_i`
    pub fn is_stored(self, relation: u32, from: LocationId, to: LocationId) -> bool {
        is_shown(
            &self.facts().spatial[relation as usize],
            &self.patch.spatial,
            relation,
            from,
            to,
        )
    }

    /// Whether a user carries a tag.
    pub fn is_tagged(self, tag: u32, user: UserId) -> bool {
        self.facts().tags[tag as usize].contains(user) && self.patch.untagged != (tag, user)
    }

    /// Offers the users who carry a tag.
    #[inline]
    pub fn holders(self, fewest: Ids<'a>, origin: u32, tag: u32) -> Ids<'a> {
        let (hidden_tag, user) = self.patch.untagged;
        fewest.or_except(
            origin,
            self.facts().tags[tag as usize].as_slice(),
            if hidden_tag == tag { user } else { NONE },
        )
    }

    /// Whether an owner may have a policy. Anybody may have one that is some permission's default.
    #[inline]
    pub fn adopts(self, policy: u32, owner: UserId) -> bool {
        let adoption = self.facts().assignments.adoption(PolicyId(policy));
        (!adoption.default_for.is_empty() || adoption.owners.contains(owner))
            && (!self.evaluation.sharded || self.facts().users.in_shard(owner))
    }

    /// Offers the owners for whom [`Self::adopts`] holds, but of any shard.
    #[inline]
    pub fn adopters(self, fewest: Ids<'a>, origin: u32, policy: u32) -> Ids<'a> {
        let adoption = self.facts().assignments.adoption(PolicyId(policy));
        if adoption.default_for.is_empty() {
            fewest.or(origin, adoption.owners.as_slice())
        } else {
            fewest
        }
    }

    /// Whether [`Self::adopts`] holds of either user.
    #[inline]
    pub fn either_adopts(self, policy: u32, a: UserId, b: UserId) -> bool {
        self.adopts(policy, a) || self.adopts(policy, b)
    }

    /// Offers those with whom [`Self::either_adopts`] holds of a user.
    #[inline]
    pub fn partners(self, fewest: Ids<'a>, origin: u32, policy: u32, user: UserId) -> Ids<'a> {
        if self.adopts(policy, user) {
            fewest
        } else {
            self.adopters(fewest, origin, policy)
        }
    }

    #[inline]
    pub(crate) fn place(self, location: LocationId) -> &'a Place {
        match self.patch.place {
            Some((patched, place)) if patched == location => place,
            _ => self.facts().locations.place(location),
        }
    }

    /// Whether a location is a named place.
    #[inline]
    pub fn is_named(self, location: LocationId) -> bool {
        self.place(location).named
    }

    /// Whether a location has the kind or id that a guard asks for.
    pub fn passes(self, guard: u32, location: LocationId) -> bool {
        let place = self.place(location);
        self.schema().guards[GuardId(guard).index()]
            .0
            .iter()
            .any(|mark| {
                mark.kind.is_none_or(|kind| place.kind == Some(kind))
                    && mark.place.is_none_or(|id| {
                        place.named
                            && self.facts().locations.named_by_policies[id.index()] == location
                    })
            })
    }
}
