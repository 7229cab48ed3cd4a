//! The access that applications grant by accident when their records and homes are made-up users.
//! The expected answers are written out, so these tests do not rest on the referee.

use std::time::Duration;

use geogrant::{ApplyError, Bundle, Change, ChangeKind, Engine, Event, Owners, Position, Time};

const POLICIES: &str = include_str!("../../policies/accidents.grant");
const NOTHING: [&str; 0] = [];

/// Runs a test loaded and compiled. The friends `ann` and `bo` are at the cafe, so each may locate the other.
fn both_ways(test: impl Fn(&mut Engine)) {
    let loaded = Bundle::load("accidents", POLICIES).unwrap();
    for bundle in [loaded, geogrant_conformance::compiled(POLICIES).unwrap()] {
        println!("compiled: {}", bundle.is_compiled());
        let mut engine = Engine::new(bundle);
        let start = Event::batch([
            Event::user("ann"),
            Event::user("bo"),
            Event::link("friend", "ann", "bo"),
            Event::place("house", None, None),
            Event::checkin("ann", cafe()),
            Event::checkin("bo", cafe()),
        ]);
        assert_eq!(apply(&mut engine, start), ["+ann>bo", "+bo>ann"]);
        test(&mut engine);
    }
}

fn cafe() -> Position {
    Position::place_at("cafe", 51.0, -114.0).unwrap()
}

/// The changes, as `+owner>requester` or `-owner>requester`.
#[track_caller]
fn apply(engine: &mut Engine, event: Event) -> Vec<String> {
    let text = |it: &Change| {
        let sign = if it.kind() == ChangeKind::Grant {
            '+'
        } else {
            '-'
        };
        format!("{sign}{}>{}", it.owner(), it.requester())
    };
    engine.apply(event).unwrap().iter().map(text).collect()
}

#[track_caller]
fn assert_rejected(engine: &mut Engine, event: Event) {
    let outcome = engine.apply(event);
    assert!(
        matches!(outcome, Err(ApplyError::Rejected(_))),
        "{outcome:?}"
    );
}

#[test]
fn posts_are_not_granted_to_one_another() {
    both_ways(|engine| {
        let posts = (0..2_000).map(|n| format!("Post:{n}"));
        let dropped = posts.flat_map(|id| {
            [
                Event::resource(&id),
                Event::checkin(&id, cafe()).for_resource(),
            ]
        });
        assert_eq!(apply(engine, Event::batch(dropped)).len(), 2 * 2_000);
        assert_eq!(engine.audience("Post:7", "view").unwrap(), ["ann", "bo"]);
        assert_eq!(engine.visible("ann", "view").unwrap().len(), 2_000);
        assert_eq!(engine.visible("Post:7", "view").unwrap(), NOTHING);
        assert!(!engine.check("Post:7", "Post:8", "view").unwrap());
        assert_rejected(engine, Event::user("Post:2000"));
    });
}

#[test]
fn a_home_does_not_expire_with_the_checkins() {
    both_ways(|engine| {
        let (hour, time) = (Duration::from_secs(3_600), |seconds| {
            Time::from_unix_seconds(seconds).unwrap()
        });
        let with_ttl = |event: Event, seconds| event.at(time(seconds)).with_default_ttl(hour);
        let come_home = || Event::checkin("ann", Position::place("house"));
        let post = [
            Event::resource("Post:1"),
            Event::checkin("Post:1", cafe()).for_resource(),
        ];
        assert_eq!(
            apply(engine, with_ttl(Event::batch(post), 0)),
            ["+Post:1>ann", "+Post:1>bo"]
        );
        assert_eq!(
            apply(engine, with_ttl(Event::link("home", "ann", "house"), 0)),
            NOTHING
        );
        assert_eq!(
            apply(engine, with_ttl(come_home(), 0)),
            ["-ann>bo", "-Post:1>ann"]
        );
        assert_eq!(apply(engine, Event::tick(time(86_400))), ["-bo>ann"]);
        assert_eq!(apply(engine, with_ttl(come_home(), 86_400)), ["+bo>ann"]);
        assert!(!engine.check("ann", "bo", "locate").unwrap());
        assert!(engine.check("Post:1", "bo", "view").unwrap());
    });
}

#[test]
fn a_misspelt_permission_is_rejected_and_not_taken_for_a_withdrawal() {
    both_ways(|engine| {
        let ann = || Owners::User("ann");
        apply(engine, Event::link("home", "ann", "cafe"));
        assert_eq!(
            apply(engine, Event::assign(ann(), "locate", "friends")),
            ["+ann>bo"]
        );
        assert_rejected(engine, Event::unassign(ann(), "lcoate"));
        assert_rejected(engine, Event::assign(ann(), "lcoate", "away_from_home"));
        assert_rejected(engine, Event::unassign(ann(), "view"));
        assert!(!engine.check("ann", "bo", "lcoate").unwrap());
        assert_eq!(apply(engine, Event::unassign(ann(), "locate")), ["-ann>bo"]);
    });
}

#[test]
fn a_deleted_account_does_not_come_back_without_its_blocks() {
    both_ways(|engine| {
        assert_eq!(
            apply(engine, Event::link("blocks", "ann", "bo")),
            ["-ann>bo"]
        );
        assert_eq!(apply(engine, Event::remove_user("ann")), ["-bo>ann"]);
        assert_rejected(engine, Event::checkin("ann", cafe()));
        assert_rejected(engine, Event::link("friend", "bo", "ann"));
        assert_eq!(apply(engine, Event::checkout("ann")), NOTHING);
        assert_eq!(engine.users().collect::<Vec<_>>(), ["bo"]);
    });
}
