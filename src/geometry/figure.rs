//! Every geometry but a single point, with a tree of its edges that is built on first use.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::OnceLock;

use rstar::{RTree, RTreeNode, RTreeObject};

use super::coord::Coord;
use super::edge::Edge;
use super::{Bounds, GeometryError};

/// A line, a closed ring or a lone point. Never empty.
pub(super) type Path = Vec<Coord>;

/// One member of a multi form: the rings of a polygon, or else a single path.
pub(super) type Part = Vec<Path>;

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Dimension {
    Points,
    Lines,
    Areas,
}

/// The GeoJSON type.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Form {
    MultiPoint,
    LineString,
    MultiLineString,
    Polygon,
    MultiPolygon,
}

impl Form {
    pub(super) const ALL: [Self; 5] = [
        Self::MultiPoint,
        Self::LineString,
        Self::MultiLineString,
        Self::Polygon,
        Self::MultiPolygon,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::MultiPoint => "MultiPoint",
            Self::LineString => "LineString",
            Self::MultiLineString => "MultiLineString",
            Self::Polygon => "Polygon",
            Self::MultiPolygon => "MultiPolygon",
        }
    }

    pub(super) fn is_multi(self) -> bool {
        !matches!(self, Self::LineString | Self::Polygon)
    }

    pub(super) fn dimension(self) -> Dimension {
        match self {
            Self::MultiPoint => Dimension::Points,
            Self::LineString | Self::MultiLineString => Dimension::Lines,
            Self::Polygon | Self::MultiPolygon => Dimension::Areas,
        }
    }
}

pub(super) struct Figure {
    form: Form,
    parts: Vec<Part>,
    /// Of an empty figure, which meets nothing, any box is true; it has the one at 0, 0.
    bounds: Bounds,
    positions: usize,
    edges: OnceLock<RTree<Edge>>,
}

impl Figure {
    pub(super) fn new(form: Form, parts: Vec<Part>) -> Result<Self, GeometryError> {
        let mut paths = parts.iter().flatten();
        let mut positions = paths.clone().flatten().copied();
        let first = Bounds::at(positions.next().unwrap_or_default());
        let bounds = positions.fold(first, Bounds::including);
        match form.dimension() {
            _ if parts.is_empty() => {}
            Dimension::Lines if !paths.any(has_length) => return Err(GeometryError::NoLength),
            Dimension::Areas if !paths.any(has_bend) => return Err(GeometryError::NoArea),
            _ => {}
        }
        Ok(Self {
            positions: parts.iter().flatten().map(Vec::len).sum(),
            form,
            parts,
            bounds,
            edges: OnceLock::new(),
        })
    }

    pub(super) fn positions(&self) -> usize {
        self.positions
    }

    pub(super) fn form(&self) -> Form {
        self.form
    }

    pub(super) fn dimension(&self) -> Dimension {
        self.form.dimension()
    }

    pub(super) fn parts(&self) -> &[Part] {
        &self.parts
    }

    #[inline]
    pub(super) fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// One position on each line, ring or lone point.
    pub(super) fn path_starts(&self) -> impl Iterator<Item = Coord> {
        self.parts.iter().flatten().map(|path| path[0])
    }

    /// Whether `test` holds of some edge whose box meets `bounds`. Stops at the first.
    pub(super) fn any_edge(&self, bounds: Bounds, mut test: impl FnMut(&Edge) -> bool) -> bool {
        let visit = |edge: &Edge| match test(edge) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        self.edges()
            .locate_in_envelope_intersecting_int(bounds.envelope(), visit)
            .is_break()
    }

    /// Visits each edge whose box meets `bounds`.
    pub(super) fn each_edge(&self, bounds: Bounds, mut visit: impl FnMut(&Edge)) {
        self.any_edge(bounds, |edge| {
            visit(edge);
            false
        });
    }

    /// Whether `test` holds of some edge, looking only into boxes that are `near`.
    pub(super) fn any_edge_near(
        &self,
        near: impl Fn(Bounds) -> bool,
        test: impl Fn(&Edge) -> bool,
    ) -> bool {
        any_leaf(self.edges().root().children(), &near, &test)
    }

    /// Whether `test` holds of an edge of `self` and one of `other`, looking only into pairs of
    /// boxes that are `near`.
    pub(super) fn any_edge_pair(
        &self,
        other: &Self,
        near: impl Fn(Bounds, Bounds) -> bool,
        mut test: impl FnMut(&Edge, &Edge) -> bool,
    ) -> bool {
        let [ours, theirs] = [self, other].map(|figure| figure.edges().root().children());
        ours.iter()
            .any(|a| theirs.iter().any(|b| any_leaf_pair(a, b, &near, &mut test)))
    }

    fn edges(&self) -> &RTree<Edge> {
        self.edges.get_or_init(|| {
            let mut edges = Vec::new();
            for (part, paths) in self.parts.iter().enumerate() {
                for path in paths {
                    if has_length(path) {
                        edges.extend(edges_of(path, part));
                    } else {
                        let (start, end) = (path[0], path[0]);
                        edges.push(Edge { start, end, part });
                    }
                }
            }
            RTree::bulk_load(edges)
        })
    }
}

impl PartialEq for Figure {
    fn eq(&self, other: &Self) -> bool {
        self.form == other.form && self.parts == other.parts
    }
}

impl fmt::Debug for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(self.form.name()).field(&self.parts).finish()
    }
}

fn edges_of(path: &Path, part: usize) -> impl Iterator<Item = Edge> {
    path.array_windows()
        .filter(|[start, end]| start != end)
        .map(move |&[start, end]| Edge { start, end, part })
}

fn has_length(path: &Path) -> bool {
    edges_of(path, 0).next().is_some()
}

fn has_bend(path: &Path) -> bool {
    let first = edges_of(path, 0).next();
    first.is_some_and(|edge| path.iter().any(|&at| !edge.is_in_line_with(at)))
}

fn any_leaf(
    nodes: &[RTreeNode<Edge>],
    near: &impl Fn(Bounds) -> bool,
    test: &impl Fn(&Edge) -> bool,
) -> bool {
    nodes.iter().any(|node| {
        near(node.envelope().into())
            && match node {
                RTreeNode::Leaf(edge) => test(edge),
                RTreeNode::Parent(parent) => any_leaf(parent.children(), near, test),
            }
    })
}

fn any_leaf_pair(
    a: &RTreeNode<Edge>,
    b: &RTreeNode<Edge>,
    near: &impl Fn(Bounds, Bounds) -> bool,
    test: &mut impl FnMut(&Edge, &Edge) -> bool,
) -> bool {
    use RTreeNode::{Leaf, Parent};
    let (a_bounds, b_bounds) = (a.envelope().into(), b.envelope().into());
    if !near(a_bounds, b_bounds) {
        return false;
    }
    let size = |bounds: Bounds| bounds.width() + bounds.height();
    match (a, b) {
        (Leaf(a), Leaf(b)) => test(a, b),
        (Parent(a), Parent(_)) if size(a_bounds) >= size(b_bounds) => {
            a.children().iter().any(|a| any_leaf_pair(a, b, near, test))
        }
        (Parent(a), Leaf(_)) => a.children().iter().any(|a| any_leaf_pair(a, b, near, test)),
        (_, Parent(b)) => b.children().iter().any(|b| any_leaf_pair(a, b, near, test)),
    }
}
