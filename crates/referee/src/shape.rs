//! Geometry by brute force: the haversine formula, and OGC predicates straight from `geo`.

use std::cell::RefCell;

use foldhash::HashMap;
use geo::{Coord, CoordsIter, Geometry, Line, LinesIter, Point, Relate};
use geogrant_model::Topology;
use serde_json::Value;

const EARTH_RADIUS: f64 = 6_371_008.8;

/// A point, line or polygon, or several of one sort. `x` is longitude.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    geometry: Geometry,
    /// Equal exactly when the geometries' numbers are.
    text: String,
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Shape {
    pub fn point(lat: f64, lon: f64) -> Option<Self> {
        // Adding zero turns -0.0 into 0.0, which is the same number.
        Self::new(Point::new(lon + 0.0, lat + 0.0).into())
    }

    pub fn from_geojson(value: &Value) -> Option<Self> {
        let parsed: geojson::Geometry = serde_json::from_value(value.clone()).ok()?;
        Self::new(parsed.try_into().ok()?)
    }

    fn new(geometry: Geometry) -> Option<Self> {
        let on_earth = |at: Coord| at.y.abs() <= 90.0 && at.x.abs() <= 180.0;
        let valid = geometry.coords_count() > 0 && geometry.coords_iter().all(on_earth);
        let text = format!("{geometry:?}");
        valid.then_some(Self { geometry, text })
    }

    fn edges(&self) -> Vec<Line> {
        match &self.geometry {
            Geometry::LineString(line) => line.lines_iter().collect(),
            Geometry::MultiLineString(lines) => lines.lines_iter().collect(),
            Geometry::Polygon(polygon) => polygon.lines_iter().collect(),
            Geometry::MultiPolygon(polygons) => polygons.lines_iter().collect(),
            _ => Vec::new(),
        }
    }

    /// The least distance from `from` to a vertex or an edge.
    fn outline_distance(&self, from: Coord) -> f64 {
        let vertices = self.geometry.coords_iter().map(|to| haversine(from, to));
        let edges = self.edges().into_iter().map(|to| edge_distance(from, to));
        vertices.chain(edges).fold(f64::INFINITY, f64::min)
    }

    fn distance(&self, other: &Self) -> f64 {
        if self.geometry.relate(&other.geometry).is_intersects() {
            return 0.0;
        }
        // Shapes that do not meet are nearest at a vertex of one of them.
        let there = (self.geometry.coords_iter()).map(|at| other.outline_distance(at));
        let back = (other.geometry.coords_iter()).map(|at| self.outline_distance(at));
        there.chain(back).fold(f64::INFINITY, f64::min)
    }

    /// Whether a correct engine could put the two on either side of one of these radii. Distances
    /// between points are exact but for rounding; those to edges may be approximate.
    pub fn is_borderline(&self, other: &Self, radii: &[f64]) -> bool {
        if radii.is_empty() || self.geometry.relate(&other.geometry).is_intersects() {
            return false;
        }
        let exact = self.edges().is_empty() && other.edges().is_empty();
        let (share, metres) = if exact { (1e-9, 1e-3) } else { (0.01, 2.0) };
        let distance = self.distance(other);
        (radii.iter()).any(|radius| (distance - radius).abs() <= radius * share + metres)
    }
}

fn haversine(a: Coord, b: Coord) -> f64 {
    let half_sine_squared = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let cosines = a.y.to_radians().cos() * b.y.to_radians().cos();
    let h = half_sine_squared(b.y - a.y) + cosines * half_sine_squared(b.x - a.x);
    2.0 * EARTH_RADIUS * h.sqrt().min(1.0).asin()
}

/// Ternary search, which suits edges that are short enough to have one nearest point.
fn edge_distance(from: Coord, edge: Line) -> f64 {
    let at = |share: f64| haversine(from, edge.start + edge.delta() * share);
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..24 {
        let third = (high - low) / 3.0;
        if at(low + third) < at(high - third) {
            high -= third;
        } else {
            low += third;
        }
    }
    at(low)
}

pub(crate) fn satisfies(a: &Shape, topology: Topology, b: &Shape) -> bool {
    let matrix = a.geometry.relate(&b.geometry);
    match topology {
        Topology::Inside => matrix.is_within(),
        Topology::Touches => matrix.is_touches(),
        Topology::Crosses => matrix.is_crosses(),
        Topology::Overlaps => matrix.is_overlaps(),
        Topology::Disjoint => matrix.is_disjoint(),
    }
}

/// Measures distances, each once. They are keyed by the shapes themselves, so none goes stale.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ruler(RefCell<HashMap<(String, String), f64>>);

impl Ruler {
    pub fn distance(&self, a: &Shape, b: &Shape) -> f64 {
        let mut known = self.0.borrow_mut();
        let key = (a.text.clone(), b.text.clone());
        *known.entry(key).or_insert_with(|| a.distance(b))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const DEGREE: f64 = EARTH_RADIUS * std::f64::consts::PI / 180.0;

    fn assert_degrees_apart(a: &Shape, b: &Shape, degrees: f64) {
        let found = a.distance(b) / DEGREE;
        assert!((found - degrees).abs() < 1e-6, "{found} is not {degrees}");
    }

    #[test]
    fn distances_cross_the_antimeridian_and_the_poles() {
        let at = |lat, lon| Shape::point(lat, lon).unwrap();
        assert_degrees_apart(&at(0.0, 179.5), &at(0.0, -179.5), 1.0);
        assert_degrees_apart(&at(89.0, 10.0), &at(89.0, -170.0), 2.0);
        assert_degrees_apart(&at(0.0, 0.0), &at(0.0, 180.0), 180.0);
    }

    #[test]
    fn a_figure_is_as_far_as_its_nearest_point() {
        let rings = json!([[[0, -1], [4, -1], [4, 3], [0, 3], [0, -1]]]);
        let square = json!({"type": "Polygon", "coordinates": rings});
        let square = Shape::from_geojson(&square).unwrap();
        assert_degrees_apart(&Shape::point(0.0, -1.0).unwrap(), &square, 1.0);
        assert_degrees_apart(&Shape::point(1.0, 1.0).unwrap(), &square, 0.0);
    }
}
