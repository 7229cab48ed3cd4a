//! What a figure looks like right around one point.
//!
//! The edges through the point leave it as rays, with sectors between them. Counting the edges
//! to the east tells which polygons cover the first sector, and each ray then switches its own
//! polygon on or off. That is the even-odd rule, and it needs neither a winding nor valid rings.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::Bounds;
use super::coord::Coord;
use super::edge::{Edge, Orientation};
use super::figure::{Dimension, Figure};

/// Where something lies relative to a figure, in OGC's terms.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Side {
    Interior,
    Boundary,
    Exterior,
}

/// The point that a star is taken around.
pub(super) struct Centre {
    at: Coord,
    /// The two edges whose crossing is meant, when `at` is only near it.
    rounded_from: Option<[Edge; 2]>,
}

impl Centre {
    pub(super) fn exact(at: Coord) -> Self {
        Self {
            at,
            rounded_from: None,
        }
    }

    /// Where two edges cross.
    pub(super) fn crossing(a: &Edge, b: &Edge) -> Self {
        let [a, b] = Edge::ordered(a, b);
        let at = a.crossing(b);
        // Any edge through the true crossing has a box that meets the common one.
        let common = a.bounds().clipped_to(b.bounds());
        let at = Coord {
            x: at.x.max(common.west).min(common.east),
            y: at.y.max(common.south).min(common.north),
        };
        Self {
            at,
            rounded_from: (!a.holds(at) || !b.holds(at)).then_some([*a, *b]),
        }
    }

    fn is_on(&self, edge: &Edge) -> bool {
        let runs_along = |a: &Edge, b: &Edge| {
            a.is_in_line_with(edge.start) && a.is_in_line_with(edge.end) && edge.crosses(b)
        };
        match &self.rounded_from {
            None => edge.holds(self.at),
            Some([a, b]) => runs_along(a, b) || runs_along(b, a),
        }
    }

    fn is_end_of(&self, edge: &Edge) -> bool {
        self.rounded_from.is_none() && edge.end == self.at
    }
}

pub(super) struct Star {
    dimension: Dimension,
    /// Whether the centre is on an edge or is a lone point.
    touched: bool,
    /// The edges through the centre, each pointing away from it, anticlockwise from east.
    rays: SmallVec<[Edge; 4]>,
    /// The polygons that cover the sector before the first ray.
    cover: Cover,
}

impl Star {
    pub(super) fn new(figure: &Figure, centre: &Centre) -> Self {
        let mut star = Self {
            dimension: figure.dimension(),
            touched: false,
            rays: SmallVec::new(),
            cover: Cover::default(),
        };
        let mut searched = Bounds::at(centre.at);
        if !figure.bounds().covers(searched) {
            return star;
        }
        let is_area = star.dimension == Dimension::Areas;
        if is_area {
            searched.east = 180.0;
        }
        figure.each_edge(searched, |edge| {
            if centre.is_on(edge) {
                star.touched = true;
                let both_ways = [*edge, edge.reversed()].into_iter();
                star.rays
                    .extend(both_ways.filter(|ray| !centre.is_end_of(ray)));
            } else if is_area && edge.passes_east_of(centre.at) {
                star.cover.switch(edge.part);
            }
        });
        star.rays.sort_unstable_by(by_angle);
        star
    }

    /// Where the centre itself lies.
    pub(super) fn side(&self) -> Side {
        let is_interior = match self.dimension {
            Dimension::Points => self.touched,
            // OGC's mod-2 rule: the boundary is where an odd number of lines end.
            Dimension::Lines => self.touched && self.rays.len().is_multiple_of(2),
            Dimension::Areas if !self.touched => self.cover.side() == Side::Interior,
            Dimension::Areas => {
                let mut sweep = self.sweep();
                self.cover.side() == Side::Interior
                    && self.rays.iter().all(|ray| {
                        sweep.pass(ray);
                        sweep.cover.side() == Side::Interior
                    })
            }
        };
        side_of(is_interior, self.touched)
    }

    /// Reports where the centre and each ray and sector lie, relative to both figures.
    pub(super) fn overlay(&self, other: &Self, mut report: impl FnMut(Dimension, Side, Side)) {
        report(Dimension::Points, self.side(), other.side());
        let (mut ours, mut theirs) = (self.sweep(), other.sweep());
        loop {
            report(Dimension::Areas, ours.cover.side(), theirs.cover.side());
            let next_rays = ours.ahead.first().into_iter().chain(theirs.ahead.first());
            let Some(ray) = next_rays.min_by(|a, b| by_angle(a, b)) else {
                return;
            };
            report(Dimension::Lines, ours.pass(ray), theirs.pass(ray));
        }
    }

    fn sweep(&self) -> Sweep<'_> {
        Sweep {
            is_area: self.dimension == Dimension::Areas,
            ahead: &self.rays,
            cover: self.cover.clone(),
        }
    }
}

/// A turn round the centre of a star.
struct Sweep<'a> {
    is_area: bool,
    ahead: &'a [Edge],
    cover: Cover,
}

impl Sweep<'_> {
    /// Turns past `direction`, which is not beyond the next ray, and tells where it lies.
    fn pass(&mut self, direction: &Edge) -> Side {
        let before = self.cover.side();
        let mut is_ray = false;
        while let Some((ray, rest)) = self.ahead.split_first()
            && by_angle(ray, direction).is_eq()
        {
            is_ray = true;
            self.ahead = rest;
            if self.is_area {
                self.cover.switch(ray.part);
            }
        }
        let is_interior = if self.is_area {
            before == Side::Interior && self.cover.side() == Side::Interior
        } else {
            is_ray
        };
        side_of(is_interior, is_ray)
    }
}

/// The polygons of a figure that cover a sector.
#[derive(Clone, Default)]
struct Cover(SmallVec<[usize; 4]>);

impl Cover {
    fn switch(&mut self, part: usize) {
        match self.0.iter().rposition(|&covering| covering == part) {
            Some(index) => {
                self.0.swap_remove(index);
            }
            None => self.0.push(part),
        }
    }

    fn side(&self) -> Side {
        side_of(!self.0.is_empty(), false)
    }
}

fn side_of(is_interior: bool, is_on_edge: bool) -> Side {
    match (is_interior, is_on_edge) {
        (true, _) => Side::Interior,
        (false, true) => Side::Boundary,
        (false, false) => Side::Exterior,
    }
}

/// Orders rays through one point anticlockwise. Due east comes last, as the first sector lies
/// just north of it.
fn by_angle(a: &Edge, b: &Edge) -> Ordering {
    let in_second_half = |ray: &Edge| {
        ray.end.y < ray.start.y || (ray.end.y == ray.start.y && ray.end.x > ray.start.x)
    };
    let by_half = in_second_half(a).cmp(&in_second_half(b));
    by_half.then_with(|| match a.turn_to(b.end) {
        Orientation::CounterClockwise => Ordering::Less,
        Orientation::Collinear => Ordering::Equal,
        Orientation::Clockwise => Ordering::Greater,
    })
}
