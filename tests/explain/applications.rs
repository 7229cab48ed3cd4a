//! Resources, permissions, prohibitions, pins, settings and circles.

use geogrant::{
    Bundle, Engine, Event, Explanation, Geometry, Owners, PolicySource, Position, ReasonKind,
};
use serde_json::json;

use crate::stories::snapshot;

const SOURCE: &str = "resource Post, Circle;
tag paused;
social friend symmetric;
social blocks;
social member;
social shares_with;
social author: Post -> user functional;
pin home;
setting radius = 500m max 5km;
path circles = shares_with / -member;

policy nearby = <friend> req & within(own.radius) : @req true;
policy circle = coloc : <circles> req;
policy dropped = Post & <author><friend> req & @req located;
policy visitors = @req at(within(100m) / own.home);
policy close = within(own.radius);
policy beside = @req (coloc : @own true) & @req (coloc : <anyone> own);
policy popular = atleast 2 <-author> Post;

permission precise = nearby;
permission coarse = circle;
permission view on Post = dropped;
permission visit = visitors;
permission other on user, Post;

forbid blocked = <author?> (paused | <blocks> req);
forbid at_home for precise = at(own.home);
";

fn at(user: &str, lon: f64) -> Event {
    Event::checkin(user, Position::coordinate(0.0, lon).unwrap())
}

/// Ann's friends are Bo, who is with her, Cy, who is 1.1 km away at her home, and Dee, who is nowhere.
fn family(more: impl IntoIterator<Item = Event>) -> Engine {
    let mut engine = Engine::new(Bundle::load("family", SOURCE).unwrap());
    let facts = [
        Event::place("house", None, Geometry::circle(0.0, 0.02, 50.0).ok()),
        Event::link("friend", "ann", "bo"),
        Event::link("friend", "ann", "cy"),
        Event::link("friend", "ann", "dee"),
        Event::link("shares_with", "ann", "Circle:1"),
        Event::link("member", "bo", "Circle:1"),
        Event::link("author", "Post:1", "ann"),
        Event::link("home", "ann", "house"),
        at("ann", 0.01),
        at("bo", 0.01),
        at("cy", 0.0209),
    ];
    engine.load(facts.into_iter().chain(more)).unwrap();
    engine
}

fn explain(more: impl IntoIterator<Item = Event>, request: &str) -> Explanation {
    let words = Vec::from_iter(request.split(' '));
    family(more).explain(words[0], words[1], words[2]).unwrap()
}

#[test]
fn each_form_has_its_words() {
    let blocks = |user| Event::link("blocks", "ann", user);
    let own = |owner, policy| Event::assign(owner, "other", policy);
    let cases = [
        (vec![], "ann bo precise"),
        (vec![], "ann cy precise"),
        (
            vec![Event::set("ann", "radius", 2000.0), blocks("cy")],
            "ann cy precise",
        ),
        (
            vec![Event::checkin("ann", "house"), Event::tag("ann", "paused")],
            "ann bo precise",
        ),
        (vec![], "ann dee precise"),
        (vec![], "ann bo coarse"),
        (vec![], "Post:1 bo view"),
        (vec![blocks("bo")], "Post:1 bo view"),
        (vec![], "ann cy visit"),
        (vec![], "ann bo visit"),
        (vec![], "bo ann visit"),
        (vec![own(Owners::User("ann"), "close")], "ann cy other"),
        (vec![own(Owners::Type("Post"), "close")], "Post:1 bo other"),
        (vec![own(Owners::Type("Post"), "beside")], "Post:1 bo other"),
        (
            vec![own(Owners::Type("Post"), "beside")],
            "Post:1 dee other",
        ),
        (vec![own(Owners::Everyone, "dropped")], "ann bo other"),
        (vec![own(Owners::Everyone, "popular")], "ann bo other"),
        (vec![], "ann bo other"),
        (vec![], "ann bo view"),
        (vec![], "ann bo precis"),
        (vec![], "Post:2 Post:1 view"),
    ];
    let texts = cases.map(|(more, request)| format!("{}\n\n", explain(more, request)));
    snapshot("applications", &texts.concat());
}

#[test]
fn a_denial_names_the_prohibition_as_data() {
    let why = explain([Event::link("blocks", "ann", "bo")], "ann bo precise");
    assert!(!why.allowed());
    assert_eq!(Vec::from_iter(why.prohibited_by()), ["blocked"]);
    let [reason] = why.reasons() else {
        panic!("{why}")
    };
    assert_eq!(
        (reason.kind(), reason.prohibition(), reason.holds()),
        (ReasonKind::Prohibition, Some("blocked"), false)
    );
    assert_eq!(
        reason.clause().unwrap().text(),
        "<author?> (paused | <blocks> req)"
    );
    assert!(reason.because()[0].holds());
    let json = serde_json::to_value(&why).unwrap();
    assert_eq!(json["prohibited_by"], json!(["blocked"]));
    assert_eq!(json["failed_clause"], json!(null));
    assert_eq!(json["reasons"][0]["prohibition"], "blocked");
}

#[test]
fn a_grant_lists_the_prohibitions_of_its_permission() {
    for (request, expected) in [
        ("ann bo precise", &["blocked", "at_home"][..]),
        ("ann bo coarse", &["blocked"]),
    ] {
        let why = explain([], request);
        assert!(why.allowed());
        assert_eq!(
            Vec::from_iter(why.reasons().iter().filter_map(|it| it.prohibition())),
            expected
        );
        assert_eq!(why.prohibited_by().count(), 0);
    }
}

#[test]
fn the_source_of_a_policy_is_the_first_of_own_type_and_declared() {
    let assign = |owners| Event::assign(owners, "precise", "close");
    let source = |more: Vec<Event>| explain(more, "ann bo precise").policy_source();
    assert_eq!(source(vec![]), Some(PolicySource::Declared));
    assert_eq!(
        source(vec![assign(Owners::Everyone)]),
        Some(PolicySource::Type)
    );
    assert_eq!(
        source(vec![assign(Owners::User("ann")), assign(Owners::Everyone)]),
        Some(PolicySource::Own)
    );
    assert_eq!(explain([], "ann bo other").policy_source(), None);
}

#[test]
fn a_setting_and_a_pin_are_data() {
    let more = [
        Event::assign(Owners::Everyone, "other", "close"),
        Event::set("ann", "radius", 20.0),
    ];
    let why = explain(more, "ann cy other");
    assert_eq!(
        why.reasons()[0].because()[0].setting(),
        Some(("radius", 20.0))
    );
    let why = explain([], "ann cy visit");
    let pin = &why.reasons()[0];
    assert_eq!(pin.kind(), ReasonKind::Pin);
    assert_eq!(Vec::from_iter(pin.users()), ["cy", "ann"]);
    assert_eq!(Vec::from_iter(pin.places()), ["house"]);
}

#[test]
fn the_redacted_form_reads_the_same_whether_or_not_a_prohibition_denies() {
    let blocks = |user| vec![Event::link("blocks", "ann", user)];
    let stranger = explain([at("eve", 0.01)], "ann eve precise");
    assert_eq!(
        stranger.redacted().failed_clause(),
        Some("<friend> req & within(own.radius) : @req true")
    );
    for (more, requester) in [
        (blocks("bo"), "bo"),
        (blocks("cy"), "cy"),
        (vec![], "cy"),
        (vec![], "dee"),
        (vec![], "unknown"),
        (vec![Event::tag("ann", "paused")], "bo"),
        (vec![Event::checkin("ann", "house")], "cy"),
    ] {
        let why = explain(more, &format!("ann {requester} precise"));
        assert_eq!(why.redacted(), stranger.redacted(), "{why}");
    }
    let granted = serde_json::to_value(explain([], "ann bo precise").redacted()).unwrap();
    assert_eq!(
        granted,
        json!({"allowed": true, "policy": "nearby", "failed_clause": null})
    );
}

#[test]
fn the_redacted_form_does_not_tell_whether_a_resource_exists() {
    let source = "resource Post; social author; policy p = Post & <author> req; permission view on Post = p;";
    let mut engine = Engine::new(Bundle::load("posts", source).unwrap());
    engine
        .load([Event::user("bo"), Event::resource("Post:1")])
        .unwrap();
    for owner in ["Post:1", "Post:2"] {
        let why = engine.explain(owner, "bo", "view").unwrap();
        assert_eq!(why.redacted().failed_clause(), Some("<author> req"));
    }
}

#[test]
fn the_manual_shows_what_a_prohibition_reads_like() {
    let source = "social friend; social blocks;
policy friends = <friend> req;
permission see = friends;
forbid blocked = <blocks> req;";
    let mut engine = Engine::new(Bundle::load("manual", source).unwrap());
    engine
        .load(["friend", "blocks"].map(|it| Event::link(it, "ann", "bo")))
        .unwrap();
    let why = engine.explain("ann", "bo", "see").unwrap().to_string();
    assert!(
        include_str!("../../docs/explanations.md").contains(&why),
        "{why}"
    );
}
