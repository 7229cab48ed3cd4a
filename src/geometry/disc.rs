//! Circles: discs on the sphere, and how they lie to points, to each other and to figures.

use std::f64::consts::PI;
use std::fmt;

use geogrant_model::{EARTH_RADIUS_METRES, Topology};
use smallvec::SmallVec;

use super::coord::Coord;
use super::distance::{any_edge_leaves, any_edge_within, point_is_within};
use super::figure::{Dimension, Figure};
use super::relate::locate;
use super::sphere::{Point, Radius};
use super::star::Side;
use super::{Bounds, Shape, outline};

/// From a point to its antipode. A disc of this radius would have no rim.
pub(super) const HALF_WAY_ROUND_METRES: f64 = PI * EARTH_RADIUS_METRES;

/// Lengths that differ by less are equal, or rounding alone would decide whether two discs touch.
const ROUNDING_METRES: f64 = 1e-7;

#[derive(PartialEq)]
pub(super) struct Disc {
    pub(super) centre: Point,
    /// Above zero, and below [`HALF_WAY_ROUND_METRES`].
    pub(super) metres: f64,
    /// As wide as the map if the disc reaches a pole or the antimeridian.
    pub(super) bounds: Bounds,
}

/// How a shape lies to a disc.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Contact {
    Apart,
    OnRim,
    /// Their interiors meet.
    Deep,
}

impl Contact {
    fn across(gap: f64) -> Self {
        if gap > ROUNDING_METRES {
            Self::Apart
        } else if gap >= -ROUNDING_METRES {
            Self::OnRim
        } else {
            Self::Deep
        }
    }
}

impl Disc {
    pub(super) fn new(centre: Point, metres: f64) -> Self {
        let boxes = Radius::new(metres).around(Bounds::at(centre.at));
        let bounds = (boxes.into_iter()).fold(Bounds::at(centre.at), Bounds::joined_with);
        Self {
            centre,
            metres,
            bounds,
        }
    }

    /// Tighter than the reach of its bounds, above all across the antimeridian.
    pub(super) fn reach(&self, radius: &Radius) -> SmallVec<[Bounds; 2]> {
        Radius::new(self.metres + radius.metres().max(0.0)).around(Bounds::at(self.centre.at))
    }

    /// The metres to another disc, or with no `metres` to a point. Negative if they overlap.
    pub(super) fn gap_to(&self, centre: &Point, metres: f64) -> f64 {
        self.centre.arc_metres_to(centre) - (self.metres + metres)
    }

    pub(super) fn is_within(&self, other: &Shape, radius: &Radius) -> bool {
        let limit = radius.metres() + ROUNDING_METRES;
        !radius.spans_nothing()
            && match other {
                Shape::Point(point) => self.gap_to(point, 0.0) <= limit,
                Shape::Disc(disc) => self.gap_to(&disc.centre, disc.metres) <= limit,
                Shape::Figure(figure) if figure.dimension() == Dimension::Points => {
                    self.reach(radius).into_iter().any(|bounds| {
                        figure.any_edge(bounds, |lone| {
                            self.gap_to(&Point::new(lone.start), 0.0) <= limit
                        })
                    })
                }
                Shape::Figure(figure) => {
                    point_is_within(&self.centre, figure, &Radius::new(self.metres + limit))
                }
            }
    }

    /// Whether the predicate holds from `other` to this disc.
    pub(super) fn is_related_from(&self, other: &Shape, topology: Topology) -> bool {
        let contact = self.contact(other);
        let is_deep = contact == Contact::Deep;
        let is_area = match other {
            Shape::Point(_) => false,
            Shape::Disc(_) => true,
            Shape::Figure(figure) => figure.dimension() == Dimension::Areas,
        };
        match topology {
            Topology::Disjoint => contact == Contact::Apart,
            Topology::Touches => contact == Contact::OnRim,
            Topology::Inside => is_deep && self.covers(other),
            Topology::Crosses => is_deep && !is_area && !self.covers(other),
            Topology::Overlaps => {
                is_deep && is_area && !self.covers(other) && !self.is_inside(other)
            }
        }
    }

    pub(super) fn is_inside(&self, other: &Shape) -> bool {
        match other {
            Shape::Point(_) => false,
            Shape::Disc(disc) => disc.covers_disc(self),
            Shape::Figure(figure) => {
                // An edge that comes into the disc may yet have the area on both of its sides.
                figure.dimension() == Dimension::Areas
                    && locate(self.centre.at, figure) != Side::Exterior
                    && (!any_edge_within(&self.centre, figure, &Radius::new(self.metres))
                        || outline::is_inside(self, figure))
            }
        }
    }

    fn contact(&self, other: &Shape) -> Contact {
        match other {
            Shape::Point(point) => self.contact_with(point, 0.0),
            Shape::Disc(disc) if self.covers_disc(disc) || disc.covers_disc(self) => Contact::Deep,
            Shape::Disc(disc) => self.contact_with(&disc.centre, disc.metres),
            Shape::Figure(figure) if figure.dimension() == Dimension::Points => {
                let is_found = |contact| {
                    figure.any_edge(self.bounds, |lone| {
                        self.contact_with(&Point::new(lone.start), 0.0) == contact
                    })
                };
                let mut closest_first = [Contact::Deep, Contact::OnRim].into_iter();
                (closest_first.find(|&contact| is_found(contact))).unwrap_or(Contact::Apart)
            }
            // The distance to an edge is not exact, so it cannot show that one is a tangent.
            Shape::Figure(figure) => {
                match point_is_within(&self.centre, figure, &Radius::new(self.metres)) {
                    true => Contact::Deep,
                    false => Contact::Apart,
                }
            }
        }
    }

    fn contact_with(&self, centre: &Point, metres: f64) -> Contact {
        // However small a disc is, its centre is not on its rim.
        if centre.unit == self.centre.unit {
            Contact::Deep
        } else {
            Contact::across(self.gap_to(centre, metres))
        }
    }

    /// Whether no part of `other` is outside the disc.
    fn covers(&self, other: &Shape) -> bool {
        match other {
            Shape::Point(point) => self.contact_with(point, 0.0) != Contact::Apart,
            Shape::Disc(disc) => self.covers_disc(disc),
            Shape::Figure(figure) => {
                self.bounds.covers(figure.bounds()) && self.covers_figure(figure)
            }
        }
    }

    fn covers_disc(&self, other: &Self) -> bool {
        self.centre.arc_metres_to(&other.centre) + other.metres <= self.metres + ROUNDING_METRES
    }

    fn covers_figure(&self, figure: &Figure) -> bool {
        let keeps_edges = || !any_edge_leaves(&self.centre, figure, &Radius::new(self.metres));
        match figure.dimension() {
            Dimension::Points => {
                (figure.path_starts()).all(|at| self.covers(&Shape::Point(Point::new(at))))
            }
            Dimension::Lines => keeps_edges(),
            // Rings that lie in a large disc can still enclose all that is outside it.
            Dimension::Areas => keeps_edges() && locate(self.antipode(), figure) == Side::Exterior,
        }
    }

    fn antipode(&self) -> Coord {
        let Coord { x, y } = self.centre.at;
        Coord {
            x: x - 180.0_f64.copysign(x),
            y: 0.0 - y,
        }
    }
}

impl fmt::Debug for Disc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}, radius {}", self.centre, self.metres)
    }
}
