//! A location service, a social network and a decision point, as three processes.

mod access;
mod agreement;
mod documentation;
#[path = "../../../../federation/tests/federation/shares.rs"]
mod shares;
mod statements;
mod traffic;

use serde_json::{Value, json};

use crate::client::{Client, Response, evaluation, user};
use crate::process::{POLICIES, Server, Site, befriend, checkin};

const EVALUATION: &str = "/access/v1/evaluation";

/// A folder with these policies and starting events.
fn site(policies: &str, events: &[Value]) -> Site {
    let site = Site::new();
    site.write("p.grant", policies);
    let lines: String = events.iter().map(|event| format!("{event}\n")).collect();
    site.write("start.jsonl", &lines);
    site
}

/// ann and bo are at the cafe, and cy is in the park.
fn locations() -> Site {
    let place = |place| json!({"op": "place", "place": place});
    let events = [
        place("cafe"),
        place("park"),
        checkin("ann", "cafe"),
        checkin("bo", "cafe"),
        checkin("cy", "park"),
    ];
    site(&policies(), &events)
}

/// bo and cy, who is a medic, are ann's friends.
fn friendships() -> Site {
    let medic = json!({"op": "tag", "user": "cy", "tag": "medic"});
    let events = [befriend("ann", "bo"), befriend("ann", "cy"), medic];
    site(&policies(), &events)
}

/// `default` is for friends here, and each other policy has the permission of its name.
fn decisions() -> Site {
    let assign = |name| json!({"op": "assign", "policy": name, "permission": name});
    let default = json!({"op": "assign", "policy": "here"});
    let events = ["friends", "apart", "mixed"].map(assign);
    site(&policies(), &[&events[..], &[default]].concat())
}

fn policies() -> String {
    format!(
        "{POLICIES}policy apart = !(coloc : <friend> req);
         policy mixed = <friend>(coloc : <anyone> medic) & (coloc : <friend><friend> own);"
    )
}

fn asking(location: &Client, social: &Client) -> String {
    format!(
        "--location-service http://{} --social-network http://{} --service-timeout 60s",
        location.address, social.address
    )
}

fn ask(point: &Client, requester: &str, permission: &str) -> Response {
    point.post(EVALUATION, &evaluation("ann", requester, permission))
}

fn audience(point: &Server, owner: &str, permission: &str, kind: &str) -> Vec<String> {
    let search =
        json!({"resource": user(owner), "subject": {"type": kind}, "action": {"name": permission}});
    let found = point.post("/access/v1/search/subject", &search).json();
    let id = |result: &Value| result["id"].as_str().unwrap().to_owned();
    found["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(id)
        .collect()
}
