//! What each JSON event does to the state.

use std::fmt;

use serde_json::Value;

use crate::shape::Shape;
use crate::state::{Link, Location, Nanos, Place, State, User};
use geogrant_model::Module;

const LONGEST_ID: usize = 1024;

/// Why an event is not accepted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rejected(&'static str);

impl fmt::Display for Rejected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for Rejected {}

type Outcome<T = ()> = Result<T, Rejected>;

fn require(condition: bool, otherwise: &'static str) -> Outcome {
    condition.then_some(()).ok_or(Rejected(otherwise))
}

impl State {
    /// The state after an event. This one is left as it is, so a rejection can change nothing.
    pub(crate) fn after(&self, module: &Module, event: &Value) -> Outcome<Self> {
        let mut next = self.clone();
        next.happen(module, Fields(event))?;
        Ok(next)
    }

    fn happen(&mut self, module: &Module, event: Fields<'_>) -> Outcome {
        let op = event.op()?;
        let stated = event.time()?;
        self.clock = self.clock.max(stated);
        self.end_expired_checkins();
        let time = stated.or(self.clock);
        match op {
            "user" => _ = self.user(event.id("user")?),
            "remove_user" => self.remove_user(&event.id("user")?),
            "place" => self.place(module, event)?,
            "remove_place" => self.remove_place(&event.id("place")?),
            "link" | "unlink" => self.link(module, event, op == "link")?,
            "tag" | "untag" => self.tag(module, event, op == "tag")?,
            "checkin" => self.check_in(event, time)?,
            "checkout" => _ = self.move_user(event.id("user")?, time, None, None),
            "assign" | "unassign" => self.assign(module, event, op == "assign")?,
            "tick" => require(stated.is_some(), "a tick with no time")?,
            _ => {
                let events = event.0["events"].as_array();
                for inner in events.ok_or(Rejected("a batch with no list of events"))? {
                    self.happen(module, Fields(inner))?;
                }
            }
        }
        self.end_expired_checkins();
        let declared = &module.declarations;
        let map_is_lawful = (declared.spatial.iter()).all(|one| self.obeys(declared, one));
        require(map_is_lawful, "the map would break a trait or a kind")
    }

    /// The user, who exists from now on.
    fn user(&mut self, id: String) -> &mut User {
        self.users.entry(id).or_default()
    }

    fn place(&mut self, module: &Module, event: Fields<'_>) -> Outcome {
        let kind = event.optional_id("kind")?;
        let kinds = &module.declarations.kinds;
        require(kind.iter().all(|it| kinds.contains(it)), "unknown kind")?;
        let shape = match (event.point()?, event.0.get("geometry")) {
            (point, None) => point,
            (None, Some(json)) => Some(Shape::from_geojson(json).ok_or(Rejected("bad geometry"))?),
            (Some(_), Some(_)) => return Err(Rejected("both a point and a geometry")),
        };
        (self.places).insert(event.id("place")?, Place { kind, shape });
        Ok(())
    }

    fn link(&mut self, module: &Module, event: Fields<'_>, adding: bool) -> Outcome {
        let link = Link {
            relation: event.id("relation")?,
            from: event.id("from")?,
            to: event.id("to")?,
        };
        let declared = &module.declarations;
        let social = declared.social.iter().find(|it| it.name == link.relation);
        let spatial = declared.spatial.iter().find(|it| it.name == link.relation);
        let (links, symmetric) = if let Some(social) = social {
            if adding {
                self.user(link.from.clone());
                self.user(link.to.clone());
            }
            (&mut self.social, social.symmetric)
        } else {
            let spatial = spatial.ok_or(Rejected("unknown relation"))?;
            let known = self.places.contains_key(&link.from) && self.places.contains_key(&link.to);
            require(known || !adding, "a link to an unknown place")?;
            (&mut self.spatial, spatial.symmetric)
        };
        let reversed = symmetric.then(|| link.reversed());
        for link in reversed.into_iter().chain([link]) {
            if adding {
                links.insert(link);
            } else {
                links.remove(&link);
            }
        }
        Ok(())
    }

    fn tag(&mut self, module: &Module, event: Fields<'_>, adding: bool) -> Outcome {
        let (user, tag) = (event.id("user")?, event.id("tag")?);
        require(module.declarations.tags.contains(&tag), "unknown tag")?;
        if adding {
            self.user(user).tags.insert(tag);
        } else if let Some(user) = self.users.get_mut(&user) {
            user.tags.remove(&tag);
        }
        Ok(())
    }

    fn check_in(&mut self, event: Fields<'_>, time: Option<Nanos>) -> Outcome {
        let until = match event.ttl()? {
            Some(ttl) => Some(time.ok_or(Rejected("a ttl before any time is known"))? + ttl),
            None => None,
        };
        let (place, shape) = (event.optional_id("place")?, event.point()?);
        let location = match (&place, &shape) {
            (Some(place), _) => {
                let known = self.places.contains_key(place);
                require(known || shape.is_some(), "unknown place")?;
                Location::Named(place.clone())
            }
            (None, Some(point)) => Location::Bare(point.clone()),
            (None, None) => return Err(Rejected("a check-in with no position")),
        };
        if self.move_user(event.id("user")?, time, Some(location), until)
            && let Some(place) = place
        {
            (self.places.entry(place)).or_insert(Place { kind: None, shape });
        }
        Ok(())
    }

    /// Moves the user, unless that happened before their previous move. Says whether it did.
    fn move_user(
        &mut self,
        user: String,
        time: Option<Nanos>,
        location: Option<Location>,
        until: Option<Nanos>,
    ) -> bool {
        let user = self.user(user);
        let in_order = time >= user.moved;
        if in_order {
            (user.location, user.until, user.moved) = (location, until, time);
        }
        in_order
    }

    fn assign(&mut self, module: &Module, event: Fields<'_>, adding: bool) -> Outcome {
        let permission = event.optional_id("permission")?;
        let permission = permission.unwrap_or_else(|| "default".to_owned());
        let policies = match event.optional_id("user")? {
            None => &mut self.default_policies,
            Some(user) if adding || self.users.contains_key(&user) => &mut self.user(user).policies,
            Some(_) => return Ok(()),
        };
        if adding {
            let policy = event.id("policy")?;
            let known = module.policies.iter().any(|it| it.name == policy);
            require(known, "unknown policy")?;
            policies.insert(permission, policy);
        } else {
            policies.remove(&permission);
        }
        Ok(())
    }
}

/// The fields of one event.
#[derive(Clone, Copy)]
struct Fields<'a>(&'a Value);

impl<'a> Fields<'a> {
    /// The op, if it is one and has no field but its own.
    fn op(self) -> Outcome<&'a str> {
        let fields = self.0.as_object().ok_or(Rejected("not an object"))?;
        let op = self.0["op"].as_str().unwrap_or_default();
        let own: &[&str] = match op {
            "user" | "remove_user" | "checkout" => &["user"],
            "place" => &["place", "kind", "lat", "lon", "geometry"],
            "remove_place" => &["place"],
            "link" | "unlink" => &["relation", "from", "to"],
            "tag" | "untag" => &["user", "tag"],
            "checkin" => &["user", "place", "lat", "lon", "ttl"],
            "assign" => &["user", "permission", "policy"],
            "unassign" => &["user", "permission"],
            "tick" => &[],
            "batch" => &["events"],
            _ => return Err(Rejected("unknown op")),
        };
        let known = |name: &String| name == "op" || name == "time" || own.contains(&name.as_str());
        require(fields.keys().all(known), "unknown field")?;
        Ok(op)
    }

    fn id(self, name: &str) -> Outcome<String> {
        self.optional_id(name)?.ok_or(Rejected("a missing field"))
    }

    fn optional_id(self, name: &str) -> Outcome<Option<String>> {
        match self.0.get(name) {
            None => Ok(None),
            Some(Value::String(id)) if (1..=LONGEST_ID).contains(&id.len()) => Ok(Some(id.clone())),
            Some(Value::Number(id)) if !id.is_f64() => Ok(Some(id.to_string())),
            Some(_) => Err(Rejected("not an id")),
        }
    }

    fn point(self) -> Outcome<Option<Shape>> {
        if self.0.get("lat").is_none() && self.0.get("lon").is_none() {
            return Ok(None);
        }
        let numbers = self.0["lat"].as_f64().zip(self.0["lon"].as_f64());
        let point = numbers.and_then(|(lat, lon)| Shape::point(lat, lon));
        point.map(Some).ok_or(Rejected("not a coordinate"))
    }

    fn time(self) -> Outcome<Option<Nanos>> {
        let read = |time: &Value| match time.as_str() {
            Some(text) => Some(text.parse::<jiff::Timestamp>().ok()?.as_nanosecond()),
            None => nanos(time),
        };
        let time = self.0.get("time");
        (time.map(|time| read(time).ok_or(Rejected("not a time")))).transpose()
    }

    fn ttl(self) -> Outcome<Option<Nanos>> {
        let read = |ttl| nanos(ttl).filter(|&ttl| ttl >= 0);
        let ttl = self.0.get("ttl");
        (ttl.map(|ttl| read(ttl).ok_or(Rejected("not a ttl")))).transpose()
    }
}

fn nanos(seconds: &Value) -> Option<Nanos> {
    let seconds = seconds.as_f64().filter(|seconds| seconds.abs() < 1e18)?;
    Some(seconds.trunc() as Nanos * 1_000_000_000 + (seconds.fract() * 1e9).round() as Nanos)
}
