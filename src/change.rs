//! Grants, and changes to them.

use std::fmt;

use compact_str::CompactString;
use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};

use crate::facts::Facts;
use crate::update::RawChange;
use crate::{PermissionHandle, UserHandle};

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

/// A [`Change`] that borrows from the engine, and looks up only the names that are asked for.
#[derive(Clone, Copy)]
pub struct ChangeRef<'a> {
    pub(crate) facts: &'a Facts,
    pub(crate) raw: RawChange,
}

impl<'a> ChangeRef<'a> {
    /// Whether access begins or ends.
    #[inline]
    pub fn kind(self) -> ChangeKind {
        self.raw.kind
    }

    /// What is, or was, allowed.
    #[inline]
    pub fn permission(self) -> &'a str {
        self.facts.assignments.names.name(self.raw.permission)
    }

    /// Whose it is.
    #[inline]
    pub fn owner(self) -> &'a str {
        self.facts.users.names.name(self.raw.owner)
    }

    /// Who is, or was, allowed it.
    #[inline]
    pub fn requester(self) -> &'a str {
        self.facts.users.names.name(self.raw.requester)
    }

    /// The permission's handle.
    #[inline]
    pub fn permission_handle(self) -> PermissionHandle {
        PermissionHandle(self.facts.assignments.names.stamped(self.raw.permission))
    }

    /// The owner's handle.
    #[inline]
    pub fn owner_handle(self) -> UserHandle {
        UserHandle(self.facts.users.names.stamped(self.raw.owner))
    }

    /// The requester's handle.
    #[inline]
    pub fn requester_handle(self) -> UserHandle {
        UserHandle(self.facts.users.names.stamped(self.raw.requester))
    }
}

impl From<ChangeRef<'_>> for Change {
    fn from(change: ChangeRef<'_>) -> Self {
        Self::new(
            change.kind(),
            Grant {
                permission: change.permission(),
                owner: change.owner(),
                requester: change.requester(),
            },
        )
    }
}

impl fmt::Debug for ChangeRef<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Change::from(*self).fmt(formatter)
    }
}

impl Serialize for ChangeRef<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Change", 4)?;
        fields.serialize_field("change", &self.kind())?;
        fields.serialize_field("permission", self.permission())?;
        fields.serialize_field("owner", self.owner())?;
        fields.serialize_field("requester", self.requester())?;
        fields.end()
    }
}
