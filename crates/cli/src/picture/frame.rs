//! One state of the facts, cut down to what a picture of it shows.

use std::collections::{BTreeMap, BTreeSet};

use geogrant::__sketch::{Backdrop, LinkSketch, Location, PlaceSketch, Sketch};
use geogrant::{Engine, Explanation};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::failure::Failure;

/// A map of no more places than this is drawn whole.
const SMALL_MAP: usize = 24;

/// The places of all frames. Each version of a place is kept once.
#[derive(Default)]
pub struct Atlas {
    places: IndexMap<String, Box<RawValue>>,
    pub bytes: usize,
}

#[derive(Serialize)]
struct Place<'a> {
    id: &'a str,
    #[serde(flatten)]
    sketch: PlaceSketch<'a>,
}

/// `Story` in web/types.d.ts.
#[derive(Serialize)]
pub struct Story {
    #[serde(flatten)]
    pub explanation: Explanation,
    sketch: Sketch,
}

impl From<(Explanation, Sketch)> for Story {
    fn from((explanation, sketch): (Explanation, Sketch)) -> Self {
        Self {
            explanation,
            sketch,
        }
    }
}

fn has_small_map(engine: &Engine) -> bool {
    engine.places().nth(SMALL_MAP).is_none()
}

/// What is drawn whichever story is shown: these users, and the map if it is small.
pub fn backdrop<'a>(engine: &'a Engine, users: Vec<&'a str>) -> Backdrop<'a> {
    let places = engine
        .places()
        .take(if has_small_map(engine) { SMALL_MAP } else { 0 })
        .collect();
    Backdrop { users, places }
}

/// `Frame` in web/types.d.ts.
#[derive(Serialize)]
struct Frame<'a, M> {
    moment: Option<M>,
    stories: &'a [Story],
    cast: &'a [&'a str],
    users: BTreeMap<&'a str, Location>,
    social: Vec<LinkSketch<'a>>,
    /// Indexes into the atlas.
    places: Vec<usize>,
    whole_map: bool,
    spatial: Vec<LinkSketch<'a>>,
}

/// The links between members, a symmetric one once.
fn links_among<'a, I: Iterator<Item = LinkSketch<'a>>>(
    members: &BTreeSet<&'a str>,
    links_of: impl Fn(&'a str) -> I,
) -> Vec<LinkSketch<'a>> {
    let from = |&member: &&'a str| {
        links_of(member).filter(move |link| {
            link.from == member
                && members.contains(link.to)
                && (!link.symmetric || link.from <= link.to)
        })
    };
    members.iter().flat_map(from).collect()
}

impl Atlas {
    pub fn places(&self) -> Vec<&RawValue> {
        self.places.values().map(|place| &**place).collect()
    }

    fn index(&mut self, place: &Place<'_>) -> Result<usize, Failure> {
        let json = to_raw_value(place)?;
        let entry = self.places.entry(json.get().to_owned());
        let index = entry.index();
        entry.or_insert_with(|| {
            self.bytes += json.get().len();
            json
        });
        Ok(index)
    }

    /// The engine's present state, around the backdrop and whatever the stories mention.
    pub fn frame(
        &mut self,
        engine: &Engine,
        moment: Option<impl Serialize>,
        backdrop: &Backdrop<'_>,
        stories: &[Story],
    ) -> Result<Box<RawValue>, Failure> {
        let sketches = || stories.iter().map(|story| &story.sketch);
        let mentioned = sketches().flat_map(|sketch| &sketch.users);
        let names: BTreeSet<&str> = mentioned
            .map(String::as_str)
            .chain(backdrop.users.clone())
            .collect();
        let locate = |&user| (user, engine.sketch_location(user));
        let users: BTreeMap<_, _> = names.iter().map(locate).collect();

        let locations = sketches().flat_map(|sketch| &sketch.locations);
        let mut places: BTreeSet<&str> = (locations.chain(users.values()))
            .filter_map(|location| match location {
                Location::Place { place } => Some(place.as_str()),
                _ => None,
            })
            .collect();
        places.extend(&backdrop.places);
        let describe = |&id| {
            Some(Place {
                id,
                sketch: engine.sketch_place(id)?,
            })
        };
        let indexes = places.iter().filter_map(describe).map(|it| self.index(&it));

        Ok(to_raw_value(&Frame {
            moment,
            stories,
            cast: &backdrop.users,
            social: links_among(&names, |user| engine.sketch_social_links(user)),
            places: indexes.collect::<Result<_, _>>()?,
            whole_map: has_small_map(engine),
            spatial: links_among(&places, |place| engine.sketch_spatial_links(place)),
            users: users.clone(),
        })?)
    }
}
