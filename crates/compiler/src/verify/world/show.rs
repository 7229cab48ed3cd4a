//! A world in words and as events.

use geogrant_model::Declarations;
use serde_json::{Value, json};

use super::{Link, World};
use crate::verify::vocabulary::Vocabulary;
use geogrant_model::text::id;

/// A small world, ready to be shown.
#[derive(Clone, Debug, Default)]
pub struct Scene {
    /// One line for each fact.
    pub words: Vec<String>,
    /// The events that build it in an empty engine.
    pub events: Vec<Value>,
}

impl Scene {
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
    /// An id for each site. A made-up one is never one that the expressions mention.
    pub fn site_ids(&self, vocabulary: &Vocabulary) -> Vec<String> {
        let made_up = (1..).map(|number| format!("p{number}"));
        let mut unused = made_up.filter(|id| !vocabulary.ids.contains(id));
        (self.sites.iter())
            .filter_map(|site| site.id.clone().or_else(|| unused.next()))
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

    pub fn scene(&self, declared: &Declarations, vocabulary: &Vocabulary) -> Scene {
        let (places, users) = (self.site_ids(vocabulary), self.user_ids());
        let mut scene = Scene::default();
        for (site, place) in (self.sites.iter().zip(&places)).filter(|(site, _)| !site.is_bare) {
            let mut words = format!("place {}", id(place));
            let mut event = json!({"op": "place", "place": place});
            if let Some(kind) = site.kind.map(|kind| &declared.kinds[kind.index()]) {
                words += &format!(", of kind {kind}");
                event["kind"] = json!(kind);
            }
            if let Some(shape) = site.shape {
                words += &format!(", {}", shape.describe());
                event["geometry"] = shape.geojson();
            }
            scene.add(words, event);
        }
        for link in &self.links {
            let relation = &declared.spatial[link.relation.index()];
            scene.add_link(link, &relation.name, relation.symmetric, &places);
        }
        for (&site, user) in self.users.iter().zip(&users) {
            let bare = site.map(|site| &self.sites[site]).filter(|it| it.is_bare);
            match (site, bare.and_then(|site| site.shape)) {
                (_, Some(point)) => scene.add(
                    format!("{user} is at {}", point.describe()),
                    json!({"op": "checkin", "user": user, "lat": 0.0, "lon": point.longitude()}),
                ),
                (Some(site), None) => scene.add(
                    format!("{user} is at {}", id(&places[site])),
                    json!({"op": "checkin", "user": user, "place": places[site]}),
                ),
                (None, None) => scene.add(
                    format!("{user} is nowhere"),
                    json!({"op": "user", "user": user}),
                ),
            }
        }
        for link in &self.social {
            let relation = &declared.social[link.relation.index()];
            scene.add_link(link, &relation.name, relation.symmetric, &users);
        }
        for &(user, tag) in &self.tags {
            let (user, tag) = (&users[user], &declared.tags[tag.index()]);
            scene.add(
                format!("{user} has the tag {tag}"),
                json!({"op": "tag", "user": user, "tag": tag}),
            );
        }
        scene
    }
}
