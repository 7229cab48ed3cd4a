//! Generated policies and worlds: the verdict is the referee's, and every reason is true.

use std::collections::BTreeSet;

use geogrant::{Bundle, Engine, Event};
use geogrant_referee::Referee;
use geogrant_referee::generate::{self, World};

use crate::audit::Audit;

/// How many files to try. Set `GEOGRANT_EXPLAIN_SEEDS` for a longer run.
fn seeds(usual: u64) -> u64 {
    std::env::var("GEOGRANT_EXPLAIN_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// Explains pairs after every `stride`th event, and returns the sorts of finding that came up.
fn try_seed(seed: u64, world: World, stride: usize) -> BTreeSet<String> {
    let file = generate::policies(seed, 6);
    let mut engine = Engine::new(Bundle::load("generated", &file.text).unwrap());
    let mut referee = Referee::new(file.module.clone());
    let mut findings = BTreeSet::new();
    let events = generate::events(&file.module, world, seed);
    for (left, event) in (0..events.len()).rev().zip(&events) {
        if referee.apply(event).is_ok() {
            let event: Event = serde_json::from_value(event.clone()).unwrap();
            engine.apply_quietly(event).unwrap();
        }
        if left % stride != 0 || left > world.events {
            continue;
        }
        let mut audit = Audit::new(&engine, seed);
        let users: Vec<_> = referee.users().take(6).chain(["unknown"]).collect();
        for permission in referee.permissions().into_iter().chain(["unassigned"]) {
            for (owner, requester) in users.iter().flat_map(|a| users.iter().map(move |b| (a, b))) {
                let context = || {
                    format!(
                        "seed {seed}, {owner}, {requester}, {permission}\n{}",
                        file.text
                    )
                };
                let expected = referee.check(owner, requester, permission);
                assert_eq!(
                    engine.check(owner, requester, permission),
                    Ok(expected),
                    "{}",
                    context()
                );
                let why = engine.explain(owner, requester, permission);
                let why = why.unwrap_or_else(|error| panic!("{error}: {}", context()));
                assert_eq!(why.allowed(), expected, "{}", context());
                let observed = engine.observe_parts(owner, requester, permission, |_, _, _| {});
                assert_eq!(observed, Ok(()), "{}", context());
                audit.explanation(&serde_json::to_value(why).unwrap());
            }
        }
        findings.extend(audit.finish());
    }
    findings
}

#[test]
fn small_worlds() {
    let findings = (0..seeds(12)).flat_map(|seed| try_seed(seed, World::SMALL, 25));
    let findings: Vec<_> = findings.collect::<BTreeSet<_>>().into_iter().collect();
    assert_eq!(
        findings.join(" "),
        "at count formula identity in_scope location no_policy nowhere out_of_scope path \
         relation scope tag unknown_user"
    );
}

#[test]
fn crowded_worlds() {
    let seeds = 1000..1000 + seeds(12).div_ceil(12);
    let findings = seeds.flat_map(|seed| try_seed(seed, World::LARGE, 100));
    assert!(findings.collect::<BTreeSet<_>>().len() > 2);
}
