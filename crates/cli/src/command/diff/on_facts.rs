//! Who would gain and lose access on the given facts.

use std::collections::BTreeSet;

use geogrant::{Bundle, ChangeKind, DEFAULT_PERMISSION, Engine, Event, Operation, Owners};
use geogrant_model::{Module, Policy, TypeId};

use super::declarations::widen;
use super::respell::Respeller;
use super::{Diff, Version};
use crate::console::Console;
use crate::facts::{OnFault, Step, apply_or_stop, warn_if_unassigned};
use crate::failure::{Failure, Status, keep_status};
use crate::input::Problem;
use crate::output::{Access, Format, Output};

/// A version's module, perhaps changed, with what only `other` declares, so that both take the same facts.
fn widened(version: &Version, mut module: Module, other: &Version) -> Result<Bundle, Failure> {
    widen(&mut module, &other.module.declarations);
    let names = module.policies.iter().map(|it| it.name.as_str());
    if module.declarations == version.module.declarations && names.eq(version.bundle.policies()) {
        return Ok(version.bundle.clone());
    }
    Ok(Bundle::from_module(&module)?)
}

/// The bundle by which tables are read: with the types of both, and strict if either is.
fn reader([old, new]: [&Version; 2]) -> Result<Bundle, Failure> {
    let mut module = old.module.clone();
    let declared = &mut module.declarations;
    declared.strict |= new.bundle.is_strict();
    let added = new
        .bundle
        .resource_types()
        .filter(|name| old.type_of(name) == TypeId::USER);
    declared.resources.extend(added.map(str::to_owned));
    widened(old, module, new)
}

/// Gives each policy to every user and resource, for a permission of its own name.
fn assign_each(engine: &mut Engine, pairs: &[[&Policy; 2]]) -> Result<(), Problem> {
    let bundle = engine.bundle().clone();
    for owners in bundle
        .resource_types()
        .map(Owners::Type)
        .chain([Owners::Everyone])
    {
        let assign = |[it, _]: &[&Policy; 2]| Event::assign(owners, &it.name, &it.name);
        (engine.load(pairs.iter().map(assign))).map_err(|it| Problem::new(it.to_string(), ""))?;
    }
    Ok(())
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
        let mut new_module = new.module.clone();
        if let ([[before, _]], [only]) = (pairs, &mut new_module.policies[..]) {
            only.name.clone_from(&before.name);
        }
        let bundles = [
            widened(old, old.module.clone(), new)?,
            widened(new, new_module, old)?,
        ];
        let mut engines = self.load([old, new], &bundles, console)?;
        if engines.iter().all(|it| it.permissions().next().is_none()) {
            console.warn(
                "no policy is assigned, so each is compared as everyone's, for a permission of its own name",
            );
            engines
                .iter_mut()
                .try_for_each(|engine| assign_each(engine, pairs))?;
        } else if new.declares_permissions() {
            warn_if_unassigned(&engines[1], None, console);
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
    fn load(
        &self,
        versions: [&Version; 2],
        bundles: &[Bundle; 2],
        console: &Console,
    ) -> Result<[Engine; 2], Failure> {
        let [mut old, mut new] = bundles
            .each_ref()
            .map(|bundle| self.facts.empty_engine(bundle));
        let mut is_given = Vec::new();
        for engine in [&mut old, &mut new] {
            let policy = self.facts.default_policy(engine.bundle())?;
            let assignment =
                policy.map(|it| Event::assign(Owners::Everyone, DEFAULT_PERMISSION, it));
            is_given.push(assignment.is_some());
            (engine.load(assignment)).map_err(|it| Problem::new(it.to_string(), ""))?;
        }
        if is_given[0] != is_given[1] {
            let giver = if is_given[0] { "OLD" } else { "NEW" };
            console.warn(format_args!(
                "only {giver} gives its only policy to every user unasked"
            ));
        }
        let mut respeller = Respeller::new(versions, self.facts.checkin_ttl, console);
        let apply = |step: Step<'_>| match step {
            // Each has had its own.
            Step::Start { event, .. } if matches!(event.operation(), Operation::Assign { .. }) => {
                Ok(())
            }
            Step::Start { event, origin } | Step::Event { event, origin, .. } => {
                let [for_old, for_new] = respeller.for_each(&event).map_err(|it| it.at(origin))?;
                apply_or_stop(&mut old, &for_old, origin)?;
                new.apply_quietly(&*for_new).map_err(|why| {
                    let problem = Problem::new(format!("NEW refuses these facts: {why}"), "");
                    problem.at(origin).into()
                })
            }
            Step::Fault { error, .. } => Err(error.into()),
            Step::Question { .. } | Step::Waiting => Ok(()),
        };
        self.facts
            .read(&reader(versions)?, console, OnFault::Stop, apply)?;
        Ok([old, new])
    }

    fn print_changes(
        &self,
        [old, new]: &[Engine; 2],
        totals: &mut Totals,
        mut output: Output,
    ) -> Result<(), Failure> {
        let owners = BTreeSet::from_iter(
            [old, new]
                .into_iter()
                .flat_map(|it| it.users().chain(it.resources())),
        );
        for permission in BTreeSet::from_iter(old.permissions().chain(new.permissions())) {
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
