//! Standard input answered as it comes, and outputs that close or fail.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use crate::support::{Folder, Run};

fn closed_pipe() -> Stdio {
    std::io::pipe().unwrap().1.into()
}

#[test]
fn standard_input_is_answered_line_by_line() {
    let folder = Folder::new();
    let mut command = folder.command(
        "replay p.grant FACTS --policy friend_here --events - --format jsonl --keep-going",
    );
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(stdout)
            .lines()
            .try_for_each(|line| sender.send(line.unwrap()))
    });
    // The deadline only turns a hang into a failure.
    let next = || lines.recv_timeout(Duration::from_secs(60)).unwrap();
    assert!(
        [next(), next()]
            .iter()
            .all(|line| line.starts_with(r#"{"seq":2,"change":"grant""#))
    );
    for (line, answer) in [
        ("x\n", r#"{"seq":4,"error":"stdin:1: "#),
        (
            "{\"op\":\"check\",\"owner\":\"ann\",\"requester\":\"bo\"}\r",
            r#"{"seq":5,"allowed":true}"#,
        ),
        (
            "\n{\"op\":\"visible\",\"requester\":\"bo\"}\n",
            r#"{"seq":6,"users":["ann"]}"#,
        ),
    ] {
        stdin.write_all(line.as_bytes()).unwrap();
        let reply = next();
        assert!(reply.starts_with(answer), "{reply}");
    }
    drop(stdin);
    assert_eq!(child.wait().unwrap().code(), Some(2));
}

#[test]
fn a_closed_pipe_is_quiet_and_changes_no_verdict() {
    let folder = Folder::new();
    folder.write("untidy.grant", "tag   medic;");
    for (arguments, status) in [
        ("replay p.grant FACTS --policy friend_here", 0),
        ("grants p.grant FACTS --policy friend_here", 0),
        ("audience p.grant FACTS --policy friend_here --owner ann", 0),
        (
            "check p.grant FACTS --policy friend_here --owner ann --requester bo",
            0,
        ),
        (
            "check p.grant FACTS --policy friend_here --owner ann --requester cy",
            1,
        ),
        (
            "replay p.grant --policy friend_here --events rooms.csv --keep-going",
            2,
        ),
        ("fmt --check untidy.grant", 1),
        ("compile p.grant", 0),
        ("completions bash", 0),
        ("--help", 0),
    ] {
        let mut command = folder.command(arguments);
        command.stdout(closed_pipe());
        let run = Run::of(command);
        assert_eq!((run.status, &*run.stderr), (status, ""), "{arguments}");
    }
}

#[test]
fn a_closed_standard_error_is_no_panic() {
    let folder = Folder::new();
    for (arguments, status) in [("grants p.grant FACTS", 0), ("grants nope.grant", 2)] {
        assert_eq!(
            folder
                .command(arguments)
                .stderr(closed_pipe())
                .status()
                .unwrap()
                .code(),
            Some(status)
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    let mut command = folder.command("grants p.grant FACTS --policy friend_here");
    command.stdout(
        std::fs::File::options()
            .write(true)
            .open("/dev/full")
            .unwrap(),
    );
    let run = Run::of(command);
    assert!(
        run.status == 2 && run.stderr.contains("cannot write the output"),
        "{run:?}"
    );
}
