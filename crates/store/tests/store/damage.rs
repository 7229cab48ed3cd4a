//! A store that is not as it was written either refuses to open or holds exactly what it held.

use std::fs;
use std::path::Path;

use geogrant::Event;
use geogrant_store::{OpenError, Store};
use rusqlite::Connection;
use tempfile::{TempDir, tempdir};

use crate::{POLICIES, bundle, copy, facts, friends_at_cafe};

/// An open store with a snapshot, and after it the entries 2 to 4.
fn sample() -> (Store, TempDir) {
    let folder = tempdir().unwrap();
    let store = Store::open(folder.path(), bundle(POLICIES)).unwrap();
    store.apply(friends_at_cafe()).unwrap();
    store.compact().unwrap();
    for event in [
        Event::user("cy"),
        Event::link("friend", "cy", "bo"),
        Event::checkout("bo"),
    ] {
        store.apply(event).unwrap();
    }
    (store, folder)
}

fn refusal(folder: &Path) -> String {
    Store::open(folder, bundle(POLICIES))
        .unwrap_err()
        .to_string()
}

#[test]
fn a_flipped_bit_or_a_cut_never_changes_the_facts() {
    let (store, folder) = sample();
    let (expected, policies) = (facts(&store.read().unwrap()), bundle(POLICIES));
    let crashed = copy(folder.path());
    drop(store);
    for (source, name) in [
        (&crashed, "store.sqlite-wal"),
        (&crashed, "acknowledged"),
        (&folder, "store.sqlite"),
    ] {
        let bytes = fs::read(source.path().join(name)).unwrap();
        // Most of so small a database is unused, and zero.
        let used: Vec<usize> = (0..bytes.len()).filter(|&at| bytes[at] != 0).collect();
        let flips = used.iter().step_by(used.len().div_ceil(70)).map(|&at| {
            let mut bytes = bytes.clone();
            bytes[at] ^= 1 << (at % 8);
            bytes
        });
        let cuts = (0..8).map(|eighths| bytes[..bytes.len() * eighths / 8].to_vec());
        let mut refused = 0;
        for damaged in flips.chain(cuts) {
            let folder = copy(source.path());
            fs::write(folder.path().join(name), damaged).unwrap();
            match Store::open(folder.path(), policies.clone()) {
                Ok(store) => assert_eq!(facts(&store.read().unwrap()), expected, "{name}"),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 20, "{name}: {refused}");
    }
}

#[test]
fn each_kind_of_damage_is_named() {
    let (store, folder) = sample();
    let crashed = copy(folder.path());
    drop(store);
    for (statement, expected) in [
        (
            "PRAGMA user_version = 3",
            "has format 3, and this release reads formats up to 2",
        ),
        ("PRAGMA application_id = 0", "not one that geogrant wrote"),
        (
            "DELETE FROM entries WHERE revision = 3",
            "entry 3 is missing",
        ),
        (
            "DELETE FROM entries WHERE revision = 4",
            "entries end at 3, but should at 4",
        ),
        (
            "UPDATE entries SET entry = x'7b7d' WHERE revision = 4",
            "entry 4 fails its checksum",
        ),
        (
            "DELETE FROM snapshot",
            "the snapshot: it fails its checksum",
        ),
        ("DROP TABLE entries", "is damaged: no such table"),
    ] {
        let folder = copy(folder.path());
        Connection::open(folder.path().join("store.sqlite"))
            .unwrap()
            .execute_batch(statement)
            .unwrap();
        let message = refusal(folder.path());
        assert!(message.contains(expected), "{message}");
    }

    fs::remove_file(crashed.path().join("store.sqlite-wal")).unwrap();
    assert!(refusal(crashed.path()).contains("revision 4 was acknowledged, but it ends at 1"));
    fs::remove_file(folder.path().join("store.sqlite")).unwrap();
    assert!(refusal(folder.path()).contains("store.sqlite is missing"));
}

#[test]
fn a_store_is_open_only_once() {
    let (store, folder) = sample();
    assert!(matches!(
        Store::open(folder.path(), bundle(POLICIES)),
        Err(OpenError::InUse { .. })
    ));
    drop(store);
    assert_eq!(
        Store::open(folder.path(), bundle(POLICIES))
            .unwrap()
            .read()
            .unwrap()
            .revision(),
        4
    );
}

#[test]
fn an_unfinished_snapshot_is_discarded() {
    let (_store, folder) = sample();
    let crashed = copy(folder.path());
    fs::write(crashed.path().join("next.sqlite"), "half a snapshot").unwrap();
    assert_eq!(
        Store::open(crashed.path(), bundle(POLICIES))
            .unwrap()
            .compact(),
        Ok(4)
    );
}
