//! Everything that events have said, as plain sets of strings.

use std::collections::{BTreeMap, BTreeSet};

use geogrant_model::{
    Declarations, Distance, PinDeclaration, SocialDeclaration, SpatialDeclaration,
};

use crate::shape::Shape;

/// Nanoseconds since 1970, or a span of them.
pub(crate) type Nanos = i128;

/// The type of every id that is no resource.
pub(crate) const USER: &str = "user";

/// The declared type that stands before the id's first colon, or else [`USER`].
pub(crate) fn type_of<'a>(declared: &Declarations, id: &'a str) -> &'a str {
    match id.split_once(':') {
        Some((name, _)) if declared.resources.iter().any(|it| it == name) => name,
        _ => USER,
    }
}

pub(crate) fn is_resource(declared: &Declarations, id: &str) -> bool {
    type_of(declared, id) != USER
}

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub clock: Option<Nanos>,
    /// Resources too: only the id and the declarations tell them apart.
    pub users: BTreeMap<String, User>,
    pub places: BTreeMap<String, Place>,
    pub social: BTreeSet<Link>,
    pub spatial: BTreeSet<Link>,
    pub pins: BTreeSet<Link>,
    /// By type and then permission, the policy of every owner who has none of their own.
    pub default_policies: BTreeMap<String, BTreeMap<String, String>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct User {
    pub location: Option<Location>,
    /// When the check-in ends.
    pub until: Option<Nanos>,
    /// When the latest check-in or check-out happened.
    pub moved: Option<Nanos>,
    pub tags: BTreeSet<String>,
    pub settings: BTreeMap<String, Distance>,
    /// By permission.
    pub policies: BTreeMap<String, String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub kind: Option<String>,
    pub shape: Option<Shape>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Location {
    Named(String),
    Bare(Shape),
}

#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Link {
    pub relation: String,
    pub from: String,
    pub to: String,
}

impl Link {
    pub fn reversed(&self) -> Self {
        Self {
            relation: self.relation.clone(),
            from: self.to.clone(),
            to: self.from.clone(),
        }
    }

    pub fn names(&self, id: &str) -> bool {
        self.from == id || self.to == id
    }
}

/// The links of one relation, as (from, to).
pub(crate) fn pairs<'a>(links: &'a BTreeSet<Link>, name: &str) -> BTreeSet<(&'a str, &'a str)> {
    let named = links.iter().filter(|link| link.relation == name);
    named.map(|link| (&*link.from, &*link.to)).collect()
}

impl State {
    pub fn end_expired_checkins(&mut self) {
        for user in self.users.values_mut() {
            if user.until.is_some_and(|until| self.clock >= Some(until)) {
                (user.location, user.until) = (None, None);
            }
        }
    }

    pub fn remove_user(&mut self, user: &str) {
        self.users.remove(user);
        self.social.retain(|link| !link.names(user));
        self.pins.retain(|pin| pin.from != user);
    }

    pub fn remove_place(&mut self, place: &str) {
        self.places.remove(place);
        self.spatial.retain(|link| !link.names(place));
        self.pins.retain(|pin| pin.to != place);
        for user in self.users.values_mut() {
            if user.location == Some(Location::Named(place.to_owned())) {
                (user.location, user.until) = (None, None);
            }
        }
    }

    /// Whether the whole map obeys a relation's kinds and traits.
    pub fn obeys(&self, declared: &Declarations, relation: &SpatialDeclaration) -> bool {
        let links = pairs(&self.spatial, &relation.name);
        let sources: BTreeSet<_> = links.iter().map(|(from, _)| from).collect();
        let targets: BTreeSet<_> = links.iter().map(|(_, to)| to).collect();
        let kinds_fit = relation.kinds.is_none_or(|(source, target)| {
            links.iter().all(|(from, to)| {
                self.has_kind(from, &declared.kinds[source.index()])
                    && self.has_kind(to, &declared.kinds[target.index()])
            })
        });
        kinds_fit
            && (!relation.functional || sources.len() == links.len())
            && (!relation.injective || targets.len() == links.len())
            && (!relation.acyclic || is_acyclic(links))
    }

    /// Whether all of a social relation's links obey its types and traits.
    pub fn obeys_social(&self, declared: &Declarations, relation: &SocialDeclaration) -> bool {
        let links = || pairs(&self.social, &relation.name).into_iter();
        let types_fit = relation.types.is_none_or(|(source, target)| {
            links().all(|(from, to)| {
                type_of(declared, from) == declared.type_name(source)
                    && type_of(declared, to) == declared.type_name(target)
            })
        });
        let mut sources = BTreeSet::new();
        types_fit && (!relation.functional || links().all(|(from, _)| sources.insert(from)))
    }

    /// Whether every pinned place is of the pin's kind.
    pub fn obeys_pin(&self, declared: &Declarations, pin: &PinDeclaration) -> bool {
        pin.kind.is_none_or(|kind| {
            let mut links = pairs(&self.pins, &pin.name).into_iter();
            links.all(|(_, place)| self.has_kind(place, &declared.kinds[kind.index()]))
        })
    }

    pub fn has_kind(&self, place: &str, kind: &str) -> bool {
        (self.places.get(place)).is_some_and(|place| place.kind.as_deref() == Some(kind))
    }
}

/// Dropping the links that lead to a dead end, again and again, leaves only cycles' links.
fn is_acyclic(mut links: BTreeSet<(&str, &str)>) -> bool {
    for _ in 0..links.len() {
        let sources: BTreeSet<_> = links.iter().map(|&(from, _)| from).collect();
        links.retain(|(_, to)| sources.contains(to));
    }
    links.is_empty()
}
