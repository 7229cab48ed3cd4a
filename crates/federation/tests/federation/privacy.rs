//! What one service is asked does not depend on what the other knows.

use geogrant::Engine;
use geogrant_federation::DecisionPoint;
use geogrant_referee::generate;

use crate::support::{Split, Watched, seeds, town};

#[derive(Debug, PartialEq)]
struct Traffic {
    location: Vec<String>,
    social: Vec<String>,
    location_calls: usize,
}

fn record(
    split: &Split,
    [locations, friendships]: [&Engine; 2],
    decide: impl Fn(DecisionPoint<'_>),
) -> Traffic {
    let (location, social) = (Watched::new(locations), Watched::new(friendships));
    decide(DecisionPoint::new(&split.policies, &location, &social));
    Traffic {
        location: location.questions.take(),
        social: social.questions.take(),
        location_calls: location.calls.get(),
    }
}

#[test]
fn replacing_one_services_facts_changes_no_question_to_the_other() {
    let (mut locations_mattered, mut friendships_mattered) = (false, false);
    for seed in 0..seeds(8) {
        let file = match seed % 2 {
            0 => generate::policies(seed, 6),
            _ => generate::applications_of_users(seed, 6),
        };
        let ours = Split::generated(&file, seed);
        let users: Vec<_> = ours.whole.users().take(3).collect();
        let decide = |point: DecisionPoint<'_>| {
            let permission = ours.whole.bundle().permissions().next();
            let point = point.with_permission(permission.unwrap_or("any"));
            for policy in ours.whole.bundle().policies() {
                for owner in &users {
                    point.audience(policy, owner).unwrap();
                    for requester in &users {
                        point.check(policy, owner, requester).unwrap();
                    }
                }
            }
        };
        let usual = record(&ours, [&ours.locations, &ours.friendships], decide);
        for other in [Split::generated(&file, seed + 100), Split::new(&file.text)] {
            let befriended = record(&ours, [&ours.locations, &other.friendships], decide);
            assert_eq!(befriended.location, usual.location, "{}", file.text);
            let moved = record(&ours, [&other.locations, &ours.friendships], decide);
            assert_eq!(moved.social, usual.social, "{}", file.text);
            friendships_mattered |= befriended.social != usual.social;
            locations_mattered |= moved.location != usual.location;
        }
    }
    assert!(locations_mattered && friendships_mattered);
}

/// The questions behind di's request to ann, which the policy grants.
fn traffic(body: &str) -> Traffic {
    let split = town(&format!("policy p = {body};"));
    record(&split, [&split.locations, &split.friendships], |point| {
        assert!(point.check("p", "ann", "di").unwrap());
    })
}

#[test]
fn the_social_network_is_asked_about_friends_who_are_out_of_scope_too() {
    let Traffic {
        location, social, ..
    } = traffic("coloc : <friend><friend> req");
    assert_eq!(
        location,
        [r#"located of ["ann", "di"]"#, r#"around coloc of ["ann"]"#]
    );
    assert_eq!(
        social,
        [
            r#"friend of ["ann"]"#,
            r#"friend of ["bo", "cy"]"#,
            r#"exists of ["ann", "di"]"#
        ]
    );
}

#[test]
fn neither_service_is_asked_about_just_those_whom_the_other_named() {
    let friends = traffic("<friend> at(Clinic)").location;
    assert_eq!(friends[1..], ["at Clinic of everyone"]);
    let neighbours = traffic("coloc : <anyone> medic").social;
    assert_eq!(neighbours[0], "medic of everyone");
}

#[test]
fn nothing_is_asked_twice() {
    let Traffic {
        location,
        social,
        location_calls,
    } = traffic("located & (coloc : <friend*> req) & (coloc : <-friend/friend> req)");
    assert_eq!((location.len(), location_calls), (2, 1));
    assert_eq!(
        social[..3],
        [
            r#"friend of ["ann"]"#,
            r#"friend of ["bo", "cy"]"#,
            r#"friend of ["di", "ed"]"#
        ]
    );
    assert_eq!(social.len(), 4);
}
