//! differential-dataflow, on one worker in the calling thread.
//!
//! Each event has a timestamp of its own, so that its exact changes come out. A batch is that many
//! timestamps in flight at once.

mod dataflows;

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::consolidation::consolidate;
use differential_dataflow::input::InputSession;
use foldhash::HashSet;
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::communication::allocator::thread::Thread;
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

use super::{Contender, Output};
use crate::workload::{Checkin, Policy, Step, User, Workload, map};

/// 0 is the starting state, and task `n` is `n + 1`.
type Epoch = u32;
type Produced = Vec<((Epoch, User, User), isize)>;

struct Differential {
    steps: Arc<[Step]>,
    batch: usize,
    /// What the dataflow is told of a site: its neighbourhood if that is all that matters.
    zones: Vec<u32>,
    /// A collection is changed by retracting the old record, so its driver has to know that.
    latest: Vec<Option<Checkin>>,
    friendships: HashSet<(User, User)>,
    locations: InputSession<Epoch, (User, u32), isize>,
    links: InputSession<Epoch, (User, User), isize>,
    probe: ProbeHandle<Epoch>,
    produced: Rc<RefCell<Produced>>,
    outputs: Vec<Output>,
    worker: Worker,
}

pub fn enter(workload: &Workload, steps: &Arc<[Step]>, batch: usize) -> Box<dyn Contender> {
    let (policy, world) = (workload.policy, &*workload.world);
    // Without a timer, the worker does no logging.
    let mut worker = Worker::new(
        WorkerConfig::default(),
        Allocator::Thread(Thread::default()),
        None,
    );
    let (mut locations, mut links) = (InputSession::new(), InputSession::new());
    let probe = ProbeHandle::new();
    let produced = Rc::new(RefCell::new(Produced::new()));

    let sink = Rc::clone(&produced);
    worker.dataflow::<Epoch, _, _>(|scope| {
        let (locations, links) = (locations.to_collection(scope), links.to_collection(scope));
        dataflows::grants(policy, world, locations, links)
            .inspect(move |&((owner, requester), epoch, difference)| {
                if epoch > 0 {
                    sink.borrow_mut()
                        .push(((epoch, owner, requester), difference));
                }
            })
            .probe_with(&probe);
    });

    let mut peer = Differential {
        steps: Arc::clone(steps),
        batch,
        zones: match policy {
            Policy::NeighbourViaFriend => map::neighbourhoods(&world.sites),
            _ => (0..world.sites.len() as u32).collect(),
        },
        latest: vec![None; world.names.len()],
        friendships: HashSet::default(),
        outputs: Vec::new(),
        locations,
        links,
        probe,
        produced,
        worker,
    };
    peer.load(workload);
    Box::new(peer)
}

impl Differential {
    fn load(&mut self, workload: &Workload) {
        let friendships = &workload.world.friendships;
        friendships
            .iter()
            .for_each(|&friendship| self.links.insert(friendship));
        workload
            .start
            .iter()
            .for_each(|&checkin| self.feed(Step::Checkin(checkin)));
        // An input that will never change is closed, which spares every later event its progress
        // tracking.
        if self
            .steps
            .iter()
            .any(|step| matches!(step, Step::Friendship { .. }))
        {
            self.friendships.extend(friendships);
        } else {
            self.links = InputSession::new();
        }
        self.advance_to(1);
        self.settle();
    }

    fn feed(&mut self, step: Step) {
        match step {
            Step::Checkin(checkin) => {
                let latest = &mut self.latest[checkin.user as usize];
                if latest.is_some_and(|previous| checkin.time < previous.time) {
                    return;
                }
                let zone = |checkin: Checkin| self.zones[checkin.site as usize];
                let (from, to) = (latest.replace(checkin).map(zone), zone(checkin));
                if from != Some(to) {
                    from.into_iter()
                        .for_each(|from| self.locations.remove((checkin.user, from)));
                    self.locations.insert((checkin.user, to));
                }
            }
            Step::Friendship { a, b, linked } => {
                let friendship = (a.min(b), a.max(b));
                if linked && self.friendships.insert(friendship) {
                    self.links.insert(friendship);
                } else if !linked && self.friendships.remove(&friendship) {
                    self.links.remove(friendship);
                }
            }
        }
    }

    fn advance_to(&mut self, epoch: Epoch) {
        self.locations.advance_to(epoch);
        self.links.advance_to(epoch);
    }

    /// Runs until every change from before the current epoch is out.
    fn settle(&mut self) {
        self.locations.flush();
        self.links.flush();
        self.worker
            .step_while(|| self.probe.less_than(self.locations.time()));

        let mut produced = self.produced.borrow_mut();
        consolidate(&mut produced);
        self.outputs.extend(
            produced
                .drain(..)
                .map(|((epoch, owner, requester), difference)| Output {
                    task: epoch - 1,
                    owner,
                    requester,
                    granted: difference > 0,
                }),
        );
    }
}

impl Contender for Differential {
    fn perform(&mut self, tasks: Range<usize>) -> anyhow::Result<()> {
        for first in tasks.clone().step_by(self.batch) {
            for task in first..tasks.end.min(first + self.batch) {
                self.feed(self.steps[task]);
                self.advance_to(task as Epoch + 2);
            }
            self.settle();
        }
        Ok(())
    }

    fn drain(&mut self, visit: &mut dyn FnMut(Output)) {
        self.outputs.drain(..).for_each(visit);
    }
}
