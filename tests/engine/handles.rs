//! Handles do what names do, and never come to mean somebody else.

use std::time::Duration;

use geogrant::{ApplyError, Change, DEFAULT_PERMISSION, Engine, Event, Rejection};

use crate::{city, lines, second};

fn cafe() -> Engine {
    let mut engine = city("friend_nearby");
    engine
        .load([
            Event::place("cafe", None, None),
            Event::link("friend", "ann", "bo"),
            Event::checkin("ann", "cafe"),
        ])
        .unwrap();
    engine
}

#[test]
fn a_check_in_by_handle_is_a_check_in() {
    let mut engine = cafe();
    let [ann, bo] = ["ann", "bo"].map(|user| engine.user_handle(user).unwrap());
    let (place, permission) = (
        engine.place_handle("cafe"),
        engine.permission_handle(DEFAULT_PERMISSION).unwrap(),
    );
    let (mut changes, mut pairs) = (Vec::<Change>::new(), Vec::new());
    let arrival = engine.checkin_by_handle(
        bo,
        place,
        Some(second(10)),
        Some(Duration::from_secs(5)),
        |change| {
            changes.push(change.into());
            pairs.push((
                change.permission_handle(),
                change.owner_handle(),
                change.requester_handle(),
            ));
        },
    );
    assert_eq!(arrival, Ok(()));
    assert_eq!(lines(&changes), ["grant ann bo", "grant bo ann"]);
    assert_eq!(pairs, [(permission, ann, bo), (permission, bo, ann)]);

    engine
        .checkin_by_handle(bo, None, Some(second(9)), None, |change| {
            panic!("a late check-out gave {change:?}")
        })
        .unwrap();
    assert_eq!(engine.check_by_handle(ann, bo, permission), Ok(true));
    assert_eq!(
        lines(&engine.apply(Event::tick(second(15))).unwrap()),
        ["revoke ann bo", "revoke bo ann"]
    );
    assert_eq!(engine.check_by_handle(ann, bo, permission), Ok(false));
}

#[test]
fn a_stale_or_foreign_handle_is_nobody() {
    let mut engine = cafe();
    let [ann, bo] = ["ann", "bo"].map(|user| engine.user_handle(user).unwrap());
    let (place, permission) = (
        engine.place_handle("cafe"),
        engine.permission_handle(DEFAULT_PERMISSION).unwrap(),
    );
    let stale = Err(ApplyError::Rejected(Rejection::StaleHandle));

    // The newcomer takes over the removed user's id.
    engine
        .load([
            Event::remove_user("bo"),
            Event::link("friend", "ann", "cy"),
            Event::checkin("cy", "cafe"),
        ])
        .unwrap();
    assert_eq!(engine.check("ann", "cy", DEFAULT_PERMISSION), Ok(true));
    assert_eq!(engine.check_by_handle(ann, bo, permission), Ok(false));
    assert_eq!(
        engine.checkin_by_handle(bo, place, None, None, |_| {}),
        stale
    );

    assert_eq!(
        cafe().checkin_by_handle(ann, None, None, None, |_| {}),
        stale
    );
    engine
        .load([Event::remove_place("cafe"), Event::place("bar", None, None)])
        .unwrap();
    assert_eq!(
        engine.checkin_by_handle(ann, place, None, None, |_| {}),
        stale
    );
}

#[test]
fn handles_outlast_a_swap_of_policies() {
    let mut engine = cafe();
    let ann = engine.user_handle("ann").unwrap();
    let (place, permission) = (
        engine.place_handle("cafe"),
        engine.permission_handle(DEFAULT_PERMISSION).unwrap(),
    );
    let text = r#"social friend symmetric; policy friend_nearby = "elsewhere" | "cafe";"#;
    engine
        .swap_policies(geogrant::Bundle::load("next", text).unwrap())
        .unwrap();
    assert_eq!(engine.check_by_handle(ann, ann, permission), Ok(true));
    assert_eq!(engine.place_handle("cafe"), place);
}
