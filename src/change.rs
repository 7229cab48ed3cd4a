//! Grants, and changes to them.

use std::fmt;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

/// A requester may see an owner, under a permission.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[non_exhaustive]
pub struct Grant<'a> {
    /// What is allowed.
    pub permission: &'a str,
    /// Whose it is.
    pub owner: &'a str,
    /// Who is allowed it.
    pub requester: &'a str,
}

/// Whether access begins or ends.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeKind {
    /// It begins.
    Grant,
    /// It ends.
    Revoke,
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Grant => "grant",
            Self::Revoke => "revoke",
        })
    }
}

/// A grant that an event began or ended.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct Change {
    change: ChangeKind,
    permission: CompactString,
    owner: CompactString,
    requester: CompactString,
}

impl Change {
    pub(crate) fn new(change: ChangeKind, grant: Grant<'_>) -> Self {
        Self {
            change,
            permission: grant.permission.into(),
            owner: grant.owner.into(),
            requester: grant.requester.into(),
        }
    }

    /// Whether access begins or ends.
    pub fn kind(&self) -> ChangeKind {
        self.change
    }

    /// What is, or was, allowed.
    pub fn permission(&self) -> &str {
        &self.permission
    }

    /// Whose it is.
    pub fn owner(&self) -> &str {
        &self.owner
    }

    /// Who is, or was, allowed it.
    pub fn requester(&self) -> &str {
        &self.requester
    }
}
