//! What a picture of an explanation needs besides its reasons.

use geogrant_model::PolicyBody;
use serde::Serialize;

use super::finding::Location;
use super::narrate::{Narrator, location};
use super::reason::Clause;
use super::{ExplainError, Explanation};
use crate::engine::{Engine, Request};
use crate::facts::LocationId;

/// A scope's waypoints are drawn if there are no more than this.
const MOST_WAYPOINTS: usize = 12;

/// The users, locations and scopes that an explanation mentions.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Sketch {
    /// The policy's whole text.
    rule: Option<Clause>,
    users: Vec<String>,
    locations: Vec<Location>,
    scopes: Vec<Outline>,
}

#[derive(Clone, Debug, Serialize)]
struct Outline {
    relation: String,
    centre: Location,
    metres: Option<f64>,
    /// The locations that are drawn, and that it takes in.
    covers: Vec<Location>,
    /// The places that its routes pass through.
    through: Vec<Location>,
}

impl Sketch {
    /// The users that the reasons mention.
    pub fn users(&self) -> impl Iterator<Item = &str> {
        self.users.iter().map(String::as_str)
    }

    /// The named places that the reasons mention, or that a scope's routes pass through.
    pub fn places(&self) -> impl Iterator<Item = &str> {
        self.locations.iter().filter_map(Location::place)
    }
}

impl Narrator<'_> {
    fn sketch(mut self, users: &[&str], places: &[&str]) -> Sketch {
        let policy = self.evaluation.policy;
        let rule = self.clause(policy.body_span);
        // Unlike a scope, a pure policy adds no co-location.
        let is_pure = matches!(policy.body, PolicyBody::Pure(_));
        let facts = self.facts;
        let occupied = self.users.iter().map(|&user| facts.users.location(user));
        self.locations
            .extend(occupied.filter(|&at| at != LocationId::NOWHERE));
        let narrowings = self
            .scopes
            .iter()
            .filter_map(|&id| self.evaluation.searcher.scopes.get(id.into()));
        let mut scopes = Vec::new();
        for narrowing in narrowings.collect::<Vec<_>>() {
            let (automaton, centre) = (&narrowing.region.automaton, narrowing.centre);
            let waypoints = self
                .evaluation
                .if_cheap(|it| it.searcher.waypoints(automaton, centre));
            let mut through: Vec<_> = waypoints.iter().flatten().map(|&(_, at)| at).collect();
            through.sort_unstable();
            through.dedup();
            through.retain(|&at| at != centre);
            if through.len() > MOST_WAYPOINTS {
                through.clear();
            }
            self.locations.extend(&through);
            scopes.push((narrowing, through));
        }
        let users = users.iter().filter_map(|it| facts.users.find(it));
        let places = places.iter().filter_map(|it| facts.locations.find(it));
        let mut drawn = self.locations.clone();
        drawn.extend(users.map(|user| facts.users.location(user)).chain(places));
        drawn.shift_remove(&LocationId::NOWHERE);
        let scopes = scopes.into_iter().map(|(narrowing, through)| {
            let automaton = &narrowing.region.automaton;
            let covers = drawn.iter().filter(|&&at| {
                self.evaluation.if_cheap(|it| match is_pure {
                    true => it
                        .searcher
                        .joins(automaton, narrowing.outer, narrowing.centre, at),
                    false => it.searcher.covers(narrowing, at),
                }) == Some(true)
            });
            Outline {
                relation: automaton.text.to_string(),
                centre: location(facts, narrowing.centre),
                metres: narrowing.region.metres,
                covers: covers.map(|&at| location(facts, at)).collect(),
                through: through.iter().map(|&at| location(facts, at)).collect(),
            }
        });
        let user = |&user| facts.users.names.name(user).to_owned();
        Sketch {
            rule: Some(rule),
            scopes: scopes.collect(),
            users: self.users.iter().map(user).collect(),
            locations: self
                .locations
                .iter()
                .map(|&it| location(facts, it))
                .collect(),
        }
    }
}

impl Engine {
    /// An explanation, and what it takes to draw it. `users` and `places` are drawn besides, so
    /// the sketch says which of them each scope takes in. It may change in any release.
    #[doc(hidden)]
    pub fn sketch(
        &self,
        request: Request<'_>,
        users: &[&str],
        places: &[&str],
    ) -> Result<(Explanation, Sketch), ExplainError> {
        let mut sketch = Sketch::default();
        let explanation = self.explain_then(request, |it| sketch = it.sketch(users, places))?;
        Ok((explanation, sketch))
    }
}
