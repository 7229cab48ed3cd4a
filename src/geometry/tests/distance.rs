use std::f64::consts::PI;

use super::*;

pub(super) const DEGREE: f64 = EARTH * PI / 180.0;

#[track_caller]
fn check_distance(a: &Geometry, b: &Geometry, metres: f64) {
    assert!(within(a, b, metres * 1.002 + 1e-3), "further than {metres}");
    assert!(!within(a, b, metres * 0.998 - 1e-3), "nearer than {metres}");
}

pub(super) fn line(positions: &[Position]) -> Geometry {
    geometry("LineString", positions)
}

pub(super) fn rectangle([west, south]: Position, [east, north]: Position) -> Geometry {
    let corners = [[west, south], [east, south], [east, north], [west, north]];
    geometry("Polygon", [[&corners[..], &corners[..1]].concat()])
}

/// The least value on 0 to 1: sampled evenly, then ever more finely round each dip.
pub(super) fn least(function: impl Fn(f64) -> f64) -> f64 {
    const SAMPLES: usize = 24;
    let at = |index: usize| index.min(SAMPLES) as f64 / SAMPLES as f64;
    let values: Vec<f64> = (0..=SAMPLES + 1).map(|index| function(at(index))).collect();
    let is_dip = |&i: &usize| (i == 0 || values[i] < values[i - 1]) && values[i] <= values[i + 1];
    let refine = |index: usize| {
        let (mut low, mut high) = (at(index.saturating_sub(1)), at(index + 1));
        for _ in 0..44 {
            let (middle, nudge) = ((low + high) / 2.0, (high - low) / 20.0);
            if function(middle - nudge) < function(middle + nudge) {
                high = middle + nudge;
            } else {
                low = middle - nudge;
            }
        }
        function(low).min(values[index])
    };
    let dips = (0..=SAMPLES).filter(is_dip);
    dips.map(refine).fold(f64::INFINITY, f64::min)
}

pub(super) fn along(edge: &[Position], fraction: f64) -> Position {
    [0, 1].map(|axis| edge[0][axis] + (edge[1][axis] - edge[0][axis]) * fraction)
}

pub(super) fn sampled_distance(from: Position, path: &[Position]) -> f64 {
    let to_edge = |edge| least(|fraction| haversine(from, along(edge, fraction)));
    path.windows(2).map(to_edge).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_pole_and_the_antimeridian_have_many_names() {
    assert!(within(&point([180.0, 12.0]), &point([-180.0, 12.0]), 0.0));
    assert!(within(&point([10.0, 90.0]), &point([-77.0, 90.0]), 0.0));
    assert!(within(&point([10.0, -90.0]), &point([180.0, -90.0]), 0.0));
    let east = rectangle([170.0, 0.0], [180.0, 5.0]);
    assert!(within(&east, &point([-180.0, 2.0]), 0.0));
    assert!(within(&east, &rectangle([-180.0, 1.0], [-170.0, 2.0]), 0.0));
    check_distance(&east, &point([-179.0, 0.0]), DEGREE);
    check_distance(&point([0.0, 89.5]), &point([180.0, 89.5]), DEGREE);
}

#[test]
fn the_corner_of_the_reach_is_not_within_the_radius() {
    let (centre, corner) = (point([0.0, 0.0]), point([0.008, 0.008]));
    assert!(centre.reach(&Radius::new(1000.0))[0].meets(corner.bounds()));
    assert!(!within(&centre, &corner, 1000.0));
    assert!(!centre.reach(&Radius::new(880.0))[0].meets(corner.bounds()));
}

#[test]
fn radii_at_the_extremes() {
    let (here, antipode) = (point([30.0, 40.0]), point([-150.0, -40.0]));
    for metres in [PI * EARTH, 3e7, 4.1e7, 1e300, f64::INFINITY] {
        assert!(within(&here, &antipode, metres));
        assert!(within(
            &line(&[[30.0, 40.0], [30.1, 40.0]]),
            &antipode,
            metres
        ));
    }
    assert!(!within(&here, &antipode, PI * EARTH - 10.0));
    for metres in [-1.0, f64::NAN] {
        assert!(!within(&here, &here, metres));
        assert!(!within(&here, &rectangle([0.0, 0.0], [50.0, 50.0]), metres));
    }
}

#[test]
fn a_long_edge_follows_its_parallel_and_not_the_great_circle() {
    let border = line(&[[-123.0, 49.0], [-95.0, 49.0]]);
    check_distance(&border, &point([-109.0, 49.0001]), DEGREE * 1e-4);
    check_distance(&border, &point([-109.0, 49.85]), DEGREE * 0.85);
    let neighbour = line(&[[-130.0, 49.001], [-90.0, 49.001]]);
    check_distance(&border, &neighbour, DEGREE * 1e-3);
    let circle = line(&[[-180.0, 89.0], [180.0, 89.0]]);
    check_distance(&circle, &point([0.0, 90.0]), DEGREE);
    check_distance(&circle, &point([0.0, -90.0]), DEGREE * 179.0);
}

#[test]
fn an_area_is_at_no_distance_from_what_it_holds() {
    let cap = rectangle([-180.0, -90.0], [180.0, -80.0]);
    assert!(within(&cap, &point([5.0, -85.0]), 0.0));
    assert!(within(&cap, &point([5.0, -90.0]), 0.0));
    assert!(within(&cap, &rectangle([1.0, -86.0], [2.0, -85.0]), 0.0));
    let frame = wkt::wkt(
        "POLYGON((-99 -99, 99 -99, 0 99, -99 -99), (-16 -16, 16 -16, 16 16, -16 16, -16 -16))",
    );
    check_distance(&frame, &point([0.0, 0.0]), DEGREE);
}

#[test]
fn large_figures_are_measured_to_their_nearest_points() {
    let circle = |degrees: f64| {
        let at = |step| (f64::from(step) * PI / 2500.0).sin_cos();
        let positions = (0..5000).map(at).map(|(y, x)| [x * degrees, y * degrees]);
        line(&positions.collect::<Vec<_>>())
    };
    check_distance(&circle(0.1), &circle(0.101), DEGREE * 1e-3);
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn points_agree_with_the_haversine_formula(at in cluster(2)) {
        let (a, b, metres) = (point(at[0]), point(at[1]), haversine(at[0], at[1]));
        prop_assert!(within(&a, &b, metres * (1.0 + 1e-7) + 1e-7));
        prop_assert!(!within(&a, &b, metres * (1.0 - 1e-7) - 1e-7));
        let lone = geometry("MultiPoint", [at[1]]);
        prop_assert_eq!(within(&a, &lone, metres), within(&a, &b, metres));
    }

    #[test]
    fn a_point_and_a_line_agree_with_sampling(at in cluster(4), other in position()) {
        for from in [at[0], other] {
            check_distance(&point(from), &line(&at[1..]), sampled_distance(from, &at[1..]));
        }
    }

    #[test]
    fn a_point_beside_a_line_agrees_with_sampling(
        ends in [position(), position()],
        fraction in 0.0..1.0,
        power in -6.0..0.0,
    ) {
        prop_assume!(ends[0] != ends[1]);
        let [lon, lat] = along(&ends, fraction);
        let from = [lon, lat - lat.signum() * 10f64.powf(power)];
        check_distance(&point(from), &line(&ends), sampled_distance(from, &ends));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn two_lines_agree_with_sampling(at in cluster(4)) {
        // Sampling along one line can step over a narrow dip that is plain from the other.
        let along_one = |one, other| least(|fraction| sampled_distance(along(one, fraction), other));
        let metres = along_one(&at[..2], &at[2..]).min(along_one(&at[2..], &at[..2]));
        check_distance(&line(&at[..2]), &line(&at[2..]), metres);
    }

    #[test]
    fn the_answer_is_monotone_even_inside_the_tolerance(at in cluster(4)) {
        let (a, b) = (line(&at[..2]), line(&at[2..]));
        let (mut low, mut high) = (0.0, PI * EARTH);
        for _ in 0..40 {
            let middle = (low + high) / 2.0;
            *(if within(&a, &b, middle) { &mut high } else { &mut low }) = middle;
        }
        let answers = (-20..20).map(|step| within(&a, &b, high * (1.0 + f64::from(step) * 5e-5)));
        prop_assert!(answers.is_sorted());
    }
}
