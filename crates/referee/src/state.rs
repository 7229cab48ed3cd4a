//! Everything that events have said, as plain sets of strings.

use std::collections::{BTreeMap, BTreeSet};

use geogrant_model::{Declarations, SpatialDeclaration};

use crate::shape::Shape;

/// Nanoseconds since 1970, or a span of them.
pub(crate) type Nanos = i128;

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub clock: Option<Nanos>,
    pub users: BTreeMap<String, User>,
    pub places: BTreeMap<String, Place>,
    pub social: BTreeSet<Link>,
    pub spatial: BTreeSet<Link>,
    /// By permission, the policy of every owner who has none of their own.
    pub default_policies: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct User {
    pub location: Option<Location>,
    /// When the check-in ends.
    pub until: Option<Nanos>,
    /// When the latest check-in or check-out happened.
    pub moved: Option<Nanos>,
    pub tags: BTreeSet<String>,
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
    }

    pub fn remove_place(&mut self, place: &str) {
        self.places.remove(place);
        self.spatial.retain(|link| !link.names(place));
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
