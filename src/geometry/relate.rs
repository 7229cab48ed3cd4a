//! The five OGC predicates.
//!
//! How two figures lie changes only at a vertex or where two edges cross, so the stars at those
//! points show every way in which they meet.
//!
//! geo's `Relate` is the referee in the tests but is not called here: its prepared form is not
//! `Sync` and is copied on each call, it assumes valid rings, and it builds on rounded crossings,
//! which can hide an edge that two figures share.

use geogrant_model::Topology;

use super::coord::Coord;
use super::edge::Edge;
use super::figure::{Dimension, Figure};
use super::star::{Centre, Side, Star};
use super::{Bounds, Shape};

pub(super) fn holds(a: &Shape, topology: Topology, b: &Shape) -> bool {
    match (a, b) {
        (Shape::Disc(disc), other) if topology == Topology::Inside => disc.is_inside(other),
        (other, Shape::Disc(disc)) | (Shape::Disc(disc), other) => {
            disc.is_related_from(other, topology)
        }
        (Shape::Point(a), Shape::Point(b)) => match topology {
            Topology::Inside => a.at == b.at,
            Topology::Disjoint => a.at != b.at,
            Topology::Touches | Topology::Crosses | Topology::Overlaps => false,
        },
        (Shape::Figure(figure), Shape::Point(point)) if topology == Topology::Inside => {
            !figure.parts().is_empty() && figure.bounds() == Bounds::at(point.at)
        }
        (Shape::Point(point), Shape::Figure(figure))
        | (Shape::Figure(figure), Shape::Point(point)) => match topology {
            Topology::Inside => locate(point.at, figure) == Side::Interior,
            Topology::Touches => locate(point.at, figure) == Side::Boundary,
            Topology::Disjoint => locate(point.at, figure) == Side::Exterior,
            Topology::Crosses | Topology::Overlaps => false,
        },
        (Shape::Figure(a), Shape::Figure(b)) => holds_of_figures(a, topology, b),
    }
}

#[inline]
pub(super) fn locate(at: Coord, figure: &Figure) -> Side {
    if figure.bounds().covers(Bounds::at(at)) {
        Star::new(figure, &Centre::exact(at)).side()
    } else {
        Side::Exterior
    }
}

pub(super) fn intersects(a: &Figure, b: &Figure) -> bool {
    // Where no edges meet, a path lies wholly on one side of the other figure.
    let has_path_in = |inner: &Figure, outer: &Figure| {
        outer.dimension() == Dimension::Areas
            && inner
                .path_starts()
                .any(|at| locate(at, outer) != Side::Exterior)
    };
    a.bounds().meets(b.bounds())
        && (a.any_edge_pair(b, Bounds::meets, Edge::meets)
            || has_path_in(a, b)
            || has_path_in(b, a))
}

pub(super) fn holds_of_figures(a: &Figure, topology: Topology, b: &Figure) -> bool {
    let dimension = a.dimension();
    let is_alike = dimension == b.dimension();
    match topology {
        Topology::Disjoint => !intersects(a, b),
        Topology::Touches => {
            intersects(a, b)
                && survey(a, b, |found| found.shared.is_some())
                    .shared
                    .is_none()
        }
        Topology::Inside => {
            dimension <= b.dimension() && b.bounds().covers(a.bounds()) && intersects(a, b) && {
                let found = survey(a, b, |found| found.a_leaves_b);
                found.shared.is_some() && !found.a_leaves_b
            }
        }
        Topology::Overlaps => {
            let overlaps = |found: &Findings| {
                found.shared == Some(dimension) && found.a_leaves_b && found.b_leaves_a
            };
            is_alike && intersects(a, b) && overlaps(&survey(a, b, overlaps))
        }
        Topology::Crosses if is_alike => {
            let share_a_stretch = |found: &Findings| found.shared == Some(Dimension::Lines);
            dimension == Dimension::Lines
                && intersects(a, b)
                && survey(a, b, share_a_stretch).shared == Some(Dimension::Points)
        }
        Topology::Crosses if dimension > b.dimension() => holds_of_figures(b, topology, a),
        Topology::Crosses => {
            let crosses = |found: &Findings| found.shared.is_some() && found.a_leaves_b;
            intersects(a, b) && crosses(&survey(a, b, crosses))
        }
    }
}

/// As much of the DE-9IM matrix as the predicates need. Each field only ever grows.
struct Findings {
    /// The dimension of what the two interiors have in common.
    shared: Option<Dimension>,
    a_leaves_b: bool,
    b_leaves_a: bool,
}

impl Findings {
    fn record(&mut self, dimension: Dimension, in_a: Side, in_b: Side) {
        match (in_a, in_b) {
            (Side::Interior, Side::Interior) => self.shared = self.shared.max(Some(dimension)),
            (Side::Exterior, Side::Exterior) => {}
            (_, Side::Exterior) => self.a_leaves_b = true,
            (Side::Exterior, _) => self.b_leaves_a = true,
            _ => {}
        }
    }
}

/// Looks at two figures that meet until there is no more to see, or the answer `is_settled`.
fn survey(a: &Figure, b: &Figure, is_settled: impl Fn(&Findings) -> bool) -> Findings {
    let mut found = Findings {
        shared: None,
        a_leaves_b: !b.bounds().covers(a.bounds()),
        b_leaves_a: !a.bounds().covers(b.bounds()),
    };
    let look = |found: &mut Findings, centre: Centre| {
        Star::new(a, &centre).overlay(&Star::new(b, &centre), |dimension, in_a, in_b| {
            found.record(dimension, in_a, in_b);
        });
        is_settled(found)
    };
    let look_at_crossing = |found: &mut Findings, one: &Edge, other: &Edge| {
        one.crosses(other)
            && !has_vertex_on_both(a, one, other)
            && !has_vertex_on_both(b, one, other)
            && look(found, Centre::crossing(one, other))
    };
    let common = a.bounds().clipped_to(b.bounds());
    let are_lines = a.dimension().max(b.dimension()) == Dimension::Lines;

    a.any_edge_pair(b, Bounds::meets, |one, other| {
        // Once two lines have crossed, only their vertices can show more.
        look_at_crossing(&mut found, one, other) || (are_lines && found.shared.is_some())
    });
    if is_settled(&found)
        || vertices_in(common, [a, b]).any(|at| look(&mut found, Centre::exact(at)))
    {
        return found;
    }
    // Polygons of one figure that overlap can leave a gap whose corners are all crossings.
    for figure in [a, b] {
        if figure.dimension() == Dimension::Areas && figure.parts().len() > 1 {
            figure.any_edge_pair(
                figure,
                |one, other| one.meets(common) && one.meets(other),
                |one, other| one.part < other.part && look_at_crossing(&mut found, one, other),
            );
        }
    }
    found
}

/// Whether the crossing of two edges is a vertex, whose own star shows it exactly.
fn has_vertex_on_both(figure: &Figure, one: &Edge, other: &Edge) -> bool {
    let is_on_both = |at| one.holds(at) && other.holds(at);
    figure.any_edge(one.bounds().clipped_to(other.bounds()), |edge| {
        is_on_both(edge.start) || is_on_both(edge.end)
    })
}

fn vertices_in(bounds: Bounds, figures: [&Figure; 2]) -> impl Iterator<Item = Coord> {
    let mut vertices = Vec::new();
    for figure in figures {
        figure.each_edge(bounds, |edge| vertices.extend([edge.start, edge.end]));
    }
    vertices.retain(|&at| bounds.covers(Bounds::at(at)));
    vertices.sort_unstable_by_key(|at| (at.x.to_bits(), at.y.to_bits()));
    vertices.dedup();
    vertices.into_iter()
}
