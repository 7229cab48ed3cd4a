//! Whether a figure comes within a radius of a point or of another figure.
//!
//! An edge that is straight in longitude and latitude is a curve on the sphere. It is compared by
//! its chord, and halved until the most that it can stray from the chord no longer matters. The
//! halves do not depend on the radius, which makes the answer monotone in it.

use super::Bounds;
use super::edge::Edge;
use super::figure::{Dimension, Figure};
use super::relate::{intersects, locate};
use super::sphere::{Point, Radius, Vector};
use super::star::Side;

/// The doubt (0.06 mm) at which halving stops however close two curves are.
const LEAST_DOUBT: f64 = 1e-11;

pub(super) fn point_is_within(point: &Point, figure: &Figure, radius: &Radius) -> bool {
    let near = |bounds| radius.may_span(Bounds::at(point.at), bounds);
    if radius.spans_nothing() || !near(figure.bounds()) {
        return false;
    }
    (figure.dimension() == Dimension::Areas && locate(point.at, figure) != Side::Exterior)
        || any_edge_within(point, figure, radius)
}

pub(super) fn any_edge_within(point: &Point, figure: &Figure, radius: &Radius) -> bool {
    let near = |bounds| radius.may_span(Bounds::at(point.at), bounds);
    let spot = Curve::new(*point, *point);
    figure.any_edge_near(near, |edge| is_within(&spot, &Curve::of(edge), radius))
}

/// False only if every edge surely stays within `radius` of `point`.
pub(super) fn any_edge_leaves(point: &Point, figure: &Figure, radius: &Radius) -> bool {
    figure.any_edge(figure.bounds(), |edge| {
        may_leave(
            &Curve::of(edge),
            point.unit,
            radius.chord() + 3.0 * LEAST_DOUBT,
        )
    })
}

fn may_leave(curve: &Curve, centre: Vector, limit: f64) -> bool {
    // The point of a chord that is furthest from anywhere is one of its ends.
    let [start, end] = [curve.start, curve.end].map(|it| (it.unit - centre).length_squared());
    let furthest = start.max(end).sqrt();
    if furthest + curve.stray <= limit {
        return false;
    }
    furthest > limit
        || curve.stray <= tolerance(furthest)
        || (curve.halves().iter()).any(|half| may_leave(half, centre, limit))
}

/// The doubt about a chord at which halving stops: it leaves a thousandth of the chord unsure, and
/// less towards the antipode, where chords hardly grow.
fn tolerance(chord: f64) -> f64 {
    (chord * (5e-4 * (1.0 - chord * chord / 4.0) + 5e-7)).max(LEAST_DOUBT)
}

pub(super) fn figure_is_within(a: &Figure, b: &Figure, radius: &Radius) -> bool {
    let near = |a, b| radius.may_span(a, b);
    if radius.spans_nothing() || !near(a.bounds(), b.bounds()) {
        return false;
    }
    intersects(a, b)
        || a.any_edge_pair(b, near, |a, b| {
            let [a, b] = Edge::ordered(a, b);
            is_within(&Curve::of(a), &Curve::of(b), radius)
        })
}

fn is_within(a: &Curve, b: &Curve, radius: &Radius) -> bool {
    if a.is_point() && b.is_point() {
        radius.spans(a.start.unit, b.start.unit)
    } else {
        // The allowance lets curves that meet be within a radius of zero.
        comes_within(a, b, radius.chord() + 3.0 * LEAST_DOUBT)
    }
}

/// True only if the curves surely come within the chord `limit`; what stays in doubt is refused.
fn comes_within(a: &Curve, b: &Curve, limit: f64) -> bool {
    let gap = a.gap_between_chords(b);
    let doubt = a.stray + b.stray;
    if gap + doubt <= limit {
        return true;
    }
    if gap - doubt > limit || doubt <= tolerance(gap) {
        return false;
    }
    let (halved, whole) = if a.stray >= b.stray { (a, b) } else { (b, a) };
    (halved.halves().iter()).any(|half| comes_within(half, whole, limit))
}

/// An edge, or a piece of one, on the unit sphere.
struct Curve {
    start: Point,
    end: Point,
    /// No point of the curve is further than this from the chord, nor the other way round.
    stray: f64,
}

impl Curve {
    fn of(edge: &Edge) -> Self {
        Self::new(Point::new(edge.start), Point::new(edge.end))
    }

    fn new(start: Point, end: Point) -> Self {
        let bounds = Bounds::at(start.at).including(end.at);
        let (lon, lat) = (bounds.width().to_radians(), bounds.height().to_radians());
        // The cosine of a latitude is at most its angle from the pole.
        let narrowing = (90.0 - bounds.equatorward()).to_radians().min(1.0);
        // A curve strays from its chord by at most an eighth of its greatest second derivative.
        let stray = (lat * lat + 2.0 * lat * lon + narrowing * lon * lon) / 8.0;
        Self { start, end, stray }
    }

    fn halves(&self) -> [Self; 2] {
        let middle = Point::new(self.start.at.midpoint(self.end.at));
        [Self::new(self.start, middle), Self::new(middle, self.end)]
    }

    fn is_point(&self) -> bool {
        self.start.at == self.end.at
    }

    fn chord(&self) -> Vector {
        self.end.unit - self.start.unit
    }

    /// The point at the fraction `above / below` of the chord, or else its nearer end.
    fn along_chord(&self, above: f64, below: f64) -> Vector {
        if above <= 0.0 {
            self.start.unit
        } else if above >= below {
            self.end.unit
        } else {
            self.start.unit + self.chord() * (above / below)
        }
    }

    fn squared_gap_to(&self, point: Vector) -> f64 {
        let chord = self.chord();
        let nearest = self.along_chord((point - self.start.unit).dot(chord), chord.dot(chord));
        (point - nearest).length_squared()
    }

    fn gap_between_chords(&self, other: &Self) -> f64 {
        let squared = if self.is_point() {
            other.squared_gap_to(self.start.unit)
        } else if other.is_point() {
            self.squared_gap_to(other.start.unit)
        } else {
            // The least gap is at an end of one chord, or where their lines pass closest.
            let normal = self.chord().cross(other.chord());
            let offset = (other.start.unit - self.start.unit).cross(other.chord());
            let closest = self.along_chord(offset.dot(normal), normal.dot(normal));
            let ours = [self.start.unit, closest, self.end.unit].map(|at| other.squared_gap_to(at));
            let theirs = [other.start.unit, other.end.unit].map(|at| self.squared_gap_to(at));
            ours.into_iter().chain(theirs).fold(f64::INFINITY, f64::min)
        };
        squared.sqrt()
    }
}
