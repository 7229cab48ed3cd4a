use serde_json::Value;

use super::super::{BoundsTree, GeometryError, PointGrid};
use super::*;

#[track_caller]
fn check_refusal(type_name: &str, coordinates: Value, expected: &str) {
    let object = json!({"type": type_name, "coordinates": coordinates});
    let message = Geometry::from_geojson(&object).unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn geometries_are_small_and_can_be_shared_between_threads() {
    fn size_of_shared<T: Send + Sync>() -> usize {
        size_of::<T>()
    }
    assert!(size_of_shared::<Option<Geometry>>() <= 48);
    size_of_shared::<(BoundsTree, PointGrid)>();
}

#[test]
fn a_point_is_checked() {
    let refusal = |lat, lon| Geometry::point(lat, lon).unwrap_err();
    assert_eq!(refusal(f64::NAN, 0.0), GeometryError::NotFinite);
    assert_eq!(refusal(0.0, f64::INFINITY), GeometryError::NotFinite);
    assert!(matches!(
        refusal(-114.0, 51.0),
        GeometryError::Swapped { .. }
    ));
    for (lat, lon) in [(91.0, 91.0), (0.0, 180.1), (181.0, 0.0)] {
        assert!(matches!(
            refusal(lat, lon),
            GeometryError::OutOfRange { .. }
        ));
    }
    let (lat, lon) = Geometry::point(-0.0, -0.0).unwrap().as_point().unwrap();
    assert_eq!([lat.to_bits(), lon.to_bits()], [0, 0]);
    assert_eq!(geometry("Point", [2, 1]).as_point(), Some((1.0, 2.0)));
}

#[test]
fn every_type_survives_a_round_trip() {
    let ring = json!([
        [0.1 + 0.2, 1e-300],
        [0.0, 90.0],
        [0.0, 90.0],
        [-180.0, 3.0],
        [0.1 + 0.2, 1e-300]
    ]);
    for (type_name, coordinates) in [
        ("Point", ring[0].clone()),
        ("MultiPoint", json!([ring[0]])),
        ("MultiPoint", ring.clone()),
        ("LineString", ring.clone()),
        ("MultiLineString", json!([ring, ring])),
        ("Polygon", json!([ring, ring])),
        ("MultiPolygon", json!([[ring], [ring, ring]])),
        ("Polygon", json!([])),
        ("LineString", json!([])),
        ("MultiPolygon", json!([])),
    ] {
        let object = json!({"type": type_name, "coordinates": coordinates});
        let read = Geometry::from_geojson(&object).unwrap();
        assert_eq!(read.to_geojson(), object);
        let text = serde_json::to_string(&read).unwrap();
        assert_eq!(serde_json::from_str::<Geometry>(&text).unwrap(), read);
    }
}

#[test]
fn what_exporters_add_is_dropped() {
    let plain = geometry("MultiLineString", [[[180, 1], [3, -90]]]);
    let exported = json!([
        [],
        [
            [180.000_000_000_000_06, 1, 12.5],
            [3, -90.000_000_1, null, 7]
        ]
    ]);
    assert_eq!(geometry("MultiLineString", exported), plain);
}

#[test]
fn a_refusal_names_the_place_and_the_cause() {
    let open = json!([[0, 0], [1, 0], [1, 1], [0, 1]]);
    check_refusal(
        "MultiPolygon",
        json!([[], [open]]),
        "coordinates[1][0] is not closed",
    );
    check_refusal("Polygon", open, "coordinates[0][0] should be a position");
    check_refusal(
        "Polygon",
        json!([[[0, 0], [1, 1], [0, 0]]]),
        "at least 4 positions",
    );
    check_refusal("Polygon", json!([[]]), "at least 4 positions");
    check_refusal(
        "Polygon",
        json!([[[0, 0], [1, 1], [2, 2], [0, 0]]]),
        "no area",
    );
    check_refusal("LineString", json!([[1, 1]]), "at least 2 positions");
    check_refusal("LineString", json!([[1, 1], [1, 1]]), "no length");
    check_refusal("LineString", json!([[0, 0], [51, -114]]), "swap");
    check_refusal(
        "LineString",
        Value::Null,
        "coordinates should be an array, but is missing",
    );
    check_refusal("Point", json!([]), "should be a position");
    check_refusal("Point", json!(["1", "2"]), r#"but is ["1","2"]"#);
    check_refusal("Point", json!([1, 2, [3, 4]]), "should be a position");
    check_refusal("Point", json!([180.001, 0]), "out of range");
    check_refusal("Point", json!([583_960, 4_507_523]), "reproject");
    check_refusal(
        "GeometryCollection",
        Value::Null,
        "one place for each member",
    );
    check_refusal("Feature", Value::Null, r#"MultiPolygon, but is "Feature""#);
    check_refusal("\u{1b}\u{9b}", Value::Null, r#""\u001b\u{9b}""#);
    check_refusal(&"é".repeat(500), Value::Null, "é…");
    let error = serde_json::from_str::<Geometry>("[1, 2]").unwrap_err();
    assert!(error.to_string().contains("should be a GeoJSON object"));
}

#[test]
fn the_number_of_positions_is_limited() {
    let mut object = json!({"type": "LineString"});
    object["coordinates"] = vec![json!([0, 0]); 1_000_001].into();
    let refusal = GeometryError::TooLarge { limit: 1_000_000 };
    assert_eq!(Geometry::from_geojson(&object), Err(refusal));
}

#[test]
fn only_wgs84_is_accepted() {
    let named = |name: &str| json!({"type": "name", "properties": {"name": name}});
    let coded = |code: u32| json!({"type": "EPSG", "properties": {"code": code}});
    let linked = |href: &str| json!({"type": "link", "properties": {"href": href}});
    let read = |crs: &Value| {
        Geometry::from_geojson(&json!({"type": "Point", "coordinates": [1, 2], "crs": crs}))
    };
    for crs in [
        Value::Null,
        json!("EPSG:4326"),
        named("urn:ogc:def:crs:OGC:1.3:CRS84"),
        named("urn:ogc:def:crs:EPSG::4326"),
        named("urn:ogc:def:crs:EPSG:6.6:4979"),
        named("http://www.opengis.net/def/crs/OGC/0/CRS84h"),
        named("WGS 84"),
        named("CRS:84"),
        coded(4326),
        linked("http://spatialreference.org/ref/epsg/4326/proj4/"),
    ] {
        assert_eq!(read(&crs), Geometry::point(2.0, 1.0), "{crs}");
    }
    for (crs, shown) in [
        (named("urn:ogc:def:crs:EPSG::3857"), "3857"),
        (named("WGS 84 / UTM zone 18N"), "UTM"),
        (named("EPSG:43260"), "43260"),
        (named("SR-ORG:4326"), "SR-ORG"),
        (coded(2263), "2263"),
        (linked("data.crs"), "data.crs"),
        (json!({"type": "name"}), "type"),
    ] {
        let message = Geometry::check_crs(&json!({"crs": crs}))
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(shown) && message.contains("reproject"),
            "{message}"
        );
    }
    assert!(read(&coded(2263)).is_err());
}
