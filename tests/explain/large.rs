//! Large facts. The budget stands in for a clock: work that grew with the square would pass it.

use std::f64::consts::TAU;

use geogrant::{DEFAULT_PERMISSION, Engine, Event, ExplainError, Geometry, Owners};
use serde_json::json;

use crate::engine;

const MANY: usize = 100_000;

fn explain(
    engine: &mut Engine,
    policy: &str,
    owner: &str,
    requester: &str,
    budget: usize,
) -> String {
    let assign = Event::assign(Owners::Everyone, DEFAULT_PERMISSION, policy);
    engine.apply_quietly(assign).unwrap();
    engine.set_budget(budget as u64);
    let why = engine
        .explain(owner, requester, DEFAULT_PERMISSION)
        .unwrap();
    let text = why.to_string();
    assert!(text.len() < 3_000, "{text}");
    text
}

#[test]
fn a_user_with_many_friends_in_a_crowd() {
    let source = "social friend symmetric;
        policy p = coloc : <friend> req;
        policy via = coloc : <friend><friend> req;
        policy far = <friend> <friend*> req;
        policy alone = coloc : (@req true & [anyone](own | req));";
    let friend = |index| {
        let user = format!("u{index}");
        [
            Event::link("friend", "star", &user),
            Event::checkin(&user, "arena"),
        ]
    };
    let start = [
        Event::place("arena", None, None),
        Event::checkin("star", "arena"),
        Event::checkin("fan", "arena"),
    ];
    let mut engine = engine(source, start.into_iter().chain((0..MANY).flat_map(friend)));

    let text = explain(&mut engine, "p", "star", "u99999", 2_000);
    assert!(text.contains("star -friend-> u99999"), "{text}");
    let text = explain(&mut engine, "via", "u1", "u99999", 2_000);
    assert!(text.contains("u1 -friend-> star"), "{text}");
    let text = explain(&mut engine, "via", "star", "fan", 200 * MANY);
    assert!(text.contains("… and 99997 more"), "{text}");
    let text = explain(&mut engine, "alone", "star", "fan", 200 * MANY);
    assert!(text.contains("fails for 100000 users in scope"), "{text}");
    assert!(text.contains("… and 99995 more"), "{text}");
    let text = explain(&mut engine, "alone", "star", "fan", 2_000);
    assert!(
        text.contains("fails for at least 1 user in scope"),
        "{text}"
    );
    let text = explain(&mut engine, "far", "star", "fan", 2_000 * MANY);
    assert!(text.contains("… and 99997 more"), "{text}");

    // Enough for the decision, which starts from the fan, but not to count the star's friends.
    explain(&mut engine, "via", "fan", "star", 2_000);
    assert_eq!(engine.check("star", "fan", DEFAULT_PERMISSION), Ok(false));
    let error = engine
        .explain("star", "fan", DEFAULT_PERMISSION)
        .unwrap_err();
    assert!(matches!(error, ExplainError::OverBudget(over) if over.budget == 2_000));
}

#[test]
fn a_long_chain_of_places() {
    let name = |index| format!("p{index}");
    let places = (0..=MANY).map(|index| Event::place(&name(index), None, None));
    let links = (0..MANY).map(|index| Event::link("next", &name(index), &name(index + 1)));
    let ends = [Event::checkin("ann", "p0"), Event::checkin("bo", "p100000")];
    let mut engine = engine(
        "spatial next; policy p = next+;",
        places.chain(links).chain(ends),
    );
    let text = explain(&mut engine, "p", "ann", "bo", 1_000 * MANY);
    assert!(
        text.contains("p8 … 99984 more steps … p99992 -next-> p99993"),
        "{text}"
    );
    let text = explain(&mut engine, "p", "bo", "ann", 1_000 * MANY);
    assert!(
        text.contains("`next+` does not lead from p100000 to p0"),
        "{text}"
    );
}

#[test]
fn large_figures_are_compared_once_and_charged_by_their_size() {
    const CORNERS: usize = 1_000;
    let disc = |radius: f64| {
        let corner = |index| {
            let angle = TAU * (index % CORNERS) as f64 / CORNERS as f64;
            [radius * angle.cos(), radius * angle.sin()]
        };
        let ring = Vec::from_iter((0..=CORNERS).map(corner));
        serde_json::from_value::<Geometry>(json!({"type": "Polygon", "coordinates": [ring]})).ok()
    };
    let start = [
        Event::place("town", None, disc(1.0)),
        Event::place("county", None, disc(1.01)),
        Event::checkin("ann", "town"),
    ];
    let crowd = (0..200).map(|index| Event::checkin(&format!("u{index}"), "county"));
    let source = "policy p = inside : atleast 200 <anyone> true;
        policy lazy = inside : @req true | @req true;";
    let mut engine = engine(source, start.into_iter().chain(crowd));

    // Enough for a few comparisons, and far too little for one for each user.
    let text = explain(&mut engine, "p", "ann", "u0", 100 * CORNERS);
    assert!(text.starts_with("allowed"), "{text}");

    // The decision needs no comparison, and the reasons one.
    let assign = Event::assign(Owners::Everyone, DEFAULT_PERMISSION, "lazy");
    engine.apply_quietly(assign).unwrap();
    engine.set_budget(CORNERS as u64);
    assert_eq!(engine.check("ann", "u0", DEFAULT_PERMISSION), Ok(true));
    let outcome = engine.explain("ann", "u0", DEFAULT_PERMISSION);
    assert!(matches!(outcome, Err(ExplainError::OverBudget(_))));
}
