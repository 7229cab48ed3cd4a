//! A small world in which two versions of a policy differ.

use geogrant::{DEFAULT_PERMISSION, Event, Owners};
use geogrant_compiler::internal::verify::{Bound, Comparison, Difference, compare};
use geogrant_model::Policy;
use geogrant_model::text;
use serde_json::{Value, json};

use super::{Diff, Version};
use crate::console::Console;
use crate::example;
use crate::failure::{Failure, Status, keep_status};
use crate::input::Problem;
use crate::output::{Format, Output};

const UNDRAWN: &str = "only shapes other than those tried could show it";

/// One version of one policy.
#[derive(Clone, Copy)]
struct Side<'a> {
    version: &'a Version,
    policy: &'a Policy,
}

impl Side<'_> {
    /// The event less what this version does not declare, and so cannot read.
    fn understood(self, event: &Value) -> Option<Value> {
        let declared = &self.version.module.declarations;
        let mut event = event.as_object()?.clone();
        event.retain(|key, value| key != "kind" || declared.kinds.iter().any(|it| value == it));
        let mut relations = (declared.spatial.iter().map(|it| &it.name))
            .chain(declared.social.iter().map(|it| &it.name));
        let is_known = (event.get("relation")).is_none_or(|name| relations.any(|it| name == it))
            && (event.get("tag")).is_none_or(|name| declared.tags.iter().any(|it| name == it));
        is_known.then_some(event.into())
    }

    fn grants(self, found: &Difference) -> Result<bool, String> {
        let known = Vec::from_iter(
            found
                .example
                .events
                .iter()
                .filter_map(|it| self.understood(it)),
        );
        let mut events = example::events(&known)?;
        events.push(Event::assign(
            Owners::Everyone,
            DEFAULT_PERMISSION,
            &self.policy.name,
        ));
        let engine = example::replayed(&self.version.bundle, &events)?;
        (engine.check(&found.owner, &found.requester, DEFAULT_PERMISSION))
            .map_err(|it| it.to_string())
    }
}

/// Looks for a request that only the first side grants, and replays it under both.
fn granted_only_by(sides: [Side<'_>; 2], bound: Bound) -> Result<Comparison, Problem> {
    let comparison = compare(
        sides.map(|it| (&it.version.module.declarations, it.policy)),
        bound,
    );
    let Comparison::Differs(found) = &comparison else {
        return Ok(comparison);
    };
    let why = match sides.map(|side| side.grants(found)) {
        [Ok(true), Ok(false)] => return Ok(comparison),
        [Err(why), _] | [_, Err(why)] => why,
        _ => "the engine decides otherwise".to_owned(),
    };
    Err(Problem::new(
        format!(
            "a difference in `{}` cannot be replayed: {why}",
            sides[0].policy.name
        ),
        "give both files the same declarations, or compare them on facts",
    ))
}

impl Diff {
    pub(super) fn search(
        &self,
        [old, new]: [&Version; 2],
        pairs: &[[&Policy; 2]],
        console: &Console,
    ) -> Result<Status, Failure> {
        if old.module.declarations.spatial != new.module.declarations.spatial {
            console.warn("the spatial declarations differ; only maps that obey both are searched");
        }
        let (mut differs, mut is_settled, mut lines) = (false, true, Vec::new());
        for &[before, after] in pairs {
            let fitting = Bound::fitting(&[before, after]);
            let bound = Bound {
                users: self.max_users.unwrap_or(fitting.users),
                locations: self.max_locations.unwrap_or(fitting.locations),
            };
            let [before, after] =
                [(old, before), (new, after)].map(|(version, policy)| Side { version, policy });
            for (change, sides) in [("grant", [after, before]), ("revoke", [before, after])] {
                let comparison = granted_only_by(sides, bound)?;
                match comparison {
                    Comparison::Differs(_) => differs = true,
                    Comparison::Agrees => {}
                    Comparison::Undrawn | Comparison::Unfinished(_) => is_settled = false,
                }
                lines.push(match self.format {
                    Format::Text => sentence(&after.policy.name, change, &comparison, bound),
                    Format::Jsonl => object(&after.policy.name, change, &comparison, bound),
                });
            }
        }
        for (side, version, word) in [(0, old, "removed"), (1, new, "added")] {
            let is_alone = |name: &&str| pairs.iter().all(|pair| pair[side].name != *name);
            let all = version
                .bundle
                .policies()
                .filter(|_| self.facts.chosen_policy().is_none());
            for name in all.filter(is_alone) {
                differs = true;
                lines.push(match self.format {
                    Format::Text => format!("{}: {word}", text::plain(name)),
                    Format::Jsonl => {
                        crate::json::in_reading_order(&json!({"policy": name, "verdict": word}))
                    }
                });
            }
        }
        let status = match (differs, is_settled) {
            (true, _) => Status::Negative,
            (false, true) => Status::Success,
            // No answer must not pass for no difference.
            (false, false) => Status::BadInput,
        };
        keep_status(status, Output::new(console).finish(lines.join("\n")))
    }
}

fn sentence(policy: &str, change: &str, comparison: &Comparison, bound: Bound) -> String {
    let (policy, verb) = (
        text::plain(policy),
        if change == "grant" { "gains" } else { "loses" },
    );
    match comparison {
        Comparison::Differs(found) => format!(
            "{policy}: {} {verb} access to {}{}",
            found.requester,
            found.owner,
            example::lines(&found.example)
        ),
        Comparison::Agrees => {
            format!("{policy}: no world found where anyone {verb} access, with {bound}")
        }
        Comparison::Undrawn => {
            format!("{policy}: unknown whether anyone {verb} access; {UNDRAWN}, with {bound}")
        }
        Comparison::Unfinished(searched) => format!(
            "{policy}: unknown whether anyone {verb} access; the search stopped after {searched}"
        ),
    }
}

fn object(policy: &str, change: &str, comparison: &Comparison, bound: Bound) -> String {
    let none = |verdict, Bound { users, locations }| json!({"verdict": verdict, "searched": {"users": users, "locations": locations}});
    let unknown = |reason: &str, searched| {
        let mut object = none("unknown", searched);
        object["reason"] = json!(reason);
        object
    };
    let mut object = match comparison {
        Comparison::Differs(found) => json!({
            "verdict": "found",
            "owner": found.owner,
            "requester": found.requester,
            "events": found.example.events,
        }),
        Comparison::Agrees => none("none", bound),
        Comparison::Undrawn => unknown(UNDRAWN, bound),
        Comparison::Unfinished(searched) => unknown("the search ran out of budget", *searched),
    };
    object["policy"] = json!(policy);
    object["change"] = json!(change);
    crate::json::in_reading_order(&object)
}
