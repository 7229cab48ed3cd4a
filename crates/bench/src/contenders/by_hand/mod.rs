//! The limit: for each policy, an evaluator that knows nothing but that policy.

mod alone;
mod common_friends;
mod group;
mod here_and_fof;
mod nearby;
mod tables;
mod via_friend;

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, bail};

use super::{Contender, Output, Verdicts};
use crate::workload::{NOWHERE, Policy, SiteId, Step, Tasks, User, Workload, map};

trait Evaluator: 'static {
    fn holds(&self, owner: User, requester: User) -> bool;

    /// Moves a user to a site, from another or from [`NOWHERE`].
    fn relocate(&mut self, user: User, from: SiteId, to: SiteId, changes: &mut Changes);

    fn befriend(&mut self, _a: User, _b: User, _linked: bool, _: &mut Changes) -> Result<()> {
        bail!("this evaluator is written for friendships that do not change")
    }
}

/// The changes of one event, each packed so that integer order is the order to report them in.
#[derive(Default)]
struct Changes(Vec<u64>);

impl Changes {
    #[inline]
    fn push(&mut self, owner: User, requester: User, granted: bool) {
        self.0
            .push(u64::from(owner) << 33 | u64::from(requester) << 1 | u64::from(granted));
    }

    /// The pair in both directions.
    #[inline]
    fn mutual(&mut self, a: User, b: User, granted: bool) {
        self.push(a, b, granted);
        if a != b {
            self.push(b, a, granted);
        }
    }

    /// Sorts, and drops a pair that was both revoked and granted.
    #[inline]
    fn report(&mut self, task: u32, outputs: &mut Vec<Output>) {
        self.0.sort_unstable();
        for same_pair in self.0.chunk_by(|a, b| a >> 1 == b >> 1) {
            if let &[packed] = same_pair {
                let (owner, requester) = ((packed >> 33) as User, (packed >> 1) as User);
                outputs.push(Output {
                    task,
                    owner,
                    requester,
                    granted: packed & 1 == 1,
                });
            }
        }
        self.0.clear();
    }
}

pub fn enter(workload: &Workload) -> Result<Box<dyn Contender>> {
    let world = &*workload.world;
    Ok(match workload.policy {
        Policy::HereAndFof => start(here_and_fof::HereAndFof::new(world), workload),
        Policy::HereViaFriend => {
            let zones = (0..world.sites.len() as u32).collect();
            start(via_friend::ViaFriend::new(world, zones), workload)
        }
        Policy::AloneTogether => start(alone::Alone::new(world), workload),
        Policy::FriendNearby => start(nearby::Nearby::new(world), workload),
        Policy::GroupDiscount => start(group::Group::new(world), workload),
        Policy::NeighbourViaFriend => start(
            via_friend::ViaFriend::new(world, map::neighbourhoods(&world.sites)),
            workload,
        ),
        Policy::TwoCommonFriends => start(common_friends::CommonFriends::new(world), workload),
    })
}

fn start(mut evaluator: impl Evaluator, workload: &Workload) -> Box<dyn Contender> {
    let mut stays = vec![
        Stay {
            site: NOWHERE,
            since: i64::MIN
        };
        workload.world.names.len()
    ];
    let mut changes = Changes::default();
    for checkin in workload.start.iter() {
        stays[checkin.user as usize] = Stay {
            site: checkin.site,
            since: checkin.time,
        };
        evaluator.relocate(checkin.user, NOWHERE, checkin.site, &mut changes);
        changes.0.clear();
    }
    match &workload.tasks {
        Tasks::Updates(steps) => Box::new(Updates {
            evaluator,
            steps: Arc::clone(steps),
            stays,
            changes,
            outputs: Vec::new(),
        }),
        Tasks::Checks(pairs) => Box::new(Checks {
            evaluator,
            verdicts: Verdicts::new(pairs),
        }),
    }
}

#[derive(Clone, Copy)]
struct Stay {
    site: SiteId,
    since: i64,
}

struct Updates<E> {
    evaluator: E,
    steps: Arc<[Step]>,
    stays: Vec<Stay>,
    changes: Changes,
    outputs: Vec<Output>,
}

impl<E: Evaluator> Contender for Updates<E> {
    fn perform(&mut self, tasks: Range<usize>) -> Result<()> {
        for task in tasks {
            match self.steps[task] {
                Step::Checkin(checkin) => {
                    let stay = &mut self.stays[checkin.user as usize];
                    if checkin.time < stay.since {
                        continue;
                    }
                    let from = stay.site;
                    *stay = Stay {
                        site: checkin.site,
                        since: checkin.time,
                    };
                    if from != checkin.site {
                        self.evaluator.relocate(
                            checkin.user,
                            from,
                            checkin.site,
                            &mut self.changes,
                        );
                    }
                }
                Step::Friendship { a, b, linked } => {
                    self.evaluator.befriend(a, b, linked, &mut self.changes)?;
                }
            }
            self.changes.report(task as u32, &mut self.outputs);
        }
        Ok(())
    }

    fn drain(&mut self, visit: &mut dyn FnMut(Output)) {
        self.outputs.drain(..).for_each(visit);
    }
}

struct Checks<E> {
    evaluator: E,
    verdicts: Verdicts,
}

impl<E: Evaluator> Contender for Checks<E> {
    fn perform(&mut self, tasks: Range<usize>) -> Result<()> {
        let pairs = self.verdicts.pairs[tasks].iter();
        let answers = pairs.map(|pair| self.evaluator.holds(pair.owner, pair.requester));
        self.verdicts.answers.extend(answers);
        Ok(())
    }

    fn drain(&mut self, visit: &mut dyn FnMut(Output)) {
        self.verdicts.drain(visit);
    }
}
