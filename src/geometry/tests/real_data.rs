//! Public data sets, found through `GEOGRANT_DATA`.

use std::fs;

use geo::{Area, BooleanOps, BoundingRect, MultiPolygon, Relate, Validation};
use serde_json::Value;

use super::wkt::wkt;
use super::*;

/// The text of each file in `folder` whose name ends in `suffix`, in order of name.
fn read_all(folder: &str, suffix: &str) -> Option<Vec<String>> {
    let root = geogrant_referee::real_data()?;
    let entries = fs::read_dir(root.join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.to_string_lossy().ends_with(suffix));
    paths.sort();
    Some(
        paths
            .iter()
            .map(|path| fs::read_to_string(path).unwrap())
            .collect(),
    )
}

fn geometries(folder: &str, suffix: &str) -> Option<Vec<Geometry>> {
    let mut all = Vec::new();
    for text in read_all(folder, suffix)? {
        let file: Value = serde_json::from_str(&text).unwrap();
        Geometry::check_crs(&file).unwrap();
        let features = file["features"].as_array().unwrap().iter();
        all.extend(features.map(|feature| Geometry::from_geojson(&feature["geometry"]).unwrap()));
    }
    Some(all)
}

#[test]
fn the_relate_cases_give_what_their_matrices_imply() {
    let Some(files) = read_all("relate-cases", ".xml") else {
        return;
    };
    let cases: Vec<_> = files
        .iter()
        .flat_map(|file| file.split("<case>").skip(1))
        .collect();
    assert_eq!(cases.len(), 76);
    for case in cases {
        let between = |open, close| {
            let (_, rest) = case.split_once(open).unwrap();
            rest.split_once(close).unwrap().0
        };
        let (a, b) = (wkt(between("<a>", "</a>")), wkt(between("<b>", "</b>")));
        let matrix = between("arg3=\"", "\"");
        let transposed = [0, 3, 6, 1, 4, 7, 2, 5, 8].map(|i| &matrix[i..=i]).concat();
        assert_eq!(
            holding(&a, &b),
            implied_by(&matrix.parse().unwrap()),
            "{case}"
        );
        assert_eq!(
            holding(&b, &a),
            implied_by(&transposed.parse().unwrap()),
            "{case}"
        );
    }
}

#[test]
fn every_file_loads_and_holds_the_points_that_geo_finds_in_it() {
    use geo::coordinate_position::{CoordPos, CoordinatePosition};
    for (folder, count) in [
        ("nyc-polygons", 271),
        ("world-polygons", 177),
        ("campus-imdf", 923),
    ] {
        let Some(figures) = geometries(folder, "json") else {
            return;
        };
        assert_eq!(figures.len(), count);
        for figure in &figures {
            let referee = to_geo(figure);
            let extent = referee.bounding_rect().unwrap();
            for step in 0..16 {
                let [east, north] = [step % 4, step / 4].map(|n| f64::from(n) / 4.0);
                let at = extent.min() + (extent.width() * east, extent.height() * north).into();
                let expected = match referee.coordinate_position(&at) {
                    CoordPos::Inside => Topology::Inside,
                    CoordPos::OnBoundary => Topology::Touches,
                    CoordPos::Outside => Topology::Disjoint,
                };
                assert_eq!(holding(&point(at.into()), figure), [expected], "{at:?}");
            }
        }
    }
}

#[test]
fn neighbours_relate_as_geo_says() {
    for (folder, suffix) in [
        ("nyc-polygons", "manhattan.geojson"),
        ("world-polygons", "json"),
    ] {
        let Some(figures) = geometries(folder, suffix) else {
            return;
        };
        let mut figures: Vec<_> = figures.iter().map(|ours| (ours, to_geo(ours))).collect();
        figures.retain(|(_, theirs)| theirs.is_valid());
        let mut touching = 0;
        for (index, (a, geo_a)) in figures.iter().enumerate() {
            for (b, geo_b) in &figures[..index] {
                let found = holding(a, b);
                assert_eq!(found, implied_by(&geo_a.relate(geo_b)), "{a:?} {b:?}");
                touching += usize::from(found == [Topology::Touches]);
            }
        }
        assert!(touching > figures.len() / 2, "{touching}");
    }
}

#[test]
fn self_intersecting_shapes_touch_the_neighbours_that_they_share_no_area_with() {
    let Some(figures) = geometries("nyc-polygons", "staten-island.geojson") else {
        return;
    };
    let area = |figure| MultiPolygon::try_from(to_geo(figure)).unwrap();
    let mut neighbours = 0;
    for a in figures.iter().filter(|figure| !area(figure).is_valid()) {
        for b in figures.iter().filter(|b| !a.relates(Topology::Disjoint, b)) {
            let shared = area(a).intersection(&area(b)).unsigned_area();
            assert_eq!(a.relates(Topology::Touches, b), shared == 0.0, "{shared}");
            neighbours += usize::from(a != b);
        }
    }
    assert!(neighbours >= 3, "{neighbours}");
}
