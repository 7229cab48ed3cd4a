//! What each JSON event does to the state.

use std::fmt;

use geogrant_model::{Declarations, Distance, Module};
use serde_json::Value;

use crate::shape::Shape;
use crate::state::{Link, Location, Nanos, Place, State, USER, User, is_resource, type_of};

const LONGEST_ID: usize = 1024;

/// How many metres from the place that it names a check-in may be, in a strict file.
pub(crate) const FARTHEST_FIX: f64 = 1000.0;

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
        let declared = &module.declarations;
        match op {
            "user" | "resource" => _ = self.users.entry(event.subject(declared)?).or_default(),
            "remove_user" | "remove_resource" => self.remove_user(&event.subject(declared)?),
            "place" => self.place(declared, event)?,
            "remove_place" => self.remove_place(&event.id("place")?),
            "link" | "unlink" => self.link(declared, event, op == "link")?,
            "tag" | "untag" => self.tag(declared, event, op == "tag")?,
            "set" | "unset" => self.set(declared, event, op == "set")?,
            "checkin" => self.check_in(declared, event, time)?,
            "checkout" => self.check_out(declared, event, time)?,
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
        let map_is_lawful = (declared.spatial.iter()).all(|one| self.obeys(declared, one));
        require(map_is_lawful, "the map would break a trait or a kind")?;
        let links_are_lawful = (declared.social.iter()).all(|one| self.obeys_social(declared, one));
        require(
            links_are_lawful,
            "a social link would break a trait or a type",
        )?;
        let pins_are_lawful = (declared.pins.iter()).all(|one| self.obeys_pin(declared, one));
        require(pins_are_lawful, "a pinned place would be of another kind")
    }

    /// The user or resource to whom something is added. Unless the file is strict, that creates them.
    fn user(&mut self, declared: &Declarations, id: &str) -> Outcome<&mut User> {
        let may_exist = !declared.strict || self.users.contains_key(id);
        require(may_exist, "an unknown user or resource")?;
        Ok(self.users.entry(id.to_owned()).or_default())
    }

    fn place(&mut self, declared: &Declarations, event: Fields<'_>) -> Outcome {
        let is_null = |name| event.0.get(name).is_some_and(Value::is_null);
        let kind = if is_null("kind") {
            None
        } else {
            event.optional_id("kind")?
        };
        require(
            kind.iter().all(|it| declared.kinds.contains(it)),
            "unknown kind",
        )?;
        let geometry = event.0.get("geometry").filter(|json| !json.is_null());
        let shape = match (event.point_or_disc()?, geometry) {
            (point, None) => point,
            (None, Some(json)) => Some(Shape::from_geojson(json).ok_or(Rejected("bad geometry"))?),
            (Some(_), Some(_)) => return Err(Rejected("both a point and a geometry")),
        };
        let id = event.id("place")?;
        if let Some(old) = self.places.get(&id).filter(|_| declared.strict) {
            let loses_kind = old.kind.is_some() && kind.is_none();
            require(
                !loses_kind || is_null("kind"),
                "a place would lose its kind",
            )?;
            let loses_shape = old.shape.is_some() && shape.is_none();
            require(
                !loses_shape || is_null("geometry"),
                "a place would lose its geometry",
            )?;
        }
        self.places.insert(id, Place { kind, shape });
        Ok(())
    }

    fn link(&mut self, declared: &Declarations, event: Fields<'_>, adding: bool) -> Outcome {
        let link = Link {
            relation: event.id("relation")?,
            from: event.id("from")?,
            to: event.id("to")?,
        };
        let social = declared.social.iter().find(|it| it.name == link.relation);
        let spatial = declared.spatial.iter().find(|it| it.name == link.relation);
        let (links, symmetric) = if let Some(social) = social {
            if adding {
                self.user(declared, &link.from)?;
                self.user(declared, &link.to)?;
            }
            (&mut self.social, social.symmetric)
        } else if declared.pins.iter().any(|it| it.name == link.relation) {
            if adding {
                require(
                    self.places.contains_key(&link.to),
                    "a pin on an unknown place",
                )?;
                self.user(declared, &link.from)?;
            }
            (&mut self.pins, false)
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

    fn tag(&mut self, declared: &Declarations, event: Fields<'_>, adding: bool) -> Outcome {
        let (user, tag) = (event.subject(declared)?, event.id("tag")?);
        require(declared.tags.contains(&tag), "unknown tag")?;
        if adding {
            self.user(declared, &user)?.tags.insert(tag);
        } else if let Some(user) = self.users.get_mut(&user) {
            user.tags.remove(&tag);
        }
        Ok(())
    }

    fn set(&mut self, declared: &Declarations, event: Fields<'_>, adding: bool) -> Outcome {
        let (user, name) = (event.subject(declared)?, event.id("setting")?);
        let setting = declared.settings.iter().find(|it| it.name == name);
        let setting = setting.ok_or(Rejected("unknown setting"))?;
        if adding {
            let metres = event.0["value"].as_f64().filter(|&it| it <= setting.max);
            let value = metres.and_then(Distance::from_metres);
            let value = value.ok_or(Rejected("not a distance from 0 to the maximum"))?;
            self.user(declared, &user)?.settings.insert(name, value);
        } else if let Some(user) = self.users.get_mut(&user) {
            user.settings.remove(&name);
        }
        Ok(())
    }

    fn check_in(
        &mut self,
        declared: &Declarations,
        event: Fields<'_>,
        time: Option<Nanos>,
    ) -> Outcome {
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
        if let Some(fix) = shape.as_ref().filter(|_| declared.strict) {
            require(shape != Shape::point(0.0, 0.0), "a check-in at 0, 0")?;
            let named = place
                .as_ref()
                .and_then(|id| self.places.get(id)?.shape.as_ref());
            let is_near = named.is_none_or(|named| fix.distance(named) <= FARTHEST_FIX);
            require(is_near, "a check-in far from its place")?;
        }
        let user = self.user(declared, &event.subject(declared)?)?;
        if user.moves(time, Some(location), until)
            && let Some(place) = place
        {
            (self.places.entry(place)).or_insert(Place { kind: None, shape });
        }
        Ok(())
    }

    fn check_out(
        &mut self,
        declared: &Declarations,
        event: Fields<'_>,
        time: Option<Nanos>,
    ) -> Outcome {
        let user = event.subject(declared)?;
        if !declared.strict || self.users.contains_key(&user) {
            self.user(declared, &user)?.moves(time, None, None);
        }
        Ok(())
    }

    fn assign(&mut self, module: &Module, event: Fields<'_>, adding: bool) -> Outcome {
        let declared = &module.declarations;
        let permission = event.optional_id("permission")?;
        let permission = permission.unwrap_or_else(|| "default".to_owned());
        let owner = event.optional_subject(declared)?;
        let of_type = match (&owner, event.optional_id("type")?) {
            (Some(_), Some(_)) => return Err(Rejected("a type beside an owner")),
            (Some(owner), None) => type_of(declared, owner).to_owned(),
            (None, stated) => stated.unwrap_or_else(|| USER.to_owned()),
        };
        require(
            of_type == USER || declared.resources.contains(&of_type),
            "unknown type",
        )?;
        let named = (declared.permissions.iter()).filter(|it| it.name == permission);
        let mut types = named.flat_map(|it| it.on.keys());
        let is_declared = types.any(|&it| declared.type_name(it) == of_type);
        require(
            is_declared || declared.permissions.is_empty(),
            "a permission not declared on the type",
        )?;
        let policies = match owner {
            None => self.default_policies.entry(of_type).or_default(),
            Some(owner) if adding || self.users.contains_key(&owner) => {
                &mut self.user(declared, &owner)?.policies
            }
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

impl User {
    /// Moves, unless that happened before their previous move. Says whether they did.
    fn moves(
        &mut self,
        time: Option<Nanos>,
        location: Option<Location>,
        until: Option<Nanos>,
    ) -> bool {
        let in_order = time >= self.moved;
        if in_order {
            (self.location, self.until, self.moved) = (location, until, time);
        }
        in_order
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
            "user" | "remove_user" => &["user"],
            "resource" | "remove_resource" => &["resource"],
            "place" => &["place", "kind", "lat", "lon", "radius", "geometry"],
            "remove_place" => &["place"],
            "link" | "unlink" => &["relation", "from", "to"],
            "tag" | "untag" => &["user", "resource", "tag"],
            "set" => &["user", "resource", "setting", "value"],
            "unset" => &["user", "resource", "setting"],
            "checkin" => &["user", "resource", "place", "lat", "lon", "ttl"],
            "checkout" => &["user", "resource"],
            "assign" => &["user", "resource", "type", "permission", "policy"],
            "unassign" => &["user", "resource", "type", "permission"],
            "tick" => &[],
            "batch" => &["events"],
            _ => return Err(Rejected("unknown op")),
        };
        let known = |name: &String| name == "op" || name == "time" || own.contains(&name.as_str());
        require(fields.keys().all(known), "unknown field")?;
        Ok(op)
    }

    fn subject(self, declared: &Declarations) -> Outcome<String> {
        self.optional_subject(declared)?
            .ok_or(Rejected("a missing field"))
    }

    /// The user or resource that the event is about, each in its own field.
    fn optional_subject(self, declared: &Declarations) -> Outcome<Option<String>> {
        match (self.optional_id("user")?, self.optional_id("resource")?) {
            (Some(_), Some(_)) => Err(Rejected("both a user and a resource")),
            (Some(id), None) if is_resource(declared, &id) => {
                Err(Rejected("a resource named as a user"))
            }
            (None, Some(id)) if !is_resource(declared, &id) => {
                Err(Rejected("a user named as a resource"))
            }
            (user, resource) => Ok(user.or(resource)),
        }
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

    fn point_or_disc(self) -> Outcome<Option<Shape>> {
        let centre = self.point()?;
        let Some(radius) = self.0.get("radius") else {
            return Ok(centre);
        };
        let disc = centre
            .zip(radius.as_f64())
            .and_then(|(centre, metres)| centre.widened(metres));
        disc.map(Some).ok_or(Rejected("not a disc"))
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
