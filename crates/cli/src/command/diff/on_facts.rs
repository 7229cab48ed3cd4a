//! Who would gain and lose access on the given facts.

use std::collections::BTreeSet;

use geogrant::{Bundle, ChangeKind, Engine, Event, Owners};
use geogrant_model::Policy;

use super::{Diff, Version};
use crate::console::Console;
use crate::facts::{OnFault, Step, apply_or_stop};
use crate::failure::{Failure, Status, keep_status};
use crate::input::Problem;
use crate::output::{Access, Format, Output};

/// `text` with the declarations that only `other` has, so that both versions take the same facts.
/// If one of those names means something else here, it is left as it is.
fn widened(version: &Version, text: &str, other: &Version) -> Result<Bundle, Failure> {
    let own = version.module.declarations.statements();
    let missing = other.module.declarations.statements().into_iter();
    let missing = missing.filter(|(name, _)| own.iter().all(|(known, _)| known != name));
    let missing: String = missing.map(|(_, statement)| statement).collect();
    if missing.is_empty() && text == version.bundle.source() {
        return Ok(version.bundle.clone());
    }
    let load = |text: &str| Bundle::load(version.bundle.name(), text);
    Ok(load(&format!("{text}\n{missing}")).or_else(|_| load(text))?)
}

/// Those of the sorted `these` whom the sorted `those` lack.
fn lacking<'a>(these: &[&'a str], those: &[&str]) -> impl Iterator<Item = &'a str> {
    (these.iter().copied()).filter(|user| those.binary_search(user).is_err())
}

/// The grants that only one of two engines has.
#[derive(Default)]
struct Totals {
    gained: usize,
    lost: usize,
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
        let mut engines = self.load([&old_bundle, &widened(new, &new_text, old)?], console)?;
        if engines[0].permissions().next().is_none() {
            console.warn(
                "no policy is assigned, so each is compared as everyone's, for a permission of its own name",
            );
            let assign =
                |[it, _]: &[&Policy; 2]| Event::assign(Owners::Everyone, &it.name, &it.name);
            for engine in &mut engines {
                (engine.load(pairs.iter().map(assign)))
                    .map_err(|it| Problem::new(it.to_string(), ""))?;
            }
        }
        let mut totals = Totals::default();
        let written = self.print_changes(&engines, &mut totals, Output::new(console));
        let status = match totals.gained + totals.lost {
            0 => Status::Success,
            _ => Status::Negative,
        };
        keep_status(status, written)
    }

    /// Each version takes the events itself. The old engine's state would not do for the new: it
    /// has forgotten which way the links of a symmetric relation were given.
    fn load(&self, bundles: [&Bundle; 2], console: &Console) -> Result<[Engine; 2], Failure> {
        let [mut old, mut new] = bundles.map(|bundle| self.facts.empty_engine(bundle));
        let apply = |step: Step<'_>| match step {
            Step::Start { event, origin } | Step::Event { event, origin, .. } => {
                apply_or_stop(&mut old, &event, origin)?;
                new.apply_quietly(&event).map_err(|why| {
                    let problem = Problem::new(format!("NEW refuses these facts: {why}"), "");
                    problem.at(origin).into()
                })
            }
            Step::Fault { error, .. } => Err(error.into()),
            Step::Question { .. } | Step::Waiting => Ok(()),
        };
        self.facts.read(bundles[0], console, OnFault::Stop, apply)?;
        Ok([old, new])
    }

    fn print_changes(
        &self,
        [old, new]: &[Engine; 2],
        totals: &mut Totals,
        mut output: Output,
    ) -> Result<(), Failure> {
        let owners = BTreeSet::from_iter(old.users().chain(new.users()));
        for permission in old.permissions() {
            for &owner in &owners {
                let before = old.audience(owner, permission)?;
                let after = new.audience(owner, permission)?;
                let gained = lacking(&after, &before).map(|user| (user, ChangeKind::Grant));
                let lost = lacking(&before, &after).map(|user| (user, ChangeKind::Revoke));
                for (requester, kind) in BTreeSet::from_iter(gained.chain(lost)) {
                    let access = Access {
                        permission,
                        owner,
                        requester,
                    };
                    let (total, sign, verb) = match kind {
                        ChangeKind::Grant => (&mut totals.gained, '+', "could now see"),
                        ChangeKind::Revoke => (&mut totals.lost, '-', "could no longer see"),
                    };
                    *total += 1;
                    output.line(match self.format {
                        Format::Text => format!("{sign} {}", access.sentence(verb)),
                        Format::Jsonl => {
                            format!(r#"{{"change":"{kind}",{}}}"#, access.json_members())
                        }
                    })?;
                }
            }
        }
        if self.format == Format::Text {
            output.line(format_args!(
                "{} gained, {} lost",
                totals.gained, totals.lost
            ))?;
        }
        output.flush()
    }
}
