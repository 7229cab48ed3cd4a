//! What each command prints.

use serde_json::Value;

use crate::support::{Folder, POLICIES, Run, assert_snapshot, geogrant, repository};

const EVENTS: &str = r#"{"op":"assign","user":"ann","permission":"help","policy":"medic_next_door"}
{"op":"check","owner":"ann","requester":"cy","permission":"help"}

{"op":"audience","owner":"ann"}
{"op":"untag","user":"cy","tag":"medic"}
{"op":"batch","events":[{"op":"link","relation":"friend","from":"ann","to":7},{"op":"checkin","user":7,"place":"hall"}]}
{"op":"visible","requester":"ann"}
{"op":"check","owner":"ann","requester":7}
{"op":"tick","time":"2025-03-14T10:00:00Z"}
"#;

#[test]
fn the_cafe_example_prints_what_the_manual_shows() {
    let arguments = "replay city --policy here_via_friend --links friend=examples/cafe/friends.csv --checkins examples/cafe/checkins.csv";
    let output = Run::of(geogrant(&repository(), arguments)).quiet_output();
    assert!(
        output.contains("revoke  bo may no longer see ann"),
        "{output}"
    );
    let manual = std::fs::read_to_string(repository().join("docs/cli.md")).unwrap();
    assert!(manual.replace("\r\n", "\n").contains(&output), "{output}");
}

#[test]
fn replay() {
    let folder = Folder::new();
    folder.write("e.jsonl", EVENTS);
    assert_snapshot("replay", &folder.transcript(&[
        "replay p.grant FACTS --policy friend_here --events e.jsonl --checkin-ttl 1h",
        "replay p.grant FACTS --policy friend_here --events e.jsonl --checkin-ttl 1h --format jsonl",
        "replay p.grant FACTS --policy friend_here --events e.jsonl --checkin-ttl 1h --format summary",
    ]));
}

#[test]
fn questions() {
    let folder = Folder::new();
    folder.write("e.jsonl", EVENTS);
    assert_snapshot("questions", &folder.transcript(&[
        "grants p.grant FACTS --policy medic_next_door",
        "grants p.grant FACTS --policy friend_here --events e.jsonl --format jsonl",
        "check p.grant FACTS --policy medic_next_door --owner ann --requester cy",
        "check p.grant FACTS --policy medic_next_door --owner cy --requester ann --format jsonl",
        "audience p.grant FACTS --policy medic_next_door --owner ann",
        "visible p.grant FACTS --policy medic_next_door --requester cy --format jsonl",
        "check p.grant FACTS --policy friend_here --owner ann --requester bob",
        "check p.grant FACTS --policy friend_here --owner ann --requester bo --permission photos",
        "grants p.grant FACTS",
        "replay p.grant FACTS",
    ]));
}

#[test]
fn the_only_policy_applies_and_the_starting_state_yields_no_changes() {
    let folder = Folder::new();
    folder.write(
        "one.grant",
        "social friend;\npolicy friends = <friend> req;\n",
    );
    let facts = "one.grant --links friend=friends.csv";
    assert_eq!(
        folder.run(&format!("grants {facts}")).quiet_output(),
        "bo may see ann\n"
    );
    assert_eq!(
        folder
            .run(&format!("replay {facts} --format jsonl"))
            .quiet_output(),
        ""
    );
    assert_eq!(
        folder.run(&format!("grants {facts} --no-policy")).stdout,
        ""
    );
}

#[test]
fn ids_stay_text() {
    let hostile = "a\u{1b}[2J\n\u{9b}\u{202e}\u{e0041}\"\\ b";
    let folder = Folder::new();
    let events = [
        serde_json::json!({"op": "link", "relation": "friend", "from": "ann", "to": hostile}),
        serde_json::json!({"op": "checkin", "user": hostile, "place": "hall"}),
        serde_json::json!({"op": "audience", "owner": "ann"}),
        serde_json::json!({"op": "checkin", "user": "bo", "place": hostile}),
        serde_json::json!({"op": hostile}),
    ];
    folder.write("e.jsonl", events.map(|event| format!("{event}\n")).concat());
    let replay = |format: &str| {
        folder.run(&format!("replay p.grant FACTS --policy friend_here --events e.jsonl --keep-going --format {format}"))
    };
    for run in ["text", "jsonl", "summary"].map(replay) {
        assert!(
            format!("{}{}", run.stdout, run.stderr)
                .chars()
                .all(|c| matches!(c, '\n' | ' '..='~')),
            "{run:?}"
        );
    }
    assert!(
        replay("text")
            .stdout
            .contains(r#"grant   "a\u{1b}[2J\n\u{9b}\u{202e}\u{e0041}\"\\ b" may see ann"#)
    );
    let lines: Vec<Value> = replay("jsonl")
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert!(lines.iter().any(|line| line["requester"] == hostile));
}

#[test]
fn compile_prints_each_stage() {
    let folder = Folder::new();
    let source = geogrant_compiler::Source::new("p.grant", POLICIES);
    for (option, stage) in [
        ("", geogrant_compiler::datalog(&source)),
        ("--emit plans", geogrant_compiler::plans(&source)),
        ("--emit rust", geogrant_compiler::rust(&source)),
    ] {
        assert_eq!(
            folder
                .run(&format!("compile p.grant {option}"))
                .quiet_output()
                .trim_end(),
            stage.unwrap().trim_end()
        );
    }
    assert!(
        folder
            .run("compile city")
            .stdout
            .contains("here_via_friend")
    );
}

#[test]
fn fmt_rewrites_what_it_can_and_loses_nothing() {
    const UNTIDY: &str = "social   friend ; // kept\npolicy p=<friend>req;";
    let folder = Folder::new();
    folder.write("a.grant", UNTIDY);
    folder.write("crlf.grant", UNTIDY.replace('\n', "\r\n"));
    folder.write("broken.grant", "policy p = (;");
    let check = folder.run("fmt --check a.grant");
    assert_eq!(
        (check.status, &*check.stdout, &*folder.read("a.grant")),
        (1, "a.grant\n", UNTIDY)
    );
    assert_eq!(folder.run("fmt broken.grant a.grant crlf.grant").status, 2);
    assert_eq!(folder.read("broken.grant"), "policy p = (;");
    assert!(
        folder
            .read("a.grant")
            .starts_with("social friend; // kept\n")
    );
    assert_eq!(
        folder.read("crlf.grant"),
        folder.read("a.grant").replace('\n', "\r\n")
    );
    assert_eq!(
        folder.run("fmt --check a.grant crlf.grant").quiet_output(),
        ""
    );
}

#[cfg(unix)]
#[test]
fn fmt_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    folder.write("a.grant", "tag   medic;");
    let (target, link) = (
        folder.path().join("a.grant"),
        folder.path().join("link.grant"),
    );
    std::fs::set_permissions(&target, std::fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&target, &link).unwrap();
    folder.run("fmt link.grant").quiet_output();
    assert_eq!(folder.read("a.grant"), "tag medic;\n");
    assert!(link.is_symlink());
    assert_eq!(
        target.metadata().unwrap().permissions().mode() & 0o777,
        0o640
    );
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(
            Folder::new()
                .run(&format!("completions {shell}"))
                .quiet_output()
                .contains("checkin-ttl"),
            "{shell}"
        );
    }
}
