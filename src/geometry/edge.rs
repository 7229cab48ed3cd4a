//! Straight edges in longitude and latitude, compared without rounding.

use rstar::RTreeObject;

use super::bounds::{Bounds, Envelope};
use super::coord::Coord;

/// The way that three positions turn.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Orientation {
    CounterClockwise,
    Clockwise,
    Collinear,
}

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
        let [a, b, c] = [self.start, self.end, at].map(|Coord { x, y }| robust::Coord { x, y });
        match robust::orient2d(a, b, c) {
            area if area > 0.0 => Orientation::CounterClockwise,
            area if area < 0.0 => Orientation::Clockwise,
            _ => Orientation::Collinear,
        }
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

    /// Where two edges that cross do so, to within rounding.
    pub(super) fn crossing(&self, other: &Self) -> Coord {
        // Measuring from the middle of the common box keeps the products small, and so precise.
        let common = self.bounds().clipped_to(other.bounds());
        let origin = Coord {
            x: (common.west + common.east) / 2.0,
            y: (common.south + common.north) / 2.0,
        };
        let ([a, b, c], [d, e, f]) = (self.line(origin), other.line(origin));
        let determinant = a * e - d * b;
        let at = Coord {
            x: (b * f - e * c) / determinant + origin.x,
            y: (d * c - a * f) / determinant + origin.y,
        };
        if (common.west..=common.east).contains(&at.x)
            && (common.south..=common.north).contains(&at.y)
        {
            return at;
        }
        // Rounding has put it outside, so an end that is nearest to the other edge stands in.
        let ends = [
            (self.start, other),
            (self.end, other),
            (other.start, self),
            (other.end, self),
        ];
        let gaps = ends.map(|(end, edge)| (end, edge.planar_distance(end)));
        let nearest = gaps.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
        nearest.map_or(self.start, |(end, _)| end)
    }

    /// The `[a, b, c]` of its line `ax + by + c = 0`, measured from `origin`.
    fn line(&self, origin: Coord) -> [f64; 3] {
        let (start, end) = (self.start.relative_to(origin), self.end.relative_to(origin));
        [
            start.y - end.y,
            end.x - start.x,
            start.x * end.y - end.x * start.y,
        ]
    }

    /// In degrees.
    fn planar_distance(&self, at: Coord) -> f64 {
        let along = self.end.relative_to(self.start);
        let (from_start, from_end) = (at.relative_to(self.start), at.relative_to(self.end));
        let length_squared = along.x * along.x + along.y * along.y;
        match (from_start.x * along.x + from_start.y * along.y) / length_squared {
            share if share >= 1.0 => from_end.x.hypot(from_end.y),
            share if share > 0.0 => {
                let across = (from_start.y * along.x - from_start.x * along.y) / length_squared;
                across.abs() * along.x.hypot(along.y)
            }
            _ => from_start.x.hypot(from_start.y),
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
