//! Seeded events for a network that comes with none.

use fastrand::Rng;

use super::{Checkin, Dataset, Step, User, World};

/// In turn, a friendship ends, and a new one begins with a friend of a friend.
pub fn friendships(world: &World, events: usize, seed: u64) -> Vec<Step> {
    let mut rng = Rng::with_seed(seed);
    let friends = world.friends();
    let mut standing = world.friendships.clone();
    let step = |index: usize| {
        if index.is_multiple_of(2) {
            let (a, b) = standing.swap_remove(rng.usize(..standing.len()));
            return Step::Friendship {
                a,
                b,
                linked: false,
            };
        }
        let (one, other) = world.friendships[rng.usize(..world.friendships.len())];
        let (a, via) = if rng.bool() {
            (one, other)
        } else {
            (other, one)
        };
        let introduced = rng.choice(&friends[via as usize]).copied();
        let b: User = introduced.filter(|&b| b != a).unwrap_or(via);
        standing.push((a, b));
        Step::Friendship { a, b, linked: true }
    };
    (0..events).map(step).collect()
}

/// A random user goes to the coordinate at which they, a friend or a stranger was first seen.
pub fn visits(dataset: &Dataset, events: usize, seed: u64) -> Vec<Step> {
    let mut rng = Rng::with_seed(seed);
    let friends = dataset.world.friends();
    let mut homes = vec![None; friends.len()];
    for checkin in &dataset.checkins {
        homes[checkin.user as usize].get_or_insert(checkin.site);
    }
    let latest = dataset
        .checkins
        .iter()
        .map(|checkin| checkin.time)
        .max()
        .unwrap_or(0);
    let visit = |time: i64| {
        let user = rng.usize(..friends.len());
        let host = match rng.u8(..3) {
            0 => Some(user),
            1 => rng.choice(&friends[user]).map(|&friend| friend as usize),
            _ => None,
        };
        let site = host.and_then(|host| homes[host]);
        let site = site.unwrap_or_else(|| rng.u32(..dataset.world.sites.len() as u32));
        Step::Checkin(Checkin {
            user: user as User,
            site,
            time,
        })
    };
    (latest + 1..).take(events).map(visit).collect()
}
