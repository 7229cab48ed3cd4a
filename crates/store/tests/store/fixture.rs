//! Stores that earlier releases wrote. Never rewrite one: a new format gets a new folder.

use std::fs;
use std::path::{Path, PathBuf};

use geogrant::{Engine, Event, Time};

use crate::{bundle, copy, facts, on_event_time};

const FIRST_POLICIES: &str = "
kind Room, Floor;
tag medic;
spatial on: Room -> Floor functional;
spatial door symmetric;
social friend symmetric;
social follows;
policy here = coloc : <friend> req;
policy nearby = within(100m) : <follows> req;
";
const LATER_POLICY: &str = "policy medic_on_floor = on / -on : @req medic;";

/// Every `op`, shape and form of stay. The first half ends up in the snapshot.
const IN_SNAPSHOT: &str = r#"
{"op":"user","user":"gone"}
{"op":"place","place":"hall","kind":"Room","lat":51.5,"lon":-0.1}
{"op":"place","place":"lab","kind":"Room"}
{"op":"place","place":"first","kind":"Floor","geometry":{"type":"Polygon","coordinates":[[[-1,51],[0,51],[0,52],[-1,51]]]}}
{"op":"link","relation":"on","from":"hall","to":"first"}
{"op":"link","relation":"on","from":"lab","to":"first"}
{"op":"link","relation":"door","from":"lab","to":"hall"}
{"op":"link","relation":"friend","from":"ann","to":"bö"}
{"op":"link","relation":"follows","from":"cy","to":"ann"}
{"op":"tag","user":"di","tag":"medic"}
{"op":"assign","policy":"here"}
{"op":"assign","policy":"nearby","user":"cy","permission":"photos"}
{"op":"checkin","user":"ann","place":"hall"}
{"op":"checkin","user":"bö","place":"hall","time":1000,"ttl":3600.5}
{"op":"checkin","user":"cy","lat":51.5001,"lon":-0.1}
{"op":"checkout","user":"ed","time":1001}
{"op":"remove_user","user":"gone"}
"#;
const IN_LOG: &str = r#"
{"op":"batch","events":[{"op":"checkin","user":"di","place":"lab","ttl":60},{"op":"tag","user":"ed","tag":"medic"}],"time":1002}
{"op":"assign","policy":"medic_on_floor","user":"ann","permission":"health"}
{"op":"checkin","user":"fay","place":"kiosk","lat":1,"lon":2}
{"op":"remove_place","place":"kiosk"}
{"op":"untag","user":"ed","tag":"medic"}
{"op":"unlink","relation":"door","from":"hall","to":"lab"}
{"op":"unassign","user":"ed"}
{"op":"tick","time":"1970-01-01T00:17:00Z"}
"#;

fn events(lines: &str) -> impl Iterator<Item = Event> {
    lines
        .trim()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
}

fn later_policies() -> geogrant::Bundle {
    bundle(&format!("{FIRST_POLICIES}{LATER_POLICY}"))
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

#[test]
#[ignore = "writes the fixture of a new format, into the folder that GEOGRANT_NEW_FIXTURE names"]
fn write_fixture() {
    let Some(name) = std::env::var_os("GEOGRANT_NEW_FIXTURE") else {
        return geogrant_referee::report_skipped("GEOGRANT_NEW_FIXTURE is not set");
    };
    let folder = fixtures().join(name);
    fs::create_dir(&folder).unwrap();
    let store = on_event_time()
        .open(&folder, bundle(FIRST_POLICIES))
        .unwrap();
    for (index, event) in events(IN_SNAPSHOT).enumerate() {
        store.apply_once(&format!("early {index}"), event).unwrap();
    }
    store.compact().unwrap();
    store.swap_policies(later_policies()).unwrap();
    store
        .apply(Event::checkin("ann", "no such place"))
        .unwrap_err();
    for (index, event) in events(IN_LOG).enumerate() {
        store.apply_once(&format!("late {index}"), event).unwrap();
    }
    drop(store);
    fs::remove_file(folder.join("lock")).unwrap();
}

#[test]
fn format_1_opens() {
    let folder = copy(&fixtures().join("format-1"));
    let store = on_event_time()
        .open(folder.path(), later_policies())
        .unwrap();
    let mut engine = Engine::new(later_policies());
    engine
        .load(events(IN_SNAPSHOT).chain(events(IN_LOG)))
        .unwrap();

    let reading = store.read().unwrap();
    assert_eq!((reading.revision(), facts(&reading)), (27, facts(&engine)));
    assert_eq!(reading.next_expiry(), Time::from_unix_seconds(1_062).ok());
    let grants: Vec<_> = reading
        .grants()
        .unwrap()
        .iter()
        .map(|it| format!("{} {} {}", it.permission, it.owner, it.requester))
        .collect();
    assert_eq!(
        grants,
        [
            "default ann bö",
            "default bö ann",
            "health ann di",
            "photos cy ann"
        ]
    );
    drop(reading);

    for (prefix, lines, first_revision) in [("early", IN_SNAPSHOT, 1), ("late", IN_LOG, 20)] {
        for (index, event) in (0..).zip(events(lines)) {
            let again = store
                .apply_once(&format!("{prefix} {index}"), event)
                .unwrap();
            assert_eq!(
                (again.repeated, again.revision),
                (true, first_revision + index)
            );
        }
    }
}
