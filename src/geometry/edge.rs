//! Straight edges in longitude and latitude, compared without rounding.

use geo::kernels::RobustKernel;
use geo::{Coord, Kernel, Orientation};
use rstar::RTreeObject;

use super::bounds::{Bounds, Envelope};

/// A piece of a line or ring. A lone point is an edge whose ends are equal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) start: Coord,
    pub(super) end: Coord,
    /// Which member of a multi form this belongs to.
    pub(super) part: usize,
}

impl Edge {
    pub(super) fn bounds(&self) -> Bounds {
        Bounds::at(self.start).including(self.end)
    }

    pub(super) fn reversed(&self) -> Self {
        Self {
            start: self.end,
            end: self.start,
            part: self.part,
        }
    }

    /// The two edges in an order that does not depend on which was given first, so that what is
    /// computed from them is rounded the same way both times.
    pub(super) fn ordered<'a>(a: &'a Self, b: &'a Self) -> [&'a Self; 2] {
        let key = |edge: &Self| [edge.start.x, edge.start.y, edge.end.x, edge.end.y];
        if key(a) <= key(b) { [a, b] } else { [b, a] }
    }

    /// Which way one turns at the end of this edge to face `at`.
    pub(super) fn turn_to(&self, at: Coord) -> Orientation {
        RobustKernel::orient2d(self.start, self.end, at)
    }

    pub(super) fn is_in_line_with(&self, at: Coord) -> bool {
        self.turn_to(at) == Orientation::Collinear
    }

    pub(super) fn holds(&self, at: Coord) -> bool {
        self.bounds().covers(Bounds::at(at)) && self.is_in_line_with(at)
    }

    /// Whether they share exactly one point, which is an end of neither.
    pub(super) fn crosses(&self, other: &Self) -> bool {
        self.separates_ends_of(other) && other.separates_ends_of(self)
    }

    pub(super) fn meets(&self, other: &Self) -> bool {
        self.holds(other.start)
            || self.holds(other.end)
            || other.holds(self.start)
            || other.holds(self.end)
            || self.crosses(other)
    }

    /// Whether this cuts the ray that runs east from just north of `at`.
    pub(super) fn passes_east_of(&self, at: Coord) -> bool {
        match (self.start.y > at.y, self.end.y > at.y) {
            (false, true) => self.turn_to(at) == Orientation::CounterClockwise,
            (true, false) => self.turn_to(at) == Orientation::Clockwise,
            _ => false,
        }
    }

    fn separates_ends_of(&self, other: &Self) -> bool {
        use Orientation::{Clockwise, CounterClockwise};
        matches!(
            (self.turn_to(other.start), self.turn_to(other.end)),
            (Clockwise, CounterClockwise) | (CounterClockwise, Clockwise)
        )
    }
}

impl RTreeObject for Edge {
    type Envelope = Envelope;

    fn envelope(&self) -> Envelope {
        self.bounds().envelope()
    }
}
