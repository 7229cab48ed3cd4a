//! Workloads, in a form that favours no contender: plain tables of integers.

mod case;
pub mod generated;
pub mod map;
mod pairs;
pub mod real;
mod streams;

use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub use case::{Case, Policy};
pub use pairs::mixed_pairs;

use self::generated::Size;
use self::map::{Area, Site};
use crate::options::{Options, data_folder};

/// Users are numbered in the byte order of their names.
pub type User = u32;
pub type SiteId = u32;
pub const NOWHERE: SiteId = SiteId::MAX;

/// The facts that hold before the first event.
#[derive(Default, Deserialize, Serialize)]
pub struct World {
    /// Where the data is from, for captions.
    pub origin: String,
    pub names: Vec<String>,
    /// Each once, the lower user first.
    pub friendships: Vec<(User, User)>,
    pub sites: Vec<Site>,
    /// Whether the sites are bare coordinates rather than venues.
    pub bare: bool,
    pub areas: Vec<Area>,
}

impl World {
    pub fn name(&self, user: User) -> &str {
        &self.names[user as usize]
    }

    pub fn site(&self, site: SiteId) -> &Site {
        &self.sites[site as usize]
    }

    /// Each user's friends, sorted.
    pub fn friends(&self) -> Vec<Vec<User>> {
        let mut friends = vec![Vec::new(); self.names.len()];
        for &(a, b) in &self.friendships {
            friends[a as usize].push(b);
            friends[b as usize].push(a);
        }
        friends.iter_mut().for_each(|list| list.sort_unstable());
        friends
    }
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Checkin {
    pub user: User,
    pub site: SiteId,
    /// In Unix seconds.
    pub time: i64,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub enum Step {
    Checkin(Checkin),
    Friendship { a: User, b: User, linked: bool },
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Pair {
    pub owner: User,
    pub requester: User,
}

/// What is timed.
#[derive(Clone, Deserialize, Serialize)]
pub enum Tasks {
    Updates(Arc<[Step]>),
    Checks(Arc<[Pair]>),
}

impl Tasks {
    pub fn len(&self) -> usize {
        match self {
            Self::Updates(steps) => steps.len(),
            Self::Checks(pairs) => pairs.len(),
        }
    }
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Workload {
    pub policy: Policy,
    pub world: Arc<World>,
    /// At most one for each user.
    pub start: Arc<[Checkin]>,
    pub tasks: Tasks,
}

/// A world and what happens in it.
pub struct Dataset {
    pub world: Arc<World>,
    pub checkins: Vec<Checkin>,
}

impl Dataset {
    /// The last `timed` check-ins as tasks, from the state that the others leave.
    pub fn checkins(&self, policy: Policy, timed: usize) -> Workload {
        let (past, rest) = self
            .checkins
            .split_at(self.checkins.len().saturating_sub(timed));
        self.after(
            past,
            policy,
            rest.iter().copied().map(Step::Checkin).collect(),
        )
    }

    fn after(&self, past: &[Checkin], policy: Policy, steps: Arc<[Step]>) -> Workload {
        let mut latest: Vec<Option<Checkin>> = vec![None; self.world.names.len()];
        for &checkin in past {
            let latest = &mut latest[checkin.user as usize];
            if latest.is_none_or(|previous| previous.time <= checkin.time) {
                *latest = Some(checkin);
            }
        }
        Workload {
            policy,
            world: Arc::clone(&self.world),
            start: latest.into_iter().flatten().collect(),
            tasks: Tasks::Updates(steps),
        }
    }
}

/// The two datasets on which geogrant meets its peers.
pub struct Datasets {
    pub city: Dataset,
    /// A larger network, whose users are at bare coordinates.
    network: Dataset,
    seed: u64,
}

impl Datasets {
    pub fn open(options: &Options) -> Result<Self> {
        let Some(folder) = &data_folder() else {
            return Ok(Self::generate(options.scale, options.seed));
        };
        Ok(Self {
            city: real::gowalla(folder)?,
            network: real::brightkite(folder)?,
            seed: options.seed,
        })
    }

    pub fn generate(scale: f64, seed: u64) -> Self {
        Self {
            city: generated::city(Size::CITY.times(scale), seed),
            network: generated::network(Size::NETWORK.times(scale), seed),
            seed,
        }
    }

    /// A stream of at most `events` timed events.
    pub fn updates(&self, case: Case, events: usize) -> Workload {
        let (network, policy) = (&self.network, case.policy());
        let steps = match case {
            Case::TwoCommonFriends => streams::friendships(&network.world, events, self.seed),
            Case::FriendNearbyBare => streams::visits(network, events, self.seed),
            _ => return self.city.checkins(policy, events),
        };
        network.after(&network.checkins, policy, steps.into())
    }

    /// `checks` questions about the state after all of a dataset's check-ins.
    pub fn checks(&self, case: Case, checks: usize) -> Result<Workload> {
        let dataset = if Case::CITY.contains(&case) {
            &self.city
        } else {
            &self.network
        };
        let state = dataset.checkins(case.policy(), 0);
        let tasks = Tasks::Checks(mixed_pairs(&state, checks, self.seed)?.into());
        Ok(Workload { tasks, ..state })
    }
}

/// Puts friendships into the form that [`World`] promises.
fn tidy(mut friendships: Vec<(User, User)>) -> Vec<(User, User)> {
    friendships.retain(|(a, b)| a != b);
    friendships
        .iter_mut()
        .for_each(|pair| *pair = (pair.0.min(pair.1), pair.0.max(pair.1)));
    friendships.sort_unstable();
    friendships.dedup();
    friendships
}
