//! Who would gain and lose access on the given facts.

use geogrant::{ApplyError, Bundle, ChangeKind, Event, Owners};
use geogrant_compiler::internal::checked::Policy;
use geogrant_compiler::internal::verify::declaration_statements;

use super::{Diff, Version};
use crate::console::Console;
use crate::failure::{Failure, Status, keep_status};
use crate::input::Problem;
use crate::output::{Access, Format, Output};

/// `text` with the declarations that only `other` has, so that both versions take the same facts.
/// If one of those names means something else here, it is left as it is.
fn widened(version: &Version, text: &str, other: &Version) -> Result<Bundle, Failure> {
    let own = declaration_statements(&version.module.declarations);
    let missing = declaration_statements(&other.module.declarations).into_iter();
    let missing = missing.filter(|(name, _)| own.iter().all(|(known, _)| known != name));
    let missing: String = missing.map(|(_, statement)| statement).collect();
    if missing.is_empty() && text == version.bundle.source() {
        return Ok(version.bundle.clone());
    }
    let load = |text: &str| Bundle::load(version.bundle.name(), text);
    Ok(load(&format!("{text}\n{missing}")).or_else(|_| load(text))?)
}

impl Diff {
    pub(super) fn list_changes(
        &self,
        [old, new]: [&Version; 2],
        pairs: &[[&Policy; 2]],
        console: &Console,
    ) -> Result<Status, Failure> {
        // Assignments name a policy, so one that was renamed keeps its old name.
        let mut new_text = new.bundle.source().to_owned();
        if let [[before, after]] = pairs {
            new_text.replace_range(after.span.start..after.span.end, &before.name);
        }
        let old_bundle = widened(old, old.bundle.source(), new)?;
        let new_bundle = widened(new, &new_text, old)?;
        let mut engine = self.facts.load(&old_bundle, console)?;
        if engine.permissions().next().is_none() {
            console.warn(
                "no policy is assigned, so each is compared as everyone's, for a permission of its own name",
            );
            let assign =
                |[it, _]: &[&Policy; 2]| Event::assign(Owners::Everyone, &it.name, &it.name);
            (engine.load(pairs.iter().map(assign)))
                .map_err(|it| Problem::new(it.to_string(), ""))?;
        }
        let changes = engine
            .swap_policies(new_bundle)
            .map_err(|error| match error {
                ApplyError::Rejected(why) => {
                    Problem::new(format!("NEW refuses these facts: {why}"), "")
                }
                _ => Problem::new(
                    "no answer: the comparison is over the budget",
                    "raise --budget",
                ),
            })?;

        let mut output = Output::new(console);
        let mut written = changes.iter().try_for_each(|change| {
            let access = Access {
                permission: change.permission(),
                owner: change.owner(),
                requester: change.requester(),
            };
            let (word, sign, verb) = match change.kind() {
                ChangeKind::Grant => ("grant", '+', "could now see"),
                ChangeKind::Revoke => ("revoke", '-', "could no longer see"),
            };
            output.line(match self.format {
                Format::Text => format!("{sign} {}", access.sentence(verb)),
                Format::Jsonl => format!(r#"{{"change":"{word}",{}}}"#, access.json_members()),
            })
        });
        if self.format == Format::Text {
            let gained = changes
                .iter()
                .filter(|it| it.kind() == ChangeKind::Grant)
                .count();
            let summary = format!("{gained} gained, {} lost", changes.len() - gained);
            written = written.and_then(|()| output.line(summary));
        }
        let status = if changes.is_empty() {
            Status::Success
        } else {
            Status::Negative
        };
        keep_status(status, written.and_then(|()| output.flush()))
    }
}
