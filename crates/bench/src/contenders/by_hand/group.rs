//! `group_discount`: keep who is in a party of four, and a grid each of parties and of everybody.

use super::tables::{Buckets, Company, Few, any_common};
use super::{Changes, Evaluator};
use crate::workload::map::{Grid, Reach, Site, Vector};
use crate::workload::{NOWHERE, Policy, SiteId, User, World};

pub struct Group {
    company: Company,
    grid: Grid,
    sites: Vec<Vector>,
    /// NaN for a user who is nowhere.
    positions: Vec<Vector>,
    everybody: Buckets,
    partying: Buckets,
    reach: Reach,
}

impl Group {
    pub fn new(world: &World) -> Self {
        let (users, grid) = (
            world.names.len(),
            Grid::new(&world.sites, Policy::GROUP_METRES),
        );
        Self {
            company: Company::new(world, world.sites.len()),
            sites: world.sites.iter().map(Site::vector).collect(),
            positions: vec![[f64::NAN; 3]; users],
            everybody: Buckets::new(users, grid.cells()),
            partying: Buckets::new(users, grid.cells()),
            reach: Reach::metres(Policy::GROUP_METRES),
            grid,
        }
    }

    fn is_partying(&self, user: User) -> bool {
        self.partying.of(user) != NOWHERE
    }

    fn in_clique(&self, user: User) -> bool {
        let friends = self.company.of(user);
        friends.len() >= 3
            && friends.iter().any(|&second| {
                let mut shared = Few::new();
                any_common(friends, self.company.of(second), |third| {
                    let closes = any_common(&shared, self.company.of(third), |_| true);
                    shared.push(third);
                    closes
                })
            })
    }

    /// Visits those in `users` who are within reach of a site.
    fn near(&self, users: &Buckets, site: SiteId, mut visit: impl FnMut(User)) {
        let centre = self.sites[site as usize];
        for &cell in self.grid.around(site) {
            for &user in users.members(cell) {
                if self.reach.spans(centre, self.positions[user as usize]) {
                    visit(user);
                }
            }
        }
    }
}

impl Evaluator for Group {
    fn holds(&self, owner: User, requester: User) -> bool {
        self.is_partying(requester)
            && self.reach.spans(
                self.positions[owner as usize],
                self.positions[requester as usize],
            )
    }

    fn relocate(&mut self, user: User, from: SiteId, to: SiteId, changes: &mut Changes) {
        // The parties that the move breaks up, while the mover still counts as near them.
        let left = self.company.leave(user);
        if self.is_partying(user) {
            for guest in left.into_iter().chain([user]) {
                if self.is_partying(guest) && !self.in_clique(guest) {
                    self.partying.remove(guest);
                    self.near(&self.everybody, from, |owner| {
                        changes.push(owner, guest, false)
                    });
                }
            }
        }

        // The parties that go on, which the mover leaves behind or comes near.
        let after = self.sites[to as usize];
        let before = std::mem::replace(&mut self.positions[user as usize], after);
        for (site, other, granted) in [(from, after, false), (to, before, true)] {
            if site != NOWHERE {
                self.near(&self.partying, site, |guest| {
                    if !self.reach.spans(other, self.positions[guest as usize]) {
                        changes.push(user, guest, granted);
                    }
                });
            }
        }
        self.everybody.remove(user);
        self.everybody.insert(user, self.grid.cell(to));

        // The parties that the mover completes.
        self.company.arrive(user, to);
        if self.in_clique(user) {
            for &guest in self.company.of(user).iter().chain([&user]) {
                if !self.is_partying(guest) && self.in_clique(guest) {
                    self.partying.insert(guest, self.grid.cell(to));
                    self.near(&self.everybody, to, |owner| {
                        changes.push(owner, guest, true)
                    });
                }
            }
        }
    }
}
