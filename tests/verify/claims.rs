//! Assertions on policies. Every counterexample is replayed in the engine and the referee, and
//! every proof is held against random worlds.

use fastrand::Rng;
use geogrant_compiler::internal::verify::{Verdict, implications, verify_policy_assertions};

use crate::support::Outcome::{self, Proved, Refuted, Unknown};
use crate::support::{module, seeds};
use crate::worlds::{Judge, granted_only_by};

const DECLARATIONS: &str = "
    resource Post, Circle; kind Area, City; tag medic, guest;
    spatial in: Area -> City functional; spatial next;
    social friend symmetric; social follows; social author: Post -> user functional;
    pin home: Area; pin spot;
    setting radius = 100m max 200m; setting zone = 0m max 1km;
    policy hiding allow nowhere = !(coloc : @req true);
    policy apart = !(coloc : @req true);
    forbid ignored = medic;";

#[track_caller]
fn outcome(header: &str, claim: &str, worlds: usize) -> Outcome {
    let mut module = module(&format!("{header} {DECLARATIONS} assert {claim};"));
    let (assertion, verdict) = verify_policy_assertions(&module).next().unwrap();
    let (policies, directions) = implications(&assertion.claim);
    module.prohibitions.clear();
    let judge = Judge::new(&module, &policies);
    match verdict {
        Verdict::Unknown(_) => Unknown,
        Verdict::Refuted(found) => {
            judge.confirm(
                &found.difference,
                [found.granting, 1 - found.granting],
                claim,
            );
            Refuted
        }
        Verdict::Proved => {
            let mut rng = Rng::with_seed(1);
            for _ in 0..worlds {
                let world = judge.random_world(6, &mut rng);
                for &granting in directions {
                    let request = granted_only_by(&world, [granting, 1 - granting]);
                    assert_eq!(
                        request,
                        None,
                        "{claim} is proved, but fails on {:?}",
                        Vec::from_iter(world.export())
                    );
                }
            }
            Proved
        }
    }
}

#[track_caller]
fn assert_all(header: &str, expected: Outcome, claims: &[&str]) {
    let outcomes = claims
        .iter()
        .map(|claim| (claim, outcome(header, claim, 10)));
    let others = Vec::from_iter(outcomes.filter(|&(_, found)| found != expected));
    assert!(others.is_empty(), "{others:#?}");
}

#[test]
fn common_claims_are_proved() {
    let claims = [
        "equivalent(apart, apart)",
        "implies(apart, hiding)",
        "implies(medic & <friend> req, <friend> req)",
        "equivalent(!(medic | [friend] guest), !medic & <friend> !guest)",
        "implies([friend]<follows+> medic & guest, [friend]<follows+> medic)",
        "equivalent(<friend> req, @req <friend> own)",
        "equivalent(<friend / follows> req, <friend><follows> req)",
        "implies(<friend> req, <friend{1,3}> req)",
        "implies(<friend+> req, <(friend | follows)*> req)",
        "implies(atleast 3 <friend> (medic & guest), atleast 2 <friend> medic)",
        "implies(atleast 30 <friend> medic, atleast 20 <friend> medic)",
        "implies(coloc : <friend><friend> req, <friend><friend> req)",
        "implies(within(100m) : <friend> req, within(1km) : <friend> req)",
        "implies(within(100m) : <friend+> req, within(1km) : <friend+> req)",
        "implies(within(1km) : [anyone] medic, coloc : [anyone] medic)",
        "implies(within(own.radius) : <friend> req, within(200m) : @req true)",
        "implies(in / -in : <friend> req, (in | -in)* : <friend> req)",
        "implies(in / -in, in / -in : @req true)",
        "implies(@req at(own.home), @req at(Area))",
        "implies(@req at(within(50m) / own.home), @req at(within(100m) / Area))",
        "implies([friend] at(next / in / own.spot), [friend] at(next+ / City | next / in))",
        "implies(<author> req, Post)",
        "never(Post & Circle)",
        "never(@req Post)",
        "never(atleast 2 <author> true)",
        "never(<author> Circle)",
        "never(coloc : <anyone> Post)",
        "never(at(in) & at(City))",
    ];
    assert_all("", Proved, &claims);
}

#[test]
fn false_claims_are_refuted_with_events_that_a_strict_file_takes_too() {
    let claims = [
        "implies(hiding, apart)",
        "implies(<friend> req, within(1km) : <friend> req)",
        "implies(medic, medic & (at(coloc) | !at(coloc)))",
        "implies(within(own.radius) : @req true, within(199m) & within(100m))",
        "implies(within(100m), within(own.radius) : @req true)",
        "equivalent(within(own.radius) : @req true, within(own.zone) : @req true)",
        "implies(@req at(own.spot), @req at(Area))",
        "implies(@req at(within(50m) / own.home), @req at(own.home))",
        "implies(within(100m) : [anyone] medic, within(1km) : [anyone] medic)",
        // A resource is in every scope, and the nowhere rule does not ask where it is.
        "implies(@req (within(50m) : @own true), within(50m) : @req true)",
        "never(!located & @req at(coloc))",
        "never(<author> req & medic)",
        "never(coloc : <follows> !located)",
        "never(@req (located & !at(coloc)) & within(100m) : @req true)",
        // It holds among named places, but no path passes through a coordinate.
        "implies(disjoint : @req true, disjoint{3} : @req true)",
    ];
    for header in ["", "strict; permission view on Circle;"] {
        assert_all(header, Refuted, &claims);
    }
}

#[test]
fn claims_that_fail_only_beyond_the_search_are_unknown() {
    let claims = [
        "never(atleast 10 <friend> true)",
        "implies(atleast 20 <friend> medic, atleast 30 <friend> medic)",
        "implies(<follows+> req, <follows{1,9}> req)",
        "implies(at(next+ / City), at(next{1,9} / City))",
        "implies(within(100.001m) : @req true, within(100m) : @req true)",
    ];
    assert_all("", Unknown, &claims);
}

/// Two formulas of one shape, which here and there differ in a word.
struct Twins(Rng);

impl Twins {
    fn words(&mut self, all: &str) -> [String; 2] {
        let all = Vec::from_iter(all.split("; "));
        let first = self.0.usize(..all.len());
        let second = match self.0.u8(..8) {
            0 => self.0.usize(..all.len()),
            1 | 2 => (first + 1) % all.len(),
            _ => first,
        };
        [first, second].map(|index| all[index].to_owned())
    }

    fn formulas(&mut self, depth: u32, is_in_a_scope: bool) -> [String; 2] {
        const PATHS: &str = "friend; friend{1,2}; friend+; (friend | follows)*; author; author / follows; -author; follows; follows / follows; follows+";
        const SCOPES: &str = "coloc; within(60m); within(own.radius); within(200m); within(60m){2}; in / -in; (in | -in)*; next; next+; ~(next / next)";
        if depth == 0 {
            return self.words(
                "req; (req | own); true; medic; (medic | guest); Post; located; at(own.home); at(Area); at(in); \
                 at(next / own.spot); at(next+); at(within(own.radius) / own.spot); at(within(200m))",
            );
        }
        let form = self.0.u8(..10);
        let [a, b] = self.formulas(depth - 1, is_in_a_scope || form < 2);
        let [x, y] = match form {
            0 | 1 => self.words(SCOPES).map(|it| format!("({it}) :")),
            2..5 => {
                let paths = self.words(if is_in_a_scope && form == 2 {
                    "anyone"
                } else {
                    PATHS
                });
                let modalities = self.words("atleast 2 <_>; <_>; <_>; <_>; [_]; [_]; atmost 1 <_>");
                [0, 1].map(|it| modalities[it].replace('_', &paths[it]))
            }
            5 => self.words("!; !"),
            6 => self.words("@req; @own"),
            _ => {
                let inner = self.0.u32(..depth);
                let (operands, operators) =
                    (self.formulas(inner, is_in_a_scope), self.words("&; |"));
                [0, 1].map(|it| format!("{} {}", operands[it], operators[it]))
            }
        };
        [format!("({x} {a})"), format!("({y} {b})")]
    }
}

#[test]
fn generated_claims_are_proved_only_if_they_hold() {
    let mut outcomes = Vec::new();
    for seed in seeds(120) {
        let [first, second] = Twins(Rng::with_seed(seed)).formulas(2 + seed as u32 % 2, false);
        if first != second {
            let claim = format!("implies({first}, {second})");
            outcomes.push(outcome(
                if seed % 3 == 0 { "strict;" } else { "" },
                &claim,
                20,
            ));
            println!("{:?}: {claim}", outcomes[outcomes.len() - 1]);
        }
    }
    let share = |wanted| 100 * outcomes.iter().filter(|&&it| it == wanted).count() / outcomes.len();
    let shares = [Proved, Refuted, Unknown].map(share);
    println!("percent proved, refuted and unknown: {shares:?}");
    assert!(
        shares[0] >= 15 && shares[1] >= 25 && shares[2] <= 20,
        "{shares:?}"
    );
}
