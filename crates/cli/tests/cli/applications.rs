//! Files with resources, declared permissions, pins, settings and `strict;`.

use serde_json::Value;

use crate::support::{Folder, Run, assert_snapshot, geogrant, repository};

const POLICIES: &str = "\
resource Post;
kind Home;
tag hidden;
social author: Post -> user functional;
pin home: Home;
setting reach = 100m max 2km;
policy close = !hidden & within(own.reach) : @req true;
policy myself = req;
policy guests = @req at(own.home);
permission view on Post = close;
permission profile = myself;
permission visit = guests;
";

const TABLES: &str = "--places homes.csv --links author=authors.csv --links home=pins.csv --tags hidden=hidden.csv \
    --settings reach=reach.csv --checkins in.csv";

/// The same policies in lax.grant and, under `strict;`, in strict.grant.
fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("lax.grant", POLICIES);
    folder.write("strict.grant", format!("strict;\n{POLICIES}"));
    folder.write(
        "homes.csv",
        "place,kind,lat,lon\nhouse,Home,50.01,10\nhouse,Home,50.01,10\n",
    );
    folder.write("authors.csv", "post,author\nPost:1,ann\n");
    folder.write("pins.csv", "user,home\nbo,house\n");
    folder.write("hidden.csv", "resource\nPost:2\n");
    folder.write("reach.csv", "owner,reach\nPost:3,1.5km\n");
    folder.write(
        "in.csv",
        "user,time,lat,lon,place\nPost:1,1741942800,50,10,\nPost:2,1741942800,50,10,\nPost:3,1741942800,50,10,\n\
         bo,1741942801,50,10,\ncy,1741942802,50.01,10,house\n",
    );
    folder
}

#[test]
fn tables_give_the_same_replay_under_strict() {
    let folder = folder();
    let output = |arguments: &str| folder.run(&format!("{arguments} {TABLES}")).quiet_output();
    for format in ["text", "jsonl", "summary"] {
        assert_eq!(
            output(&format!("replay strict.grant --format {format}")),
            output(&format!("replay lax.grant --format {format}"))
        );
    }
    // Cy's row creates her, and what follows from that is among its changes.
    assert!(output("replay strict.grant --format jsonl").contains(
        r#"{"seq":5,"change":"grant","permission":"profile","owner":"cy","requester":"cy"}"#
    ));
    assert_eq!(
        output("visible strict.grant --requester bo --permission view"),
        "Post:1\nPost:3\n"
    );
    assert_eq!(
        output("visible strict.grant --requester cy --permission view"),
        "Post:3\n"
    );
    assert_eq!(
        output("audience strict.grant --owner bo --permission visit"),
        "cy\n"
    );
}

#[test]
fn the_default_ttl_spares_resources() {
    let folder = folder();
    folder.write(
        "e.jsonl",
        r#"{"op":"checkin","resource":"Post:1","lat":50,"lon":10}
{"op":"checkin","user":"ann","lat":50,"lon":10,"time":1741950000}"#,
    );
    let grants = folder.run(&format!(
        "grants strict.grant {TABLES} --checkin-ttl 1h --events e.jsonl"
    ));
    let grants = grants.quiet_output();
    let views = Vec::from_iter(grants.lines().filter(|line| line.contains("view")));
    assert_eq!(
        views,
        ["ann may see Post:1 (view)", "ann may see Post:3 (view)"]
    );
}

#[test]
fn strict_replay() {
    let folder = folder();
    folder.write(
        "bad.csv",
        "user,time,lat,lon,place\nzed,1741942803,0,0,\nzed,1741942804,,,attic\n",
    );
    folder.write(
        "e.jsonl",
        r#"{"op":"checkin","user":"zed","place":"house"}
{"op":"user","user":"zed"}
{"op":"set","resource":"Post:1","setting":"reach","value":1200}
{"op":"unset","resource":"Post:1","setting":"reach"}
{"op":"assign","type":"Post","permission":"view","policy":"guests"}
{"op":"assign","resource":"Post:1","permission":"view","policy":"close"}
{"op":"remove_resource","resource":"Post:1"}
{"op":"check","owner":"bo","requester":"bo","permission":"profil"}
{"op":"place","place":"house","lat":50,"lon":10,"radius":30}
"#,
    );
    let replay =
        format!("replay strict.grant {TABLES} --checkins bad.csv --events e.jsonl --keep-going");
    assert_snapshot("strict_replay", &folder.transcript(&[&replay]));
}

#[test]
fn mistakes() {
    let folder = folder();
    folder.write("far.csv", "ann,3km\n");
    folder.write("bare.csv", "post,author\n17,ann\n");
    folder.write("case.csv", "post:1\npost:2\n");
    folder.write(
        "one.grant",
        "strict;\nsocial friend;\npolicy friends = <friend> req;\n",
    );
    folder.write(
        "open.grant",
        "social friend;\npolicy friends = <friend> req;\npermission default;\n",
    );
    assert_snapshot("application_errors", &folder.transcript(&[
        "check strict.grant --owner ann --requester bo",
        "check strict.grant --owner ann --requester bo --permission veiw",
        "audience strict.grant --owner ann --permission veiw",
        "visible strict.grant --requester ann --permission photos",
        "explain strict.grant --owner ann --requester bo --permission veiw",
        "replay strict.grant --html page.html --permission veiw",
        "check strict.grant --links author=authors.csv --owner ann --requester Post:1 --permission view",
        "audience strict.grant --owner Post:9 --permission view",
        "grants strict.grant --policy myself",
        "grants strict.grant --settings raech=reach.csv",
        "grants strict.grant --settings reach=far.csv",
        "grants strict.grant --links author=bare.csv",
        "grants strict.grant --tags hidden=case.csv",
        "grants one.grant --links friend=friends.csv",
        "grants one.grant --links friend=friends.csv --policy friends",
        "grants open.grant --links friend=friends.csv",
        "grants open.grant --links friend=friends.csv --policy friends",
    ]));
}

#[test]
fn the_recorded_cases_replay() {
    let cases = repository().join("tests/cases");
    // A recorded error has no message.
    let lines = |text: &str| {
        let mut lines: Vec<Value> = text
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        for error in lines.iter_mut().filter_map(|line| line.get_mut("error")) {
            *error = true.into();
        }
        lines
    };
    for name in (1..=4).map(|number| format!("things-{number}")) {
        let arguments =
            format!("replay {name}.grant --events {name}.events.jsonl --format jsonl --keep-going");
        let expected =
            std::fs::read_to_string(cases.join(format!("{name}.expected.jsonl"))).unwrap();
        assert_eq!(
            lines(&Run::of(geogrant(&cases, &arguments)).stdout),
            lines(&expected),
            "{name}"
        );
    }
}
