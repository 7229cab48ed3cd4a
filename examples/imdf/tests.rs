use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use geogrant::{Bundle, Engine, Event, Owners};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::derive::{Map, map};
use crate::plan::read;

/// So many metres east and north of 60°N 10°E.
fn position(x: f64, y: f64) -> [f64; 2] {
    [10.0 + x / 55_597.5, 60.0 + y / 111_195.0]
}

fn feature(id: &str, level: &str, kind: &str, coordinates: Value) -> Value {
    json!({"type": "Feature", "id": id, "properties": {"level_id": level}, "geometry": {"type": kind, "coordinates": coordinates}})
}

fn room(id: &str, level: &str, [west, south, east, north]: [f64; 4]) -> Value {
    let ring = [
        (west, south),
        (east, south),
        (east, north),
        (west, north),
        (west, south),
    ];
    feature(
        id,
        level,
        "Polygon",
        json!([ring.map(|(x, y)| position(x, y))]),
    )
}

fn door(id: &str, level: &str, [x1, y1, x2, y2]: [f64; 4]) -> Value {
    feature(
        id,
        level,
        "LineString",
        json!([position(x1, y1), position(x2, y2)]),
    )
}

fn convert(rooms: &[Value], doors: &[Value]) -> Result<Map, String> {
    let folder = TempDir::new().unwrap();
    let levels = ["ground", "upper"].map(|id| room(id, "", [0.0, 0.0, 20.0, 20.0]));
    for (name, features) in [("level", &levels[..]), ("unit", rooms), ("opening", doors)] {
        let collection = json!({"type": "FeatureCollection", "features": features});
        fs::write(
            folder.path().join(format!("{name}.geojson")),
            collection.to_string(),
        )
        .unwrap();
    }
    read(folder.path()).map(|plan| map(&plan))
}

/// The targets of each source.
fn links(map: &Map, relation: &str) -> BTreeMap<String, BTreeSet<String>> {
    let mut links: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for event in map
        .events
        .iter()
        .map(|event| json!(event))
        .filter(|event| event["relation"] == relation)
    {
        let end = |field: &str| event[field].as_str().unwrap().to_owned();
        links.entry(end("from")).or_default().insert(end("to"));
    }
    links
}

/// An engine that has accepted the map, and so found that it keeps the bundle's kinds and traits.
fn engine(map: &Map) -> Engine {
    let mut engine = Engine::new(Bundle::shipped("indoor").unwrap());
    engine.load(&map.events).unwrap();
    engine
        .apply(Event::assign(Owners::Everyone, "default", "next_door"))
        .unwrap();
    engine
}

fn is_next_door(engine: &mut Engine, owner: &str, requester: &str) -> bool {
    engine
        .load([
            Event::checkin("ann", owner),
            Event::checkin("bo", requester),
        ])
        .unwrap();
    engine.check("ann", "bo", "default").unwrap()
}

#[test]
fn a_small_plan() {
    let rooms = [
        room("hall", "ground", [0.0, 0.0, 20.0, 4.0]),
        room("lab", "ground", [0.0, 4.0, 10.0, 14.0]),
        // Behind a wall that is 20 cm thick.
        room("office", "ground", [10.0, 4.2, 20.0, 14.0]),
        room("booth", "ground", [0.0, 4.0, 4.0, 8.0]),
        room("safe", "ground", [1.0, 6.0, 2.0, 7.0]),
        room("loft", "upper", [0.0, 0.0, 20.0, 14.0]),
    ];
    let doors = [
        door("front", "ground", [5.0, 0.0, 6.0, 0.0]),
        // One end is at the corner of the office.
        door("lab-door", "ground", [9.0, 4.0, 10.0, 4.0]),
        door("office-door", "ground", [15.0, 4.1, 16.0, 4.1]),
        door("booth-door", "ground", [4.0, 5.0, 4.0, 6.0]),
        door("hatch", "ground", [1.0, 4.0, 2.0, 4.0]),
        door("corner", "ground", [9.5, 4.0, 10.5, 4.0]),
        door("adrift", "upper", [5.0, 4.0, 6.0, 4.0]),
    ];
    let map = convert(&rooms, &doors).unwrap();
    assert_eq!(
        json!(links(&map, "links")),
        json!({
            "front": ["hall"], "lab-door": ["hall", "lab"], "office-door": ["hall", "office"],
            "booth-door": ["booth", "lab"], "hatch": ["booth", "hall"],
        })
    );
    assert_eq!(
        json!(links(&map, "encloses")),
        json!({
            "ground": ["booth-door", "corner", "front", "hall", "hatch", "lab", "lab-door", "office", "office-door"],
            "lab": ["booth"], "booth": ["safe"], "upper": ["adrift", "loft"],
        })
    );
    assert_eq!(
        map.warnings,
        [
            r#"the door "corner" is left unlinked: it touches 3 rooms"#,
            r#"the door "adrift" is left unlinked: it touches 0 rooms"#
        ]
    );
    let mut engine = engine(&map);
    assert!(is_next_door(&mut engine, "hall", "safe"));
    assert!(!is_next_door(&mut engine, "office", "lab"));
    assert!(!is_next_door(&mut engine, "hall", "loft"));
}

#[test]
fn a_faulty_plan_is_refused() {
    let square = [0.0, 0.0, 1.0, 1.0];
    for (unit, cause) in [
        (room("a", "cellar", square), "its `level_id` names no level"),
        (
            room("upper", "ground", square),
            "another feature has the id \"upper\"",
        ),
        (
            door("a", "ground", square),
            "a unit must be a Polygon or a MultiPolygon",
        ),
    ] {
        let error = convert(&[unit], &[]).err().unwrap();
        assert!(
            error.ends_with(&format!("unit.geojson: feature 1: {cause}")),
            "{error}"
        );
    }
}

/// A building of Peter the Great St. Petersburg Polytechnic University, from the PolyMap project.
#[test]
fn a_real_campus() {
    let Some(data) = geogrant_referee::real_data() else {
        return;
    };
    let plan = read(&data.join("campus-imdf")).unwrap();
    let map = map(&plan);
    let mut engine = engine(&map);
    assert_eq!(engine.places().count(), 8 + 443 + 472);
    let links = links(&map, "links");
    assert_eq!(links.len() + map.warnings.len(), 472);
    let mut inner_doors = 0;
    for level in plan.values() {
        for rooms in level.doors.iter().filter_map(|door| links.get(&door.id)) {
            assert!(
                rooms
                    .iter()
                    .all(|id| level.rooms.iter().any(|room| room.id == *id))
            );
            if let [one, other] = Vec::from_iter(rooms)[..] {
                assert!(is_next_door(&mut engine, one, other));
                inner_doors += 1;
            }
        }
    }
    assert_eq!((inner_doors, map.warnings.len()), (472, 0));
}
