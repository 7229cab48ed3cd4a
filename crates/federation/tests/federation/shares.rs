//! Splits one stream of events among the three parties.

use geogrant::Bundle;
use serde_json::{Value, json};

#[derive(Clone, Copy, PartialEq)]
pub enum Keeper {
    Locations,
    Friendships,
    Assignments,
}

pub const KEEPERS: [Keeper; 3] = [Keeper::Locations, Keeper::Friendships, Keeper::Assignments];

/// What one party is told of an accepted event. All hear of time and of the ops `user` and
/// `remove_user`, and the social network of every other new user.
pub fn share(event: &Value, keeper: Keeper, bundle: &Bundle) -> Value {
    let op = event["op"].as_str().unwrap();
    let is_social = || {
        bundle
            .social_relations()
            .any(|it| event["relation"] == it.name)
    };
    let owner = match op {
        "batch" => {
            let mut batch = event.clone();
            for inner in batch["events"].as_array_mut().unwrap() {
                *inner = share(inner, keeper, bundle);
            }
            return batch;
        }
        "tick" | "user" | "remove_user" => keeper,
        "assign" | "unassign" => Keeper::Assignments,
        "tag" | "untag" => Keeper::Friendships,
        "link" | "unlink" if is_social() => Keeper::Friendships,
        _ => Keeper::Locations,
    };
    if owner == keeper {
        return event.clone();
    }
    let creates_user = matches!(op, "checkin" | "checkout" | "assign") && !event["user"].is_null();
    let mut rest = match keeper == Keeper::Friendships && creates_user && !bundle.is_strict() {
        true => json!({"op": "user", "user": event["user"]}),
        false => json!({"op": "batch", "events": []}),
    };
    if !event["time"].is_null() {
        rest["time"] = event["time"].clone();
    }
    rest
}
