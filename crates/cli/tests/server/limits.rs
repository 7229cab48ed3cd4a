//! Limits on clients, and shutdown.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::json;

use crate::client::evaluation;
use crate::process::{PATIENCE, Site, checkout, eventually};

fn rest(mut socket: TcpStream) -> String {
    let mut text = String::new();
    socket.read_to_string(&mut text).unwrap();
    text
}

fn head_of_write(length: usize) -> String {
    format!(
        "POST /v1/events HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length: {length}\r\n"
    )
}

#[test]
fn bodies_and_batches_over_their_limits_change_nothing() {
    let site = Site::new();
    let server = site.serve("--max-body 1000 --max-batch 2");
    let batch = |events| json!({"op": "batch", "events": events});
    server
        .post("/v1/events", &checkout(&"x".repeat(1_000)))
        .fails(413, "limit of 1000 bytes");
    let nested = batch(vec![
        checkout("bo"),
        batch(vec![checkout("cy"), checkout("di")]),
    ]);
    server
        .post("/v1/events", &nested)
        .fails(413, "3 events, and the limit is 2");
    let evaluations = json!({"evaluations": vec![evaluation("ann", "bo", "default"); 3]});
    server
        .post("/access/v1/evaluations", &evaluations)
        .fails(413, "3 evaluations");
    server
        .post(
            "/v1/events",
            &json!({"op": "checkin", "user": "bo", "place": "park", "tll": 5}),
        )
        .fails(400, "tll");
    assert!(server.check("ann", "bo"));
    assert_eq!(
        server.write(&batch(vec![checkout("bo"), checkout("cy")])),
        1
    );
}

#[test]
fn slow_clients_are_cut_off() {
    let site = Site::new();
    let server = site.serve("--client-timeout 1s");
    let mut reader = server.connect().unwrap();
    reader
        .write_all(b"GET /v1/changes?after=0 HTTP/1.1\r\nhost: localhost\r\n\r\n")
        .unwrap();
    let [silent, mut in_headers, mut in_body] = [(); 3].map(|()| server.connect().unwrap());
    in_headers.write_all(head_of_write(10).as_bytes()).unwrap();
    in_body
        .write_all(format!("{}\r\n{{", head_of_write(10)).as_bytes())
        .unwrap();
    assert!(!rest(silent).contains("200") && !rest(in_headers).contains("200"));
    assert!(rest(in_body).starts_with("HTTP/1.1 408"));

    // A stream with nothing to say is not a slow client.
    server.write(&checkout("bo"));
    assert!(
        BufReader::new(reader)
            .lines()
            .any(|line| line.unwrap().contains("revoke"))
    );
}

#[test]
fn connections_over_the_limit_wait_and_streams_cannot_take_them_all() {
    let site = Site::new();
    let server = site.serve("--max-connections 2 --client-timeout 10m");
    let stream = server.get("/v1/changes");
    server.get("/v1/changes").fails(503, "too many streams");

    let idle = server.connect().unwrap();
    let mut third = server.connect().unwrap();
    third
        .write_all(b"GET /healthz HTTP/1.0\r\nhost: localhost\r\n\r\n")
        .unwrap();
    third
        .set_read_timeout(Some(Duration::from_millis(300)))
        .unwrap();
    third.peek(&mut [0]).unwrap_err();
    drop(idle);
    third.set_read_timeout(Some(PATIENCE)).unwrap();
    assert!(rest(third).contains("200 OK"));
    drop(stream);
    eventually(|| server.get("/v1/changes").status == 200);
}

#[test]
fn shutdown_finishes_a_write_under_way_and_ends_streams() {
    let site = Site::new();
    let mut server = site.serve("--data store");
    let stream = server.get("/v1/changes");
    let (event, mut writing) = (checkout("bo").to_string(), server.connect().unwrap());
    writing
        .write_all(format!("{}expect: 100-continue\r\n\r\n", head_of_write(event.len())).as_bytes())
        .unwrap();
    writing.peek(&mut [0]).unwrap();
    server.signal("TERM");
    assert_eq!(stream.text().unwrap(), "id: 0\n\n");
    writing.write_all(event.as_bytes()).unwrap();
    assert!(rest(writing).ends_with(r#"{"revision":1}"#));
    assert!(server.child.wait().unwrap().success());
    assert!(!site.serve("--data store").check("ann", "bo"));
}
