//! What a picture of an explanation needs besides its reasons.

use geogrant_model::PolicyBody;
use indexmap::IndexSet;
use serde::Serialize;

use super::finding::Location;
use super::narrate::{Narrator, location};
use super::reason::Clause;
use super::{ExplainError, Explanation};
use crate::direct::Narrowing;
use crate::engine::{Engine, Request};
use crate::facts::{LocationId, UserId};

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
    pins: Vec<PinnedPlace>,
}

/// A place that the owner has pinned, and that the reasons mention.
#[derive(Clone, Debug, PartialEq, Serialize)]
struct PinnedPlace {
    pin: String,
    place: String,
    /// The radius of a plain `within` that leads to it.
    metres: Option<f64>,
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

impl Sketch {
    /// The first narrator is the policy's.
    fn new(mut narrators: Vec<Narrator<'_>>, users: &[&str], places: &[&str]) -> Self {
        let Some(first) = narrators.first() else {
            return Self::default();
        };
        let (facts, rule) = (first.facts, first.clause(first.evaluation.policy.body_span));
        let mentioned: IndexSet<UserId> =
            narrators.iter().flat_map(|it| &it.users).copied().collect();
        let mut locations: IndexSet<LocationId> = narrators
            .iter()
            .flat_map(|it| &it.locations)
            .copied()
            .collect();
        let occupied = mentioned.iter().map(|&user| facts.users.location(user));
        locations.extend(occupied.filter(|&at| at != LocationId::NOWHERE));
        let entered = Vec::from_iter(narrators.iter_mut().map(Narrator::scopes_entered));
        locations.extend(entered.iter().flatten().flat_map(|(_, through)| through));

        let users = users.iter().filter_map(|it| facts.users.find(it));
        let places = places.iter().filter_map(|it| facts.locations.find(it));
        let mut drawn = locations.clone();
        drawn.extend(users.map(|user| facts.users.location(user)).chain(places));
        drawn.shift_remove(&LocationId::NOWHERE);
        let mut sketch = Self {
            rule: Some(rule),
            users: mentioned
                .iter()
                .map(|&user| facts.users.names.name(user).into())
                .collect(),
            locations: locations.iter().map(|&it| location(facts, it)).collect(),
            ..Self::default()
        };
        for (narrator, entered) in narrators.iter_mut().zip(entered) {
            for (narrowing, through) in entered {
                sketch
                    .scopes
                    .push(narrator.outline(narrowing, &through, &drawn));
            }
            let declared = &narrator.evaluation.policies.module.declarations;
            for &(pin, place, metres) in &narrator.pins {
                let pinned = PinnedPlace {
                    pin: declared.pins[pin.index()].name.clone(),
                    place: facts.locations.names.name(place).into(),
                    metres,
                };
                if !sketch.pins.contains(&pinned) {
                    sketch.pins.push(pinned);
                }
            }
        }
        sketch
    }
}

impl<'a> Narrator<'a> {
    /// The scopes that its reasons mention, each with the places that its routes pass through.
    fn scopes_entered(&mut self) -> Vec<(Narrowing<'a>, Vec<LocationId>)> {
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
            scopes.push((narrowing, through));
        }
        scopes
    }

    fn outline(
        &mut self,
        narrowing: Narrowing<'a>,
        through: &[LocationId],
        drawn: &IndexSet<LocationId>,
    ) -> Outline {
        // Unlike a scope, a pure policy adds no co-location.
        let is_pure = matches!(self.evaluation.policy.body, PolicyBody::Pure(_));
        let (facts, automaton) = (self.facts, &narrowing.region.automaton);
        let metres = self.searcher().metres(narrowing.region);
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
            metres,
            covers: covers.map(|&at| location(facts, at)).collect(),
            through: through.iter().map(|&at| location(facts, at)).collect(),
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
        let explanation =
            self.explain_then(request, |it| sketch = Sketch::new(it, users, places))?;
        Ok((explanation, sketch))
    }
}
