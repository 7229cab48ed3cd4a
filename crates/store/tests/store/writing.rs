//! Keys, group commits and history.

use std::collections::BTreeSet;
use std::sync::mpsc;
use std::thread;

use geogrant::{Engine, Event, Time};
use geogrant_store::{Options, Store, WriteError};
use tempfile::tempdir;

use crate::{POLICIES, bo_sees_ann, bundle, copy, friends_at_cafe};

#[test]
fn a_key_applies_once_through_crashes_and_compactions() {
    let folder = tempdir().unwrap();
    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    store
        .apply_once("k", Event::checkin("ann", "nowhere"))
        .unwrap_err();
    let first = store.apply_once("k", friends_at_cafe()).unwrap();
    store.apply(Event::checkout("bo")).unwrap();
    let logged = copy(folder.path());
    store.compact().unwrap();
    let compacted = copy(folder.path());

    let reopened =
        [&logged, &compacted].map(|folder| Store::open(folder.path(), bundle(POLICIES)).unwrap());
    for store in reopened.iter().chain([&store]) {
        let again = store.apply_once("k", friends_at_cafe()).unwrap();
        assert_eq!(
            (first.repeated, again.repeated, again.revision),
            (false, true, first.revision)
        );
        assert_eq!(
            store.apply_once("k", Event::user("cy")),
            Err(WriteError::KeyReused)
        );
        assert!(!bo_sees_ann(store));
    }
}

#[test]
fn waiting_writes_share_a_commit_and_racing_retries_apply_once() {
    let folder = tempdir().unwrap();
    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    let (sender, outcomes) = mpsc::channel();
    // A reading keeps the writer from finishing its first group, so that the rest queue up.
    let reading = store.read().unwrap();
    for _ in 0..100 {
        let sender = sender.clone();
        store.submit(
            friends_at_cafe(),
            Some("k"),
            Box::new(move |outcome| sender.send(outcome.unwrap()).unwrap()),
        );
    }
    drop(reading);
    let outcomes: Vec<_> = outcomes.iter().take(100).collect();
    assert!(outcomes.iter().all(|applied| applied.revision == 1));
    assert_eq!(
        outcomes.iter().filter(|applied| !applied.repeated).count(),
        1
    );
    assert!(store.log().statistics().commits <= 2);
}

#[test]
fn writes_during_compactions_are_kept() {
    let folder = tempdir().unwrap();
    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    let mut revisions = BTreeSet::new();
    thread::scope(|scope| {
        let store = &store;
        let write = move |name| {
            (0..100)
                .map(|n| {
                    store
                        .apply(Event::user(&format!("{name}{n}")))
                        .unwrap()
                        .revision
                })
                .collect::<Vec<_>>()
        };
        let writers = ["a", "b", "c"].map(|name| scope.spawn(move || write(name)));
        while !writers.iter().all(|writer| writer.is_finished()) {
            store.compact().unwrap();
        }
        revisions.extend(
            writers
                .into_iter()
                .flat_map(|writer| writer.join().unwrap()),
        );
    });
    assert_eq!(revisions, (1..=300).collect());
    let crashed = copy(folder.path());
    let store = Store::open(crashed.path(), bundle(POLICIES)).unwrap();
    assert_eq!(store.read().unwrap().users().count(), 300);
}

#[test]
fn a_time_far_in_the_future_is_refused_even_inside_a_batch() {
    let tick = Event::tick(Time::from_unix_seconds(9_000_000_000).unwrap());
    let store = Options::default()
        .in_memory(Engine::new(bundle(POLICIES)))
        .unwrap();
    let outcome = store.apply(Event::batch([Event::user("ann"), tick.clone()]));
    assert!(matches!(outcome, Err(WriteError::FarFuture { .. })));
    assert_eq!(store.read().unwrap().users().count(), 0);

    let mut engine = Engine::new(bundle(POLICIES));
    engine.apply(tick).unwrap();
    assert!(
        Options::default()
            .in_memory(engine)
            .unwrap_err()
            .to_string()
            .contains("in the future")
    );
}

#[test]
fn history_ends_at_its_limit_and_at_an_event_over_the_budget() {
    let mut options = Options::default();
    options.history = 4;
    let store = options.in_memory(Engine::new(bundle(POLICIES))).unwrap();
    for event in [
        friends_at_cafe(),
        Event::checkout("bo"),
        Event::checkin("bo", "cafe"),
    ] {
        store.apply(event).unwrap();
    }
    assert!(store.changes_after(0).is_err());
    assert_eq!(store.changes_after(1).unwrap().len(), 2);

    let mut options = Options::default();
    options.budget = Some(0);
    let store = options.in_memory(Engine::new(bundle(POLICIES))).unwrap();
    assert_eq!(store.apply(friends_at_cafe()).unwrap().changes, None);
    assert!(store.changes_after(0).is_err());
    assert_eq!(store.changes_after(1), Ok(Vec::new()));
    assert_eq!(store.read().unwrap().users().count(), 2);
}
