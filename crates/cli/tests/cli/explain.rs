//! `geogrant explain`, and where `--html` writes.

use crate::support::{Folder, assert_snapshot};

const ASK: &str = "p.grant FACTS --policy friend_here --owner ann";

#[test]
fn text_json_and_redacted() {
    let commands = [
        "--requester bo",
        "--requester cy",
        "--requester cy --format jsonl",
        "--requester cy --redact",
        "--requester nobody --redact --format jsonl",
        "--requester bo --permission photos",
        "--requester bo --budget 1",
        "--requester bo --html missing/page.html",
    ]
    .map(|options| format!("explain {ASK} {options}"));
    let transcript = Folder::new().transcript(&commands.each_ref().map(String::as_str));
    assert_snapshot("explain", &transcript);
}

#[test]
fn the_exit_status_is_that_of_check() {
    let folder = Folder::new();
    for (requester, status) in [("bo", 0), ("cy", 1), ("nobody", 1), ("bo --budget 1", 2)] {
        for command in ["check", "explain", "explain --redact", "explain --html=-"] {
            let run = folder.run(&format!("{command} {ASK} --requester {requester}"));
            assert_eq!(run.status, status, "{command} {requester}");
        }
    }
}

#[test]
fn a_page_goes_to_its_file_or_replaces_the_output() {
    let folder = Folder::new();
    for command in [
        format!("explain {ASK} --requester bo"),
        format!("replay {ASK}"),
    ] {
        let page = folder.run(&format!("{command} --html")).quiet_output();
        assert!(page.starts_with("<!doctype html>") && page.ends_with("</html>\n"));
        let text = folder
            .run(&format!("{command} --html page.html"))
            .quiet_output();
        assert_eq!(folder.read("page.html"), page);
        assert!(text.contains("bo") && !text.contains("html"));
    }
    assert_eq!(
        folder
            .run(&format!("explain {ASK} --requester bo --redact --html"))
            .status,
        2
    );
    assert_eq!(folder.run(&format!("replay {ASK}")).status, 2);
}

#[test]
fn json_escapes_what_could_act_on_a_terminal() {
    let folder = Folder::new();
    let run = folder.run(&format!(
        "explain {ASK} --format jsonl --requester a\u{202e}\u{9b}"
    ));
    assert!(
        run.stdout.contains(r#""requester":"a\u202e\u009b""#),
        "{run:?}"
    );
}
