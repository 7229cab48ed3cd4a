//! What a store holds after it has been closed, has crashed or has been compacted.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use geogrant::{ApplyError, Engine, Event, Position, Time};
use geogrant_referee::generate::{self, World};
use geogrant_store::{OpenError, Options, Store, WriteError};
use tempfile::tempdir;

use crate::{POLICIES, bo_sees_ann, bundle, copy, facts, friends_at_cafe, on_event_time};

#[test]
fn generated_events_give_the_same_results_as_in_one_engine() {
    let (mut rejected, mut changed) = (0, 0);
    for seed in 0..12 {
        let file = generate::policies(seed, 3);
        let (bundle, mut folder) = (bundle(&file.text), tempdir().unwrap());
        let mut engine = Engine::new(bundle.clone());
        let mut store = on_event_time().open(folder.path(), bundle.clone()).unwrap();
        let events = generate::events(&file.module, World::SMALL, seed);
        let events = events
            .into_iter()
            .filter_map(|json| serde_json::from_value::<Event>(json).ok());
        for (revision, event) in (1..).zip(events) {
            match (engine.apply(&event), store.apply(event)) {
                (Ok(changes), Ok(applied)) => {
                    changed += changes.len();
                    assert_eq!(
                        (applied.revision, applied.changes),
                        (revision, Some(changes.into()))
                    );
                }
                (Err(ApplyError::Rejected(_)), Err(WriteError::Rejected(_))) => rejected += 1,
                outcomes => unreachable!("seed {seed}: {outcomes:?}"),
            }
            if revision % 17 == 0 {
                assert_eq!(store.compact(), Ok(revision));
            }
            if revision % 7 == 0 {
                let crashed = copy(folder.path());
                store = on_event_time()
                    .open(crashed.path(), bundle.clone())
                    .unwrap();
                folder = crashed;
                assert_eq!(facts(&store.read().unwrap()), facts(&engine), "seed {seed}");
            }
        }
    }
    assert!(rejected > 10 && changed > 100, "{rejected} {changed}");
}

#[test]
fn changes_are_held_across_a_restart_back_to_the_snapshot() {
    let folder = tempdir().unwrap();
    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    store.apply(friends_at_cafe()).unwrap();
    store.apply(Event::user("cy")).unwrap();
    store.compact().unwrap();
    store.apply(Event::checkout("bo")).unwrap();
    let before = store.changes_after(0).unwrap();
    assert_eq!(
        before.iter().map(|it| it.number).collect::<Vec<_>>(),
        [1, 3]
    );
    drop(store);

    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    assert_eq!(store.changes_after(1).unwrap(), before[1..]);
    assert!(store.changes_after(0).is_err() && store.changes_after(4).is_err());
}

fn holds(folder: &Path, bytes: &[u8]) -> bool {
    let files = fs::read_dir(folder)
        .unwrap()
        .filter_map(|file| fs::read(file.ok()?.path()).ok());
    files
        .into_iter()
        .any(|file| file.windows(bytes.len()).any(|window| window == bytes))
}

#[test]
fn compaction_leaves_no_trace_of_old_checkins() {
    const LATITUDE: f64 = 51.123_456_7;
    let folder = tempdir().unwrap();
    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    let visit = |user| Event::checkin(user, Position::coordinate(LATITUDE, 7.0).unwrap());
    store.apply(visit("ann")).unwrap();
    store.compact().unwrap();
    store
        .apply_once("a-retry-key", visit("somebody-gone"))
        .unwrap();
    store
        .apply(Event::checkin("ann", "a-rejected-place"))
        .unwrap_err();
    let traces = [
        &LATITUDE.to_le_bytes()[..],
        b"51.1234567",
        b"somebody-gone",
        b"a-rejected-place",
    ];
    assert!(traces.iter().all(|trace| holds(folder.path(), trace)));

    store.apply(Event::checkout("ann")).unwrap();
    store.apply(Event::remove_user("somebody-gone")).unwrap();
    store.compact().unwrap();
    assert!(!traces.iter().any(|trace| holds(folder.path(), trace)));
    assert!(!holds(folder.path(), b"a-retry-key"));
}

#[test]
fn the_log_is_compacted_unasked_when_it_is_large_or_old() {
    let settings: [fn(&mut Options); 2] = [
        |options| options.compact_bytes = 200,
        |options| options.compact_age = Duration::from_millis(50),
    ];
    for set in settings {
        let (folder, mut options) = (tempdir().unwrap(), Options::default());
        set(&mut options);
        let store = options.open(folder.path(), bundle(POLICIES)).unwrap();
        store.apply(friends_at_cafe()).unwrap();
        let start = Instant::now();
        while store.log().statistics().compactions == 0 {
            assert!(start.elapsed() < Duration::from_secs(60));
            std::thread::sleep(Duration::from_millis(10));
        }
        assert!(!holds(folder.path(), br#""op":"checkin""#) && bo_sees_ann(&store));
    }
}

#[test]
fn other_policies_replace_the_stored_ones_if_the_facts_fit() {
    let folder = tempdir().unwrap();
    let open = |text| Store::open(folder.path(), bundle(text));
    open(POLICIES).unwrap().apply(friends_at_cafe()).unwrap();

    let error = open("policy here = true;").unwrap_err();
    assert!(
        matches!(error, OpenError::Policies(_)) && error.to_string().contains("friend"),
        "{error}"
    );
    assert!(bo_sees_ann(&open(POLICIES).unwrap()));

    for _ in 0..2 {
        let store = open("social friend symmetric; policy here = false;").unwrap();
        assert!(!bo_sees_ann(&store));
        assert_eq!(
            store
                .changes_after(1)
                .unwrap()
                .iter()
                .map(|it| it.changes.len())
                .collect::<Vec<_>>(),
            [2]
        );
    }
}

#[test]
fn a_checkin_that_ended_while_closed_is_revoked_on_opening() {
    let folder = tempdir().unwrap();
    let store = on_event_time()
        .open(folder.path(), bundle(POLICIES))
        .unwrap();
    store
        .apply(friends_at_cafe().at(Time::from_unix_seconds(1_000).unwrap()))
        .unwrap();
    store
        .apply(Event::checkin_for("bo", "cafe", Duration::from_secs(60)))
        .unwrap();
    store.compact().unwrap();
    assert!(bo_sees_ann(&store));
    drop(store);

    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    assert!(!bo_sees_ann(&store));
    assert_eq!(store.changes_after(2).unwrap()[0].changes.len(), 2);
}

#[test]
fn starting_facts_are_used_once_and_other_ones_are_refused() {
    let folder = tempdir().unwrap();
    let open = |digests: &[&str]| {
        let mut options = Options::default();
        options.sources = digests
            .iter()
            .map(|&digest| (format!("file {digest}"), digest.into()))
            .collect();
        options.open_or_create(folder.path(), bundle(POLICIES), || {
            let mut engine = Engine::new(bundle(POLICIES));
            engine.apply(friends_at_cafe()).unwrap();
            Ok::<_, OpenError>(engine)
        })
    };
    let store = open(&["a", "b"]).unwrap();
    assert!(bo_sees_ann(&store));
    store.apply(Event::unlink("friend", "ann", "bo")).unwrap();
    store.compact().unwrap();
    drop(store);
    for digests in [&["a", "b"][..], &["b"], &[]] {
        assert!(!bo_sees_ann(&open(digests).unwrap()));
    }
    assert!(
        open(&["a", "c"])
            .unwrap_err()
            .to_string()
            .contains("not created from file c")
    );
}
