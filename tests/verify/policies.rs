//! Comparing and classifying whole policies.

use fastrand::Rng;
use geogrant::{Bundle, Engine, Event, Owners};
use geogrant_compiler::internal::verify::{Bound, Character, Comparison, character, compare};
use geogrant_model::Module;
use geogrant_referee::generate;

use crate::support::{event, module, seeds};

const USERS: [&str; 3] = ["u", "v", "w"];
const PLACES: [&str; 3] = ["a1", "7", "elsewhere"];

/// Each policy is everyone's for the permission of its name.
fn engine(bundle: &Bundle) -> Engine {
    let mut engine = Engine::new(bundle.clone());
    let assign = |name| Event::assign(Owners::Everyone, name, name);
    engine.load(bundle.policies().map(assign)).unwrap();
    engine
}

fn random_world(bundle: &Bundle, module: &Module, rng: &mut Rng) -> Engine {
    let (mut engine, declared) = (engine(bundle), &module.declarations);
    for place in PLACES {
        let kind = declared.kinds.get(rng.usize(..3)).map(String::as_str);
        engine
            .apply_quietly(Event::place(place, kind, None))
            .unwrap();
    }
    for _ in 0..rng.usize(..30) {
        let [user, other] = [(); 2].map(|()| rng.choice(USERS).unwrap());
        let [place, beyond] = [(); 2].map(|()| rng.choice(PLACES).unwrap());
        // A link that breaks a declaration is refused, which keeps the world lawful.
        let _ = engine.apply_quietly(match rng.u8(..7) {
            0 | 1 => Event::checkin(user, place),
            2 => Event::tag(user, rng.choice(&declared.tags).unwrap()),
            3 | 4 => Event::link(&rng.choice(&declared.social).unwrap().name, user, other),
            _ => Event::link(&rng.choice(&declared.spatial).unwrap().name, place, beyond),
        });
    }
    engine
}

#[test]
fn differences_replay_and_none_within_the_bound_is_missed() {
    let bound = Bound {
        users: 3,
        locations: 3,
    };
    let (mut found, mut agreed) = (0, 0);
    for seed in seeds(12) {
        let file = generate::policies(seed, 3);
        let (bundle, module) = (Bundle::load("generated", &file.text).unwrap(), &file.module);
        let mut rng = Rng::with_seed(seed);
        let worlds = Vec::from_iter((0..40).map(|_| random_world(&bundle, module, &mut rng)));
        for (first, second) in [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1)] {
            let pair = [first, second].map(|index| &module.policies[index]);
            let differs = |engine: &Engine, owner: &str, requester: &str| {
                pair.map(|it| engine.check(owner, requester, &it.name).unwrap()) == [true, false]
            };
            let case = format!(
                "seed {seed}, policies {first} and {second} of\n{}",
                file.text
            );
            match compare(pair.map(|policy| (&module.declarations, policy)), bound) {
                Comparison::Differs(difference) => {
                    let mut engine = engine(&bundle);
                    engine
                        .load(difference.example.events.iter().map(event))
                        .unwrap();
                    let (owner, requester) = (&difference.owner, &difference.requester);
                    assert!(differs(&engine, owner, requester), "{case}{difference:#?}");
                    found += 1;
                }
                Comparison::Agrees => {
                    for (world, requester) in worlds.iter().flat_map(|it| USERS.map(|to| (it, to)))
                    {
                        assert!(!differs(world, "u", requester), "{case}");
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
    ] {
        let declarations = "kind Room; tag medic; spatial next; social friend;";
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
