//! The federation decides as one engine with all the facts does.

use geogrant::Event;
use geogrant_federation::assigned_policy;
use geogrant_referee::generate::{self, PolicyFile, World};

use crate::support::{Split, seeds, town};

#[derive(Debug, Default)]
struct Counts {
    granted: usize,
    denied: usize,
}

fn compare(split: &Split, counts: &mut Counts, context: &str) {
    let mut users: Vec<_> = split.whole.users().collect();
    users.sort_unstable();
    users.truncate(6);
    users.push("unknown");
    for permission in split.whole.permissions().chain(["unassigned"]) {
        for owner in &users {
            let expected = split.whole.audience(owner, permission).unwrap();
            let context = format!("{owner:?} for {permission:?}, {context}");
            let Some(policy) = assigned_policy(&split.assignments, owner, permission) else {
                assert!(expected.is_empty(), "{context}");
                continue;
            };
            let point = split.point().with_permission(permission);
            let audience = point.audience(policy, owner).unwrap();
            assert_eq!(audience, expected, "{policy}, {context}");
            for requester in &users {
                let allowed = point.check(policy, owner, requester).unwrap();
                let expected = split.whole.check(owner, requester, permission).unwrap();
                assert_eq!(allowed, expected, "{policy}, {requester:?} of {context}");
                counts.granted += usize::from(allowed);
                counts.denied += usize::from(!allowed);
            }
        }
    }
}

fn try_seeds(
    files: fn(u64, usize) -> PolicyFile,
    seeds: std::ops::Range<u64>,
    world: World,
    stride: usize,
) {
    let mut counts = Counts::default();
    for seed in seeds {
        let file = files(seed, 6);
        let mut split = Split::new(&file.text);
        let events = generate::events(&file.module, world, seed);
        for (left, event) in (0..events.len()).rev().zip(&events) {
            split.offer(event);
            if left % stride == 0 && left <= world.events {
                let context = format!("seed {seed}, {left} events left\n{}", file.text);
                compare(&split, &mut counts, &context);
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.granted > 0 && counts.denied > 0, "{counts:?}");
}

#[test]
fn small_worlds() {
    try_seeds(generate::policies, 0..seeds(24), World::SMALL, 25);
}

#[test]
fn files_with_permissions_and_prohibitions() {
    try_seeds(
        generate::applications_of_users,
        0..seeds(24),
        World::SMALL,
        25,
    );
}

#[test]
fn crowded_worlds() {
    try_seeds(
        generate::policies,
        1000..1000 + seeds(24).div_ceil(12),
        World::LARGE,
        100,
    );
}

#[test]
fn a_user_whom_only_the_location_service_knows_is_denied_but_present() {
    let mut split = town("policy here = coloc; policy alone = coloc : [anyone] own;");
    assert!(split.point().check("alone", "cy", "ann").unwrap());
    let arrival = Event::checkin("stranger", "clinic");
    split.locations.apply_quietly(arrival).unwrap();
    let point = split.point();
    assert!(!point.check("alone", "cy", "ann").unwrap());
    assert!(!point.check("here", "cy", "stranger").unwrap());
    assert!(!point.check("here", "stranger", "cy").unwrap());
    assert_eq!(point.audience("here", "cy").unwrap(), ["cy"]);
}

/// Parties of different releases compare this text.
#[test]
fn regions_are_spelled_as_in_the_first_release() {
    let source = "spatial a; spatial b; policy p = a / b | - -a & ~b* | (-a)?{2} / within(1km);";
    let bundle = geogrant::Bundle::load("test", source).unwrap();
    let policies = geogrant_federation::Policies::new(&bundle).unwrap();
    assert_eq!(
        Vec::from_iter(policies.regions().map(|region| region.expression())),
        ["(a / b) | (--a & ~b*) | ((-a)?{2} / within(1000m))"]
    );
}
