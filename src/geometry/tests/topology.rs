use geo::{Relate, Validation};
use geogrant_model::Topology::{Crosses, Disjoint, Inside, Overlaps, Touches};

use super::wkt::wkt;
use super::*;

#[track_caller]
fn check(a: &str, expected: &[Topology], b: &str) {
    assert_eq!(holding(&wkt(a), &wkt(b)), expected);
}

#[test]
fn a_hole_is_outside_in_either_winding() {
    for frame in [
        "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 3 6, 6 6, 6 3, 3 3))",
        "POLYGON((0 0, 0 9, 9 9, 9 0, 0 0), (3 3, 3 6, 6 6, 6 3, 3 3))",
    ] {
        check("POINT(1 3)", &[Inside], frame);
        check("POINT(3 4)", &[Touches], frame);
        check("POINT(4 4)", &[Disjoint], frame);
        check("POLYGON((3 3, 6 3, 6 6, 3 6, 3 3))", &[Touches], frame);
        check("POLYGON((1 1, 8 1, 8 8, 1 8, 1 1))", &[Overlaps], frame);
        check("LINESTRING(1 1, 8 7)", &[Crosses], frame);
        check(frame, &[Crosses], "LINESTRING(1 1, 8 7)");
        check(frame, &[Inside], frame);
    }
}

#[test]
fn a_ring_that_crosses_itself_follows_the_even_odd_rule() {
    let bow_tie = "POLYGON((0 0, 8 8, 8 0, 0 8, 0 0))";
    check("POINT(1 4)", &[Inside], bow_tie);
    check("POINT(7 4)", &[Inside], bow_tie);
    check("POINT(4 4)", &[Touches], bow_tie);
    check("POINT(4 6)", &[Disjoint], bow_tie);
    check("LINESTRING(1 4, 7 4)", &[Inside], bow_tie);
    check("LINESTRING(4 1, 4 7)", &[Touches], bow_tie);
    check("POLYGON((0 8, 4 4, 8 8, 0 8))", &[Touches], bow_tie);
    check(bow_tie, &[Inside], bow_tie);
}

#[test]
fn a_spike_is_boundary_and_a_slit_is_interior() {
    let spiked = "POLYGON((0 0, 4 0, 4 2, 8 2, 4 2, 4 4, 0 4, 0 0))";
    check("POINT(6 2)", &[Touches], spiked);
    check("LINESTRING(6 0, 7 3)", &[Touches], spiked);
    let keyhole = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0, 3 3, 3 6, 6 6, 6 3, 3 3, 0 0))";
    check("POINT(1 1)", &[Inside], keyhole);
    check("POINT(4 4)", &[Disjoint], keyhole);
    check("POLYGON((1 1, 8 1, 8 8, 1 8, 1 1))", &[Overlaps], keyhole);
}

#[test]
fn the_members_of_a_multipolygon_are_united() {
    let abutting = "MULTIPOLYGON(((0 0, 4 0, 4 4, 0 4, 0 0)), ((4 0, 8 0, 8 4, 4 4, 4 0)))";
    check("POINT(4 2)", &[Inside], abutting);
    check("POINT(4 4)", &[Touches], abutting);
    check("LINESTRING(3 1, 6 2)", &[Inside], abutting);

    let hash_sign = "MULTIPOLYGON(((0 1, 9 1, 9 4, 0 4, 0 1)), ((0 5, 9 5, 9 8, 0 8, 0 5)),
        ((1 0, 4 0, 4 9, 1 9, 1 0)), ((5 0, 8 0, 8 9, 5 9, 5 0)))";
    check("POINT(2 2)", &[Inside], hash_sign);
    check("POLYGON((2 2, 7 2, 7 3, 2 3, 2 2))", &[Inside], hash_sign);
    check("POLYGON((2 2, 7 2, 7 7, 2 7, 2 2))", &[Overlaps], hash_sign);
}

#[test]
fn an_empty_geometry_is_disjoint_from_everything_and_near_nothing() {
    for empty in ["POLYGON EMPTY", "LINESTRING EMPTY", "MULTIPOINT EMPTY"] {
        for other in ["POINT(0 0)", "POLYGON((-1 -1, 2 0, 0 2, -1 -1))", empty] {
            check(empty, &[Disjoint], other);
            check(other, &[Disjoint], empty);
            assert!(!within(&wkt(empty), &wkt(other), f64::INFINITY));
        }
    }
}

#[test]
fn a_crossing_does_not_hide_a_shared_edge() {
    let step = 0.730_290_412_902_832;
    let lines = |lines: [[Position; 2]; 2]| {
        geometry(
            "MultiLineString",
            lines.map(|line| line.map(|at| at.map(|n| n * step))),
        )
    };
    let a = lines([[[3.0, 3.0], [0.0, 2.0]], [[2.0, 0.0], [0.0, 0.0]]]);
    let b = lines([[[0.0, 3.0], [1.0, 0.0]], [[0.0, 2.0], [3.0, 3.0]]]);
    assert_eq!(holding(&a, &b), [Overlaps]);
}

#[test]
fn the_least_step_across_an_edge_counts() {
    let below = geometry(
        "Polygon",
        [[[0.1, 0.1], [0.7, 0.1], [0.7, 0.7], [0.1, 0.1]]],
    );
    let above = |tip: f64| {
        geometry(
            "Polygon",
            [[[0.3, tip], [0.3, 1.0], [0.0, 1.0], [0.3, tip]]],
        )
    };
    assert_eq!(holding(&above(0.3f64.next_up()), &below), [Disjoint]);
    assert_eq!(holding(&above(0.3), &below), [Touches]);
    assert_eq!(holding(&above(0.3f64.next_down()), &below), [Overlaps]);
}

/// Shapes on a small grid, where shared vertices and edges are common. Many are not valid.
fn shape(step: f64, size: i32) -> impl Strategy<Value = Geometry> {
    use prop::collection::vec;
    let at = move || [0..size, 0..size].prop_map(move |at| at.map(|n| f64::from(n) * step));
    let ring = move || vec(at(), 3..6).prop_map(|open| [&open[..], &open[..1]].concat());
    let frame = move |hole| {
        let far = f64::from(size - 1) * step;
        let shell = vec![[0.0, 0.0], [far, 0.0], [far, far], [0.0, far], [0.0, 0.0]];
        ("Polygon", json!([shell, hole]))
    };
    prop_oneof![
        1 => at().prop_map(|at| ("Point", json!(at))),
        1 => vec(at(), 1..4).prop_map(|points| ("MultiPoint", json!(points))),
        2 => vec(at(), 2..5).prop_map(|line| ("LineString", json!(line))),
        2 => vec(vec(at(), 2..4), 2..4).prop_map(|lines| ("MultiLineString", json!(lines))),
        3 => ring().prop_map(|ring| ("Polygon", json!([ring]))),
        2 => ring().prop_map(frame),
        3 => [ring(), ring()].prop_map(|[a, b]| ("MultiPolygon", json!([[a], [b]]))),
    ]
    .prop_filter_map("degenerate", |(name, coordinates)| {
        Geometry::from_geojson(&json!({"type": name, "coordinates": coordinates})).ok()
    })
}

/// geo rounds crossings. On this grid of 4 by 4 each is a whole number over a power of two.
fn valid_shape() -> impl Strategy<Value = Geometry> {
    let step = f64::from(9 * 5 * 7 * 11 * 13) / f64::from(1 << 16);
    shape(step, 4).prop_filter("not valid", |shape| to_geo(shape).is_valid())
}

proptest! {
    #![proptest_config(Config { max_local_rejects: u32::MAX, ..seeded(1500) })]

    #[test]
    fn valid_shapes_relate_as_geo_says(a in valid_shape(), b in valid_shape()) {
        prop_assert_eq!(holding(&a, &b), implied_by(&to_geo(&a).relate(&to_geo(&b))));
    }

    #[test]
    fn any_shapes_relate_consistently(a in shape(0.1, 6), b in shape(0.1, 6)) {
        let (forth, back) = (holding(&a, &b), holding(&b, &a));
        prop_assert!(forth.len() <= 1, "the predicates exclude each other: {forth:?}");
        prop_assert!(!forth.is_empty() || back == [Inside], "some predicate always holds");
        prop_assert!(forth == back || forth == [Inside] || back == [Inside]);
        if forth != [Disjoint] {
            prop_assert!(a.bounds().meets(b.bounds()) && within(&a, &b, 0.0));
        }
    }

    #[test]
    fn figures_relate_as_their_points_do(a in shape(1.0, 5), b in shape(1.0, 5)) {
        let found = holding(&a, &b);
        for step in 0..81 {
            let sample = point([step % 9, step / 9].map(|n| f64::from(n) / 2.0));
            let is_in = |figure| !sample.relates(Disjoint, figure);
            let is_deep_in = |figure| sample.relates(Inside, figure);
            let is_refuted = match found[..] {
                [Inside] => is_in(&a) && !is_in(&b),
                [Disjoint] => is_in(&a) && is_in(&b),
                [Touches] => is_deep_in(&a) && is_deep_in(&b),
                _ => false,
            };
            prop_assert!(!is_refuted, "{found:?} is refuted by {sample:?}");
        }
    }
}
