//! Corners of the language, with answers worked out from its definition.

use geogrant_referee::{Referee, parse};
use serde_json::json;

/// On the equator, 111 m apart in turn: `west`, `middle` and `east` at bare coordinates, then the
/// place `post`. `lost` is nowhere. Friends: west, east, middle in a chain.
fn audience(policy: &str, owner: &str) -> Vec<String> {
    let text = format!("social friend symmetric; policy p {policy};");
    let mut referee = Referee::new(parse(&text).unwrap());
    let events = json!({"op": "batch", "events": [
        {"op": "assign", "policy": "p"},
        {"op": "checkin", "user": "west", "lat": 0, "lon": 0},
        {"op": "checkin", "user": "middle", "lat": 0, "lon": 0.001},
        {"op": "checkin", "user": "east", "lat": 0, "lon": 0.002},
        {"op": "place", "place": "post", "lat": 0, "lon": 0.003},
        {"op": "user", "user": "lost"},
        {"op": "link", "relation": "friend", "from": "west", "to": "east"},
        {"op": "link", "relation": "friend", "from": "east", "to": "middle"},
    ]});
    referee.apply(&events).unwrap();
    let audience = referee.audience(owner, "default");
    audience.into_iter().map(str::to_owned).collect()
}

#[test]
fn a_path_passes_through_named_places_only() {
    assert_eq!(audience("= within(150m)+", "west"), ["middle", "west"]);
    assert_eq!(
        audience("= within(350m) / \"post\" / within(150m)", "west"),
        ["east"]
    );
}

#[test]
fn an_intersection_is_a_step_even_where_it_stays() {
    assert_eq!(audience("= coloc / ~within(150m)", "west"), ["east"]);
    assert_eq!(
        audience("= (coloc & coloc) / ~within(150m)", "west"),
        [""; 0]
    );
    assert_eq!(
        audience("= (coloc & coloc) / within(150m)", "west"),
        ["west"]
    );
}

#[test]
fn a_walk_keeps_within_the_scope() {
    assert_eq!(audience("= within(150m) : <friend*> req", "west"), ["west"]);
    assert_eq!(
        audience("= within(250m) : <friend{2}> req", "west"),
        ["middle", "west"]
    );
}

#[test]
fn hiding_wins_nothing_unless_the_policy_allows_it() {
    assert_eq!(audience("= !within(150m) : @req true", "west"), ["east"]);
    assert_eq!(
        audience("allow nowhere = !within(150m) : @req true", "west"),
        ["east", "lost"]
    );
    assert_eq!(audience("allow nowhere = coloc : true", "lost"), [""; 0]);
}
