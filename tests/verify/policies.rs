//! Comparing and classifying whole policies.

use fastrand::Rng;
use geogrant_compiler::internal::verify::{
    Bound, Character, Comparison, Guard, character, compare,
};
use geogrant_referee::generate;

use crate::support::{module, seeds};
use crate::worlds::{Judge, granted_only_by};

#[test]
fn differences_replay_and_none_within_the_bound_is_missed() {
    let bound = Bound {
        users: 3,
        locations: 3,
    };
    let (mut found, mut agreed) = (0, 0);
    for seed in seeds(24) {
        let file = match seed % 3 {
            0 => generate::policies(seed, 3),
            _ => generate::applications(seed, 3),
        };
        let module = &file.module;
        let (judge, mut rng) = (Judge::new(module, &module.policies), Rng::with_seed(seed));
        let worlds = Vec::from_iter((0..40).map(|_| judge.random_world(3, &mut rng)));
        for pair in [[0, 1], [1, 0], [0, 2], [2, 0], [1, 2], [2, 1]] {
            let guards = pair.map(|index| {
                let mut guard = Guard::new(&module.declarations, &module.policies[index]);
                guard
                    .policies
                    .extend(module.prohibitions.iter().map(|it| &it.policy));
                guard
            });
            let case = format!("seed {seed}, policies {pair:?} of\n{}", file.text);
            match compare(&guards, None, bound) {
                Comparison::Differs(difference) => {
                    judge.confirm(&difference, pair, &case);
                    found += 1;
                }
                Comparison::Agrees => {
                    for world in &worlds {
                        assert_eq!(granted_only_by(world, pair), None, "{case}");
                    }
                    agreed += 1;
                }
                Comparison::Undrawn => {}
                Comparison::Unfinished(searched) => unreachable!("only {searched}: {case}"),
            }
        }
    }
    assert!(found >= 30 && agreed >= 1, "{found} differ, {agreed} agree");
}

#[test]
fn characters() {
    let (yes, no) = (Some(true), Some(false));
    for (policy, pure, identity_independent, topology_based) in [
        ("coloc | next", yes, yes, yes),
        ("Room / next", yes, yes, yes),
        ("next : @req true", yes, yes, yes),
        ("within(10km)", yes, yes, no),
        ("\"lab\" / next", yes, yes, no),
        ("coloc | coloc & within(1m)", yes, yes, None),
        ("coloc : (@req true & [anyone](own | req))", no, yes, yes),
        ("coloc : <friend> req", no, no, yes),
        ("within(5m) : @req medic", no, no, no),
        ("@req (medic | !medic)", None, None, yes),
        ("within(own.radius)", no, no, no),
        ("@req at(own.home)", no, no, yes),
        ("Post", no, no, yes),
    ] {
        let declarations = "kind Room; tag medic; spatial next; social friend; resource Post; pin home; setting radius = 5m max 1km;";
        let module = module(&format!("{declarations} policy p = {policy};"));
        let expected = Character {
            pure,
            identity_independent,
            topology_based,
        };
        assert_eq!(
            character(&module.declarations, &module.policies[0]),
            expected,
            "{policy}"
        );
    }
}
