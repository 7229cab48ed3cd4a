//! A small world in which two versions of a policy or a permission differ.

use geogrant_compiler::internal::verify::{Bound, Comparison, denying_all};
use geogrant_model::Policy;
use geogrant_model::text;
use serde_json::{Value, json};

use super::cases::{Case, Versions};
use super::declarations::{Changed, changes};
use super::{Diff, Version};
use crate::console::Console;
use crate::example;
use crate::failure::{Failure, Status, keep_status};
use crate::input::Problem;
use crate::output::{Format, Output};

const UNDRAWN: &str = "only shapes other than those tried could show it";

/// What a line is about: a policy, a permission, or a policy under a permission.
#[derive(Clone, Copy)]
struct Subject<'a> {
    policy: Option<&'a str>,
    permission: Option<&'a str>,
}

impl Subject<'_> {
    fn words(self) -> String {
        let permission = self.permission.map(|name| format!("permission {name}"));
        let all = Vec::from_iter(self.policy.map(str::to_owned).into_iter().chain(permission));
        text::plain(&all.join(", for ")).to_string()
    }
}

/// The lines so far, and what they come to.
struct Report {
    format: Format,
    lines: Vec<String>,
    differs: bool,
    is_settled: bool,
}

impl Report {
    fn add(&mut self, words: String, object: &Value) {
        self.lines.push(match self.format {
            Format::Text => words,
            Format::Jsonl => crate::json::in_reading_order(object),
        });
    }

    fn add_search(&mut self, subject: Subject<'_>, change: &str, comparison: &Comparison, bound: Bound) {
        match comparison {
            Comparison::Differs(_) => self.differs = true,
            Comparison::Agrees => {}
            Comparison::Undrawn | Comparison::Unfinished(_) => self.is_settled = false,
        }
        self.add(sentence(subject, change, comparison, bound), &object(subject, change, comparison, bound));
    }

    fn add_declaration(&mut self, Changed { name, statements: [old, new] }: Changed) {
        self.differs = true;
        let verdict = match (&old, &new) {
            (None, _) => "added",
            (_, None) => "removed",
            _ => "changed",
        };
        let each = Vec::from_iter(old.iter().chain(&new).map(|it| format!("`{}`", text::plain(it))));
        let object = json!({"declaration": name, "verdict": verdict, "old": old, "new": new});
        self.add(format!("{verdict} {}", each.join(" to ")), &object);
    }
}

impl Diff {
    pub(super) fn search(
        &self,
        both @ [old, new]: [&Version; 2],
        pairs: &[[&Policy; 2]],
        console: &Console,
    ) -> Result<Status, Failure> {
        if old.module.declarations.spatial != new.module.declarations.spatial {
            console.warn("the spatial declarations differ; only maps that obey both are searched");
        }
        let mut report = Report {
            format: self.format,
            lines: Vec::new(),
            differs: false,
            is_settled: true,
        };
        let denying = &denying_all();
        let versions = Versions { both, denying };
        for &pair in pairs {
            let subject = Subject { policy: Some(&pair[1].name), permission: None };
            self.compare(versions, subject, &versions.of_policy(pair), &mut report)?;
        }
        if self.facts.chosen_policy().is_none() {
            for (permission, cases) in versions.of_permissions() {
                let subject = Subject { policy: None, permission: Some(permission) };
                self.compare(versions, subject, &cases, &mut report)?;
            }
            for (side, version, word) in [(0, old, "removed"), (1, new, "added")] {
                let is_alone = |name: &&str| pairs.iter().all(|pair| pair[side].name != *name);
                for name in version.bundle.policies().filter(is_alone) {
                    report.differs = true;
                    report.add(format!("{}: {word}", text::plain(name)), &json!({"policy": name, "verdict": word}));
                }
            }
        }
        for changed in changes(both.map(|it| &it.module.declarations)) {
            report.add_declaration(changed);
        }
        let status = match (report.differs, report.is_settled) {
            (true, _) => Status::Negative,
            (false, true) => Status::Success,
            // No answer must not pass for no difference.
            (false, false) => Status::BadInput,
        };
        if report.lines.is_empty() {
            console.warn("neither file has a policy to compare");
            return Ok(status);
        }
        keep_status(status, Output::new(console).finish(report.lines.join("\n")))
    }

    /// Adds a line for gains and a line for losses. Each tells of the first case that has one.
    fn compare<'a>(&self, versions: Versions<'a>, subject: Subject<'a>, cases: &[Case<'a>], report: &mut Report) -> Result<(), Problem> {
        if cases.is_empty() {
            return Ok(());
        }
        let guards = cases.iter().flat_map(|case| [0, 1].map(|version| versions.guard(case, version)));
        let fitting = Bound::fitting(&Vec::from_iter(guards));
        let bound = Bound {
            users: self.max_users.unwrap_or(fitting.users),
            locations: self.max_locations.unwrap_or(fitting.locations),
        };
        for (change, version) in [("grant", 1), ("revoke", 0)] {
            let (mut subject, mut outcome) = (subject, Comparison::Agrees);
            for case in cases {
                let comparison = versions.granted_only_by(version, case, bound).map_err(|why| {
                    Problem::new(
                        format!("a difference in `{}` cannot be replayed: {why}", subject.words()),
                        "give both files the same declarations, or compare them on facts",
                    )
                })?;
                outcome = match (outcome, comparison) {
                    (Comparison::Unfinished(one), Comparison::Unfinished(other)) => Comparison::Unfinished(one.least(other)),
                    (earlier, Comparison::Agrees) | (earlier @ Comparison::Unfinished(_), Comparison::Undrawn) => earlier,
                    (_, later) => later,
                };
                if matches!(outcome, Comparison::Differs(_)) {
                    let permission = versions.declare_permissions().then_some(case.permission);
                    subject.permission = subject.permission.or(permission);
                    break;
                }
            }
            report.add_search(subject, change, &outcome, bound);
        }
        Ok(())
    }
}

fn sentence(subject: Subject<'_>, change: &str, comparison: &Comparison, bound: Bound) -> String {
    let (subject, verb) = (subject.words(), if change == "grant" { "gains" } else { "loses" });
    match comparison {
        Comparison::Differs(found) => format!(
            "{subject}: {} {verb} access to {}{}",
            found.requester,
            found.owner,
            example::lines(&found.example)
        ),
        Comparison::Agrees => {
            format!("{subject}: no world found where anyone {verb} access, with {bound}")
        }
        Comparison::Undrawn => {
            format!("{subject}: unknown whether anyone {verb} access; {UNDRAWN}, with {bound}")
        }
        Comparison::Unfinished(searched) => format!(
            "{subject}: unknown whether anyone {verb} access; the search stopped after {searched}"
        ),
    }
}

fn object(subject: Subject<'_>, change: &str, comparison: &Comparison, bound: Bound) -> Value {
    let unknown = |reason: &str, searched| json!({"verdict": "unknown", "reason": reason, "searched": example::size(searched)});
    let mut object = match comparison {
        Comparison::Differs(found) => json!({
            "verdict": "found",
            "owner": found.owner,
            "requester": found.requester,
            "events": found.example.events,
        }),
        Comparison::Agrees => json!({"verdict": "none", "searched": example::size(bound)}),
        Comparison::Undrawn => unknown(UNDRAWN, bound),
        Comparison::Unfinished(searched) => unknown("the search ran out of budget", *searched),
    };
    for (key, name) in [("policy", subject.policy), ("permission", subject.permission), ("change", Some(change))] {
        if let Some(name) = name {
            object[key] = json!(name);
        }
    }
    object
}
