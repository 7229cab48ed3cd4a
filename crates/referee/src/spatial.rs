//! What a spatial expression means, over all places and the coordinates that users are at.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use geogrant_model::{Declarations, Distance, Relation};

use crate::shape::{Ruler, Shape, satisfies};
use crate::state::{Location, State, pairs};
use crate::table::{Table, repeat};

/// The pairs that an expression relates. A path passes through named places only, so those that
/// take no step, and can therefore be joined at a bare coordinate, are kept apart.
#[derive(Clone, PartialEq)]
struct Paths {
    /// Pairs (a, a) that are related with no step at all.
    staying: Table,
    /// Pairs that are related by one step or more.
    stepping: Table,
}

impl Paths {
    fn all(&self) -> Table {
        self.staying.or(&self.stepping)
    }

    fn or(&self, other: &Self) -> Self {
        Self {
            staying: self.staying.or(&other.staying),
            stepping: self.stepping.or(&other.stepping),
        }
    }

    /// Composition, where the first `named` locations are the named places.
    fn then(&self, next: &Self, named: usize) -> Self {
        Self {
            staying: self.staying.then(&next.staying),
            stepping: (self.staying.then(&next.stepping))
                .or(&self.stepping.then(&next.staying))
                .or(&self.stepping.then_through(&next.stepping, named)),
        }
    }
}

/// An expression as it is for one owner: their values stand for its settings.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) struct Chosen<'a>(Cow<'a, Relation>);

/// The locations of one state.
pub(crate) struct Map<'a> {
    declared: &'a Declarations,
    state: &'a State,
    ruler: &'a Ruler,
    /// The named places, then the bare coordinates.
    locations: Vec<Location>,
    meanings: RefCell<HashMap<Chosen<'a>, Rc<Table>>>,
}

impl<'a> Map<'a> {
    pub fn new(declared: &'a Declarations, state: &'a State, ruler: &'a Ruler) -> Self {
        let mut locations: Vec<_> = state.places.keys().cloned().map(Location::Named).collect();
        for location in state.users.values().flat_map(|user| &user.location) {
            if !locations.contains(location) {
                locations.push(location.clone());
            }
        }
        Self {
            declared,
            state,
            ruler,
            locations,
            meanings: RefCell::default(),
        }
    }

    pub fn chosen_by(&self, owner: &str, relation: &'a Relation) -> Chosen<'a> {
        let mut relation = Cow::Borrowed(relation);
        if relation.reads_settings() {
            self.put_in_values(owner, relation.to_mut());
        }
        Chosen(relation)
    }

    fn put_in_values(&self, owner: &str, relation: &mut Relation) {
        if let Relation::WithinSetting(id) = *relation {
            let setting = &self.declared.settings[id.index()];
            let own = self.state.users[owner].settings.get(&setting.name).copied();
            let value = own.or(Distance::from_metres(setting.default));
            *relation = Relation::Within(value.unwrap_or_default());
        }
        for part in relation.operands_mut() {
            self.put_in_values(owner, part);
        }
    }

    pub fn relates(&self, relation: &Chosen<'a>, a: &Location, b: &Location) -> bool {
        let position = |it| self.locations.iter().position(|known| known == it);
        let both = position(a).zip(position(b));
        both.is_some_and(|(a, b)| self.meaning(relation).holds(a, b))
    }

    pub fn relates_to_a_place(&self, relation: &Chosen<'a>, a: &Location) -> bool {
        let places = &self.locations[..self.state.places.len()];
        places.iter().any(|place| self.relates(relation, a, place))
    }

    fn meaning(&self, relation: &Chosen<'a>) -> Rc<Table> {
        let mut meanings = self.meanings.borrow_mut();
        let meaning = meanings.entry(relation.clone());
        (meaning.or_insert_with(|| self.paths(&relation.0).all().into())).clone()
    }

    fn paths(&self, relation: &Relation) -> Paths {
        let named = self.state.places.len();
        match relation {
            Relation::Coloc => self.stay(|_| true),
            Relation::Kind(kind) => self.stay(|a| {
                let kind = &self.declared.kinds[kind.index()];
                self.name(a).is_some_and(|a| self.state.has_kind(a, kind))
            }),
            Relation::Place(place) => self.stay(|a| self.name(a) == Some(place)),
            Relation::Stored(id) => {
                let links = pairs(&self.state.spatial, &self.declared.spatial[id.index()].name);
                self.step(|a, b| {
                    (self.name(a).zip(self.name(b))).is_some_and(|link| links.contains(&link))
                })
            }
            Relation::Within(radius) => self
                .step_between_shapes(|a, b| self.ruler.distance(a, b) <= radius.metres())
                .or(&self.stay(|_| true)),
            Relation::WithinSetting(_) => unreachable!("a chosen expression has no settings"),
            Relation::Topology(topology) => {
                self.step_between_shapes(|a, b| satisfies(a, *topology, b))
            }
            Relation::Converse(inner) => {
                let Paths { staying, stepping } = self.paths(inner);
                let stepping = stepping.converse();
                Paths { staying, stepping }
            }
            Relation::Complement(inner) => {
                let inner = self.paths(inner).all();
                self.step(|a, b| !inner.holds(a, b))
            }
            Relation::Intersection(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.paths(part).all()).collect();
                self.step(|a, b| parts.iter().all(|part| part.holds(a, b)))
            }
            Relation::Union(parts) => {
                (parts.iter()).fold(self.stay(|_| false), |all, part| all.or(&self.paths(part)))
            }
            Relation::Sequence(parts) => parts.iter().fold(self.stay(|_| true), |all, part| {
                all.then(&self.paths(part), named)
            }),
            Relation::Repeat(inner, times) => {
                let once = self.paths(inner);
                let again = |power: &Paths| power.then(&once, named);
                repeat(*times, self.stay(|_| true), again, Paths::or)
            }
        }
    }

    fn stay(&self, holds: impl Fn(usize) -> bool) -> Paths {
        Paths {
            staying: Table::of(self.locations.len(), |a, b| a == b && holds(a)),
            stepping: Table::empty(self.locations.len()),
        }
    }

    fn step(&self, holds: impl Fn(usize, usize) -> bool) -> Paths {
        Paths {
            staying: Table::empty(self.locations.len()),
            stepping: Table::of(self.locations.len(), holds),
        }
    }

    fn step_between_shapes(&self, holds: impl Fn(&Shape, &Shape) -> bool) -> Paths {
        self.step(|a, b| (self.shape(a).zip(self.shape(b))).is_some_and(|(a, b)| holds(a, b)))
    }

    fn name(&self, location: usize) -> Option<&str> {
        match &self.locations[location] {
            Location::Named(place) => Some(place),
            Location::Bare(_) => None,
        }
    }

    fn shape(&self, location: usize) -> Option<&Shape> {
        match &self.locations[location] {
            Location::Named(place) => self.state.places[place].shape.as_ref(),
            Location::Bare(point) => Some(point),
        }
    }
}
