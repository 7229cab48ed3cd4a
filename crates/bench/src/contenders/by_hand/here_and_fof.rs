//! `here_and_fof`: try those who are at the two places for a friend in common.

use super::tables::{Buckets, any_common};
use super::{Changes, Evaluator};
use crate::workload::{NOWHERE, SiteId, User, World};

pub struct HereAndFof {
    friends: Vec<Vec<User>>,
    /// A bit for each friend, which rules out most pairs without reading a list.
    signatures: Vec<u128>,
    sites: Buckets,
}

impl HereAndFof {
    pub fn new(world: &World) -> Self {
        let friends = world.friends();
        let signature = |list: &Vec<User>| {
            list.iter()
                .fold(0, |bits, friend| bits | 1 << (friend % 128))
        };
        Self {
            signatures: friends.iter().map(signature).collect(),
            sites: Buckets::new(friends.len(), world.sites.len()),
            friends,
        }
    }

    fn share_a_friend(&self, a: User, b: User) -> bool {
        let (a, b) = (a as usize, b as usize);
        self.signatures[a] & self.signatures[b] != 0
            && any_common(&self.friends[a], &self.friends[b], |_| true)
    }
}

impl Evaluator for HereAndFof {
    fn holds(&self, owner: User, requester: User) -> bool {
        self.sites.together(owner, requester) && self.share_a_friend(owner, requester)
    }

    fn relocate(&mut self, user: User, from: SiteId, to: SiteId, changes: &mut Changes) {
        self.sites.remove(user);
        if self.signatures[user as usize] != 0 {
            for (site, granted) in [(from, false), (to, true)] {
                for &other in self.sites.members(site) {
                    if self.share_a_friend(user, other) {
                        changes.mutual(user, other, granted);
                    }
                }
            }
            if from == NOWHERE {
                changes.push(user, user, true);
            }
        }
        self.sites.insert(user, to);
    }
}
