//! `alone_together`: only a place with one or two occupants has grants.

use super::tables::Buckets;
use super::{Changes, Evaluator};
use crate::workload::{SiteId, User, World};

pub struct Alone(Buckets);

impl Alone {
    pub fn new(world: &World) -> Self {
        Self(Buckets::new(world.names.len(), world.sites.len()))
    }

    /// Reports what happens when `user` arrives at a site, or the reverse.
    fn meet(&self, user: User, site: SiteId, arriving: bool, changes: &mut Changes) {
        match *self.0.members(site) {
            [other] => {
                changes.push(other, other, !arriving);
                changes.mutual(user, other, arriving);
            }
            [a, b] => changes.mutual(a, b, !arriving),
            _ => {}
        }
    }
}

impl Evaluator for Alone {
    fn holds(&self, owner: User, requester: User) -> bool {
        self.0.together(owner, requester)
            && self.0.members(self.0.of(owner)).len() == 1 + usize::from(owner != requester)
    }

    fn relocate(&mut self, user: User, from: SiteId, to: SiteId, changes: &mut Changes) {
        let (was_alone, is_alone) = (
            self.0.members(from).len() == 1,
            self.0.members(to).is_empty(),
        );
        if was_alone != is_alone {
            changes.push(user, user, is_alone);
        }
        self.0.remove(user);
        self.meet(user, from, false, changes);
        self.meet(user, to, true, changes);
        self.0.insert(user, to);
    }
}
