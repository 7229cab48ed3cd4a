use std::f64::consts::PI;

use Topology::{Crosses, Disjoint, Inside, Overlaps, Touches};

use super::distance::{DEGREE, along, least, line, rectangle, sampled_distance};
use super::*;
use crate::GeometryError;

const HALF_WAY_ROUND: f64 = PI * EARTH;

fn circle([lon, lat]: Position, metres: f64) -> Geometry {
    Geometry::circle(lat, lon, metres).unwrap()
}

/// Also checks what the indexes and the verifier assume of any two shapes.
#[track_caller]
fn topologies(a: &Geometry, b: &Geometry) -> Vec<Topology> {
    let (found, mut back) = (holding(a, b), holding(b, a));
    assert!(
        found.len() <= 1
            && (found == [Disjoint] || within(a, b, 0.0) && a.bounds().meets(b.bounds())),
        "{a:?} {b:?}"
    );
    back.retain(|&topology| topology != Inside);
    let symmetric = found.iter().filter(|&&topology| topology != Inside);
    assert!(symmetric.eq(&back), "{a:?} {b:?}");
    found
}

/// What the haversine formula cannot tell apart. It loses digits towards the antipode.
fn doubt(metres: f64) -> f64 {
    if metres > 0.999 * HALF_WAY_ROUND {
        1.0
    } else {
        1e-4
    }
}

/// Mostly of the order of `scale`.
fn radius_near(scale: f64, factor: f64) -> f64 {
    (scale * factor).clamp(0.1, 0.9999 * HALF_WAY_ROUND)
}

fn furthest(from: Position, path: &[Position]) -> f64 {
    let along_edge = |edge| -least(|fraction| -haversine(from, along(edge, fraction)));
    path.windows(2).map(along_edge).fold(0.0, f64::max)
}

#[test]
fn a_radius_is_from_zero_to_short_of_the_antipode() {
    assert_eq!(circle([2.0, 1.0], 0.0), point([2.0, 1.0]));
    assert_eq!(circle([2.0, 1.0], 3.0).as_circle(), Some((1.0, 2.0, 3.0)));
    assert_eq!(circle([2.0, 1.0], 3.0).as_point(), None);
    assert_eq!(point([2.0, 1.0]).as_circle(), None);
    assert_eq!(circle([-0.0, 1.0], 3.0), circle([0.0, 1.0], 3.0));
    assert_ne!(circle([2.0, 1.0], 3.0), circle([2.0, 1.0], 4.0));
    for metres in [-1e-9, f64::NAN, f64::INFINITY, HALF_WAY_ROUND, 1e8] {
        let refusal = Geometry::circle(1.0, 2.0, metres);
        assert!(
            matches!(refusal, Err(GeometryError::RadiusOutOfRange { .. })),
            "{metres}"
        );
    }
    assert_eq!(Geometry::circle(91.0, 2.0, 3.0), Geometry::point(91.0, 2.0));
}

#[test]
fn the_json_of_a_circle_is_never_taken_for_a_point() {
    let written = serde_json::to_value(circle([2.0, 1.0], 3.5)).unwrap();
    assert_eq!(written, json!({"lat": 1.0, "lon": 2.0, "radius": 3.5}));
    assert_eq!(written.to_string().parse(), Ok(circle([2.0, 1.0], 3.5)));
    assert!(Geometry::from_geojson(&written).is_err());
    assert!(serde_json::from_value::<geojson::Geometry>(written).is_err());

    let with_foreign_members =
        json!({"type": "Point", "coordinates": [2, 1], "lat": 1, "lon": 2, "radius": 3.5});
    assert_eq!(
        with_foreign_members.to_string().parse(),
        Ok(point([2.0, 1.0]))
    );
}

#[test]
fn rims_that_meet_in_one_point() {
    let (large, centre) = (circle([179.5, 0.0], 2.0 * DEGREE), point([179.5, 0.0]));
    let outside = circle([-177.5, 0.0], DEGREE);
    assert_eq!(topologies(&large, &outside), [Touches]);
    assert!(within(&large, &outside, 0.0));
    assert!(!within(&large, &centre, -1.0) && !within(&large, &centre, f64::NAN));
    assert_eq!(
        topologies(&large, &circle([-177.5, 0.0], DEGREE - 1e-5)),
        [Disjoint]
    );
    assert_eq!(
        topologies(&large, &circle([-177.5, 0.0], DEGREE + 1e-5)),
        [Overlaps]
    );
    assert_eq!(topologies(&circle([-179.5, 0.0], DEGREE), &large), [Inside]);
    assert_eq!(
        topologies(&circle([-179.5, 0.0], DEGREE + 1e-5), &large),
        [Overlaps]
    );
    assert_eq!(topologies(&large, &large), [Inside]);
    assert_eq!(topologies(&point([179.5, 2.0]), &large), [Touches]);
    assert_eq!(topologies(&centre, &circle([179.5, 0.0], 1e-9)), [Inside]);
    assert_eq!(topologies(&large, &centre), []);
}

#[test]
fn several_points_or_none_against_a_disc() {
    let disc = circle([0.0, 0.0], DEGREE);
    let (inner, rim, outer) = ([0.5, 0.0], [0.0, 1.0], [0.9, 0.9]);
    for (points, expected) in [
        (vec![inner, rim], Inside),
        (vec![rim, outer], Touches),
        (vec![inner, outer], Crosses),
        (vec![outer], Disjoint),
        (vec![], Disjoint),
    ] {
        assert_eq!(
            topologies(&geometry("MultiPoint", points), &disc),
            [expected]
        );
    }
    let empty = geometry("Polygon", json!([]));
    assert_eq!(topologies(&disc, &empty), [Disjoint]);
    assert!(!within(&disc, &empty, 1e8));
}

#[test]
fn an_edge_with_the_area_on_both_sides_does_not_cut_a_disc() {
    let ring = |[west, south]: Position, [east, north]: Position| {
        [
            [west, south],
            [east, south],
            [east, north],
            [west, north],
            [west, south],
        ]
    };
    let halves = |west: f64, east: f64| {
        let members = [
            [ring([west - 2.0, -2.0], [west, 2.0])],
            [ring([east, -2.0], [east + 2.0, 2.0])],
        ];
        geometry("MultiPolygon", members)
    };
    assert_eq!(
        topologies(&circle([0.3, 0.0], DEGREE), &halves(0.0, 0.0)),
        [Inside]
    );
    assert_eq!(
        topologies(&circle([0.3, 0.0], DEGREE), &halves(-0.001, 0.0)),
        [Overlaps]
    );
    for lon in [179.7, 180.0, -180.0, -179.7] {
        let disc = circle([lon, 0.0], DEGREE);
        assert_eq!(topologies(&disc, &halves(180.0, -180.0)), [Inside]);
        assert_eq!(
            topologies(&disc, &rectangle([170.0, -9.0], [180.0, 9.0])),
            [Overlaps]
        );
    }
    let cap = rectangle([-180.0, 80.0], [180.0, 90.0]);
    for (centre, degrees, expected) in [
        ([0.0, 90.0], 9.9, Inside),
        ([40.0, 88.0], 7.9, Inside),
        ([40.0, 88.0], 8.1, Overlaps),
    ] {
        assert_eq!(
            topologies(&circle(centre, degrees * DEGREE), &cap),
            [expected]
        );
    }
    assert_eq!(
        topologies(&cap, &circle([0.0, 90.0], 10.1 * DEGREE)),
        [Inside]
    );

    let holed = geometry(
        "Polygon",
        [
            ring([-2.0, -2.0], [2.0, 2.0]),
            ring([0.5, 0.1], [0.501, 0.101]),
        ],
    );
    assert_eq!(topologies(&circle([0.0, 0.0], DEGREE), &holed), [Overlaps]);
    assert_eq!(
        topologies(&circle([0.5005, 0.1005], 10.0), &holed),
        [Disjoint]
    );
}

#[test]
fn an_area_round_the_antipode_is_not_inside_the_disc_that_holds_its_ring() {
    let disc = circle([180.0, 0.0], 179.0 * DEGREE);
    assert_eq!(
        topologies(&rectangle([-5.0, -5.0], [5.0, 5.0]), &disc),
        [Overlaps]
    );
    assert_eq!(
        topologies(&rectangle([2.0, -5.0], [5.0, 5.0]), &disc),
        [Inside]
    );
    assert_eq!(
        topologies(&disc, &rectangle([-180.0, -90.0], [180.0, 90.0])),
        [Inside]
    );
}

#[test]
fn only_a_figure_makes_a_disc_costly() {
    let (disc, square) = (circle([0.0, 0.0], 9.0), rectangle([0.0, 0.0], [1.0, 1.0]));
    assert_eq!(disc.comparison_cost(&disc, true), None);
    assert_eq!(disc.comparison_cost(&point([0.0, 0.0]), false), None);
    assert_eq!(circle([5.0, 5.0], 9.0).comparison_cost(&square, true), None);
    assert!(disc.comparison_cost(&square, false).is_some());
    assert!(disc.comparison_cost(&square, true) > disc.comparison_cost(&square, false));
    assert_eq!(
        disc.comparison_cost(&square, true),
        square.comparison_cost(&disc, true)
    );
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn points_and_discs_follow_the_haversine_formula(
        centres in cluster(2),
        factors in [0.0..1.6, 0.0..1.6],
    ) {
        let apart = haversine(centres[0], centres[1]);
        let [ours, theirs] = factors.map(|factor| radius_near(apart, factor));
        let (a, b) = (circle(centres[0], ours), circle(centres[1], theirs));
        for (other, metres) in [(&b, theirs), (&point(centres[1]), 0.0)] {
            let (gap, doubt) = (apart - ours - metres, doubt(apart));
            prop_assert!(within(&a, other, gap.max(0.0) + doubt));
            prop_assert!(!within(&a, other, gap - doubt));
            let rooms = [ours - apart - metres, metres - apart - ours];
            if rooms.iter().chain([&gap]).any(|length| length.abs() < doubt) {
                continue;
            }
            let expected = match rooms {
                _ if gap > 0.0 => vec![Disjoint],
                [room, _] if room > 0.0 => vec![Inside],
                [_, room] if room > 0.0 => vec![],
                _ => vec![Overlaps],
            };
            prop_assert_eq!(topologies(other, &a), expected);
        }
    }

    #[test]
    fn a_line_lies_to_a_disc_as_its_nearest_and_furthest_points_do(
        positions in cluster(4),
        nudge in -0.3..0.3_f64,
        is_near in any::<bool>(),
    ) {
        let (centre, path) = (positions[0], &positions[1..]);
        prop_assume!(path[0] != path[1]);
        let (near, far) = (sampled_distance(centre, path), furthest(centre, path));
        let metres = radius_near(if is_near { near } else { far }, 1.0 + nudge * nudge.abs());
        let (disc, line, doubt) = (circle(centre, metres), line(path), 0.005 * metres + 1e-3);
        let found = topologies(&line, &disc);
        if (near - metres).abs() > doubt && (far - metres).abs() > doubt {
            let expected = match (near > metres, far > metres) {
                (true, _) => Disjoint,
                (false, true) => Crosses,
                (false, false) => Inside,
            };
            prop_assert_eq!(found, [expected]);
        }
        prop_assert!(within(&disc, &line, (near * 1.002 - metres).max(0.0) + doubt));
        prop_assert!(!within(&disc, &line, near - metres - doubt));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    /// The box is also cut in two along the centre's parallel, which must change nothing.
    #[test]
    fn a_disc_is_inside_a_box_as_far_as_its_nearest_side(
        corners in cluster(2),
        shares in [0.1..0.9, 0.1..0.9],
        nudge in -0.3..0.3_f64,
    ) {
        let span = |axis: usize| {
            let ends = [corners[0][axis], corners[1][axis]];
            (ends[0].min(ends[1]), ends[0].max(ends[1]))
        };
        let ((west, east), (south, north)) = (span(0), span(1));
        prop_assume!(east - west < 360.0);
        let centre = [west + (east - west) * shares[0], south + (north - south) * shares[1]];
        let ring = |south: f64, north: f64| {
            [[west, south], [east, south], [east, north], [west, north], [west, south]]
        };
        let near = sampled_distance(centre, &ring(south, north));
        let metres = radius_near(near, 1.0 + nudge * nudge.abs());
        if near < 0.1 || (near - metres).abs() < 0.005 * metres + 1e-3 {
            return Ok(());
        }
        let cut = geometry("MultiPolygon", [[ring(south, centre[1])], [ring(centre[1], north)]]);
        for area in [rectangle([west, south], [east, north]), cut] {
            let found = topologies(&circle(centre, metres), &area);
            prop_assert_eq!(found == [Inside], metres < near, "{:?}", found);
            prop_assert!(!found.contains(&Disjoint));
        }
    }
}
