//! The store, through its public API.
#![expect(clippy::unwrap_used, reason = "helpers of tests")]

mod damage;
mod fixture;
mod formats;
mod reopening;
mod writing;

use std::fs;
use std::path::Path;

use geogrant::{Bundle, DEFAULT_PERMISSION, Engine, Event, Owners};
use geogrant_store::{Clock, Options, Store};

const POLICIES: &str = "social friend symmetric; policy here = coloc : <friend> req;";

fn bundle(text: &str) -> Bundle {
    Bundle::load("test", text).unwrap()
}

fn on_event_time() -> Options {
    let mut options = Options::default();
    options.clock = Clock::Events;
    options
}

/// Two friends, ann and bo, together at the cafe.
fn friends_at_cafe() -> Event {
    Event::batch([
        Event::assign(Owners::Everyone, DEFAULT_PERMISSION, "here"),
        Event::place("cafe", None, None),
        Event::link("friend", "ann", "bo"),
        Event::checkin("ann", "cafe"),
        Event::checkin("bo", "cafe"),
    ])
}

fn bo_sees_ann(store: &Store) -> bool {
    store
        .read()
        .unwrap()
        .check("ann", "bo", DEFAULT_PERMISSION)
        .unwrap()
}

/// Every fact, in an order that owes nothing to the engine's ids.
fn facts(engine: &Engine) -> Vec<String> {
    let mut facts: Vec<_> = engine
        .export()
        .map(|event| serde_json::to_string(&event).unwrap())
        .collect();
    facts.sort();
    facts
}

/// Of an open store, this is what a crash would leave.
fn copy(folder: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for file in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    copy
}
