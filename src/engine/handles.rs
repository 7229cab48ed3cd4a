//! Interned ids, for callers who would rather not have names looked up on every call.

use std::time::Duration;

use crate::facts::{NONE, Ticket};
use crate::{ApplyError, ChangeRef, Engine, OverBudget, Rejection, Time};

/// A user of one engine. It is stale once an event ends without the user, and never comes to mean another.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct UserHandle(pub(crate) Ticket);

/// A named place of one engine. It never comes to mean another, and is stale while there is no such
/// place. If the place is created again, look it up again.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct PlaceHandle(Ticket);

/// A permission of one engine. It goes stale when its last assignment is taken back.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct PermissionHandle(pub(crate) Ticket);

impl Engine {
    /// The handle of a user who exists.
    pub fn user_handle(&self, user: &str) -> Option<UserHandle> {
        self.facts
            .users
            .find(user)
            .map(|id| UserHandle(self.facts.users.names.ticket(id)))
    }

    /// The handle of a place that exists.
    pub fn place_handle(&self, place: &str) -> Option<PlaceHandle> {
        self.facts
            .sites
            .find(place)
            .map(|id| PlaceHandle(self.facts.sites.names.ticket(id)))
    }

    /// The handle of a permission for which some policy is assigned.
    pub fn permission_handle(&self, permission: &str) -> Option<PermissionHandle> {
        let names = &self.facts.assignments.names;
        names
            .find(permission)
            .map(|id| PermissionHandle(names.ticket(id)))
    }

    /// [`Self::check`] by handles. A stale one is denied, as an unknown name is.
    ///
    /// # Errors
    ///
    /// The question is over the budget.
    pub fn check_by_handle(
        &self,
        owner: UserHandle,
        requester: UserHandle,
        permission: PermissionHandle,
    ) -> Result<bool, OverBudget> {
        let users = &self.facts.users.names;
        match (
            users.redeem(owner.0),
            users.redeem(requester.0),
            self.facts.assignments.names.redeem(permission.0),
        ) {
            (Some(owner), Some(requester), Some(permission)) => {
                self.decide(owner, requester, permission)
            }
            _ => Ok(false),
        }
    }

    /// [`Self::apply_with`] by handles, for a check-in at a place, or without one a check-out.
    ///
    /// # Errors
    ///
    /// As for [`Self::apply`]. A stale handle is [`Rejection::StaleHandle`].
    pub fn checkin_by_handle(
        &mut self,
        user: UserHandle,
        place: Option<PlaceHandle>,
        time: Option<Time>,
        ttl: Option<Duration>,
        visit: impl FnMut(ChangeRef<'_>),
    ) -> Result<(), ApplyError> {
        let sites = &self.facts.sites;
        let site = place.map_or(Some(NONE), |place| {
            sites
                .names
                .redeem(place.0)
                .filter(|&site| sites.is_named(site))
        });
        let (user, site) = self
            .facts
            .users
            .names
            .redeem(user.0)
            .zip(site)
            .ok_or(Rejection::StaleHandle)?;
        let mut update = self.update();
        update
            .transact(|update| update.relocate(user, site, time, ttl.filter(|_| site != NONE)))?;
        update.report(visit)
    }
}
