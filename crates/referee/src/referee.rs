//! The referee's face: events in, grants and changes out.

use std::collections::BTreeSet;

use geogrant_compiler::{Error, Source, internal};
use serde_json::{Value, json};

use crate::event::Rejected;
use crate::formula::Model;
use crate::shape::Ruler;
use crate::state::State;
use geogrant_model::Module;

/// The checked form of a policy file.
pub fn parse(text: &str) -> Result<Module, Error> {
    Ok(internal::check(&Source::new("policies.grant", text))?.module)
}

/// A request that is allowed. Grants sort as changes must.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Grant {
    /// What may be done.
    pub permission: String,
    /// Whose policy allows it.
    pub owner: String,
    /// Who may do it.
    pub requester: String,
}

impl Grant {
    /// The grant with these fields.
    pub fn new(permission: &str, owner: &str, requester: &str) -> Self {
        Self {
            permission: permission.to_owned(),
            owner: owner.to_owned(),
            requester: requester.to_owned(),
        }
    }
}

/// A grant that begins or ends.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Change {
    /// Which grant.
    pub grant: Grant,
    /// Whether it begins.
    pub granted: bool,
}

impl Change {
    /// The change as the engine serializes one.
    pub fn to_json(&self) -> Value {
        json!({
            "change": if self.granted { "grant" } else { "revoke" },
            "permission": self.grant.permission,
            "owner": self.grant.owner,
            "requester": self.grant.requester,
        })
    }
}

/// The difference between two sets of grants, in order.
pub fn changes_between(before: &BTreeSet<Grant>, after: &BTreeSet<Grant>) -> Vec<Change> {
    let change = |grant: &Grant| Change {
        grant: grant.clone(),
        granted: after.contains(grant),
    };
    before.symmetric_difference(after).map(change).collect()
}

/// Policies, the facts so far, and every grant that follows from them.
#[derive(Clone, Debug)]
pub struct Referee {
    module: Module,
    state: State,
    ruler: Ruler,
    grants: BTreeSet<Grant>,
}

impl Referee {
    /// A referee that knows no facts yet.
    pub fn new(module: Module) -> Self {
        Self {
            module,
            state: State::default(),
            ruler: Ruler::default(),
            grants: BTreeSet::new(),
        }
    }

    /// Applies a JSON event, or changes nothing.
    pub fn apply(&mut self, event: &Value) -> Result<Vec<Change>, Rejected> {
        self.state = self.state.after(&self.module, event)?;
        Ok(self.decide_afresh())
    }

    /// Keeps the facts and takes other policies, which must have the same declarations and names.
    pub fn swap_policies(&mut self, module: Module) -> Vec<Change> {
        self.module = module;
        self.decide_afresh()
    }

    /// Every request that is allowed now.
    pub fn grants(&self) -> &BTreeSet<Grant> {
        &self.grants
    }

    /// The known users, sorted.
    pub fn users(&self) -> impl Iterator<Item = &str> {
        self.state.users.keys().map(String::as_str)
    }

    /// The known places, sorted.
    pub fn places(&self) -> impl Iterator<Item = &str> {
        self.state.places.keys().map(String::as_str)
    }

    /// The latest time seen, in nanoseconds since 1970.
    pub fn clock(&self) -> Option<i128> {
        self.state.clock
    }

    /// The permissions for which somebody has a policy.
    pub fn permissions(&self) -> BTreeSet<&str> {
        let own = self.state.users.values().map(|user| &user.policies);
        let all = own.chain([&self.state.default_policies]).flatten();
        all.map(|(permission, _)| permission.as_str()).collect()
    }

    /// Whether the request is allowed.
    pub fn check(&self, owner: &str, requester: &str, permission: &str) -> bool {
        (self.grants).contains(&Grant::new(permission, owner, requester))
    }

    /// Who may see the owner, sorted.
    pub fn audience(&self, owner: &str, permission: &str) -> Vec<&str> {
        let allowed = |requester: &&str| self.check(owner, requester, permission);
        self.users().filter(allowed).collect()
    }

    /// Whom the requester may see, sorted.
    pub fn visible(&self, requester: &str, permission: &str) -> Vec<&str> {
        let allows = |owner: &&str| self.check(owner, requester, permission);
        self.users().filter(allows).collect()
    }

    fn decide_afresh(&mut self) -> Vec<Change> {
        let after = self.decide();
        let changes = changes_between(&self.grants, &after);
        self.grants = after;
        changes
    }

    fn decide(&self) -> BTreeSet<Grant> {
        let model = Model::new(&self.module.declarations, &self.state, &self.ruler);
        let mut grants = BTreeSet::new();
        for permission in self.permissions() {
            for (owner, user) in &self.state.users {
                let name = user.policies.get(permission);
                let name = name.or(self.state.default_policies.get(permission));
                let policy = (self.module.policies.iter()).find(|it| Some(&it.name) == name);
                for requester in self.users() {
                    if policy.is_some_and(|policy| model.grants(policy, owner, requester)) {
                        grants.insert(Grant::new(permission, owner, requester));
                    }
                }
            }
        }
        grants
    }
}
