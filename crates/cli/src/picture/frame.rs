//! One state of the facts, cut down to what a picture of it shows.

use std::collections::{BTreeMap, BTreeSet};

use geogrant::{
    DeclaredRelation, Engine, ExplainError, Explanation, Geometry, Request, Sketch, User,
};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::failure::Failure;

/// A map of no more places than this is drawn whole.
const SMALL_MAP: usize = 24;

/// The places of all frames. Each version of a place is kept once.
#[derive(Default)]
pub struct PlaceTable {
    places: IndexMap<String, Box<RawValue>>,
    pub bytes: usize,
}

#[derive(Serialize)]
struct Place<'a> {
    id: &'a str,
    kind: Option<&'a str>,
    geometry: Option<Shape<'a>>,
}

/// `Shape` in web/types.d.ts: GeoJSON, with one more type.
#[derive(Serialize)]
#[serde(tag = "type")]
enum Shape<'a> {
    Circle {
        coordinates: [f64; 2],
        radius: f64,
    },
    #[serde(untagged)]
    GeoJson(&'a Geometry),
}

impl<'a> From<&'a Geometry> for Shape<'a> {
    fn from(geometry: &'a Geometry) -> Self {
        geometry
            .as_circle()
            .map_or(Self::GeoJson(geometry), |(lat, lon, radius)| {
                let coordinates = [lon, lat];
                Self::Circle {
                    coordinates,
                    radius,
                }
            })
    }
}

/// `Whereabouts` in web/types.d.ts.
#[derive(Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Whereabouts {
    Place { place: String },
    Coordinate { lat: f64, lon: f64 },
}

impl Whereabouts {
    /// None for a user who is nowhere, or unknown.
    pub fn of(engine: &Engine, user: &str) -> Option<Self> {
        let location = engine.user(user).and_then(User::location)?;
        if let Some(place) = location.place() {
            let place = place.id().into();
            return Some(Self::Place { place });
        }
        let (lat, lon) = location.geometry()?.as_point()?;
        Some(Self::Coordinate { lat, lon })
    }
}

/// `StoredLink` in web/types.d.ts.
#[derive(Serialize)]
struct StoredLink<'a> {
    relation: &'a str,
    from: &'a str,
    to: &'a str,
    symmetric: bool,
}

/// `Story` in web/types.d.ts.
#[derive(Serialize)]
pub struct Story {
    #[serde(flatten)]
    pub explanation: Explanation,
    sketch: Sketch,
}

impl Story {
    pub fn new(
        engine: &Engine,
        request: Request<'_>,
        backdrop: &Backdrop<'_>,
    ) -> Result<Self, ExplainError> {
        let (explanation, sketch) = engine.sketch(request, &backdrop.users, &backdrop.places)?;
        Ok(Self {
            explanation,
            sketch,
        })
    }
}

fn has_small_map(engine: &Engine) -> bool {
    engine.places().nth(SMALL_MAP).is_none()
}

/// What is drawn whichever story is shown.
pub struct Backdrop<'a> {
    users: Vec<&'a str>,
    places: Vec<&'a str>,
}

impl<'a> Backdrop<'a> {
    /// These users, and the map if it is small.
    pub fn new(engine: &'a Engine, users: Vec<&'a str>) -> Self {
        let most = if has_small_map(engine) { SMALL_MAP } else { 0 };
        let places = engine.places().take(most).collect();
        Self { users, places }
    }
}

/// `Frame` in web/types.d.ts.
#[derive(Serialize)]
struct Frame<'a, M> {
    moment: Option<M>,
    stories: &'a [Story],
    cast: &'a [&'a str],
    users: &'a BTreeMap<&'a str, Option<Whereabouts>>,
    /// Those of `users` that are resources.
    resources: Vec<&'a str>,
    social: Vec<StoredLink<'a>>,
    /// Indexes into the table of places.
    places: Vec<usize>,
    whole_map: bool,
    spatial: Vec<StoredLink<'a>>,
}

/// The links between members, a symmetric one once.
fn links_among<'a, I: Iterator<Item = &'a str>>(
    members: &BTreeSet<&'a str>,
    relations: impl Iterator<Item = DeclaredRelation<'a>>,
    outgoing: impl Fn(&'a str, &'a str) -> Option<I>,
) -> Vec<StoredLink<'a>> {
    let (relations, mut links) = (Vec::from_iter(relations), Vec::new());
    for &from in members {
        for &DeclaredRelation {
            name, symmetric, ..
        } in &relations
        {
            let targets = outgoing(from, name).into_iter().flatten();
            let drawn = targets.filter(|&to| members.contains(to) && (!symmetric || from <= to));
            links.extend(drawn.map(|to| StoredLink {
                relation: name,
                from,
                to,
                symmetric,
            }));
        }
    }
    links
}

impl PlaceTable {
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
        let mentioned = sketches().flat_map(Sketch::users);
        let names: BTreeSet<&str> = mentioned.chain(backdrop.users.clone()).collect();
        let locate = |&user| (user, Whereabouts::of(engine, user));
        let users: BTreeMap<_, _> = names.iter().map(locate).collect();

        let occupied = (names.iter()).filter_map(|user| engine.user(user)?.location()?.place());
        let mut places: BTreeSet<&str> = sketches().flat_map(Sketch::places).collect();
        places.extend(occupied.map(|place| place.id()));
        places.extend(&backdrop.places);
        let describe = |&id| {
            let place = engine.place(id)?;
            let (kind, geometry) = (place.kind(), place.geometry().map(Shape::from));
            Some(Place { id, kind, geometry })
        };
        let indexes = places.iter().filter_map(describe).map(|it| self.index(&it));

        let bundle = engine.bundle();
        Ok(to_raw_value(&Frame {
            moment,
            stories,
            cast: &backdrop.users,
            resources: (names.iter().copied())
                .filter(|id| bundle.resource_type(id).is_some())
                .collect(),
            social: links_among(&names, bundle.social_relations(), |user, relation| {
                engine.user(user)?.outgoing(relation)
            }),
            places: indexes.collect::<Result<_, _>>()?,
            whole_map: has_small_map(engine),
            spatial: links_among(&places, bundle.spatial_relations(), |place, relation| {
                engine.place(place)?.outgoing(relation)
            }),
            users: &users,
        })?)
    }
}
