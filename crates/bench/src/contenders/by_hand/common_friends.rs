//! `two_common_friends`: a friendship matters to the pairs that have exactly one other in common.

use anyhow::Result;

use super::tables::{Marks, SEARCH_COST, any_common};
use super::{Changes, Evaluator};
use crate::workload::{SiteId, User, World};

pub struct CommonFriends {
    friends: Vec<Vec<User>>,
    marks: Marks,
}

impl CommonFriends {
    pub fn new(world: &World) -> Self {
        Self {
            friends: world.friends(),
            marks: Marks::new(world.names.len()),
        }
    }

    /// Reports the pairs from `end` by way of `via`, while the two are not friends.
    fn through(&mut self, end: User, via: User, granted: bool, changes: &mut Changes) {
        let ours = &self.friends[end as usize];
        if ours.len() == 1 {
            changes.push(end, end, granted);
        }
        self.marks.reset(ours);
        for &other in &self.friends[via as usize] {
            let theirs = &self.friends[other as usize];
            let common = if ours.len() * SEARCH_COST < theirs.len() {
                ours.iter()
                    .filter(|friend| theirs.binary_search(friend).is_ok())
                    .take(2)
                    .count()
            } else {
                theirs
                    .iter()
                    .filter(|&&friend| self.marks.contains(friend))
                    .take(2)
                    .count()
            };
            if common == 1 {
                changes.mutual(end, other, granted);
            }
        }
    }

    fn toggle(&mut self, a: User, b: User) {
        for (user, friend) in [(a, b), (b, a)] {
            let list = &mut self.friends[user as usize];
            match list.binary_search(&friend) {
                Ok(index) => drop(list.remove(index)),
                Err(index) => list.insert(index, friend),
            }
        }
    }
}

impl Evaluator for CommonFriends {
    fn holds(&self, owner: User, requester: User) -> bool {
        let mut seen_one = false;
        let (a, b) = (
            &self.friends[owner as usize],
            &self.friends[requester as usize],
        );
        any_common(a, b, |_| std::mem::replace(&mut seen_one, true))
    }

    fn relocate(&mut self, _: User, _: SiteId, _: SiteId, _: &mut Changes) {}

    fn befriend(&mut self, a: User, b: User, linked: bool, changes: &mut Changes) -> Result<()> {
        if self.friends[a as usize].binary_search(&b).is_ok() == linked {
            return Ok(());
        }
        if !linked {
            self.toggle(a, b);
        }
        self.through(a, b, linked, changes);
        self.through(b, a, linked, changes);
        if linked {
            self.toggle(a, b);
        }
        Ok(())
    }
}
