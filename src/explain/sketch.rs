//! What a picture of an explanation needs besides its reasons.

use geogrant_model::{Direction, PolicyBody};
use serde::Serialize;

use super::finding::Location;
use super::narrate::{Narrator, location};
use super::reason::Clause;
use crate::facts::{Links, NONE, Registry};
use crate::{Engine, ExplainError, Explanation, Geometry};

/// A scope's waypoints are drawn if there are no more than this.
const MOST_WAYPOINTS: usize = 12;

/// What is drawn besides, so that a sketch must say whether it is in scope.
#[derive(Clone, Debug)]
pub struct Backdrop<'a> {
    /// Users.
    pub users: Vec<&'a str>,
    /// Named places.
    pub places: Vec<&'a str>,
}

/// The users, locations and scopes that an explanation mentions.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Sketch {
    /// The policy's whole text.
    rule: Option<Clause>,
    /// The users.
    pub users: Vec<String>,
    /// The locations.
    pub locations: Vec<Location>,
    scopes: Vec<Outline>,
}

#[derive(Clone, Debug, Serialize)]
struct Outline {
    relation: String,
    centre: Location,
    metres: Option<f64>,
    /// The locations of the sketch and its backdrop that it takes in.
    covers: Vec<Location>,
    /// The places that its routes pass through.
    through: Vec<Location>,
}

/// A named place.
#[derive(Debug, Serialize)]
pub struct PlaceSketch<'a> {
    kind: Option<&'a str>,
    geometry: Option<&'a Geometry>,
}

/// A stored link.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct LinkSketch<'a> {
    /// The relation's name.
    pub relation: &'a str,
    /// Its source.
    pub from: &'a str,
    /// Its target.
    pub to: &'a str,
    /// It holds both ways.
    pub symmetric: bool,
}

impl Narrator<'_> {
    fn sketch(mut self, backdrop: &Backdrop<'_>) -> Sketch {
        let policy = self.evaluation.policy;
        let rule = self.clause(policy.body_span);
        // Unlike a scope, a pure policy adds no co-location.
        let is_pure = matches!(policy.body, PolicyBody::Pure(_));
        let facts = self.evaluation.searcher.facts;
        let occupied = self.users.iter().map(|&user| facts.users.location(user));
        self.sites.extend(occupied.filter(|&site| site != NONE));
        let narrowings = self
            .scopes
            .iter()
            .filter_map(|&id| self.evaluation.searcher.scopes.get(Some(id)));
        let mut scopes = Vec::new();
        for narrowing in narrowings.collect::<Vec<_>>() {
            let (automaton, centre) = (&narrowing.region.automaton, narrowing.centre);
            let waypoints = self
                .evaluation
                .if_cheap(|it| it.searcher.waypoints(automaton, centre));
            let mut through: Vec<_> = waypoints.iter().flatten().map(|&(_, site)| site).collect();
            through.sort_unstable();
            through.dedup();
            through.retain(|&site| site != centre);
            if through.len() > MOST_WAYPOINTS {
                through.clear();
            }
            self.sites.extend(&through);
            scopes.push((narrowing, through));
        }
        let users = backdrop.users.iter().filter_map(|it| facts.users.find(it));
        let places = backdrop.places.iter().filter_map(|it| facts.locations.find(it));
        let mut drawn = self.sites.clone();
        drawn.extend(users.map(|user| facts.users.location(user)).chain(places));
        drawn.shift_remove(&NONE);
        let scopes = scopes.into_iter().map(|(narrowing, through)| {
            let automaton = &narrowing.region.automaton;
            let covers = drawn.iter().filter(|&&site| {
                self.evaluation.if_cheap(|it| match is_pure {
                    true => it
                        .searcher
                        .joins(automaton, narrowing.outer, narrowing.centre, site),
                    false => it.searcher.covers(narrowing, site),
                }) == Some(true)
            });
            Outline {
                relation: automaton.text.to_string(),
                centre: location(facts, narrowing.centre),
                metres: narrowing.region.metres,
                covers: covers.map(|&site| location(facts, site)).collect(),
                through: through.iter().map(|&site| location(facts, site)).collect(),
            }
        });
        let user = |&user| facts.users.names.name(user).to_owned();
        Sketch {
            rule: Some(rule),
            scopes: scopes.collect(),
            users: self.users.iter().map(user).collect(),
            locations: self.sites.iter().map(|&it| location(facts, it)).collect(),
        }
    }
}

fn links_of<'a>(
    relation: &'a str,
    links: &'a Links,
    names: &'a Registry,
    id: u32,
) -> impl Iterator<Item = LinkSketch<'a>> {
    let symmetric = links.is_symmetric();
    let outgoing = links.neighbours(Direction::Forward, id).iter();
    let incoming = links.neighbours(Direction::Backward, id).iter();
    let incoming = incoming.filter(move |_| !symmetric);
    let pairs = (outgoing.map(move |&to| (id, to))).chain(incoming.map(move |&from| (from, id)));
    pairs.map(move |(from, to)| LinkSketch {
        relation,
        from: names.name(from),
        to: names.name(to),
        symmetric,
    })
}

#[doc(hidden)]
impl Engine {
    /// An explanation, and what it takes to draw it.
    pub fn sketch(
        &self,
        owner: &str,
        requester: &str,
        permission: &str,
        backdrop: &Backdrop<'_>,
    ) -> Result<(Explanation, Sketch), ExplainError> {
        let mut sketch = Sketch::default();
        let explanation = self.explain_then(owner, requester, permission, |narrator| {
            sketch = narrator.sketch(backdrop);
        })?;
        Ok((explanation, sketch))
    }

    /// Where a user is.
    pub fn sketch_location(&self, user: &str) -> Location {
        let users = &self.facts.users;
        location(&self.facts, users.location(users.find(user).unwrap_or(NONE)))
    }

    /// A named place's kind and geometry.
    pub fn sketch_place(&self, place: &str) -> Option<PlaceSketch<'_>> {
        let place = self.facts.locations.place(self.facts.locations.find(place)?);
        let kinds = &self.bundle().declarations().kinds;
        Some(PlaceSketch {
            kind: place.kind.map(|kind| kinds[kind.index()].as_str()),
            geometry: place.geometry.as_ref(),
        })
    }

    /// The social links that have a user at either end.
    pub fn sketch_social_links(&self, user: &str) -> impl Iterator<Item = LinkSketch<'_>> {
        let (users, declared) = (&self.facts.users, self.bundle().declarations());
        let id = users.find(user).unwrap_or(NONE);
        (declared.social.iter().zip(&self.facts.social))
            .flat_map(move |(relation, links)| links_of(&relation.name, links, &users.names, id))
    }

    /// The spatial links that have a place at either end.
    pub fn sketch_spatial_links(&self, place: &str) -> impl Iterator<Item = LinkSketch<'_>> {
        let (sites, declared) = (&self.facts.locations, self.bundle().declarations());
        let id = sites.find(place).unwrap_or(NONE);
        (declared.spatial.iter().zip(&self.facts.spatial))
            .flat_map(move |(relation, links)| links_of(&relation.name, links, &sites.names, id))
    }
}
