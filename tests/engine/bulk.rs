//! A bulk load ends where the same events, one at a time, would.

use geogrant::{DEFAULT_PERMISSION, Event, Rejection};

use crate::{engine_for, state};

const POLICY: &str = "social friend symmetric; social follows; policy p = <friend / -follows> req;";

#[test]
fn links_that_are_set_aside_are_seen_by_later_events() {
    let user = |index: u64| {
        format!(
            "u{}",
            index.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(17) % 40
        )
    };
    let events: Vec<Event> = (0..3_000)
        .map(|index| {
            let (relation, from, to) = (
                ["friend", "follows"][index as usize % 2],
                user(2 * index),
                user(2 * index + 1),
            );
            match index % 97 {
                30 => Event::unlink(relation, &user(2 * index - 4), &user(2 * index - 3)),
                60 => Event::remove_user(&from),
                90 => Event::batch([Event::unlink(
                    relation,
                    &user(2 * index - 4),
                    &user(2 * index - 3),
                )]),
                _ => Event::link(relation, &from, &to),
            }
        })
        .collect();
    let (mut bulk, mut single) = (engine_for(POLICY), engine_for(POLICY));
    bulk.load(&events).unwrap();
    events
        .iter()
        .for_each(|event| single.apply_quietly(event).unwrap());
    assert_eq!(state(&bulk), state(&single));
    assert_eq!(bulk.grants(), single.grants());
}

#[test]
fn what_came_before_a_rejection_stays() {
    let mut engine = engine_for("social friend; policy p = <friend> req;");
    let events = [
        Event::user("a"),
        Event::user("b"),
        Event::link("friend", "a", "b"),
        Event::link("foe", "a", "b"),
        Event::user("c"),
    ];
    let error = engine.load(events).unwrap_err();
    assert_eq!(error.index, 3);
    assert!(matches!(error.rejection, Rejection::UnknownRelation { .. }));
    assert_eq!(engine.audience("a", DEFAULT_PERMISSION), Ok(vec!["b"]));
    assert_eq!(engine.users().count(), 2);
}
