//! The tests on two locations' geometries.
//!
//! Two points take a few instructions. Anything else is charged by its size, and worked out once
//! for an evaluation, however many users are at the two places.

use geogrant_model::{Distance, RadiusId, Topology};

use super::View;
use crate::Geometry;
use crate::facts::{Choice, LocationId};
use crate::geometry::Radius;

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
enum Comparison {
    Within(RadiusId),
    WithinChoice(Distance),
    Topology(Topology),
}

/// Everything that a comparison depends on.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) struct ShapeKey {
    comparison: Comparison,
    locations: [LocationId; 2],
    cached_map: bool,
}

impl<'a> View<'a> {
    #[inline]
    fn geometries(self, a: LocationId, b: LocationId) -> Option<(&'a Geometry, &'a Geometry)> {
        Some((
            self.place(a).geometry.as_ref()?,
            self.place(b).geometry.as_ref()?,
        ))
    }

    /// Whether a location has a geometry.
    pub fn has_geometry(self, location: u32) -> bool {
        self.place(LocationId(location)).geometry.is_some()
    }

    /// Whether two locations have geometries within a distance of each other.
    #[inline]
    pub fn is_within(self, radius: u32, a: u32, b: u32) -> bool {
        let (radius, a, b) = (RadiusId(radius), LocationId(a), LocationId(b));
        match self.geometries(a, b) {
            Some((from, to)) if from.as_point().is_some() && to.as_point().is_some() => {
                from.is_within(to, &self.evaluation.rules.radii[radius.index()])
            }
            Some(_) => self.compare(Comparison::Within(radius), a, b),
            None => false,
        }
    }

    /// [`Self::is_within`] at the value of a setting.
    #[inline]
    pub(super) fn is_within_choice(self, choice: &Choice, a: LocationId, b: LocationId) -> bool {
        match self.geometries(a, b) {
            Some((from, to)) if from.as_point().is_some() && to.as_point().is_some() => {
                from.is_within(to, &choice.radius)
            }
            Some(_) => self.compare(Comparison::WithinChoice(choice.distance), a, b),
            None => false,
        }
    }

    /// Whether two locations have geometries of which an OGC predicate holds.
    pub fn has_topology(self, topology: u32, a: u32, b: u32) -> bool {
        let (a, b) = (LocationId(a), LocationId(b));
        Topology::ALL
            .get(topology as usize)
            .is_some_and(|&topology| self.compare(Comparison::Topology(topology), a, b))
    }

    /// Whether two locations have geometries that share a point.
    pub fn intersects(self, a: u32, b: u32) -> bool {
        let (a, b) = (LocationId(a), LocationId(b));
        self.geometries(a, b).is_some()
            && !self.compare(Comparison::Topology(Topology::Disjoint), a, b)
    }

    #[inline(never)]
    fn compare(self, comparison: Comparison, a: LocationId, b: LocationId) -> bool {
        let Some((from, to)) = self.geometries(a, b) else {
            return false;
        };
        let work_out = || match comparison {
            Comparison::Within(radius) => {
                from.is_within(to, &self.evaluation.rules.radii[radius.index()])
            }
            Comparison::WithinChoice(distance) => {
                from.is_within(to, &Radius::new(distance.metres()))
            }
            Comparison::Topology(topology) => from.relates(topology, to),
        };
        let is_topological = matches!(comparison, Comparison::Topology(_));
        let Some(steps) = from.comparison_cost(to, is_topological) else {
            return work_out();
        };
        let key = ShapeKey {
            comparison,
            locations: [a, b],
            cached_map: self.patch.cached_map,
        };
        let mut known = self.memo().comparisons.borrow_mut();
        *known
            .entry(key)
            .or_insert_with(|| self.spend(steps) && work_out())
    }
}
