//! `friend_nearby`: measure the distance to each friend, before and after.

use super::{Changes, Evaluator};
use crate::workload::map::{Reach, Site, Vector};
use crate::workload::{Policy, SiteId, User, World};

pub struct Nearby {
    friends: Vec<Vec<User>>,
    sites: Vec<Vector>,
    /// NaN for a user who is nowhere.
    positions: Vec<Vector>,
    reach: Reach,
}

impl Nearby {
    pub fn new(world: &World) -> Self {
        Self {
            friends: world.friends(),
            sites: world.sites.iter().map(Site::vector).collect(),
            positions: vec![[f64::NAN; 3]; world.names.len()],
            reach: Reach::metres(Policy::NEARBY_METRES),
        }
    }
}

impl Evaluator for Nearby {
    fn holds(&self, owner: User, requester: User) -> bool {
        self.reach.spans(
            self.positions[owner as usize],
            self.positions[requester as usize],
        ) && self.friends[owner as usize]
            .binary_search(&requester)
            .is_ok()
    }

    fn relocate(&mut self, user: User, _: SiteId, to: SiteId, changes: &mut Changes) {
        let after = self.sites[to as usize];
        let before = std::mem::replace(&mut self.positions[user as usize], after);
        for &friend in &self.friends[user as usize] {
            let theirs = self.positions[friend as usize];
            let near = self.reach.spans(after, theirs);
            if near != self.reach.spans(before, theirs) {
                changes.mutual(user, friend, near);
            }
        }
    }
}
