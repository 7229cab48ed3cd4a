//! The pairs that checks ask about.

use anyhow::{Context, Result};
use fastrand::Rng;
use foldhash::HashMap;
use geogrant::DEFAULT_PERMISSION;

use super::{Pair, SiteId, User, Workload};
use crate::contenders::{Backend, starting_engine};

/// How many distinct owners the granted pairs, and how many draws the near misses, come from.
const OWNERS: usize = 2_000;
const DRAWS: usize = 20_000;

/// A shuffled third each of granted pairs, near misses and random pairs.
///
/// A near miss is denied, although the two are at one place, or friends, or friends of friends.
pub fn mixed_pairs(state: &Workload, checks: usize, seed: u64) -> Result<Vec<Pair>> {
    let mut rng = Rng::with_seed(seed);
    let world = &state.world;
    let engine = starting_engine(state, Backend::Compiled)?;
    let users = world.names.len() as User;

    let mut owners: Vec<User> = (0..users).collect();
    rng.shuffle(&mut owners);
    let mut audiences: Vec<(User, Vec<&str>)> = Vec::new();
    for owner in owners {
        let mut audience = engine.audience(world.name(owner), DEFAULT_PERMISSION)?;
        audience.retain(|&name| name != world.name(owner));
        audiences.extend((!audience.is_empty()).then_some((owner, audience)));
        if audiences.len() == OWNERS {
            break;
        }
    }

    let friends = world.friends();
    let mut occupants: HashMap<SiteId, Vec<User>> = HashMap::default();
    for checkin in state.start.iter() {
        occupants
            .entry(checkin.site)
            .or_default()
            .push(checkin.user);
    }
    let mut near_misses = Vec::new();
    for draw in 0..DRAWS {
        let checkin = rng
            .choice(state.start.iter())
            .context("nobody is anywhere")?;
        let (owner, site) = (checkin.user, checkin.site);
        let mut friend_of = |user: User| rng.choice(&friends[user as usize]).copied();
        let close = match draw % 4 {
            0 => friend_of(owner),
            1 => friend_of(owner).and_then(friend_of),
            _ => rng.choice(&occupants[&site]).copied(),
        };
        if let Some(requester) = close.filter(|&requester| requester != owner)
            && !engine.check(world.name(owner), world.name(requester), DEFAULT_PERMISSION)?
        {
            near_misses.push(Pair { owner, requester });
        }
    }

    let mut draw = |index: usize| match index % 3 {
        0 => {
            let (owner, audience) = rng.choice(&audiences)?;
            let name = *rng.choice(audience)?;
            let requester = world.names.partition_point(|other| other.as_str() < name) as User;
            Some(Pair {
                owner: *owner,
                requester,
            })
        }
        1 => rng.choice(&near_misses).copied(),
        _ => Some(Pair {
            owner: rng.u32(..users),
            requester: rng.u32(..users),
        }),
    };
    let pairs: Option<Vec<Pair>> = (0..checks).map(&mut draw).collect();
    let mut pairs =
        pairs.context("the state has no grant or no near miss; try a larger --scale")?;
    rng.shuffle(&mut pairs);
    Ok(pairs)
}
