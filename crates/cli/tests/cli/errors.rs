//! Bad input: what is said, and the exit status.

use serde_json::Value;

use crate::support::{Folder, assert_snapshot};

#[test]
fn options() {
    assert_snapshot(
        "option_errors",
        &Folder::new().transcript(&[
            "replay p.grant --policy friend_hear",
            "replay p.grant --links friends.csv",
            "replay p.grant --links frend=friends.csv",
            "replay p.grant --places Hall=rooms.csv",
            "replay p.grant --checkins - --events -",
            "replay p.grant FACTS --columns frends.csv:from=1,to=2",
            "replay p.grant FACTS --columns from=1,lat=2",
            "replay p.grant FACTS --no-header frends.csv",
            "replay p.grant FACTS --header links --no-header links",
            "replay p.grant FACTS --encoding klingon",
            "replay p.grant FACTS --date-order dmy --date-order mdy",
        ]),
    );
}

#[test]
fn what_is_missing_is_named() {
    let folder = Folder::new();
    for (arguments, words) in [
        ("replay cty", "one of the bundles"),
        (
            "replay p.grant --checkins nope.csv",
            "nope.csv: cannot open",
        ),
        ("replay p.grant --events .", "error: .: cannot"),
        ("fmt nope.grant", "nope.grant"),
        ("check p.grant --owner ann", "--requester"),
        ("replay rooms.csv", "rooms.csv:1"),
    ] {
        let run = folder.run(arguments);
        assert!(
            run.status == 2 && run.stdout.is_empty() && run.stderr.contains(words),
            "{arguments}: {run:?}"
        );
    }
}

#[test]
fn an_unknown_place_is_told_from_its_near_miss() {
    let folder = Folder::new();
    folder.write("rooms.csv", "place\ncafé\n007\n");
    for (place, words) in [
        ("cafe\u{301}", "NFC"),
        ("CAFÉ", "case"),
        ("7", "leading zeros"),
        ("attic", "use --places"),
    ] {
        folder.write("in.csv", format!("user,place\nann,{place}\n"));
        for command in ["replay", "grants"] {
            let run = folder.run(&format!(
                "{command} p.grant --places rooms.csv --checkins in.csv"
            ));
            assert!(
                run.status == 2
                    && run.stderr.contains("in.csv:2: unknown place")
                    && run.stderr.contains(words),
                "{run:?}"
            );
        }
    }
}

#[test]
fn rows_and_lines() {
    let folder = Folder::new();
    folder.write("bad.csv", "user,time,lat,lon,place\nann,2025-03-14T09:20:00Z,139.7,35.6,\nbo,2025-03-14T09:30:00Z,,,attic\n");
    folder.write("bad.jsonl", b"{\"op\":\"checkout\",\n{\"op\":\"user\",\"user\":\"\xff\xfe\"}\n{\"op\":\"check\",\"owner\":\"ann\"}\n[]\n{\"op\":\"checkout\",\"user\":\"bo\"}\n");
    folder.write(
        "again.geojson",
        r#"{"type":"Feature","id":"lab","geometry":null}"#,
    );
    folder.write(
        "swapped.geojson",
        r#"{"type":"Feature","id":"x","geometry":{"type":"Point","coordinates":[35.6,139.7]}}"#,
    );
    assert_snapshot("input_errors", &folder.transcript(&[
        "replay p.grant FACTS --policy friend_here --checkins bad.csv",
        "replay p.grant FACTS --policy friend_here --events bad.jsonl --format jsonl",
        "replay p.grant FACTS --policy friend_here --checkins bad.csv --events bad.jsonl --keep-going",
        "check p.grant FACTS --policy friend_here --events bad.jsonl --owner ann --requester bo",
        "replay p.grant --links door=doors.csv --keep-going",
        "grants p.grant FACTS --places again.geojson",
        "grants p.grant --places swapped.geojson",
    ]));
}

#[test]
fn a_line_over_the_limit_costs_only_itself() {
    let folder = Folder::new();
    let long = " ".repeat(geogrant::__input::MAX_JSON_BYTES + 100_000);
    folder.write("e.jsonl", format!("{long}{{\"op\":\"checkout\",\"user\":\"bo\"}}\r\n{{\"op\":\"audience\",\"owner\":\"ann\"}}\n"));
    let run = folder.run(
        "replay p.grant FACTS --policy friend_here --events e.jsonl --keep-going --format jsonl",
    );
    assert!(
        run.stdout.contains(
            r#"{"seq":4,"error":"e.jsonl:1: the line is longer than the limit of 64 MiB"#
        ),
        "{run:?}"
    );
    assert!(
        run.status == 2 && run.stdout.ends_with("{\"seq\":5,\"users\":[\"bo\"]}\n"),
        "{run:?}"
    );
}

#[test]
fn work_over_budget_is_never_silence_or_a_denial() {
    let folder = Folder::new();
    folder.write(
        "chain.grant",
        "social friend;\npolicy reach = <friend+> req;\n",
    );
    folder.write(
        "chain.csv",
        (0..300)
            .map(|user| format!("{user},{}\n", user + 1))
            .collect::<String>(),
    );
    folder.write("e.jsonl", "{\"op\":\"unlink\",\"relation\":\"friend\",\"from\":150,\"to\":151}\n{\"op\":\"audience\",\"owner\":0}\n");
    let facts = "chain.grant --links friend=chain.csv --budget 20";
    let replay = |options: &str| {
        let run = folder.run(&format!("replay {facts} --events e.jsonl {options}"));
        assert_eq!(run.status, 2, "{run:?}");
        run.stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect::<Vec<Value>>()
    };
    let stopped = replay("--format jsonl");
    assert!(
        matches!(&stopped[..], [only] if only["seq"] == 1 && only["resynchronise"] == true),
        "{stopped:?}"
    );
    let continued = replay("--format jsonl --keep-going");
    assert!(
        matches!(&continued[..], [first, second] if *first == stopped[0] && second["error"].is_string()),
        "{continued:?}"
    );
    assert_eq!(replay("--format summary --keep-going")[0]["over_budget"], 1);
    for command in [
        "check --owner 0 --requester 300",
        "audience --owner 0",
        "grants",
    ] {
        let run = folder.run(&format!("{command} {facts}"));
        assert!(
            run.status == 2 && run.stdout.is_empty() && run.stderr.contains("--budget"),
            "{run:?}"
        );
    }
}

#[test]
fn a_fault_in_an_event_file_can_be_found() {
    let folder = Folder::new();
    for (text, status, words) in [
        (
            r#"{"op":"batch","events":[{"op":"user"},{"op":"user","user":"a"}]}"#,
            2,
            "(near column 37): missing field `user`",
        ),
        (
            r#"{"op":"audience","owner":"a","permission":null}"#,
            2,
            "but found null",
        ),
        ("", 0, "e.jsonl: the file has no events"),
    ] {
        folder.write("e.jsonl", text);
        let run = folder.run("replay p.grant --policy friend_here --events e.jsonl");
        assert!(
            run.status == status && run.stderr.contains(words),
            "{run:?}"
        );
    }
}
