//! The property tests: generated policies, maps and event streams.

use std::num::NonZero;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{env, thread};

use geogrant::Bundle;
use geogrant_referee::generate::{self, World};
use geogrant_referee::parse;

use crate::scenario::Scenario;
use crate::shrink::report;

fn setting(name: &str, default: u64) -> u64 {
    let number = |text: String| (text.parse()).unwrap_or_else(|_| panic!("{name} is no number"));
    env::var(name).map_or(default, number)
}

/// Tries `count` seeds on all cores, and fails with the first report.
fn for_seeds(count: u64, case: impl Fn(u64) -> Option<String> + Sync) {
    let first = setting("GEOGRANT_SEED", 0);
    let end = first + count * setting("GEOGRANT_ROUNDS", 1);
    let (next, failure) = (AtomicU64::new(first), OnceLock::new());
    let work = || {
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seed < end
            && failure.get().is_none()
        {
            if let Some(report) = case(seed) {
                failure.get_or_init(|| format!("GEOGRANT_SEED={seed}: {report}"));
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
            scope.spawn(work);
        }
    });
    if let Some(failure) = failure.get() {
        panic!("{failure}");
    }
}

fn generated_bundles() -> Vec<Bundle> {
    let mut bundles = geogrant_conformance::compiled_bundles();
    bundles.retain(|bundle| bundle.name().starts_with("generated"));
    bundles
}

fn compiled_case(world: World, seed: u64) -> Option<String> {
    let bundles = generated_bundles();
    let bundle = &bundles[(seed % bundles.len() as u64) as usize];
    let scenario = Scenario {
        policies: bundle.source().to_owned(),
        events: generate::events(&parse(bundle.source()).unwrap(), world, seed),
    };
    report(&scenario, Some(bundle))
}

fn interpreted_case(world: World, seed: u64) -> Option<String> {
    // Other policies than the compiled ones, whose seeds start at zero.
    let file = generate::policies(!seed, 3);
    let scenario = Scenario {
        events: generate::events(&file.module, world, seed),
        policies: file.text,
    };
    report(&scenario, None)
}

#[test]
fn at_least_sixty_generated_policies_are_compiled() {
    let bundles = generated_bundles();
    assert!(bundles.iter().all(Bundle::is_compiled));
    assert!(bundles.iter().flat_map(Bundle::policies).count() >= 60);
}

#[test]
fn compiled_small_worlds() {
    let count = generated_bundles().len() as u64;
    for_seeds(count, |seed| compiled_case(World::SMALL, seed));
}

#[test]
fn compiled_large_worlds() {
    for_seeds(8, |seed| compiled_case(World::LARGE, seed));
}

#[test]
fn interpreted_small_worlds() {
    for_seeds(60, |seed| interpreted_case(World::SMALL, seed));
}

#[test]
fn interpreted_large_worlds() {
    for_seeds(12, |seed| interpreted_case(World::LARGE, seed));
}
