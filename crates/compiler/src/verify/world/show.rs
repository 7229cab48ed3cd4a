//! A world in words and as events.

use geogrant_model::Declarations;
use serde_json::{Value, json};

use super::{Link, World};
use crate::verify::vocabulary::Vocabulary;
use geogrant_model::text::id;

/// A small world, ready to be shown.
#[derive(Clone, Debug, Default)]
pub struct Example {
    /// One line for each fact.
    pub words: Vec<String>,
    /// The events that build it in an empty engine.
    pub events: Vec<Value>,
}

impl Example {
    fn add(&mut self, words: String, event: Value) {
        self.words.push(words);
        self.events.push(event);
    }

    fn add_link<Id>(&mut self, link: &Link<Id>, name: &str, symmetric: bool, ids: &[String]) {
        if !symmetric || link.from <= link.to {
            let (from, to) = (&ids[link.from], &ids[link.to]);
            let arrow = if symmetric { "<->" } else { "->" };
            self.add(
                format!("{name}: {} {arrow} {}", id(from), id(to)),
                json!({"op": "link", "relation": name, "from": from, "to": to}),
            );
        }
    }
}

impl World {
    /// An id for each location. A made-up one is never one that the expressions mention.
    pub fn location_ids(&self, vocabulary: &Vocabulary) -> Vec<String> {
        let made_up = (1..).map(|number| format!("p{number}"));
        let mut unused = made_up.filter(|id| !vocabulary.ids.contains(id));
        (self.locations.iter())
            .filter_map(|location| location.id.clone().or_else(|| unused.next()))
            .collect()
    }

    pub fn user_ids(&self) -> Vec<String> {
        let name = |user| match user {
            0 => "owner".to_owned(),
            _ if user == self.requester => "requester".to_owned(),
            _ => format!("user{}", user + 1),
        };
        (0..self.users.len()).map(name).collect()
    }

    pub fn example(&self, declared: &Declarations, vocabulary: &Vocabulary) -> Example {
        let (places, users) = (self.location_ids(vocabulary), self.user_ids());
        let mut example = Example::default();
        for (location, place) in
            (self.locations.iter().zip(&places)).filter(|(location, _)| !location.is_bare)
        {
            let mut words = format!("place {}", id(place));
            let mut event = json!({"op": "place", "place": place});
            if let Some(kind) = location.kind.map(|kind| &declared.kinds[kind.index()]) {
                words += &format!(", of kind {kind}");
                event["kind"] = json!(kind);
            }
            if let Some(shape) = location.shape {
                words += &format!(", {}", shape.describe());
                event["geometry"] = shape.geojson();
            }
            example.add(words, event);
        }
        for link in &self.links {
            let relation = &declared.spatial[link.relation.index()];
            example.add_link(link, &relation.name, relation.symmetric, &places);
        }
        for (&location, user) in self.users.iter().zip(&users) {
            let bare = location
                .map(|location| &self.locations[location])
                .filter(|it| it.is_bare);
            match (location, bare.and_then(|location| location.shape)) {
                (_, Some(point)) => example.add(
                    format!("{user} is at {}", point.describe()),
                    json!({"op": "checkin", "user": user, "lat": 0.0, "lon": point.longitude()}),
                ),
                (Some(location), None) => example.add(
                    format!("{user} is at {}", id(&places[location])),
                    json!({"op": "checkin", "user": user, "place": places[location]}),
                ),
                (None, None) => example.add(
                    format!("{user} is nowhere"),
                    json!({"op": "user", "user": user}),
                ),
            }
        }
        for link in &self.social {
            let relation = &declared.social[link.relation.index()];
            example.add_link(link, &relation.name, relation.symmetric, &users);
        }
        for &(user, tag) in &self.tags {
            let (user, tag) = (&users[user], &declared.tags[tag.index()]);
            example.add(
                format!("{user} has the tag {tag}"),
                json!({"op": "tag", "user": user, "tag": tag}),
            );
        }
        example
    }
}
