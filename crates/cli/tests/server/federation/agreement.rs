//! What the three processes answer, and what they refuse to.

use geogrant::{Bundle, Engine, Event};
use geogrant_referee::generate::{self, World};
use serde_json::json;

use super::shares::{KEEPERS, share};
use super::{EVALUATION, ask, asking, audience, decisions, friendships, locations, policies, site};
use crate::client::{evaluation, user};
use crate::process::{Server, Site, befriend, checkin, checkout};

/// Returns how many requests were granted.
fn compare(point: &Server, whole: &Engine, context: &str) -> usize {
    let (users, mut granted) = (Vec::from_iter(whole.users().take(4).chain(["unknown"])), 0);
    for permission in whole.permissions() {
        for owner in &users {
            let context = format!("{owner:?} for {permission:?}, {context}");
            let expected = whole.audience(owner, permission).unwrap();
            let found = audience(point, owner, permission, "user");
            assert_eq!(found, expected, "{context}");
            for requester in &users {
                let answer = point.post(EVALUATION, &evaluation(owner, requester, permission));
                let expected = whole.check(owner, requester, permission).unwrap();
                let decision = &answer.json()["decision"];
                assert_eq!(decision, expected, "{requester:?} of {context}");
                granted += usize::from(expected);
            }
        }
    }
    granted
}

#[test]
fn three_processes_agree_with_one_engine_on_generated_policies() {
    let mut granted = 0;
    for seed in 0..6 {
        let file = match seed {
            0..4 => generate::policies(seed, 6),
            _ => generate::applications_of_users(seed, 6),
        };
        let mut whole = Engine::new(Bundle::load("generated", &file.text).unwrap());
        let site = site(&file.text, &[]);
        let serve = |role: &str| site.serve(&format!("--clock events {role}"));
        let (location, social) = (serve("--provide locations"), serve("--provide friendships"));
        let point = serve(&asking(&location, &social));
        let events = generate::events(&file.module, World::SMALL, seed);
        for (left, event) in (0..events.len()).rev().zip(&events) {
            let read = serde_json::from_value::<Event>(event.clone());
            if read.is_ok_and(|event| whole.apply_quietly(event).is_ok()) {
                for (server, keeper) in [&location, &social, &point].into_iter().zip(KEEPERS) {
                    server.write(&share(event, keeper, whole.bundle()));
                }
            }
            if left == 0 || left == World::SMALL.events {
                granted += compare(&point, &whole, &format!("seed {seed}\n{}", file.text));
            }
        }
    }
    assert!(granted > 50, "{granted}");
}

#[test]
fn each_party_does_its_own_part_and_refuses_the_rest() {
    let sites = [locations(), friendships(), decisions()];
    let location = sites[0].serve("--provide locations");
    let social = sites[1].serve("--provide friendships");
    let point = sites[2].serve(&asking(&location, &social));

    assert_eq!(audience(&point, "ann", "friends", "user"), ["bo", "cy"]);
    assert_eq!(audience(&point, "ann", "friends", "medic"), ["cy"]);
    assert!(audience(&point, "ann", "friends", "robot").is_empty());
    let typed = |kind, id| json!({"subject": {"type": kind, "id": id}});
    let items = [("medic", "cy"), ("medic", "bo"), ("robot", "bo")].map(|(a, b)| typed(a, b));
    let batch =
        json!({"resource": user("ann"), "action": {"name": "friends"}, "evaluations": items});
    assert_eq!(
        point.post("/access/v1/evaluations", &batch).json()["evaluations"],
        json!([{"decision": true}, {"decision": false}, {"decision": false}])
    );
    let pair = json!({"resource": user("ann"), "subject": user("bo")});
    assert_eq!(
        point.post("/access/v1/search/action", &pair).json()["results"],
        json!([{"name": "default"}, {"name": "friends"}, {"name": "mixed"}])
    );
    assert!(point.check("ann", "bo"));
    location.write(&checkout("bo"));
    assert!(!point.check("ann", "bo"));

    for route in ["/access/v1/search/resource", "/v1/explain"] {
        (point.post(route, &pair)).fails(501, "decision point keeps only");
    }
    point.get("/v1/changes").fails(501, "decision point");
    let discovery = point.get("/.well-known/authzen-configuration").json();
    assert!(discovery["search_subject_endpoint"].is_string());
    assert!(discovery.get("search_resource_endpoint").is_none());
    ask(&location, "bo", "apart").fails(501, "location service keeps only");
    ask(&social, "bo", "apart").fails(501, "social network keeps only");
    let whole = Site::new();
    let standalone = whole.serve("");
    (standalone.post("/v1/federation/locations", &pair)).fails(501, "not part of a federation");

    let hidden = json!({"op": "batch", "events": [checkout("ann"), befriend("bo", "cy")]});
    for (server, event) in [
        (&location, hidden),
        (&location, json!({"op": "assign", "policy": "here"})),
        (&social, checkin("ann", "cafe")),
        (&point, checkout("ann")),
    ] {
        (server.post("/v1/events", &event)).fails(400, "the party that keeps it");
    }
    assert!((whole.refusal("--provide locations")).contains("has social links or tags"));
    assert!((whole.refusal("--provide friendships")).contains("has places or check-ins"));
    let swapped = sites[2].serve(&asking(&social, &location));
    ask(&swapped, "bo", "apart").fails(502, "does not provide this service");
}

#[test]
fn a_reload_by_one_party_stops_decisions_until_the_others_follow() {
    let sites = [locations(), friendships(), decisions()];
    let location = sites[0].serve("--provide locations");
    let social = sites[1].serve("--provide friendships");
    let point = sites[2].serve(&asking(&location, &social));
    let reload = |site: &Site, server: &Server| {
        let wider = policies().replace("here = coloc", "here = (coloc | ~coloc)");
        site.write("p.grant", &wider);
        server.post("/v1/policies/reload", &json!({})).json();
    };
    assert!(!point.check("ann", "cy"));
    reload(&sites[2], &point);
    ask(&point, "cy", "default").fails(502, "location service failed: it runs a different policy");
    reload(&sites[0], &location);
    ask(&point, "cy", "default").fails(502, "social network failed: it runs a different policy");
    reload(&sites[1], &social);
    assert!(point.check("ann", "cy"));
}
