//! A file gives the same facts on the command line and included in a suite.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use crate::support::{Folder, Run};

/// Its grants show the id, the kind and the position of the place where Ann is.
const NEAR_A_ROOM: &str = "kind Room; policy near = Room / within(100m);";
const NEAR: &str = "policy near = within(100m);";
const VISITS: &str = r#"{"op":"checkin","user":"ann","place":"hall"}
{"op":"checkin","user":"bo","lat":50.0005,"lon":10}
{"op":"checkin","user":"cy","lat":51,"lon":10}
"#;
const HALL: &str = r#"{"type":"Feature","id":"hall","properties":{"kind":"Room"},"geometry":{"type":"Point","coordinates":[10,50]}}"#;
const TABLE: &str = "place,kind,lat,lon\nhall,Room,50,10\n";

/// The runs of `grants` with these options, and of a suite with these lines.
struct Both {
    command: Run,
    suite: Run,
    folder: Folder,
}

fn both(policies: &str, file: impl AsRef<[u8]>, options: &str, lines: &str) -> Both {
    let folder = Folder::new();
    folder.write("q.grant", policies);
    folder.write("q.suite", format!("assign near\n{lines}\nstep End"));
    folder.write("file", file);
    folder.write("hall", HALL);
    folder.write("visits", VISITS);
    Both {
        command: folder.run(&format!("grants q.grant {options}")),
        suite: folder.run("test q.suite --update"),
        folder,
    }
}

fn places(policies: &str, file: impl AsRef<[u8]>) -> Both {
    both(
        policies,
        file,
        "--places file --events visits",
        "include file\ninclude visits",
    )
}

fn events(file: impl AsRef<[u8]>) -> Both {
    both(
        NEAR_A_ROOM,
        file,
        "--places hall --events file",
        "include hall\ninclude file",
    )
}

impl Both {
    /// The grants, on which the two must agree.
    #[track_caller]
    fn grants(&self) -> Vec<&str> {
        assert_eq!(self.command.status, 0, "{:?}", self.command);
        assert_eq!(self.suite.status, 0, "{:?}", self.suite);
        let transcript = self.folder.read("snapshots/suites/q.snap");
        let in_suite = transcript
            .lines()
            .filter_map(|line| line.strip_prefix("    grant   "));
        let grants = Vec::from_iter(self.command.stdout.lines());
        assert_eq!(Vec::from_iter(in_suite), grants);
        grants
    }

    #[track_caller]
    fn assert_bo_is_near_ann(&self) {
        let grants = self.grants();
        assert!(grants.contains(&"bo may see ann"), "{grants:?}");
        assert!(!grants.contains(&"cy may see ann"), "{grants:?}");
    }

    /// Both must say `words`, wherever a report wraps its lines.
    #[track_caller]
    fn assert_said(&self, status: i32, words: &str) {
        for run in [&self.command, &self.suite] {
            let said = Vec::from_iter(run.stderr.split_whitespace().filter(|&word| word != "│"));
            assert!(
                run.status == status && said.join(" ").contains(words),
                "{run:?}"
            );
        }
    }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn an_array_of_features() {
    places(NEAR_A_ROOM, format!("[\n{HALL}\n]")).assert_bo_is_near_ann();
}

#[test]
fn comments_and_questions_among_events() {
    events(format!("# {{ visits\n\n{VISITS}  // the end")).assert_bo_is_near_ann();
    events(format!(r#"{VISITS}{{"op":"audience","owner":"ann"}}"#)).assert_bo_is_near_ann();
}

#[test]
fn events_that_span_or_share_lines() {
    events(VISITS.replace(',', ",\n  ")).assert_bo_is_near_ann();
    let brackets_in_an_id = r#"{"op":"user","user":"}\"{\\"}"#;
    events(format!("{brackets_in_an_id}{}", VISITS.replace('\n', " "))).assert_bo_is_near_ann();
    events(format!("{{\"op\":\"user\",\n{VISITS}")).assert_said(2, "1: not valid JSON");
    events(VISITS.replace('\n', ",\n")).assert_said(2, "1: not valid JSON: trailing");
}

#[test]
fn an_undeclared_kind() {
    places(NEAR, HALL).assert_bo_is_near_ann();
    places(NEAR_A_ROOM, HALL.replace("Room", "shop")).assert_said(2, "unknown kind \"shop\"");
}

#[test]
fn choosing_the_id_member() {
    let by_id = |file: String| {
        let options = "--places file --place-id id --events visits";
        both(
            NEAR_A_ROOM,
            file,
            options,
            "include file by id\ninclude visits",
        )
    };
    by_id(HALL.replace(r#""kind""#, r#""name":"other","kind""#)).assert_bo_is_near_ann();
    let property_first = HALL
        .replace("hall", "other")
        .replace(r#""kind""#, r#""id":"hall","kind""#);
    by_id(property_first).assert_bo_is_near_ann();
}

#[test]
fn a_member_that_is_no_feature() {
    let collection =
        |member: &str| format!(r#"{{"type":"FeatureCollection","features":[{member}]}}"#);
    let untyped = HALL.replace(r#""type":"Feature","#, "");
    places(NEAR_A_ROOM, collection(&untyped)).assert_bo_is_near_ann();
    places(
        NEAR_A_ROOM,
        collection(r#"{"type":"Point","coordinates":[10,50]}"#),
    )
    .assert_said(2, "found the type \"Point\"");
}

#[test]
fn a_ttl_with_no_unit_is_in_seconds() {
    let table = "user,time,lat,lon,ttl\nann,1000,50,10,60\n";
    for (now, is_there) in [(1059, true), (1060, false)] {
        let run = both(
            NEAR,
            format!("{table}bo,{now},50,10,\n"),
            "--checkins file",
            &format!("checkin ann at 50, 10 ttl 60 time 1000\ncheckin bo at 50, 10 time {now}"),
        );
        assert_eq!(run.grants().contains(&"bo may see ann"), is_there);
    }
}

#[test]
fn tables_of_places_and_every_saved_form() {
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes));
    for text in [TABLE, "# rooms\nhall;Room;50,0;10,0\n", HALL] {
        for file in [text.into(), gzip(text), utf16(text)] {
            places(NEAR_A_ROOM, file).assert_bo_is_near_ann();
        }
    }
    events(gzip(VISITS)).assert_bo_is_near_ann();
    events(utf16(VISITS)).assert_bo_is_near_ann();
    both(
        NEAR_A_ROOM,
        "user,code,lat,lon\nmapper,hall,50,10\n",
        "--places Room=file --columns places:place=code --events visits",
        "include file as Room by code\ninclude visits",
    )
    .assert_bo_is_near_ann();
}

#[test]
fn a_doubt_is_a_warning_in_both() {
    let run = places(NEAR_A_ROOM, [TABLE.as_bytes(), b"caf\xe9,,1,2\n"].concat());
    run.assert_bo_is_near_ann();
    run.assert_said(0, "warning: file:3: the file is not UTF-8");
}
