//! The reads that go straight to a table.
//!
//! A function that offers candidates takes the fewest so far and its own position in the clause.

use geogrant_model::{Direction, GuardId, PolicyId, SocialId, SpatialId, TagId, TypeId};

use super::{Ids, View};
use crate::facts::{LocationId, NONE, Place, UserId};

/// Whether two locations are one. Two users who are nowhere are not together.
#[inline]
pub fn together(a: u32, b: u32) -> bool {
    a == b && a != NONE
}

/// Whether a set of `size` users has at least `least` besides those who are `excluded`.
#[inline]
fn enough(least: u32, size: usize, excluded: &[u32], is_member: impl Fn(u32) -> bool) -> bool {
    let Some(spare) = size.checked_sub(least as usize) else {
        return false;
    };
    let is_first = |&(index, user): &(usize, &u32)| !excluded[..index].contains(user);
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
    pub fn loc(self, user: u32) -> u32 {
        if UserId(user) == self.patch.mover {
            self.patch.mover_location.0
        } else {
            self.facts().users.location(UserId(user)).0
        }
    }

    /// `loc`, backwards: offers the users at a location, or as good as none if there are more
    /// than `most`.
    #[inline]
    pub fn occupants(self, fewest: Ids<'a>, origin: u32, most: u32, location: u32) -> Ids<'a> {
        let location = LocationId(location);
        fewest.or_except(
            origin,
            self.listed_at(location, most),
            self.absentee(location).0,
        )
    }

    #[inline]
    pub(super) fn listed_at(self, location: LocationId, most: u32) -> &'a [u32] {
        let listed = self.facts().locations.occupants(location).raw();
        // The limit may be about the other view, in which the mover is somewhere else.
        match listed.len().saturating_sub(1) <= most as usize {
            true => listed,
            false if self.patch.mover_location == location => {
                std::slice::from_ref(&self.patch.mover.0)
            }
            false => &[],
        }
    }

    /// The user who may be listed at a location without being there in this view.
    #[inline]
    pub(super) fn absentee(self, location: LocationId) -> UserId {
        if self.patch.mover_location == location {
            UserId::NOBODY
        } else {
            self.patch.mover
        }
    }

    #[inline]
    fn head_count(self, location: LocationId) -> usize {
        let absent = location != LocationId::NOWHERE
            && self.patch.mover_location != location
            && self.other().patch.mover_location == location;
        self.facts().locations.occupants(location).len() - usize::from(absent)
    }

    /// Whether at most so many users are at a location.
    #[inline]
    pub fn is_sparse(self, most: u32, location: u32) -> bool {
        self.head_count(LocationId(location)) <= most as usize
    }

    /// Whether at least so many users are at the first of `args`, not counting the rest.
    #[inline]
    pub fn has_occupants(self, least: u32, args: &[u32]) -> bool {
        let &[location, ref excluded @ ..] = args else {
            return false;
        };
        enough(
            least,
            self.head_count(LocationId(location)),
            excluded,
            |user| self.loc(user) == location,
        )
    }

    /// A user's neighbours in the table of `friend_j`, and the one of them whom this view lacks.
    #[inline]
    fn neighbours(self, relation: SocialId, direction: u32, user: UserId) -> (&'a [u32], u32) {
        let links = &self.facts().social[relation.index()];
        let direction = Direction::from_code(direction);
        let hidden = (self.patch.social).neighbour(links, relation, direction, user);
        (links.neighbours(direction, user).raw(), hidden)
    }

    /// Whether the first of `args` has at least so many neighbours, not counting the rest.
    pub fn has_links(self, least: u32, relation: u32, direction: u32, args: &[u32]) -> bool {
        let &[user, ref excluded @ ..] = args else {
            return false;
        };
        let (listed, hidden) = self.neighbours(SocialId(relation), direction, UserId(user));
        let is_neighbour = |other| other != hidden && listed.binary_search(&other).is_ok();
        enough(
            least,
            listed.len() - usize::from(hidden != NONE),
            excluded,
            is_neighbour,
        )
    }

    /// `friend_j`
    pub fn is_linked(self, relation: u32, from: u32, to: u32) -> bool {
        let links = &self.facts().social[relation as usize];
        (self.patch.social).is_shown(links, SocialId(relation), from.into(), to.into())
    }

    /// Offers a user's neighbours in `friend_j`.
    #[inline]
    pub fn links(
        self,
        fewest: Ids<'a>,
        origin: u32,
        relation: u32,
        direction: u32,
        user: u32,
    ) -> Ids<'a> {
        let (listed, hidden) = self.neighbours(SocialId(relation), direction, UserId(user));
        fewest.or_neighbours(origin, listed, hidden)
    }

    /// [`Self::links`], weighed by how many resources of a type there are to each user.
    #[inline]
    pub fn links_towards(
        self,
        fewest: Ids<'a>,
        origin: u32,
        relation: u32,
        direction: u32,
        of_type: u32,
        user: u32,
    ) -> Ids<'a> {
        let count = |id| (self.facts().users.members(id)).map_or(0, |members| members.len());
        let each = count(TypeId(of_type)) / count(TypeId::USER).max(1);
        fewest.or_repeated(
            self.links(Ids::ANYONE, origin, relation, direction, user),
            1 + each,
        )
    }

    /// `rel_i`
    pub fn is_stored(self, relation: u32, from: u32, to: u32) -> bool {
        let links = &self.facts().spatial[relation as usize];
        (self.patch.spatial).is_shown(links, SpatialId(relation), from.into(), to.into())
    }

    /// Whether a user carries a tag.
    pub fn is_tagged(self, tag: u32, user: u32) -> bool {
        let (tag, user) = (TagId(tag), UserId(user));
        self.facts().tags[tag.index()].contains(user) && self.patch.untagged != (tag, user)
    }

    /// Offers the users who carry a tag.
    #[inline]
    pub fn holders(self, fewest: Ids<'a>, origin: u32, tag: u32) -> Ids<'a> {
        let (hidden_tag, user) = self.patch.untagged;
        fewest.or_except(
            origin,
            self.facts().tags[tag as usize].as_slice().raw(),
            if hidden_tag.0 == tag { user.0 } else { NONE },
        )
    }

    /// Whether a user or resource is of a type.
    #[inline]
    pub fn is_of_type(self, of_type: u32, user: u32) -> bool {
        self.facts().users.type_of(UserId(user)) == TypeId(of_type)
    }

    /// Offers those of a type.
    #[inline]
    pub fn members(self, fewest: Ids<'a>, origin: u32, of_type: u32) -> Ids<'a> {
        let members = self.facts().users.members(TypeId(of_type));
        members.map_or(fewest, |members| fewest.or(origin, members.raw()))
    }

    /// Whether an owner may have a policy. Any may have one that is a default of their type.
    #[inline]
    pub fn adopts(self, policy: u32, owner: u32) -> bool {
        let adoption = self.facts().assignments.adoption(PolicyId(policy));
        let inherits = |(_, of_type): &(_, TypeId)| self.is_of_type(of_type.0, owner);
        (adoption.default_for.iter().any(inherits) || adoption.owners.contains(UserId(owner)))
            && (!self.evaluation.sharded || self.facts().users.in_shard(UserId(owner)))
    }

    /// Offers the owners for whom [`Self::adopts`] holds, but of any shard.
    #[inline]
    pub fn adopters(self, fewest: Ids<'a>, origin: u32, policy: u32) -> Ids<'a> {
        let adoption = self.facts().assignments.adoption(PolicyId(policy));
        let owners = adoption.owners.as_slice();
        match adoption.default_for.as_slice() {
            [] => fewest.or(origin, owners.raw()),
            [(_, only), rest @ ..]
                if owners.is_empty() && rest.iter().all(|(_, other)| other == only) =>
            {
                self.members(fewest, origin, only.0)
            }
            _ => fewest,
        }
    }

    /// Whether [`Self::adopts`] holds of either user.
    #[inline]
    pub fn either_adopts(self, policy: u32, a: u32, b: u32) -> bool {
        self.adopts(policy, a) || self.adopts(policy, b)
    }

    /// Offers those with whom [`Self::either_adopts`] holds of a user.
    #[inline]
    pub fn partners(self, fewest: Ids<'a>, origin: u32, policy: u32, user: u32) -> Ids<'a> {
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
    pub fn is_named(self, location: u32) -> bool {
        self.place(LocationId(location)).named
    }

    /// Whether a location has the kind or id that a guard asks for.
    pub fn passes(self, guard: u32, location: u32) -> bool {
        let location = LocationId(location);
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
