//! Each policy as a dataflow.
//!
//! A symmetric policy derives each pair once, lower user first, and mirrors it at the end. Time is
//! totally ordered, which allows the cheaper `_total` operators.

use std::rc::Rc;

use differential_dataflow::VecCollection;
use differential_dataflow::operators::ThresholdTotal;

use super::Epoch;
use crate::workload::map::{Grid, Reach, Site, Vector};
use crate::workload::{Policy, User, World};

/// Users with sites, friendships with the lower user first, or grants.
type Pairs<'scope> = VecCollection<'scope, Epoch, (u32, u32)>;

pub fn grants<'scope>(
    policy: Policy,
    world: &World,
    at: Pairs<'scope>,
    friends: Pairs<'scope>,
) -> Pairs<'scope> {
    let vectors = || world.sites.iter().map(Site::vector).collect();
    match policy {
        Policy::HereAndFof => here_and_fof(at, friends),
        Policy::HereViaFriend | Policy::NeighbourViaFriend => via_friend(at, friends),
        Policy::AloneTogether => alone_together(at),
        Policy::FriendNearby => friend_nearby(at, friends, vectors()),
        Policy::GroupDiscount => group_discount(
            at,
            friends,
            vectors(),
            Grid::new(&world.sites, Policy::GROUP_METRES),
        ),
        Policy::TwoCommonFriends => two_common_friends(friends),
    }
}

fn mirrored(pairs: Pairs<'_>) -> Pairs<'_> {
    pairs.flat_map(|(a, b)| {
        [(a, b), (b, a)]
            .into_iter()
            .take(if a == b { 1 } else { 2 })
    })
}

fn ordered(a: User, b: User) -> Option<(User, User)> {
    (a <= b).then_some((a, b))
}

/// The friendships within one site, as `((lower, site), higher)`.
fn together<'scope>(
    at: Pairs<'scope>,
    friends: Pairs<'scope>,
) -> VecCollection<'scope, Epoch, ((User, u32), User)> {
    let at = at.arrange_by_key();
    at.clone()
        .join_core(friends.arrange_by_key(), |&a, &site, &b| {
            Some((b, (a, site)))
        })
        .join_core(at, |&b, &(a, site), &theirs| {
            (site == theirs).then_some(((a, site), b))
        })
}

/// Joins on friend and site at once, so neither co-located pairs nor friends of friends are listed.
fn here_and_fof<'scope>(at: Pairs<'scope>, friends: Pairs<'scope>) -> Pairs<'scope> {
    let known = at
        .join_core(
            mirrored(friends).arrange_by_key(),
            |&user, &site, &friend| Some(((friend, site), user)),
        )
        .arrange_by_key();
    mirrored(
        known
            .clone()
            .join_core(known, |_, &a, &b| ordered(a, b))
            .distinct_total(),
    )
}

fn via_friend<'scope>(at: Pairs<'scope>, friends: Pairs<'scope>) -> Pairs<'scope> {
    let present = together(at, friends)
        .flat_map(|((a, _), b)| [(a, b), (b, a)])
        .arrange_by_key();
    mirrored(
        present
            .clone()
            .join_core(present, |_, &a, &b| ordered(a, b))
            .distinct_total(),
    )
}

fn alone_together(at: Pairs<'_>) -> Pairs<'_> {
    at.map(|(user, site)| (site, user))
        .reduce(
            |_, occupants, grants: &mut Vec<((User, User), isize)>| match *occupants {
                [(&only, _)] => grants.push(((only, only), 1)),
                [(&a, _), (&b, _)] => grants.extend([((a, b), 1), ((b, a), 1)]),
                _ => {}
            },
        )
        .map(|(_, grant)| grant)
}

/// A user has fewer friends than neighbours, so this walks friends and needs no grid.
fn friend_nearby<'scope>(
    at: Pairs<'scope>,
    friends: Pairs<'scope>,
    vectors: Vec<Vector>,
) -> Pairs<'scope> {
    let (at, reach) = (at.arrange_by_key(), Reach::metres(Policy::NEARBY_METRES));
    let near = at
        .clone()
        .join_core(friends.arrange_by_key(), |&a, &site, &b| {
            Some((b, (a, site)))
        })
        .join_core(at, move |&b, &(a, site), &theirs| {
            reach
                .spans(vectors[site as usize], vectors[theirs as usize])
                .then_some((a, b))
        });
    mirrored(near)
}

/// Finds cliques among the few friendships within a site, each once, as `a < b < c < d`.
fn group_discount<'scope>(
    at: Pairs<'scope>,
    friends: Pairs<'scope>,
    vectors: Vec<Vector>,
    grid: Grid,
) -> Pairs<'scope> {
    let together = together(at.clone(), friends);
    let edges = together.clone().map(|((a, _), b)| (a, b)).arrange_by_self();
    let by_lowest = together.arrange_by_key();
    let triangles = by_lowest
        .clone()
        .join_core(by_lowest, |&lowest, &b, &c| {
            (b < c).then_some(((b, c), lowest))
        })
        .join_core(edges.clone(), |&(b, c), &(a, site), _| {
            Some(((a, b, site), c))
        })
        .arrange_by_key();
    let partying = triangles
        .clone()
        .join_core(triangles, |&base, &c, &d| (c < d).then_some(((c, d), base)))
        .join_core(edges, |&(c, d), &(a, b, site), _| {
            [a, b, c, d].map(|guest| (guest, site))
        })
        .distinct_total();

    // The parties are the smaller side, so it is they who are copied to the adjoining cells.
    let (grid, reach) = (Rc::new(grid), Reach::metres(Policy::GROUP_METRES));
    let cells = Rc::clone(&grid);
    let everybody = at
        .map(move |(user, site)| (cells.cell(site), (user, site)))
        .arrange_by_key();
    partying
        .flat_map(move |(guest, site)| {
            let around = grid.around(site).iter().map(|&cell| (cell, (guest, site)));
            around.collect::<smallvec::SmallVec<[_; 9]>>()
        })
        .join_core(everybody, move |_, &(guest, theirs), &(owner, site)| {
            reach
                .spans(vectors[site as usize], vectors[theirs as usize])
                .then_some((owner, guest))
        })
}

fn two_common_friends(friends: Pairs<'_>) -> Pairs<'_> {
    let friends = mirrored(friends).arrange_by_key();
    let paths = friends
        .clone()
        .join_core(friends, |_, &a, &b| ordered(a, b));
    mirrored(paths.threshold_total(|_, &common| isize::from(common >= 2)))
}
