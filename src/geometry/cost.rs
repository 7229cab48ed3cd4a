//! What comparing two geometries costs of a budget.

use super::figure::Dimension;
use super::{Geometry, Shape, outline};

/// A search of a figure's tree of edges.
const STEPS_PER_SEARCH: usize = 64;
/// Two figures that meet may be compared along all their edges.
const STEPS_PER_POSITION: usize = 8;

impl Geometry {
    /// The steps to charge for testing a topological predicate, or else a distance. None if the test
    /// takes a few instructions, and so is not worth remembering either.
    #[inline]
    pub(crate) fn comparison_cost(&self, other: &Self, is_topological: bool) -> Option<usize> {
        let meet = self.bounds().meets(other.bounds());
        if let (Shape::Disc(_), Shape::Figure(figure)) | (Shape::Figure(figure), Shape::Disc(_)) =
            (&self.0, &other.0)
            && meet
            && is_topological
        {
            let outline = match figure.dimension() {
                Dimension::Areas => outline::POSITIONS,
                Dimension::Points | Dimension::Lines => 0,
            };
            return Some(STEPS_PER_SEARCH + STEPS_PER_POSITION * (figure.positions() + outline));
        }
        match (self.positions(), other.positions()) {
            (1, 1) => None,
            _ if !meet && is_topological => None,
            (ours, theirs) if meet && ours > 1 && theirs > 1 => {
                Some(STEPS_PER_SEARCH + STEPS_PER_POSITION * (ours + theirs))
            }
            _ => Some(STEPS_PER_SEARCH),
        }
    }
}
