//! Shards share out the changes, and the work.

use geogrant::{Change, DEFAULT_PERMISSION, Event, Owners, Shard};

use crate::{city, engine_for, named};

#[test]
fn the_shards_changes_together_are_one_engines() {
    let user = |index: usize| format!("u{}", index * index % 23);
    let mut events = vec![Event::place("a", None, None), Event::place("b", None, None)];
    for index in 0..300 {
        events.push(match index % 10 {
            0..=3 => Event::link("friend", &user(index), &user(index / 3)),
            4..=7 => Event::checkin(&user(index), ["a", "b"][index / 7 % 2]),
            8 => Event::assign(
                Owners::User(&user(index)),
                "photos",
                ["alone_together", "group_discount"][index / 10 % 2],
            ),
            _ if index % 100 == 49 => Event::assign(Owners::Everyone, "photos", "here_and_fof"),
            _ => Event::remove_user(&user(index / 2)),
        });
    }
    let mut whole = city("here_via_friend");
    let mut shards = [0, 1, 2].map(|index| {
        let mut engine = city("here_via_friend");
        engine.set_shard(Shard::new(index, 3).unwrap());
        engine
    });
    let mut counts = [0; 3];
    for event in events {
        let mut merged: Vec<Change> = Vec::new();
        for (engine, count) in shards.iter_mut().zip(&mut counts) {
            let changes = engine.apply(&event).unwrap();
            *count += changes.len();
            merged.extend(changes);
        }
        merged.sort_by(|a, b| {
            (a.permission(), a.owner(), a.requester()).cmp(&(
                b.permission(),
                b.owner(),
                b.requester(),
            ))
        });
        assert_eq!(merged, whole.apply(&event).unwrap());
    }
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
    for requester in whole.users() {
        assert_eq!(
            shards[1].visible(requester, DEFAULT_PERMISSION),
            whole.visible(requester, DEFAULT_PERMISSION)
        );
    }
}

#[test]
fn a_shard_skips_the_work_of_the_others() {
    let fits = |shard| {
        let mut engine = engine_for("policy p = coloc;");
        engine.load([Event::place("hall", None, None)]).unwrap();
        engine
            .load(named("u", 1_000).map(|user| Event::checkin(&user, "hall")))
            .unwrap();
        engine.set_shard(shard);
        engine.set_budget(8_000);
        engine.apply(Event::checkout("u0")).is_ok()
    };
    let without_the_mover = (0..16)
        .filter_map(|index| Shard::new(index, 16))
        .find(|shard| !shard.contains("u0"));
    assert!(fits(without_the_mover.unwrap()));
    assert!(!fits(Shard::WHOLE));
}

/// Stored streams of changes depend on it.
#[test]
fn an_owners_shard_is_fixed() {
    let shard_of = |owner| (0..8).find(|&index| Shard::new(index, 8).unwrap().contains(owner));
    assert_eq!(
        ["ann", "bo", "0", "zoë"].map(shard_of),
        [1, 1, 3, 5].map(Some)
    );
    assert_eq!(Shard::new(8, 8), None);
}
