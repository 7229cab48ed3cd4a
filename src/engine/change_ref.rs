//! A change that is lent rather than allocated.

use std::fmt;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::{PermissionHandle, UserHandle};
use crate::change::{Change, ChangeKind, Grant};
use crate::facts::Facts;
use crate::update::RawChange;

/// A [`Change`] that borrows from the engine, and looks up only the names that are asked for.
#[derive(Clone, Copy)]
pub struct ChangeRef<'a> {
    pub(super) facts: &'a Facts,
    pub(super) raw: RawChange,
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
