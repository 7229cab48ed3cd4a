//! Reading back facts, declarations and events.

use std::time::Duration;

use geogrant::{
    ApplyError, Bundle, DEFAULT_PERMISSION, Engine, Event, Geometry, Operation, Owners, Position,
    Request, Shard, Time,
};

use crate::{engine_for, json, lines, second, state};

const POLICIES: &str = "
    kind Room, Floor;
    tag staff, guest;
    spatial in: Room -> Floor functional acyclic;
    spatial door symmetric;
    social friend symmetric;
    social follows;
    policy p = <follows> req;
    policy here = coloc;
";

const MINUTE: Duration = Duration::from_secs(60);

fn engine_with(events: impl IntoIterator<Item = Event>) -> Engine {
    let mut engine = engine_for(POLICIES);
    engine.load(events).unwrap();
    engine
}

fn sorted<'a>(ids: Option<impl Iterator<Item = &'a str>>) -> Vec<&'a str> {
    let mut ids: Vec<_> = ids.unwrap().collect();
    ids.sort_unstable();
    ids
}

#[test]
fn a_user_is_at_a_place_at_a_coordinate_or_nowhere() {
    let mut engine = engine_with([
        Event::place("lab", Some("Room"), None),
        Event::checkin("bo", Position::coordinate(51.0, -114.0).unwrap()),
        Event::checkin_for("ann", "lab", MINUTE).at(second(100)),
    ]);
    let ann = engine.user("ann").unwrap().location().unwrap();
    assert_eq!(ann.place().unwrap().id(), "lab");
    assert_eq!(ann.geometry(), None);
    assert_eq!(
        (ann.since(), ann.until()),
        (Some(second(100)), Some(second(160)))
    );

    let bo = engine.user("bo").unwrap().location().unwrap();
    assert!(bo.place().is_none());
    assert_eq!(bo.geometry().unwrap().as_point(), Some((51.0, -114.0)));
    assert_eq!((bo.since(), bo.until()), (None, None));
    assert_eq!(format!("{bo:?}"), "Location { .. }");

    engine
        .load([Event::tick(second(160)), Event::remove_user("bo")])
        .unwrap();
    assert!(engine.user("ann").unwrap().location().is_none());
    assert!(engine.user("bo").is_none());
}

#[test]
fn a_user_has_tags_and_links_both_ways() {
    let engine = engine_with([
        Event::link("follows", "ann", "bo"),
        Event::link("follows", "cy", "ann"),
        Event::link("friend", "bo", "ann"),
        Event::tag("ann", "guest"),
    ]);
    let ann = engine.user("ann").unwrap();
    assert_eq!(ann.id(), "ann");
    assert_eq!(sorted(ann.outgoing("follows")), ["bo"]);
    assert_eq!(sorted(ann.incoming("follows")), ["cy"]);
    assert_eq!(sorted(ann.outgoing("friend")), ["bo"]);
    assert_eq!(sorted(ann.incoming("friend")), ["bo"]);
    assert!(ann.outgoing("door").is_none() && ann.incoming("fiend").is_none());
    assert!(ann.tags().eq(["guest"]));
    let tags = ["guest", "staff", "friend"];
    assert_eq!(tags.map(|tag| ann.has_tag(tag)), [true, false, false]);
}

#[test]
fn an_owner_has_their_own_policy_or_the_default() {
    let assign = Event::assign(Owners::User("ann"), DEFAULT_PERMISSION, "here");
    let engine = engine_with([assign, Event::user("bo")]);
    let policy = |user, permission| engine.user(user).unwrap().policy(permission);
    assert_eq!(policy("ann", DEFAULT_PERMISSION), Some("here"));
    assert_eq!(policy("bo", DEFAULT_PERMISSION), Some("p"));
    assert_eq!(policy("ann", "photos"), None);
    let owners = [
        Owners::Everyone,
        Owners::User("ann"),
        Owners::User("bo"),
        Owners::User("cy"),
    ];
    assert_eq!(
        owners.map(|owners| engine.assignment(owners, DEFAULT_PERMISSION)),
        [Some("p"), Some("here"), None, None]
    );
}

#[test]
fn a_place_has_a_kind_a_geometry_and_links() {
    let point = Geometry::point(51.0, -114.0).unwrap();
    let engine = engine_with([
        Event::place("lab", Some("Room"), Some(point.clone())),
        Event::place("first", Some("Floor"), None),
        Event::link("in", "lab", "first"),
    ]);
    let (lab, first) = (engine.place("lab").unwrap(), engine.place("first").unwrap());
    assert_eq!((lab.kind(), lab.geometry()), (Some("Room"), Some(&point)));
    assert_eq!(sorted(lab.outgoing("in")), ["first"]);
    assert_eq!(sorted(first.incoming("in")), ["lab"]);
    assert!(sorted(first.outgoing("in")).is_empty());
    assert!(lab.outgoing("friend").is_none() && engine.place("attic").is_none());
}

#[test]
fn a_bundle_lists_its_declarations() {
    let bundle = Bundle::load("test", POLICIES).unwrap();
    assert!(bundle.kinds().eq(["Room", "Floor"]));
    assert!(bundle.tags().eq(["staff", "guest"]));
    let relations: Vec<_> = (bundle.spatial_relations().chain(bundle.social_relations()))
        .map(|it| {
            (
                it.name,
                it.ends,
                [it.symmetric, it.functional, it.injective, it.acyclic],
            )
        })
        .collect();
    assert_eq!(
        relations,
        [
            ("in", Some(("Room", "Floor")), [false, true, false, true]),
            ("door", None, [true, false, false, false]),
            ("friend", None, [true, false, false, false]),
            ("follows", None, [false; 4]),
        ]
    );
}

#[test]
fn a_request_names_its_parties() {
    let engine = engine_with([Event::link("follows", "ann", "bo")]);
    let request = Request::owner("ann").requester("bo");
    assert_eq!(engine.allows(request), Ok(true));
    assert_eq!(engine.allows(request.permission("photos")), Ok(false));
    assert_eq!(
        engine.allows(Request::owner("bo").requester("ann")),
        Ok(false)
    );
}

#[test]
fn an_event_shows_what_it_does() {
    macro_rules! shows {
        ($event:expr, $($operation:tt)*) => {
            assert!(matches!($event.operation(), Operation::$($operation)*))
        };
    }
    shows!(Event::user("a"), User { user: "a", .. });
    shows!(Event::remove_user("a"), RemoveUser { user: "a", .. });
    shows!(
        Event::place("x", Some("K"), None),
        Place {
            place: "x",
            kind: Some("K"),
            geometry: None,
            ..
        }
    );
    shows!(Event::remove_place("x"), RemovePlace { place: "x", .. });
    shows!(
        Event::link("r", "a", "b"),
        Link {
            relation: "r",
            from: "a",
            to: "b",
            ..
        }
    );
    shows!(
        Event::unlink("r", "a", "b"),
        Unlink {
            relation: "r",
            from: "a",
            to: "b",
            ..
        }
    );
    shows!(
        Event::tag("a", "t"),
        Tag {
            user: "a",
            tag: "t",
            ..
        }
    );
    shows!(
        Event::untag("a", "t"),
        Untag {
            user: "a",
            tag: "t",
            ..
        }
    );
    shows!(
        json(r#"{"op":"checkin","user":"a","place":"x","lat":1,"lon":2,"ttl":60}"#),
        Checkin {
            user: "a",
            place: Some("x"),
            coordinate: Some((1.0, 2.0)),
            ttl: Some(MINUTE),
            ..
        }
    );
    shows!(Event::checkout("a"), Checkout { user: "a", .. });
    shows!(
        Event::assign(Owners::User("a"), "see", "p"),
        Assign {
            owners: Owners::User("a"),
            permission: "see",
            policy: "p",
            ..
        }
    );
    shows!(
        Event::unassign(Owners::Everyone, "see"),
        Unassign {
            owners: Owners::Everyone,
            permission: "see",
            ..
        }
    );
    shows!(Event::tick(second(1)), Tick { .. });
    shows!(Event::batch([Event::user("a")]), Batch { events: [_], .. });
}

#[test]
fn a_batch_has_a_latest_time_and_takes_a_default_ttl() {
    let hour = Event::checkin_for("bo", "x", 60 * MINUTE).at(second(9));
    let batch = Event::batch([Event::checkin("ann", "x"), hour.clone()]).at(second(5));
    assert_eq!(
        batch.latest_time(),
        Some(Time::from_unix_nanos(9_000_000_000))
    );
    assert_eq!(
        batch.with_default_ttl(MINUTE),
        Event::batch([Event::checkin_for("ann", "x", MINUTE), hour]).at(second(5))
    );
}

#[test]
fn a_rejection_takes_back_the_time_that_came_with_the_event() {
    let mut engine = engine_with([]);
    let refused = engine.apply_at(Some(second(5)), Event::checkin("ann", "attic"));
    assert!(matches!(refused, Err(ApplyError::Rejected(_))));
    assert_eq!(engine.clock(), None);
    let changes = engine.apply_at(Some(second(5)), Event::link("follows", "ann", "bo"));
    assert_eq!(lines(&changes.unwrap()), ["grant ann bo"]);
    assert_eq!(engine.clock(), Some(second(5)));
}

#[test]
fn users_keep_their_slots() {
    let mut engine = engine_with(["ann", "bo", "cy"].map(Event::user));
    engine.apply(Event::remove_user("bo")).unwrap();
    let slots = (0..=engine.user_slots()).map(|slot| Some(engine.user_in_slot(slot)?.id()));
    assert!(slots.eq([Some("ann"), None, Some("cy"), None]));
}

#[test]
fn new_policies_are_prepared_beside_the_old() {
    let mut engine = engine_with([Event::link("follows", "ann", "bo")]);
    assert_eq!(engine.shard(), Shard::WHOLE);
    let reversed = Bundle::load("test", "social follows; policy p = <-follows> req;").unwrap();
    let (successor, changes) = engine.with_policies(reversed.clone()).unwrap();
    assert_eq!(lines(&changes.unwrap()), ["revoke ann bo", "grant bo ann"]);
    assert_eq!(state(&successor), state(&engine));
    assert_eq!(engine.check("ann", "bo", DEFAULT_PERMISSION), Ok(true));

    engine.set_budget(1);
    assert_eq!(engine.with_policies(reversed).unwrap().1, None);
}
