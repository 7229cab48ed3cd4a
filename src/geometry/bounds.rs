//! Boxes in longitude and latitude.

use rstar::AABB;

use super::coord::Coord;

pub(super) type Envelope = AABB<[f64; 2]>;

/// A closed box in degrees. It never wraps round the antimeridian: `west <= east`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub(super) west: f64,
    pub(super) south: f64,
    pub(super) east: f64,
    pub(super) north: f64,
}

impl Bounds {
    #[inline]
    pub(super) fn at(at: Coord) -> Self {
        Self {
            west: at.x,
            south: at.y,
            east: at.x,
            north: at.y,
        }
    }

    #[inline]
    pub(super) fn including(self, at: Coord) -> Self {
        Self {
            west: self.west.min(at.x),
            south: self.south.min(at.y),
            east: self.east.max(at.x),
            north: self.north.max(at.y),
        }
    }

    /// The least box that covers both.
    pub(super) fn joined_with(self, other: Self) -> Self {
        Self {
            west: self.west.min(other.west),
            south: self.south.min(other.south),
            east: self.east.max(other.east),
            north: self.north.max(other.north),
        }
    }

    #[inline]
    pub(crate) fn meets(self, other: Self) -> bool {
        self.west <= other.east
            && other.west <= self.east
            && self.south <= other.north
            && other.south <= self.north
    }

    #[inline]
    pub(super) fn covers(self, other: Self) -> bool {
        self.west <= other.west
            && other.east <= self.east
            && self.south <= other.south
            && other.north <= self.north
    }

    /// What two boxes that meet have in common.
    pub(super) fn clipped_to(self, other: Self) -> Self {
        Self {
            west: self.west.max(other.west),
            south: self.south.max(other.south),
            east: self.east.min(other.east),
            north: self.north.min(other.north),
        }
    }

    pub(super) fn width(self) -> f64 {
        self.east - self.west
    }

    pub(super) fn height(self) -> f64 {
        self.north - self.south
    }

    /// The greatest absolute latitude in the box.
    pub(super) fn poleward(self) -> f64 {
        self.north.max(-self.south)
    }

    /// The least absolute latitude in the box.
    pub(super) fn equatorward(self) -> f64 {
        self.south.max(-self.north).max(0.0)
    }

    #[inline]
    pub(super) fn envelope(self) -> Envelope {
        AABB::from_bounds([self.west, self.south], [self.east, self.north])
    }
}

impl From<Envelope> for Bounds {
    #[inline]
    fn from(envelope: Envelope) -> Self {
        let ([west, south], [east, north]) = (envelope.lower(), envelope.upper());
        Self {
            west,
            south,
            east,
            north,
        }
    }
}
