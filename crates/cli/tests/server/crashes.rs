//! Writers and a reader carry on while the server is killed again and again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, RwLock};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::client::{Client, Mirror, grant};
use crate::process::{GEOGRANT, Site, befriend, checkin, eventually};

const WRITERS: usize = 4;
/// A request may go to a port that a kill has just freed. No other test's server can have taken it here.
const OWN_ADDRESS: &str = if cfg!(target_os = "linux") {
    "127.0.0.2"
} else {
    "127.0.0.1"
};
const LAST_GRANT: &str = "photos the end";

#[derive(Default)]
struct Run {
    /// `None` while there is no server.
    server: RwLock<Option<Client>>,
    acknowledged: Mutex<BTreeMap<u64, Value>>,
    retries: AtomicUsize,
    no_more_writes: AtomicBool,
    over: AtomicBool,
}

/// Lets the other threads end when the test fails.
struct Ending<'a>(&'a Run);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.no_more_writes.store(true, SeqCst);
        self.0.over.store(true, SeqCst);
    }
}

impl Run {
    fn attempt<T>(&self, request: impl FnOnce(&Client) -> Option<T>) -> Option<T> {
        let outcome = self.server.read().unwrap().as_ref().and_then(request);
        if outcome.is_none() {
            thread::sleep(Duration::from_millis(2));
        }
        outcome
    }

    /// Each event leaves a grant of its own, and moves somebody whom other writers move too, so that
    /// one that is lost, repeated or reordered shows in the end.
    fn write(&self, writer: usize) {
        for number in (0_usize..).take_while(|_| !self.no_more_writes.load(SeqCst)) {
            let name = format!("w{writer}-{number}");
            let mover = ["ann", "bo", "cy"][(number + writer) % 3];
            let place = ["cafe", "park"][(number / 3 + writer) % 2];
            let event =
                json!({"op": "batch", "events": [befriend(&name, &name), checkin(mover, place)]});
            while !self.over.load(SeqCst) {
                let revision = self.attempt(|server| {
                    let response = server.with("idempotency-key", &name).send(
                        "POST",
                        "/v1/events",
                        &event.to_string(),
                    );
                    let response = response
                        .inspect_err(|_| _ = self.retries.fetch_add(1, SeqCst))
                        .ok()?;
                    assert_eq!(response.status, 200);
                    serde_json::from_str::<Value>(&response.text().ok()?).ok()?["revision"].as_u64()
                });
                if let Some(revision) = revision {
                    let earlier = self.acknowledged.lock().unwrap().insert(revision, event);
                    assert_eq!(earlier, None, "revision {revision} was given twice");
                    break;
                }
            }
        }
    }

    /// Hangs up every few events, and comes back as a browser would.
    fn read(&self) -> Mirror {
        let mut mirror = Mirror::default();
        for turn in (0_usize..).take_while(|_| !self.over.load(SeqCst)) {
            let open = |server: &Client| {
                server
                    .with("last-event-id", &mirror.last_id)
                    .send("GET", "/v1/changes?grants=true", "")
                    .ok()
            };
            let Some(mut stream) = self.attempt(open) else {
                continue;
            };
            for message in std::iter::from_fn(|| stream.message()).take(1 + turn * 7 % 40) {
                mirror.take(&message);
                if !mirror.last_id.is_empty() && mirror.grants.contains(LAST_GRANT) {
                    return mirror;
                }
            }
        }
        mirror
    }
}

#[test]
fn nothing_acknowledged_is_lost_over_100_kills() {
    // So small a log has many of the kills land in a compaction.
    let (kills, options) = (
        100,
        format!("--data store --compact-size 2K --listen {OWN_ADDRESS}:0"),
    );
    let (site, run) = (Site::new(), Run::default());
    let mirror = thread::scope(|scope| {
        let (run, _ending) = (&run, Ending(&run));
        let writers: Vec<_> = (0..WRITERS)
            .map(|writer| scope.spawn(move || run.write(writer)))
            .collect();
        let reader = scope.spawn(|| run.read());
        let start = || {
            let server = site.serve(&options);
            *run.server.write().unwrap() = Some(server.client.clone());
            server
        };
        let acknowledged = || run.acknowledged.lock().unwrap().len();
        for kill in 0..kills {
            let (goal, server) = (acknowledged() + 1 + kill % 13, start());
            while acknowledged() < goal {
                assert!(
                    !writers.iter().any(|writer| writer.is_finished()),
                    "a writer failed"
                );
                thread::sleep(Duration::from_micros(300));
            }
            drop(server);
            *run.server.write().unwrap() = None;
        }
        let server = start();
        run.no_more_writes.store(true, SeqCst);
        writers
            .into_iter()
            .for_each(|writer| writer.join().unwrap());
        let last = befriend("the", "end");
        run.acknowledged
            .lock()
            .unwrap()
            .insert(server.write(&last), last);
        eventually(|| reader.is_finished());
        let mirror = reader.join().unwrap();

        let mut listed = Mirror::default();
        listed.synchronise(&mut server.get("/v1/changes?grants=true"));
        assert_eq!(listed.grants, mirror.grants);
        mirror
    });

    let events = run.acknowledged.into_inner().unwrap();
    site.write(
        "all.jsonl",
        &events
            .values()
            .map(|event| format!("{event}\n"))
            .collect::<String>(),
    );
    let grants = "grants p.grant --events start.jsonl --events all.jsonl --format jsonl";
    let grants = site
        .command(GEOGRANT)
        .args(grants.split(' '))
        .output()
        .unwrap()
        .stdout;
    let grants: BTreeSet<_> = serde_json::Deserializer::from_slice(&grants)
        .into_iter()
        .map(|line| grant(&line.unwrap()))
        .collect();
    assert!(grants.len() > events.len() && run.retries.into_inner() > 0);
    assert_eq!(mirror.grants, grants);
    println!(
        "{kills} kills, {} events, {} resynchronisations",
        events.len(),
        mirror.resynchronisations
    );
}

#[test]
fn a_reader_resumes_across_kills_while_the_log_is_kept() {
    let (site, mut mirror) = (Site::new(), Mirror::default());
    let mut server = site.serve("--data store");
    mirror.synchronise(&mut server.get("/v1/changes?grants=true"));
    for place in ["park", "cafe", "park"] {
        let revisions = ["bo", "cy"].map(|user| server.write(&checkin(user, place)));
        for revision in revisions {
            drop(server);
            server = site.serve("--data store");
            mirror.take(
                &server
                    .with("last-event-id", &mirror.last_id)
                    .get("/v1/changes?after=0")
                    .event()
                    .unwrap(),
            );
            assert_eq!(mirror.last_id, revision.to_string());
        }
    }
    assert!(
        mirror
            .grants
            .iter()
            .all(|grant| grant.starts_with("photos"))
            && mirror.grants.len() == 4
    );
}
