//! The reasons as data.

use geogrant::{Engine, Event, Explanation, Position, Reason, ReasonKind, Request};

use crate::engine;

const SOURCE: &str = "spatial in; social friend symmetric; tag staff;
policy p = in / -in : <friend> (req & // who asks
    !staff);";

fn building() -> Engine {
    let places = ["floor", "lab", "hall", "park"].map(|place| Event::place(place, None, None));
    let facts = [
        Event::link("in", "lab", "floor"),
        Event::link("in", "hall", "floor"),
        Event::link("friend", "ann", "bo"),
        Event::link("friend", "ann", "cy"),
        Event::checkin("ann", "lab"),
        Event::checkin("bo", "hall"),
        Event::checkin("cy", "park"),
    ];
    engine(SOURCE, places.into_iter().chain(facts))
}

fn explain(engine: &Engine, requester: &str) -> Explanation {
    let request = Request::owner("ann").requester(requester);
    engine.explain_request(request).unwrap()
}

/// One line for each reason, from its accessors alone.
fn outline(reasons: &[Reason], depth: usize) -> Vec<String> {
    let lines = |reason: &Reason| {
        let line = format!(
            "{}{} {:?} `{}` {:?} {:?}",
            "  ".repeat(depth),
            reason.holds(),
            reason.kind(),
            reason.clause().map_or("", |clause| clause.text()),
            Vec::from_iter(reason.users()),
            Vec::from_iter(reason.places()),
        );
        [vec![line], outline(reason.because(), depth + 1)].concat()
    };
    reasons.iter().flat_map(lines).collect()
}

#[test]
fn a_grant_names_its_users_and_the_places_on_its_route() {
    assert_eq!(
        outline(explain(&building(), "bo").reasons(), 0),
        [
            r#"true Scope `in / -in : <friend> (req & !staff)` ["ann"] ["lab"]"#,
            r#"  true Path `<friend> (req & !staff)` ["ann", "bo"] []"#,
            r#"    true InScope `in / -in : <friend> (req & !staff)` ["bo"] ["lab", "floor", "hall"]"#,
            r#"    true Formula `req & !staff` ["bo"] []"#,
            r#"      true Identity `req` ["bo"] []"#,
            r#"      true Tag `!staff` ["bo"] []"#,
        ]
    );
}

#[test]
fn a_denial_names_who_is_out_of_scope_and_no_place_for_a_coordinate() {
    let mut engine = building();
    let excluded = |engine: &Engine| outline(explain(engine, "cy").reasons()[0].because(), 0);
    let line = r#"false OutOfScope `in / -in : <friend> (req & !staff)` ["cy", "ann"]"#;
    assert_eq!(excluded(&engine), [format!(r#"{line} ["lab", "park"]"#)]);
    let outdoors = Position::coordinate(1.0, 2.0).unwrap();
    engine.apply(Event::checkin("cy", outdoors)).unwrap();
    assert_eq!(excluded(&engine), [format!(r#"{line} ["lab"]"#)]);
}

#[test]
fn a_clause_has_its_place_in_the_source() {
    let why = explain(&building(), "cy");
    let clause = why.reasons()[0].clause().unwrap();
    assert_eq!((clause.line(), clause.column()), (2, 12));
    assert_eq!(
        &SOURCE[clause.span()],
        "in / -in : <friend> (req & // who asks\n    !staff)"
    );
    assert_eq!(why.redacted().clause(), Some(clause));
}

#[test]
fn what_precedes_the_policy_has_no_clause() {
    let request = Request::owner("ann").requester("zed").permission("other");
    let why = building().explain_request(request).unwrap();
    assert_eq!(
        outline(why.reasons(), 0),
        [
            r#"false UnknownUser `` ["zed"] []"#,
            r#"false NoPolicy `` ["ann"] []"#
        ]
    );
    assert_eq!(
        why.reasons()[1].text(),
        "ann has no policy for this permission"
    );
}

#[test]
fn reasons_that_are_not_listed_are_counted_and_debug_names_nobody() {
    let friends = (0..9).map(|index| Event::link("friend", "ann", &format!("u{index}")));
    let engine = engine(
        "social friend; policy p = atleast 9 <friend> true;",
        friends,
    );
    let why = explain(&engine, "ann");
    let count = &why.reasons()[0];
    assert_eq!(count.kind(), ReasonKind::Count);
    assert_eq!((count.because().len(), count.omitted()), (5, 4));
    assert_eq!(
        format!("{count:?}"),
        "Reason { holds: true, kind: Count, .. }"
    );
}
