//! Tests against referees that share no code with the module: the haversine formula, dense
//! sampling, geo's DE-9IM matrices and plain scans.

mod circles;
mod distance;
mod edges;
mod indexes;
mod reading;
mod real_data;
mod topology;
mod wkt;

use geo::relate::IntersectionMatrix;
use geogrant_model::Topology;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;

use super::{Geometry, Radius};

const EARTH: f64 = 6_371_008.8;

const TOPOLOGIES: [Topology; 5] = [
    Topology::Inside,
    Topology::Touches,
    Topology::Crosses,
    Topology::Overlaps,
    Topology::Disjoint,
];

/// Longitude, then latitude.
type Position = [f64; 2];

/// `PROPTEST_CASES` overrides `cases`, for a longer run.
fn seeded(cases: u32) -> Config {
    let mut config = Config {
        rng_seed: RngSeed::Fixed(2014),
        failure_persistence: None,
        ..Config::default()
    };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    config
}

fn geometry(type_name: &str, coordinates: impl serde::Serialize) -> Geometry {
    Geometry::from_geojson(&json!({"type": type_name, "coordinates": coordinates})).unwrap()
}

fn point([lon, lat]: Position) -> Geometry {
    Geometry::point(lat, lon).unwrap()
}

fn holding(a: &Geometry, b: &Geometry) -> Vec<Topology> {
    let holds = |topology: &Topology| a.relates(*topology, b);
    TOPOLOGIES.into_iter().filter(holds).collect()
}

fn implied_by(matrix: &IntersectionMatrix) -> Vec<Topology> {
    let holds = |topology: &Topology| match topology {
        Topology::Inside => matrix.is_within(),
        Topology::Touches => matrix.is_touches(),
        Topology::Crosses => matrix.is_crosses(),
        Topology::Overlaps => matrix.is_overlaps(),
        Topology::Disjoint => matrix.is_disjoint(),
    };
    TOPOLOGIES.into_iter().filter(holds).collect()
}

fn to_geo(geometry: &Geometry) -> geo::Geometry {
    let parsed: geojson::Geometry = serde_json::from_value(geometry.to_geojson()).unwrap();
    parsed.try_into().unwrap()
}

/// Also checks that the answer is symmetric, and that either side's reach would find the other.
fn within(a: &Geometry, b: &Geometry, metres: f64) -> bool {
    let radius = Radius::new(metres);
    let answer = a.is_within(b, &radius);
    assert_eq!(answer, b.is_within(a, &radius), "{a:?} {b:?} {metres}");
    for (from, to) in [(a, b), (b, a)] {
        let reach = from.reach(&radius);
        let is_reached = reach.iter().any(|bounds| bounds.meets(to.bounds()));
        assert!(is_reached || !answer, "{from:?} {to:?} {metres}");
        assert!(reach.len() == 1 || !reach[0].meets(reach[1]));
    }
    answer
}

fn haversine([lon_a, lat_a]: Position, [lon_b, lat_b]: Position) -> f64 {
    let hav = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let cosines = lat_a.to_radians().cos() * lat_b.to_radians().cos();
    let sum = hav(lat_b - lat_a) + cosines * hav(lon_b - lon_a);
    2.0 * EARTH * sum.sqrt().min(1.0).asin()
}

/// Anywhere, but often on or near a pole or the antimeridian.
fn position() -> impl Strategy<Value = Position> {
    let axis = |limit: f64| {
        prop_oneof![
            4 => -limit..=limit,
            1 => prop_oneof![Just(limit), Just(-limit), Just(0.0)],
            1 => (-6.0..1.0).prop_map(move |power| limit - 10f64.powf(power)),
            1 => (-6.0..1.0).prop_map(move |power| 10f64.powf(power) - limit),
        ]
    };
    [axis(180.0), axis(90.0)]
}

/// Positions spread over anything from a metre to the whole globe.
fn cluster(count: usize) -> impl Strategy<Value = Vec<Position>> {
    let offsets = prop::collection::vec([-1.0..1.0, -1.0..1.0], count);
    (position(), -5.0..2.6, -5.0..2.3, offsets).prop_map(|([lon, lat], wide, tall, offsets)| {
        let place = |[east, north]: Position| {
            let lon = (lon + 180.0 + east * 10f64.powf(wide)).rem_euclid(360.0) - 180.0;
            [lon, (lat + north * 10f64.powf(tall)).clamp(-90.0, 90.0)]
        };
        offsets.into_iter().map(place).collect()
    })
}
