//! What each event means, in edits.

use std::time::Duration;

use geogrant_model::{SocialId, SpatialId, TagId};

use super::edit::Edit;
use super::{MaybeUnused, Update};
use crate::error::{MAX_ID_BYTES, excerpt};
use crate::event::{Destination, Op};
use crate::facts::{LocationId, Place, Stay, UserId};
use crate::query::Declared;
use crate::{Event, Geometry, Rejection, Time};

/// Looks up a declared name of some sorts, or rejects the event with the names that there are.
macro_rules! declared {
    ($update:expr, $name:expr, $unknown:ident, $($pattern:pat => $value:expr),+) => {
        match $update.rules.declared($name) {
            $(Some($pattern) => Ok($value),)+
            _ => Err(Rejection::$unknown {
                name: excerpt($name),
                #[expect(unused_variables, reason = "only the sort matters here")]
                declared: $update.rules.names(|declared| match declared {
                    $($pattern => true,)+
                    _ => false,
                }),
            }),
        }
    };
}

fn check_id(id: &str, what: &'static str) -> Result<(), Rejection> {
    match id.len() {
        0 => Err(Rejection::EmptyId { what }),
        1..=MAX_ID_BYTES => Ok(()),
        _ => Err(Rejection::LongId {
            what,
            start: excerpt(id),
        }),
    }
}

impl Update<'_> {
    pub fn event(&mut self, event: &Event) -> Result<(), Rejection> {
        self.at(event.time, |update, time| update.op(&event.op, time))
    }

    /// Does something that happened at a time, or without one at the clock's.
    ///
    /// Check-ins expire afterwards, so that one which renews itself in time never lapses.
    #[inline]
    fn at(
        &mut self,
        time: Option<Time>,
        happen: impl FnOnce(&mut Self, Time) -> Result<(), Rejection>,
    ) -> Result<(), Rejection> {
        let time = time.unwrap_or(self.facts.clock);
        if time > self.facts.clock {
            self.edit(Edit::Clock(time));
        }
        happen(self, time)?;
        while let Some((_, user)) = self
            .facts
            .users
            .next_expiry()
            .filter(|&(until, _)| until <= self.facts.clock)
        {
            self.evict(user);
        }
        Ok(())
    }

    /// A check-in at a place, or a check-out to nowhere, for ids that are already looked up.
    #[inline]
    pub fn relocate(
        &mut self,
        user: UserId,
        location: LocationId,
        time: Option<Time>,
        ttl: Option<Duration>,
    ) -> Result<(), Rejection> {
        self.at(time, |update, time| {
            update.stay(user, time, ttl, |_| Ok(location))
        })
    }

    fn op(&mut self, op: &Op, time: Time) -> Result<(), Rejection> {
        match op {
            Op::Checkin {
                user,
                position,
                ttl,
            } => self.checkin(user, &position.0, time, *ttl),
            Op::Checkout(user) => {
                let user = self.user(user)?;
                self.stay(user, time, None, |_| Ok(LocationId::NOWHERE))
            }
            Op::User(user) => self.user(user).map(drop),
            Op::RemoveUser(user) => self
                .existing_user(user)
                .map(|user| user.into_iter().for_each(|user| self.remove_user(user))),
            Op::Place {
                place,
                kind,
                geometry,
            } => self
                .place(place, kind.as_deref(), geometry.as_ref())
                .map(drop),
            Op::RemovePlace(place) => self.existing_place(place).map(|location| {
                location
                    .into_iter()
                    .for_each(|location| self.remove_place(location))
            }),
            Op::Link {
                relation,
                from,
                to,
                linked,
            } => declared!(self, relation, UnknownRelation,
                Declared::Social(id) => self.social_link(id, from, to, *linked)?,
                Declared::Spatial(id) => self.spatial_link(id, from, to, *linked)?
            ),
            Op::Tag { user, tag, tagged } => {
                let tag = declared!(self, tag, UnknownTag, Declared::Tag(id) => id)?;
                if let Some(user) = self.user_if(*tagged, user)? {
                    self.tag(tag, user, *tagged);
                }
                Ok(())
            }
            Op::Assign {
                owner,
                permission,
                policy,
            } => self.assignment(owner.as_deref(), permission, policy.as_deref()),
            Op::Tick => Ok(()),
            Op::Batch(events) => events.iter().enumerate().try_for_each(|(index, event)| {
                self.event(event).map_err(|cause| Rejection::InBatch {
                    index,
                    cause: Box::new(cause),
                })
            }),
        }
    }

    #[inline]
    fn existing_user(&self, name: &str) -> Result<Option<UserId>, Rejection> {
        check_id(name, "user").map(|()| self.facts.users.find(name))
    }

    #[inline]
    fn existing_place(&self, name: &str) -> Result<Option<LocationId>, Rejection> {
        check_id(name, "place").map(|()| self.facts.locations.find(name))
    }

    /// The user, created if need be.
    #[inline]
    fn user(&mut self, name: &str) -> Result<UserId, Rejection> {
        if let Some(user) = self.existing_user(name)? {
            return Ok(user);
        }
        let user = self.facts.users.intern(name)?;
        self.edit(Edit::Presence(user, true));
        Ok(user)
    }

    /// An event that adds something creates the user; one that takes something away does not.
    #[inline]
    fn user_if(&mut self, create: bool, name: &str) -> Result<Option<UserId>, Rejection> {
        if create {
            self.user(name).map(Some)
        } else {
            self.existing_user(name)
        }
    }

    fn checkin(
        &mut self,
        user: &str,
        destination: &Destination,
        time: Time,
        ttl: Option<Duration>,
    ) -> Result<(), Rejection> {
        let known = match destination {
            Destination::Place(place, point) => match self.existing_place(place)? {
                None if point.is_none() => {
                    return Err(Rejection::UnknownPlace {
                        place: place.to_string(),
                    });
                }
                location => location,
            },
            Destination::Coordinate(_) => None,
        };
        let user = self.user(user)?;
        self.stay(user, time, ttl, |update| match (known, destination) {
            (Some(location), _) => Ok(location),
            (None, Destination::Place(place, point)) => update.place(place, None, point.as_ref()),
            (None, Destination::Coordinate(point)) => {
                let location = update.facts.locations.intern_point(point)?;
                update.new_location(location);
                Ok(location)
            }
        })
    }

    /// Puts a user at the location that `location` gives, unless they have moved since `time`.
    #[inline]
    fn stay(
        &mut self,
        user: UserId,
        time: Time,
        ttl: Option<Duration>,
        location: impl FnOnce(&mut Self) -> Result<LocationId, Rejection>,
    ) -> Result<(), Rejection> {
        let until = match ttl {
            Some(ttl) => time.known().ok_or(Rejection::TtlWithoutTime)?.after(ttl),
            None => Time::NEVER,
        };
        if time < self.facts.users.stay(user).since {
            return Ok(());
        }
        let location = location(self)?;
        let (location, until) = if until <= self.facts.clock {
            (LocationId::NOWHERE, Time::NEVER)
        } else {
            (location, until)
        };
        self.settle(user, location, Stay { since: time, until });
        Ok(())
    }

    #[inline]
    fn settle(&mut self, user: UserId, location: LocationId, stay: Stay) {
        self.edit(Edit::Stay(user, stay));
        if location != self.facts.users.location(user) {
            self.edit(Edit::Move(user, location));
        }
    }

    /// Ends a check-in that the user did not end themselves.
    fn evict(&mut self, user: UserId) {
        let (since, until) = (self.facts.users.stay(user).since, Time::NEVER);
        self.settle(user, LocationId::NOWHERE, Stay { since, until });
    }

    fn remove_user(&mut self, user: UserId) {
        self.settle(user, LocationId::NOWHERE, Stay::NONE);
        for index in 0..self.facts.social.len() {
            while let Some((from, to)) = self.facts.social[index].any_touching(user) {
                self.edit(Edit::Social(SocialId::at(index), from, to, false));
            }
        }
        for index in 0..self.facts.tags.len() {
            self.tag(TagId::at(index), user, false);
        }
        for (permission, _) in self.facts.assignments.all_own(user).collect::<Vec<_>>() {
            self.edit(Edit::Assign(permission, Some(user), None));
        }
        self.edit(Edit::Presence(user, false));
    }

    fn tag(&mut self, tag: TagId, user: UserId, tagged: bool) {
        if self.facts.tags[tag.index()].contains(user) != tagged {
            self.edit(Edit::Tag(tag, user, tagged));
        }
    }

    fn social_link(
        &mut self,
        relation: SocialId,
        from: &str,
        to: &str,
        linked: bool,
    ) -> Result<(), Rejection> {
        if let (Some(from), Some(to)) = (self.user_if(linked, from)?, self.user_if(linked, to)?)
            && self.facts.social[relation.index()].contains(from, to) != linked
        {
            self.edit(Edit::Social(relation, from, to, linked));
        }
        Ok(())
    }

    fn spatial_link(
        &mut self,
        relation: SpatialId,
        from: &str,
        to: &str,
        linked: bool,
    ) -> Result<(), Rejection> {
        let end = |name: &str| match self.existing_place(name)? {
            None if linked => Err(Rejection::UnknownPlace {
                place: name.to_owned(),
            }),
            location => Ok(location),
        };
        if let (Some(from), Some(to)) = (end(from)?, end(to)?)
            && self.facts.spatial[relation.index()].contains(from, to) != linked
        {
            if linked {
                self.check_link(relation, from, to)?;
            }
            self.edit(Edit::Spatial(relation, from, to, linked));
        }
        Ok(())
    }

    fn new_location(&mut self, location: LocationId) {
        self.facts
            .paths
            .cover(self.facts.locations.names.capacity());
        self.journal
            .maybe_unused
            .push(MaybeUnused::Location(location));
    }

    fn place(
        &mut self,
        name: &str,
        kind: Option<&str>,
        geometry: Option<&Geometry>,
    ) -> Result<LocationId, Rejection> {
        check_id(name, "place")?;
        let kind = kind
            .map(|kind| declared!(self, kind, UnknownKind, Declared::Kind(id) => id))
            .transpose()?;
        let location = self.facts.locations.intern(name)?;
        self.new_location(location);
        let place = Place {
            named: true,
            kind,
            geometry: geometry.cloned(),
        };
        if *self.facts.locations.place(location) != place {
            self.check_kind(location, kind)?;
            self.edit(Edit::Place(location, Box::new(place)));
        }
        Ok(location)
    }

    fn remove_place(&mut self, location: LocationId) {
        while let Some(user) = self.facts.locations.occupants(location).last() {
            self.evict(user);
        }
        for index in 0..self.facts.spatial.len() {
            while let Some((from, to)) = self.facts.spatial[index].any_touching(location) {
                self.edit(Edit::Spatial(SpatialId::at(index), from, to, false));
            }
        }
        self.edit(Edit::Place(location, Box::default()));
    }

    fn assignment(
        &mut self,
        owner: Option<&str>,
        permission: &str,
        policy: Option<&str>,
    ) -> Result<(), Rejection> {
        check_id(permission, "permission")?;
        let policy = policy
            .map(|policy| declared!(self, policy, UnknownPolicy, Declared::Policy(id) => id))
            .transpose()?;
        let owner = match owner
            .map(|owner| self.user_if(policy.is_some(), owner))
            .transpose()?
        {
            Some(None) => return Ok(()),
            owner => owner.flatten(),
        };
        let permission = self.facts.assignments.intern(permission)?;
        self.edit(Edit::Assign(permission, owner, policy));
        Ok(())
    }
}
