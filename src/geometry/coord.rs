//! A position in the plane of longitude and latitude.

/// Degrees east and north.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Coord {
    pub(super) x: f64,
    pub(super) y: f64,
}

impl Coord {
    pub(super) fn midpoint(self, other: Self) -> Self {
        Self {
            x: (self.x + other.x) / 2.0,
            y: (self.y + other.y) / 2.0,
        }
    }

    /// The same position, measured from `origin`.
    pub(super) fn relative_to(self, origin: Self) -> Self {
        Self {
            x: self.x - origin.x,
            y: self.y - origin.y,
        }
    }
}
