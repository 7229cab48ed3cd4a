//! The ways in which a policy or a permission can decide a request under both versions.

use std::collections::BTreeSet;

use geogrant::{DEFAULT_PERMISSION, Event, Owners};
use geogrant_compiler::internal::verify::{
    Bound, Comparison, Difference, Guard, compare, is_implied,
};
use geogrant_model::{Policy, TypeId};

use super::Version;
use crate::example;

/// The owners of some types, each with one policy for one permission in each version.
pub struct Case<'a> {
    pub permission: &'a str,
    /// The names of the types.
    owners: Vec<&'a str>,
    policies: [Option<&'a Policy>; 2],
}

/// OLD and NEW.
#[derive(Clone, Copy)]
pub struct Versions<'a> {
    pub both: [&'a Version; 2],
    /// The policy of an owner who has none.
    pub denying: &'a Policy,
}

impl<'a> Versions<'a> {
    pub fn declare_permissions(self) -> bool {
        self.both.iter().any(|it| it.declares_permissions())
    }

    fn types(self) -> BTreeSet<&'a str> {
        let resources = self
            .both
            .into_iter()
            .flat_map(|it| it.bundle.resource_types());
        resources.chain([TypeId::USER_NAME]).collect()
    }

    /// Those that either declares, and the one that an only policy is given for.
    fn permissions(self) -> Vec<&'a str> {
        let [old, new] = self.both.map(|it| Vec::from_iter(it.bundle.permissions()));
        let added = Vec::from_iter(new.into_iter().filter(|it| !old.contains(it)));
        let mut all = [old, added].concat();
        if !all.contains(&DEFAULT_PERMISSION) {
            all.push(DEFAULT_PERMISSION);
        }
        all
    }

    /// Wherever both versions let a policy be assigned, each set of prohibitions once.
    pub fn of_policy(self, pair: [&'a Policy; 2]) -> Vec<Case<'a>> {
        let prohibitions = |permission| {
            (self.both).map(|it| {
                Vec::from_iter(
                    it.module
                        .prohibitions_under(permission)
                        .map(|it| &it.policy.name),
                )
            })
        };
        let mut cases: Vec<Case<'a>> = Vec::new();
        for permission in self.permissions() {
            let mut owners = Vec::from_iter(self.types());
            owners.retain(|of_type| {
                let covers = |case: &Case<'a>| {
                    case.owners.contains(of_type)
                        && prohibitions(case.permission) == prohibitions(permission)
                };
                self.both
                    .iter()
                    .all(|it| it.has_permission(permission, of_type))
                    && !cases.iter().any(covers)
            });
            if !owners.is_empty() {
                let policies = pair.map(Some);
                cases.push(Case {
                    permission,
                    owners,
                    policies,
                });
            }
        }
        cases
    }

    /// Each permission, with the policies that owners have until one is assigned. An only policy
    /// that both versions give to everybody is left to [`Self::of_policy`].
    pub fn of_permissions(self) -> Vec<(&'a str, Vec<Case<'a>>)> {
        if self.both.iter().all(|it| it.bundle.only_policy().is_some()) {
            return Vec::new();
        }
        let names = |policies: [Option<&'a Policy>; 2]| policies.map(|it| it.map(|it| &it.name));
        let mut all = Vec::new();
        for permission in self.permissions() {
            let mut cases: Vec<Case<'a>> = Vec::new();
            for of_type in self.types() {
                let policies = self
                    .both
                    .map(|it| it.unassigned_policy(permission, of_type));
                match cases
                    .iter_mut()
                    .find(|it| names(it.policies) == names(policies))
                {
                    Some(case) => case.owners.push(of_type),
                    None => cases.push(Case {
                        permission,
                        owners: vec![of_type],
                        policies,
                    }),
                }
            }
            cases.retain(|it| it.policies.iter().any(Option::is_some));
            all.push((permission, cases));
        }
        all
    }

    pub fn guard(self, case: &Case<'a>, version: usize) -> Guard<'a> {
        let module = &self.both[version].module;
        let mut guard = Guard::new(
            &module.declarations,
            case.policies[version].unwrap_or(self.denying),
        );
        (guard.policies).extend(
            module
                .prohibitions_under(case.permission)
                .map(|it| &it.policy),
        );
        guard
    }

    /// Looks for a request that only one version grants, and replays it under both.
    pub fn granted_only_by(
        self,
        version: usize,
        case: &Case<'a>,
        bound: Bound,
    ) -> Result<Comparison, String> {
        let order = [version, 1 - version];
        let comparison = compare(
            &order.map(|it| self.guard(case, it)),
            Some(&case.owners),
            bound,
        );
        if let Comparison::Differs(found) = &comparison {
            let grants = |side: usize| self.replay(case, order[side], found, side);
            if !grants(0)? || grants(1)? {
                return Err("the engine decides otherwise".to_owned());
            }
        }
        Ok(comparison)
    }

    /// Whether it is proved, for worlds of any size, that no request is granted only by one version.
    pub fn never_only(self, version: usize, case: &Case<'a>) -> bool {
        is_implied(
            &[version, 1 - version].map(|it| self.guard(case, it)),
            Some(&case.owners),
        )
    }

    fn replay(
        self,
        case: &Case<'a>,
        version: usize,
        found: &Difference,
        side: usize,
    ) -> Result<bool, String> {
        let bundle = &self.both[version].bundle;
        let mut events = example::events(&found.events[side])?;
        let owner = match bundle.resource_type(&found.owner) {
            Some(_) => Owners::Resource(&found.owner),
            None => Owners::User(&found.owner),
        };
        events.extend(
            case.policies[version].map(|it| Event::assign(owner, case.permission, &it.name)),
        );
        let engine = example::replayed(bundle, &events)?;
        (engine.check(&found.owner, &found.requester, case.permission)).map_err(|it| it.to_string())
    }
}
