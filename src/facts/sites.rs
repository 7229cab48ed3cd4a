//! Locations: named places, and the bare coordinates at which somebody is.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use geogrant_model::KindId;

use super::id_set::IdSet;
use super::registry::{Key, Registry};
use super::{IdList, SiteId, UserId, trim};
use crate::geometry::{Bounds, BoundsTree, PointGrid};
use crate::{Geometry, Rejection};

/// What is known of a location. The default is a place that does not exist.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place {
    pub named: bool,
    pub kind: Option<KindId>,
    pub geometry: Option<Geometry>,
}

impl Place {
    fn point(&self) -> Option<(f64, f64)> {
        self.geometry.as_ref()?.as_point()
    }

    /// The tree that holds it, and its bounds there.
    fn shelved(&self) -> Option<(Shelf, Bounds)> {
        let geometry = self.geometry.as_ref().filter(|_| self.named)?;
        Some((
            Shelf {
                kind: self.kind,
                points: geometry.as_point().is_some(),
            },
            geometry.bounds(),
        ))
    }
}

/// The named places of one kind that are points, or those that are not. Most searches want only
/// a few of these, and the others then need no tree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shelf {
    pub kind: Option<KindId>,
    pub points: bool,
}

impl Shelf {
    fn index(self) -> usize {
        2 * self.kind.map_or(0, |kind| kind.index() + 1) + usize::from(self.points)
    }
}

#[derive(Default)]
pub struct Sites {
    pub names: Registry,
    places: Vec<Place>,
    /// Repeats [`Place::named`] where a check-in can read it without loading a geometry.
    named: Vec<bool>,
    occupants: Vec<IdList>,
    /// The ids of the places that policies name. They are kept whether or not the places exist.
    pub pinned: Vec<SiteId>,
    of_kind: Vec<IdSet>,
    /// Each is built by the first search that needs it, and kept current from then on.
    trees: Vec<OnceLock<BoundsTree>>,
    occupied_points: PointGrid,
}

impl Sites {
    /// No places, though these names have their ids.
    pub fn with_names(names: Registry, kinds: usize) -> Self {
        let trees = (0..2 * (kinds + 1)).map(|_| OnceLock::new()).collect();
        let mut sites = Self {
            names,
            trees,
            of_kind: vec![IdSet::default(); kinds],
            ..Self::default()
        };
        sites.make_room();
        sites
    }

    fn make_room(&mut self) {
        self.named.resize(self.names.capacity(), false);
        self.places
            .resize_with(self.names.capacity(), Place::default);
        self.occupants
            .resize_with(self.names.capacity(), IdList::new);
    }

    /// The id for a name, whether or not there is such a place.
    pub fn intern(&mut self, name: &str) -> Result<SiteId, Rejection> {
        self.names
            .find(name)
            .map_or_else(|| self.add(Key::Name(name.into())), Ok)
    }

    /// The id for a bare coordinate. Nothing can find it until somebody is there.
    pub fn intern_point(&mut self, point: &Geometry) -> Result<SiteId, Rejection> {
        let (lat, lon) = point.as_point().unwrap_or_default();
        let key = Key::Coordinate(lat.to_bits(), lon.to_bits());
        let site = self
            .names
            .find_key(&key)
            .map_or_else(|| self.add(key), Ok)?;
        self.places[site as usize].geometry = Some(point.clone());
        Ok(site)
    }

    fn add(&mut self, key: Key) -> Result<SiteId, Rejection> {
        let site = self.names.add(key)?;
        self.make_room();
        Ok(site)
    }

    /// Frees the id of an empty coordinate or of a place that does not exist, and says if it did.
    pub fn release_if_unused(&mut self, site: SiteId) -> bool {
        let unused =
            !self.is_named(site) && self.occupants(site).is_empty() && !self.pinned.contains(&site);
        if unused {
            self.places[site as usize] = Place::default();
            self.names.release(site);
        }
        unused
    }

    #[inline]
    pub fn find(&self, name: &str) -> Option<SiteId> {
        self.names.find(name).filter(|&site| self.is_named(site))
    }

    #[inline]
    pub fn is_named(&self, site: SiteId) -> bool {
        self.named.get(site as usize) == Some(&true)
    }

    #[inline]
    pub fn place(&self, site: SiteId) -> &Place {
        static ABSENT: Place = Place {
            named: false,
            kind: None,
            geometry: None,
        };
        self.places.get(site as usize).unwrap_or(&ABSENT)
    }

    #[inline]
    pub fn occupants(&self, site: SiteId) -> &[UserId] {
        self.occupants.get(site as usize).map_or(&[], |list| list)
    }

    /// Every id, in use or not.
    pub fn ids(&self) -> std::ops::Range<SiteId> {
        0..self.places.len() as SiteId
    }

    pub fn of_kind(&self, kind: KindId) -> &[SiteId] {
        self.of_kind[kind.index()].as_slice()
    }

    /// Every kind, and none.
    pub fn kinds(&self) -> impl Iterator<Item = Option<KindId>> + use<> {
        (0..self.of_kind.len())
            .map(|index| Some(KindId::at(index)))
            .chain([None])
    }

    /// Returns the place before.
    pub fn set_place(&mut self, site: SiteId, place: Place) -> Place {
        self.index(site, false);
        self.named[site as usize] = place.named;
        let old = std::mem::replace(&mut self.places[site as usize], place);
        self.index(site, true);
        old
    }

    fn index(&mut self, site: SiteId, listed: bool) {
        let place = &self.places[site as usize];
        if let Some(kind) = place.kind {
            self.of_kind[kind.index()].set(site, listed);
        }
        if let Some((shelf, bounds)) = place.shelved()
            && let Some(tree) = self.trees[shelf.index()].get_mut()
        {
            if listed {
                tree.insert(site, bounds)
            } else {
                tree.remove(site, bounds)
            }
        }
        if !self.occupants(site).is_empty() {
            self.index_occupied(site, listed);
        }
    }

    #[inline]
    fn index_occupied(&mut self, site: SiteId, listed: bool) {
        if !self.occupied_points.is_in_use() {
            return;
        }
        match self.places[site as usize].point() {
            Some((lat, lon)) if listed => self.occupied_points.insert(site, lat, lon),
            Some((lat, lon)) => self.occupied_points.remove(site, lat, lon),
            None => {}
        }
    }

    /// Lists a user among the occupants, and returns their position.
    pub fn enter(&mut self, site: SiteId, user: UserId) -> u32 {
        let list = &mut self.occupants[site as usize];
        let position = list.len() as u32;
        list.push(user);
        if position == 0 {
            self.index_occupied(site, true);
        }
        position
    }

    /// Empties a position, and returns the occupant who has moved into it.
    pub fn leave(&mut self, site: SiteId, position: u32) -> Option<UserId> {
        let list = &mut self.occupants[site as usize];
        list.swap_remove(position as usize);
        trim(list);
        let successor = list.get(position as usize).copied();
        if list.is_empty() {
            self.index_occupied(site, false);
        }
        successor
    }

    /// Visits the named places on a shelf whose bounds meet `bounds`.
    pub fn search_shelf(
        &self,
        shelf: Shelf,
        bounds: Bounds,
        visit: impl FnMut(SiteId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let tree = self.trees[shelf.index()].get_or_init(|| {
            let entry = |site| {
                self.place(site)
                    .shelved()
                    .filter(|(its, _)| *its == shelf)
                    .map(|(_, bounds)| (site, bounds))
            };
            match shelf.kind {
                Some(kind) => {
                    BoundsTree::bulk(self.of_kind(kind).iter().copied().filter_map(entry))
                }
                None => BoundsTree::bulk(self.ids().filter_map(entry)),
            }
        });
        tree.search(bounds, visit)
    }

    /// Visits the points in `bounds`, named or not, at which somebody is.
    pub fn search_occupied_points(
        &self,
        bounds: Bounds,
        visit: impl FnMut(SiteId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let all = || {
            let occupied = self.ids().filter(|&site| !self.occupants(site).is_empty());
            occupied.filter_map(|site| self.place(site).point().map(|(lat, lon)| (site, lat, lon)))
        };
        self.occupied_points.search(bounds, all, visit)
    }
}
