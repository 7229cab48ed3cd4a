//! Events: everything that can change what an engine knows.

mod operation;
mod read;
mod write;

use std::time::Duration;

use compact_str::CompactString;

pub use operation::Operation;

use crate::{Geometry, GeometryError, Time};

/// The permission that an assignment or a question is about when it names none.
pub const DEFAULT_PERMISSION: &str = "default";

pub(crate) type Id = CompactString;

/// Something that happened: a check-in, a new friendship, a change to the map.
///
/// Build one with a constructor, or deserialize it from JSON such as
/// `{"op":"checkin","user":"ann","place":"cafe","ttl":3600}`. An unknown `op` or field is an error.
///
/// Adding what is there, or removing what is not, changes nothing and is no error. A user exists
/// from the first accepted event that names them, other than one that takes something away.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub(crate) op: Op,
    pub(crate) time: Option<Time>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Op {
    User(Id),
    RemoveUser(Id),
    Place {
        place: Id,
        kind: Option<Id>,
        geometry: Option<Geometry>,
    },
    RemovePlace(Id),
    Link {
        relation: Id,
        from: Id,
        to: Id,
        linked: bool,
    },
    Tag {
        user: Id,
        tag: Id,
        tagged: bool,
    },
    Checkin {
        user: Id,
        position: Position,
        ttl: Option<Duration>,
    },
    Checkout(Id),
    Assign {
        owner: Option<Id>,
        permission: Id,
        policy: Option<Id>,
    },
    Tick,
    /// Holds no batch, so that nothing has to recurse.
    Batch(Vec<Event>),
}

/// Where a check-in is. A `&str` converts to the place with that id.
#[derive(Clone, Debug, PartialEq)]
pub struct Position(pub(crate) Destination);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Destination {
    /// With the point at which to create the place if it is new.
    Place(Id, Option<Geometry>),
    Coordinate(Geometry),
}

impl Position {
    /// At a place that exists.
    pub fn place(place: &str) -> Self {
        Self(Destination::Place(place.into(), None))
    }

    /// At a bare coordinate, in degrees.
    ///
    /// # Errors
    ///
    /// A number is out of range, or not a number.
    pub fn coordinate(lat: f64, lon: f64) -> Result<Self, GeometryError> {
        Ok(Self(Destination::Coordinate(Geometry::point(lat, lon)?)))
    }

    /// At a place, which is created at this point if it is new.
    ///
    /// # Errors
    ///
    /// As for [`Self::coordinate`].
    pub fn place_at(place: &str, lat: f64, lon: f64) -> Result<Self, GeometryError> {
        Ok(Self(Destination::Place(
            place.into(),
            Some(Geometry::point(lat, lon)?),
        )))
    }
}

impl From<&str> for Position {
    fn from(place: &str) -> Self {
        Self::place(place)
    }
}

/// Whose policy an assignment sets.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Owners<'a> {
    /// Every owner who has none of their own.
    Everyone,
    /// This one.
    User(&'a str),
}

impl Owners<'_> {
    fn id(self) -> Option<Id> {
        match self {
            Self::Everyone => None,
            Self::User(user) => Some(user.into()),
        }
    }
}

impl Event {
    pub(crate) fn new(op: Op) -> Self {
        Self { op, time: None }
    }

    /// Creates a user.
    pub fn user(user: &str) -> Self {
        Self::new(Op::User(user.into()))
    }

    /// Removes a user, with their links, tags, location and policies.
    pub fn remove_user(user: &str) -> Self {
        Self::new(Op::RemoveUser(user.into()))
    }

    /// Creates a place, or replaces its kind and geometry.
    pub fn place(place: &str, kind: Option<&str>, geometry: Option<Geometry>) -> Self {
        Self::new(Op::Place {
            place: place.into(),
            kind: kind.map(Id::from),
            geometry,
        })
    }

    /// Removes a place and its links. The users there are then nowhere.
    pub fn remove_place(place: &str) -> Self {
        Self::new(Op::RemovePlace(place.into()))
    }

    /// Links two users in a social relation, or two existing places in a spatial one.
    pub fn link(relation: &str, from: &str, to: &str) -> Self {
        Self::new(Op::Link {
            relation: relation.into(),
            from: from.into(),
            to: to.into(),
            linked: true,
        })
    }

    /// Removes a link.
    pub fn unlink(relation: &str, from: &str, to: &str) -> Self {
        Self::new(Op::Link {
            relation: relation.into(),
            from: from.into(),
            to: to.into(),
            linked: false,
        })
    }

    /// Gives a user a tag.
    pub fn tag(user: &str, tag: &str) -> Self {
        Self::new(Op::Tag {
            user: user.into(),
            tag: tag.into(),
            tagged: true,
        })
    }

    /// Takes a tag away.
    pub fn untag(user: &str, tag: &str) -> Self {
        Self::new(Op::Tag {
            user: user.into(),
            tag: tag.into(),
            tagged: false,
        })
    }

    /// Moves a user. It is ignored if it happened before their previous check-in or check-out.
    pub fn checkin(user: &str, position: impl Into<Position>) -> Self {
        Self::new(Op::Checkin {
            user: user.into(),
            position: position.into(),
            ttl: None,
        })
    }

    /// A check-in that ends when the clock reaches its time plus `ttl`.
    pub fn checkin_for(user: &str, position: impl Into<Position>, ttl: Duration) -> Self {
        Self::checkin(user, position).with_default_ttl(ttl)
    }

    /// Makes a user be nowhere.
    pub fn checkout(user: &str) -> Self {
        Self::new(Op::Checkout(user.into()))
    }

    /// Sets the policy for a permission.
    pub fn assign(owners: Owners<'_>, permission: &str, policy: &str) -> Self {
        Self::new(Op::Assign {
            owner: owners.id(),
            permission: permission.into(),
            policy: Some(policy.into()),
        })
    }

    /// Takes an assignment back. An owner without one of their own has everyone's, if there is one.
    pub fn unassign(owners: Owners<'_>, permission: &str) -> Self {
        Self::new(Op::Assign {
            owner: owners.id(),
            permission: permission.into(),
            policy: None,
        })
    }

    /// Only moves the clock, which ends the check-ins that are due.
    pub fn tick(time: Time) -> Self {
        Self::new(Op::Tick).at(time)
    }

    /// Several events, applied in order, all or nothing, with one net set of changes.
    pub fn batch(events: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for event in events {
            if let Op::Batch(inner) = event.op {
                flat.extend(event.time.map(Self::tick).into_iter().chain(inner));
            } else {
                flat.push(event);
            }
        }
        Self::new(Op::Batch(flat))
    }

    /// This event, happening at `time` rather than at the engine's clock.
    #[must_use]
    pub fn at(self, time: Time) -> Self {
        Self {
            time: Some(time),
            ..self
        }
    }

    /// When it happened, if it says.
    pub fn time(&self) -> Option<Time> {
        self.time
    }

    /// The latest time in it, which in a batch may be that of any of its events.
    pub fn latest_time(&self) -> Option<Time> {
        let Op::Batch(events) = &self.op else {
            return self.time;
        };
        events.iter().filter_map(Self::time).max().max(self.time)
    }

    /// Gives a `ttl` to every check-in in it that has none.
    #[must_use]
    pub fn with_default_ttl(mut self, default: Duration) -> Self {
        let events = if let Op::Batch(events) = &mut self.op {
            events.as_mut_slice()
        } else {
            std::slice::from_mut(&mut self)
        };
        for event in events {
            if let Op::Checkin { ttl, .. } = &mut event.op {
                ttl.get_or_insert(default);
            }
        }
        self
    }
}
