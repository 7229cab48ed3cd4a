//! The naive way: after each event, give crepe every fact and compare all grants with the last.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use foldhash::fast::FixedState;

use super::{Backend, Contender, Output, starting_engine};
use crate::workload::map::{self, Grid, Reach};
use crate::workload::{Checkin, Policy, Step, User, Workload, World};

/// A vector's bits, since crepe hashes every field.
type Bits = [u64; 3];

fn within(reach: u64, a: Bits, b: Bits) -> bool {
    Reach(f64::from_bits(reach)).spans(a.map(f64::from_bits), b.map(f64::from_bits))
}

// Each policy's rules start from an input that only that policy fills.
crepe::crepe! {
    @input struct Friend(User, User);
    @input struct AtVenue(User, u32);
    @input struct InZone(User, u32);
    @input struct Occupant(User, u32);
    @input struct Walker(User, Bits, u64);
    @input struct Guest(User, u32);
    @input struct InCell(User, u32, Bits);
    @input struct NearCell(User, u32, Bits, u64);
    @output struct Grant(User, User);

    // here_and_fof
    struct Known(User, u32, User);
    Known(m, p, u) <- AtVenue(u, p), Friend(u, m);
    Grant(o, r) <- Known(m, p, o), Known(m, p, r);

    // here_via_friend and neighbour_via_friend
    struct Present(User, User);
    Present(m, u) <- InZone(u, z), Friend(u, m), InZone(m, z);
    Grant(o, r) <- Present(m, o), Present(m, r);

    // alone_together
    struct Shared(u32);
    struct Crowded(u32);
    Shared(p) <- Occupant(a, p), Occupant(b, p), (a < b);
    Crowded(p) <- Occupant(a, p), Occupant(b, p), (a < b), Occupant(c, p), (b < c);
    Grant(o, o) <- Occupant(o, p), !Shared(p);
    Grant(o, r) <- Occupant(o, p), !Crowded(p), Occupant(r, p), (o != r);

    // friend_nearby
    Grant(o, r) <- Walker(o, a, reach), Friend(o, r), Walker(r, b, _), (within(reach, a, b));

    // group_discount
    struct With(User, User);
    struct Partying(User);
    With(a, b) <- Guest(a, p), Friend(a, b), Guest(b, p);
    Partying(a) <- With(a, b), With(b, c), With(a, c), With(c, d), With(a, d), With(b, d);
    Grant(o, r) <-
        Partying(r), NearCell(r, cell, a, reach), InCell(o, cell, b), (within(reach, a, b));
}

struct Rerun {
    policy: Policy,
    world: Arc<World>,
    steps: Arc<[Step]>,
    neighbourhoods: Vec<u32>,
    vectors: Vec<Bits>,
    grid: Grid,
    latest: Vec<Option<Checkin>>,
    grants: HashSet<Grant, FixedState>,
    outputs: Vec<Output>,
}

pub fn enter(workload: &Workload, steps: &Arc<[Step]>) -> Result<Box<dyn Contender>> {
    Ok(Box::new(Rerun::new(workload, Arc::clone(steps))?))
}

/// Holds all of the starting grants against geogrant's, since its few events prove little.
pub fn verify_rerun(workload: &Workload) -> Result<()> {
    let grants = Rerun::new(workload, Arc::default())?.grants;
    let name = |user| workload.world.name(user);
    let mut theirs: Vec<_> = grants
        .iter()
        .map(|grant| (name(grant.0), name(grant.1)))
        .collect();
    theirs.sort_unstable();
    let engine = starting_engine(workload, Backend::Compiled)?;
    let ours = engine
        .grants()?
        .into_iter()
        .map(|grant| (grant.owner, grant.requester));
    ensure!(
        ours.eq(theirs),
        "a whole crepe run differs from geogrant's starting grants"
    );
    Ok(())
}

impl Rerun {
    fn new(workload: &Workload, steps: Arc<[Step]>) -> Result<Self> {
        let world = &workload.world;
        let mut rerun = Self {
            policy: workload.policy,
            world: Arc::clone(world),
            steps,
            neighbourhoods: map::neighbourhoods(&world.sites),
            vectors: world
                .sites
                .iter()
                .map(|site| site.vector().map(f64::to_bits))
                .collect(),
            grid: Grid::new(&world.sites, Policy::GROUP_METRES),
            latest: vec![None; world.names.len()],
            grants: HashSet::default(),
            outputs: Vec::new(),
        };
        for &checkin in workload.start.iter() {
            rerun.latest[checkin.user as usize] = Some(checkin);
        }
        rerun.grants = rerun.all_grants()?;
        Ok(rerun)
    }

    fn all_grants(&self) -> Result<HashSet<Grant, FixedState>> {
        let mut program = Crepe::new();
        if self.policy != Policy::AloneTogether {
            let friendships = self.world.friendships.iter();
            program.extend(friendships.flat_map(|&(a, b)| [Friend(a, b), Friend(b, a)]));
        }
        let [nearby, group] = [Policy::NEARBY_METRES, Policy::GROUP_METRES]
            .map(|metres| Reach::metres(metres).0.to_bits());
        for &Checkin { user, site, .. } in self.latest.iter().flatten() {
            let vector = self.vectors[site as usize];
            match self.policy {
                Policy::HereAndFof => program.extend([AtVenue(user, site)]),
                Policy::HereViaFriend => program.extend([InZone(user, site)]),
                Policy::NeighbourViaFriend => {
                    program.extend([InZone(user, self.neighbourhoods[site as usize])]);
                }
                Policy::AloneTogether => program.extend([Occupant(user, site)]),
                Policy::FriendNearby => program.extend([Walker(user, vector, nearby)]),
                Policy::GroupDiscount => {
                    program.extend([Guest(user, site)]);
                    program.extend([InCell(user, self.grid.cell(site), vector)]);
                    let around = self.grid.around(site).iter();
                    program.extend(around.map(|&cell| NearCell(user, cell, vector, group)));
                }
                Policy::TwoCommonFriends => bail!("there are no rules for two_common_friends"),
            }
        }
        Ok(program.run_with_hasher().0)
    }
}

impl Contender for Rerun {
    fn perform(&mut self, tasks: Range<usize>) -> Result<()> {
        for task in tasks {
            let Step::Checkin(checkin) = self.steps[task] else {
                bail!("the re-run takes check-ins only");
            };
            let latest = &mut self.latest[checkin.user as usize];
            if latest.is_none_or(|previous| previous.time <= checkin.time) {
                *latest = Some(checkin);
            }
            let grants = self.all_grants()?;
            let changed = grants.symmetric_difference(&self.grants);
            self.outputs
                .extend(changed.map(|grant @ &Grant(owner, requester)| Output {
                    task: task as u32,
                    owner,
                    requester,
                    granted: grants.contains(grant),
                }));
            self.grants = grants;
        }
        self.outputs.sort_unstable();
        Ok(())
    }

    fn drain(&mut self, visit: &mut dyn FnMut(Output)) {
        self.outputs.drain(..).for_each(visit);
    }
}
