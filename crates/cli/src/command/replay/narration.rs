//! Events and questions in words.

use geogrant::{DEFAULT_PERMISSION, Event};
use geogrant_model::text;
use serde_json::Value;

use crate::input::Question;
use crate::output::permission_note;

/// `2025-03-14T09:30:00Z ann checks in at cafe`.
pub fn narrate(event: &Event) -> String {
    // An event shows its fields only as JSON.
    let fields = serde_json::to_value(event).unwrap_or_default();
    let field = |name: &str| match &fields[name] {
        Value::String(text) => text::id(text).to_string(),
        other => other.to_string(),
    };
    let has = |name: &str| !fields[name].is_null();
    let owners = || {
        let permission =
            permission_note(fields["permission"].as_str().unwrap_or(DEFAULT_PERMISSION));
        format!(
            "{}{permission}",
            if has("user") {
                field("user")
            } else {
                "every owner".to_owned()
            }
        )
    };
    let action = match fields["op"].as_str().unwrap_or_default() {
        "user" => format!("{} joins", field("user")),
        "remove_user" => format!("{} is removed", field("user")),
        "place" => format!("place {} is defined", field("place")),
        "remove_place" => format!("place {} is removed", field("place")),
        "link" => format!(
            "{} is linked to {} by {}",
            field("from"),
            field("to"),
            field("relation")
        ),
        "unlink" => format!(
            "{} is no longer linked to {} by {}",
            field("from"),
            field("to"),
            field("relation")
        ),
        "tag" => format!("{} is tagged {}", field("user"), field("tag")),
        "untag" => format!("{} is no longer tagged {}", field("user"), field("tag")),
        "checkin" if has("place") => format!("{} checks in at {}", field("user"), field("place")),
        "checkin" => format!(
            "{} checks in at {}, {}",
            field("user"),
            field("lat"),
            field("lon")
        ),
        "checkout" => format!("{} checks out", field("user")),
        "assign" => format!("policy {} is assigned to {}", field("policy"), owners()),
        "unassign" => format!("the policy of {} is withdrawn", owners()),
        "tick" => "time passes".to_owned(),
        "batch" => format!(
            "a batch of {}",
            fields["events"].as_array().map_or(0, Vec::len)
        ),
        _ => field("op"),
    };
    match event.time() {
        Some(time) => format!("{time} {action}"),
        None => action,
    }
}

/// `may bo see ann`.
pub fn phrase(question: &Question) -> String {
    let words = match question {
        Question::Check {
            owner, requester, ..
        } => format!("may {} see {}", text::id(requester), text::id(owner)),
        Question::Audience { owner, .. } => format!("who may see {}", text::id(owner)),
        Question::Visible { requester, .. } => format!("whom may {} see", text::id(requester)),
    };
    format!("{words}{}", permission_note(question.permission()))
}
