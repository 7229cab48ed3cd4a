//! Events as JSON, which reads back as the same event.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::{DEFAULT_PERMISSION, Destination, Event, Op, Position};
use crate::Geometry;

impl Op {
    pub(super) fn verb(&self) -> &'static str {
        match self {
            Self::User(_) => "user",
            Self::RemoveUser(_) => "remove_user",
            Self::Place { .. } => "place",
            Self::RemovePlace(_) => "remove_place",
            Self::Link { linked: true, .. } => "link",
            Self::Link { linked: false, .. } => "unlink",
            Self::Tag { tagged: true, .. } => "tag",
            Self::Tag { tagged: false, .. } => "untag",
            Self::Checkin { .. } => "checkin",
            Self::Checkout(_) => "checkout",
            Self::Assign {
                policy: Some(_), ..
            } => "assign",
            Self::Assign { policy: None, .. } => "unassign",
            Self::Tick => "tick",
            Self::Batch(_) => "batch",
        }
    }
}

fn optional<M: SerializeMap>(
    map: &mut M,
    key: &str,
    value: Option<impl Serialize>,
) -> Result<(), M::Error> {
    value.map_or(Ok(()), |value| map.serialize_entry(key, &value))
}

fn shape<M: SerializeMap>(map: &mut M, geometry: Option<&Geometry>) -> Result<(), M::Error> {
    let Some((lat, lon)) = geometry.and_then(Geometry::as_point) else {
        return optional(map, "geometry", geometry);
    };
    map.serialize_entry("lat", &lat)?;
    map.serialize_entry("lon", &lon)
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("op", self.op.verb())?;
        match &self.op {
            Op::User(user) | Op::RemoveUser(user) | Op::Checkout(user) => {
                map.serialize_entry("user", user)?
            }
            Op::Place {
                place,
                kind,
                geometry,
            } => {
                map.serialize_entry("place", place)?;
                optional(&mut map, "kind", kind.as_ref())?;
                shape(&mut map, geometry.as_ref())?;
            }
            Op::RemovePlace(place) => map.serialize_entry("place", place)?,
            Op::Link {
                relation, from, to, ..
            } => {
                map.serialize_entry("relation", relation)?;
                map.serialize_entry("from", from)?;
                map.serialize_entry("to", to)?;
            }
            Op::Tag { user, tag, .. } => {
                map.serialize_entry("user", user)?;
                map.serialize_entry("tag", tag)?;
            }
            Op::Checkin {
                user,
                position: Position(destination),
                ttl,
            } => {
                map.serialize_entry("user", user)?;
                let (place, point) = match destination {
                    Destination::Place(place, point) => (Some(place), point.as_ref()),
                    Destination::Coordinate(point) => (None, Some(point)),
                };
                optional(&mut map, "place", place)?;
                shape(&mut map, point)?;
                match ttl {
                    Some(ttl) if ttl.subsec_nanos() == 0 => {
                        map.serialize_entry("ttl", &ttl.as_secs())?
                    }
                    _ => optional(&mut map, "ttl", ttl.map(|ttl| ttl.as_secs_f64()))?,
                }
            }
            Op::Assign {
                owner,
                permission,
                policy,
            } => {
                optional(&mut map, "user", owner.as_ref())?;
                optional(
                    &mut map,
                    "permission",
                    (permission != DEFAULT_PERMISSION).then_some(permission),
                )?;
                optional(&mut map, "policy", policy.as_ref())?;
            }
            Op::Tick => {}
            Op::Batch(events) => map.serialize_entry("events", events)?,
        }
        optional(&mut map, "time", self.time)?;
        map.end()
    }
}
