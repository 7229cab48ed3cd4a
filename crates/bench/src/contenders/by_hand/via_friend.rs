//! `here_via_friend` and `neighbour_via_friend`: two steps among the friends who share a zone.

use super::tables::{Company, Marks, any_common};
use super::{Changes, Evaluator};
use crate::workload::{SiteId, User, World};

pub struct ViaFriend {
    zone_of: Vec<u32>,
    company: Company,
    marks: Marks,
}

impl ViaFriend {
    pub fn new(world: &World, zone_of: Vec<u32>) -> Self {
        Self {
            zone_of,
            company: Company::new(world, world.sites.len() + world.areas.len()),
            marks: Marks::new(world.names.len()),
        }
    }

    /// Reports the pairs that hold only while `user` is in their present zone.
    fn depend_on(&mut self, user: User, granted: bool, changes: &mut Changes) {
        let (company, marks) = (&self.company, &mut self.marks);
        let friends = company.of(user);
        marks.reset(&[]);
        for &friend in friends {
            for &other in company
                .of(friend)
                .iter()
                .filter(|&&other| marks.insert(other))
            {
                changes.mutual(user, other, granted);
            }
        }
        for (index, &a) in friends.iter().enumerate() {
            marks.reset(company.of(a));
            for &b in &friends[index..] {
                if !company
                    .of(b)
                    .iter()
                    .any(|&via| via != user && marks.contains(via))
                {
                    changes.mutual(a, b, granted);
                }
            }
        }
    }
}

impl Evaluator for ViaFriend {
    fn holds(&self, owner: User, requester: User) -> bool {
        let company = &self.company;
        company.zone(owner) == company.zone(requester)
            && any_common(company.of(owner), company.of(requester), |_| true)
    }

    fn relocate(&mut self, user: User, _: SiteId, to: SiteId, changes: &mut Changes) {
        let zone = self.zone_of[to as usize];
        if zone != self.company.zone(user) {
            self.depend_on(user, false, changes);
            self.company.leave(user);
            self.company.arrive(user, zone);
            self.depend_on(user, true, changes);
        }
    }
}
