//! Which policy each owner has for each permission.

use foldhash::HashMap;
use geogrant_model::PolicyId;
use indexmap::IndexMap;

use super::ids::IdSet;
use super::registry::Registry;
use super::{PermissionId, UserId};
use crate::Rejection;

/// Who has one policy.
#[derive(Clone, Debug, Default)]
pub struct Adoption {
    /// The permissions for which it is the policy of owners who have none of their own.
    pub default_for: Vec<PermissionId>,
    /// The owners who have it as their own for some permission.
    pub owners: IdSet<UserId>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Permission {
    default: Option<PolicyId>,
    /// How many owners have a policy of their own for it.
    overrides: u32,
}

type OwnPolicies = IndexMap<PermissionId, PolicyId, foldhash::fast::FixedState>;

#[derive(Debug, Default)]
pub struct Assignments {
    pub names: Registry<PermissionId>,
    permissions: Vec<Permission>,
    own: HashMap<UserId, OwnPolicies>,
    adoptions: Vec<Adoption>,
    in_force: Vec<PolicyId>,
}

impl Assignments {
    /// No assignments, though these permissions have their ids.
    pub fn with_names(names: Registry<PermissionId>, policies: usize) -> Self {
        let permissions = vec![Permission::default(); names.capacity()];
        Self {
            names,
            permissions,
            adoptions: vec![Adoption::default(); policies],
            ..Self::default()
        }
    }

    pub fn intern(&mut self, name: &str) -> Result<PermissionId, Rejection> {
        let permission = self.names.intern(name)?;
        self.permissions
            .resize(self.names.capacity(), Permission::default());
        Ok(permission)
    }

    fn is_used(&self, permission: PermissionId) -> bool {
        let Permission { default, overrides } = self.permissions[permission.index()];
        default.is_some() || overrides > 0
    }

    pub fn release_if_unused(&mut self, permission: PermissionId) {
        if !self.is_used(permission) {
            self.names.release(permission);
        }
    }

    /// The permissions for which somebody has a policy.
    pub fn permissions(&self) -> impl Iterator<Item = PermissionId> {
        (0..self.permissions.len())
            .map(PermissionId::at)
            .filter(|&permission| self.is_used(permission))
    }

    /// The policies that somebody has.
    #[inline]
    pub fn in_force(&self) -> &[PolicyId] {
        &self.in_force
    }

    #[inline]
    pub fn adoption(&self, policy: PolicyId) -> &Adoption {
        &self.adoptions[policy.index()]
    }

    #[inline]
    pub fn default_policy(&self, permission: PermissionId) -> Option<PolicyId> {
        self.permissions[permission.index()].default
    }

    #[inline]
    pub fn own(&self, permission: PermissionId, owner: UserId) -> Option<PolicyId> {
        if self.permissions[permission.index()].overrides == 0 {
            return None;
        }
        self.own.get(&owner)?.get(&permission).copied()
    }

    /// Every policy that an owner has of their own.
    pub fn all_own(&self, owner: UserId) -> impl Iterator<Item = (PermissionId, PolicyId)> {
        self.own
            .get(&owner)
            .into_iter()
            .flatten()
            .map(|(&permission, &policy)| (permission, policy))
    }

    #[inline]
    pub fn policy(&self, permission: PermissionId, owner: UserId) -> Option<PolicyId> {
        self.own(permission, owner)
            .or(self.default_policy(permission))
    }

    /// The permissions for which an owner has this policy.
    #[inline]
    pub fn permissions_under(
        &self,
        policy: PolicyId,
        owner: UserId,
    ) -> impl Iterator<Item = PermissionId> {
        let inherited = self.adoption(policy).default_for.iter().copied();
        let chosen = self
            .all_own(owner)
            .filter(move |&(_, own)| own == policy)
            .map(|(permission, _)| permission);
        inherited
            .filter(move |&permission| self.own(permission, owner).is_none())
            .chain(chosen)
    }

    /// The policies that some owner has for a permission.
    pub fn policies_for(&self, permission: PermissionId) -> impl Iterator<Item = PolicyId> {
        let Permission { default, overrides } = self.permissions[permission.index()];
        self.in_force.iter().copied().filter(move |&policy| {
            default == Some(policy)
                || (overrides > 0 && !self.adoption(policy).owners.as_slice().is_empty())
        })
    }

    /// Sets one owner's policy, or without an owner the default. Returns the one before.
    pub fn set(
        &mut self,
        permission: PermissionId,
        owner: Option<UserId>,
        policy: Option<PolicyId>,
    ) -> Option<PolicyId> {
        let old = match owner {
            Some(owner) => self.set_own(permission, owner, policy),
            None => self.set_default(permission, policy),
        };
        for policy in [old, policy].into_iter().flatten() {
            let Adoption {
                default_for,
                owners,
            } = self.adoption(policy);
            let adopted = !default_for.is_empty() || !owners.as_slice().is_empty();
            match (self.in_force.binary_search(&policy), adopted) {
                (Err(position), true) => self.in_force.insert(position, policy),
                (Ok(position), false) => drop(self.in_force.remove(position)),
                _ => {}
            }
        }
        old
    }

    fn set_default(
        &mut self,
        permission: PermissionId,
        policy: Option<PolicyId>,
    ) -> Option<PolicyId> {
        let old = std::mem::replace(&mut self.permissions[permission.index()].default, policy);
        if let Some(old) = old {
            self.adoptions[old.index()]
                .default_for
                .retain(|&other| other != permission);
        }
        if let Some(new) = policy {
            self.adoptions[new.index()].default_for.push(permission);
        }
        old
    }

    fn set_own(
        &mut self,
        permission: PermissionId,
        owner: UserId,
        policy: Option<PolicyId>,
    ) -> Option<PolicyId> {
        let own = self.own.entry(owner).or_default();
        let old = match policy {
            Some(policy) => own.insert(permission, policy),
            None => own.swap_remove(&permission),
        };
        for policy in [old, policy].into_iter().flatten() {
            self.adoptions[policy.index()]
                .owners
                .set(owner, own.values().rev().any(|&other| other == policy));
        }
        if own.is_empty() {
            self.own.remove(&owner);
        }
        let overrides = &mut self.permissions[permission.index()].overrides;
        *overrides = *overrides + u32::from(policy.is_some()) - u32::from(old.is_some());
        old
    }
}
