//! Events from JSON. Anything unknown, repeated or out of place is an error, and so is a `null`
//! wherever leaving the field out would widen access.

use std::fmt;
use std::time::Duration;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};

use super::{DEFAULT_PERMISSION, Destination, Event, Id, Op, Position};
use crate::error::excerpt;
use crate::time::decimal_nanos;
use crate::{Geometry, Time};

#[derive(Clone, Copy)]
enum Verb {
    User,
    RemoveUser,
    Place,
    RemovePlace,
    Link,
    Unlink,
    Tag,
    Untag,
    Checkin,
    Checkout,
    Assign,
    Unassign,
    Tick,
    Batch,
}

const VERBS: [(&str, Verb); 14] = [
    ("user", Verb::User),
    ("remove_user", Verb::RemoveUser),
    ("place", Verb::Place),
    ("remove_place", Verb::RemovePlace),
    ("link", Verb::Link),
    ("unlink", Verb::Unlink),
    ("tag", Verb::Tag),
    ("untag", Verb::Untag),
    ("checkin", Verb::Checkin),
    ("checkout", Verb::Checkout),
    ("assign", Verb::Assign),
    ("unassign", Verb::Unassign),
    ("tick", Verb::Tick),
    ("batch", Verb::Batch),
];

// A derived one would also take a variant's number, when the event is inside a caller's tagged enum.
impl<'de> Deserialize<'de> for Verb {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct VerbVisitor;

        impl Visitor<'_> for VerbVisitor {
            type Value = Verb;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an `op`, such as \"checkin\"")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Verb, E> {
                let known = VERBS.iter().find(|(name, _)| *name == text);
                known.map(|&(_, verb)| verb).ok_or_else(|| {
                    E::custom(format_args!(
                        "unknown `op` {:?}, expected one of {}",
                        excerpt(text),
                        VERBS.map(|(name, _)| name).join(", ")
                    ))
                })
            }
        }

        deserializer.deserialize_str(VerbVisitor)
    }
}

/// A string, or an integer that stands for its digits.
struct Name(Id);

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NameVisitor;

        impl Visitor<'_> for NameVisitor {
            type Value = Name;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an id: a string, or an integer that fits in 64 bits")
            }

            fn visit_str<E>(self, text: &str) -> Result<Name, E> {
                Ok(Name(text.into()))
            }

            fn visit_u64<E>(self, number: u64) -> Result<Name, E> {
                Ok(Name(compact_str::format_compact!("{number}")))
            }

            fn visit_i64<E>(self, number: i64) -> Result<Name, E> {
                Ok(Name(compact_str::format_compact!("{number}")))
            }
        }

        deserializer.deserialize_any(NameVisitor)
    }
}

/// Reads a number. It holds what the number is, for the message about anything else.
struct NumberVisitor(&'static str);

impl Visitor<'_> for NumberVisitor {
    type Value = f64;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: a number, without quotes", self.0)
    }

    fn visit_f64<E>(self, number: f64) -> Result<f64, E> {
        Ok(number)
    }

    fn visit_u64<E>(self, number: u64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_i64<E>(self, number: i64) -> Result<f64, E> {
        Ok(number as f64)
    }
}

struct Degrees(f64);

impl<'de> Deserialize<'de> for Degrees {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_f64(NumberVisitor("`lat` or `lon` in degrees"))
            .map(Self)
    }
}

struct Ttl(Duration);

impl<'de> Deserialize<'de> for Ttl {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let seconds = deserializer.deserialize_f64(NumberVisitor("a `ttl` in seconds"))?;
        let nanos = decimal_nanos(&seconds.to_string()).filter(|&nanos| nanos >= 0);
        let nanos = nanos.ok_or_else(|| {
            de::Error::custom(format_args!("a `ttl` is 0 or more seconds, not {seconds}"))
        })?;
        // Whatever does not fit ends later than any time that a clock can reach.
        Ok(Self(
            u64::try_from(nanos).map_or(Duration::MAX, Duration::from_nanos),
        ))
    }
}

macro_rules! fields {
    ($($name:ident: $type:ty,)*) => {
        /// The fields of an event, before it is known which of them its `op` takes.
        #[derive(Default)]
        struct Fields {
            $($name: Option<$type>,)*
        }

        impl Fields {
            fn read<'de, A: MapAccess<'de>>(&mut self, key: &str, map: &mut A) -> Result<(), A::Error> {
                match key {
                    $(stringify!($name) => match self.$name.replace(map.next_value()?) {
                        Some(_) => Err(de::Error::duplicate_field(stringify!($name))),
                        None => Ok(()),
                    },)*
                    _ => Err(de::Error::unknown_field(&excerpt(key).escape_debug().to_string(), &[$(stringify!($name)),*])),
                }
            }

            fn leftover(&self) -> Option<&'static str> {
                None$(.or(self.$name.as_ref().map(|_| stringify!($name))))*
            }
        }
    };
}

fields! {
    op: Verb,
    time: Time,
    user: Name,
    place: Name,
    kind: Option<Name>,
    lat: Degrees,
    lon: Degrees,
    geometry: Option<Geometry>,
    relation: Name,
    from: Name,
    to: Name,
    tag: Name,
    ttl: Ttl,
    policy: Name,
    permission: Name,
    events: Vec<Event>,
}

fn optional(field: &mut Option<Name>) -> Option<Id> {
    field.take().map(|name| name.0)
}

fn required<E: de::Error>(field: &mut Option<Name>, name: &'static str) -> Result<Id, E> {
    optional(field).ok_or_else(|| E::missing_field(name))
}

impl Fields {
    fn point<E: de::Error>(&mut self) -> Result<Option<Geometry>, E> {
        match (self.lat.take(), self.lon.take()) {
            (Some(lat), Some(lon)) => Geometry::point(lat.0, lon.0).map(Some).map_err(E::custom),
            (Some(_), None) => Err(E::missing_field("lon")),
            (None, Some(_)) => Err(E::missing_field("lat")),
            (None, None) => Ok(None),
        }
    }

    fn place<E: de::Error>(&mut self) -> Result<Op, E> {
        let geometry = match (self.point()?, self.geometry.take().flatten()) {
            (Some(_), Some(_)) => {
                return Err(E::custom(
                    "a place takes `lat` and `lon` or `geometry`, not both",
                ));
            }
            (point, figure) => point.or(figure),
        };
        Ok(Op::Place {
            place: required(&mut self.place, "place")?,
            kind: optional(&mut self.kind.take().flatten()),
            geometry,
        })
    }

    fn checkin<E: de::Error>(&mut self) -> Result<Op, E> {
        let position = Position(match (optional(&mut self.place), self.point()?) {
            (Some(place), point) => Destination::Place(place, point),
            (None, Some(point)) => Destination::Coordinate(point),
            (None, None) => {
                return Err(E::custom(
                    "a check-in needs `place`, or `lat` and `lon`; to be nowhere, use `checkout`",
                ));
            }
        });
        Ok(Op::Checkin {
            user: required(&mut self.user, "user")?,
            position,
            ttl: self.ttl.take().map(|ttl| ttl.0),
        })
    }

    fn into_event<E: de::Error>(mut self) -> Result<Event, E> {
        let time = self.time.take();
        let verb = self.op.take().ok_or_else(|| E::missing_field("op"))?;
        let op = match verb {
            Verb::User => Op::User(required(&mut self.user, "user")?),
            Verb::RemoveUser => Op::RemoveUser(required(&mut self.user, "user")?),
            Verb::Place => self.place()?,
            Verb::RemovePlace => Op::RemovePlace(required(&mut self.place, "place")?),
            Verb::Link | Verb::Unlink => Op::Link {
                relation: required(&mut self.relation, "relation")?,
                from: required(&mut self.from, "from")?,
                to: required(&mut self.to, "to")?,
                linked: matches!(verb, Verb::Link),
            },
            Verb::Tag | Verb::Untag => Op::Tag {
                user: required(&mut self.user, "user")?,
                tag: required(&mut self.tag, "tag")?,
                tagged: matches!(verb, Verb::Tag),
            },
            Verb::Checkin => self.checkin()?,
            Verb::Checkout => Op::Checkout(required(&mut self.user, "user")?),
            Verb::Assign | Verb::Unassign => Op::Assign {
                owner: optional(&mut self.user),
                permission: optional(&mut self.permission)
                    .unwrap_or(Id::const_new(DEFAULT_PERMISSION)),
                policy: matches!(verb, Verb::Assign)
                    .then(|| required(&mut self.policy, "policy"))
                    .transpose()?,
            },
            Verb::Tick => time
                .map(|_| Op::Tick)
                .ok_or_else(|| E::missing_field("time"))?,
            Verb::Batch => {
                Event::batch(
                    self.events
                        .take()
                        .ok_or_else(|| E::missing_field("events"))?,
                )
                .op
            }
        };
        match self.leftover() {
            Some(field) => Err(E::custom(format_args!(
                "`{}` takes no field `{field}`",
                op.verb()
            ))),
            None => Ok(Event { op, time }),
        }
    }
}

impl<'de> Deserialize<'de> for Event {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct EventVisitor;

        impl<'de> Visitor<'de> for EventVisitor {
            type Value = Event;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an event: an object with an `op`")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Event, A::Error> {
                let mut fields = Fields::default();
                while let Some(key) = map.next_key::<Id>()? {
                    fields.read(&key, &mut map)?;
                }
                fields.into_event()
            }
        }

        deserializer.deserialize_map(EventVisitor)
    }
}
