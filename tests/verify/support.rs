//! Verdicts, with every counterexample replayed in the engine.

use geogrant::{Bundle, Engine, Event, Owners};
use geogrant_compiler::Source;
use geogrant_compiler::internal::check;
use geogrant_compiler::internal::verify::{Counterexample, Law, Verdict, verify_assertions};
use geogrant_model::Module;
use serde_json::Value;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Outcome {
    Proved,
    Refuted,
    Unknown,
}

/// `VERIFY_ROUNDS` multiplies the number of generated cases.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("VERIFY_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

pub fn module(text: &str) -> Module {
    check(&Source::new("test.grant", text)).unwrap().module
}

pub fn event(value: &Value) -> Event {
    serde_json::from_value(value.clone()).unwrap()
}

pub fn verdict(declarations: &str, claim: &str) -> Verdict {
    let module = module(&format!("{declarations} assert {claim};"));
    verify_assertions(&module).next().unwrap().1
}

/// `arguments` are separated by ", ".
#[track_caller]
pub fn outcome(declarations: &str, property: &str, arguments: &str) -> Outcome {
    match verdict(declarations, &format!("{property}({arguments})")) {
        Verdict::Proved => Outcome::Proved,
        Verdict::Unknown(_) => Outcome::Unknown,
        Verdict::Refuted(found) => {
            assert!(
                replays(declarations, arguments, &found),
                "{declarations} {property}({arguments}): {found:#?}"
            );
            Outcome::Refuted
        }
    }
}

/// An engine with a user at each place, and the arguments as the permissions "0" and "1".
pub struct Probe {
    engine: Engine,
    pub places: Vec<String>,
}

impl Probe {
    pub fn new(declarations: &str, arguments: &str, map: &[Value]) -> Self {
        let (first, second) = arguments.split_once(", ").unwrap_or((arguments, "coloc"));
        let text = format!("{declarations} policy first = {first}; policy second = {second};");
        let mut engine = Engine::new(Bundle::load("probe", &text).unwrap());
        engine.load(map.iter().map(event)).unwrap();
        let places: Vec<String> = engine.places().map(str::to_owned).collect();
        let standing = places.iter().map(|id| Event::checkin(id, id.as_str()));
        engine.load(standing).unwrap();
        let assign = |(permission, policy)| Event::assign(Owners::Everyone, permission, policy);
        engine
            .load([("0", "first"), ("1", "second")].map(assign))
            .unwrap();
        Self { engine, places }
    }

    pub fn relates(&self, argument: usize, from: &str, to: &str) -> bool {
        self.engine.check(from, to, &argument.to_string()).unwrap()
    }
}

/// Whether the law's definition fails at the reported places.
fn replays(declarations: &str, arguments: &str, found: &Counterexample) -> bool {
    let probe = Probe::new(declarations, arguments, &found.example.events);
    let r = |a: &str, b: &str| probe.relates(0, a, b);
    let s = |a: &str, b: &str| probe.relates(1, a, b);
    let is_immediate = |outer: &str, inner: &str| {
        let is_between = |it: &String| it != outer && it != inner && r(outer, it) && r(it, inner);
        outer != inner && r(outer, inner) && !probe.places.iter().any(is_between)
    };
    let fails = match (found.law, &found.at[..], &found.missing) {
        (Law::Reflexive, [a], _) => !r(a, a),
        (Law::Symmetric, [a, b], _) => r(a, b) && !r(b, a),
        (Law::Antisymmetric, [a, b], _) => a != b && r(a, b) && r(b, a),
        (Law::Transitive, [a, b, c], _) => r(a, b) && r(b, c) && !r(a, c),
        (Law::Consistent, [a, b, c], _) => r(a, b) && s(b, c) && !r(a, c),
        (Law::Implies, [a, b], _) => r(a, b) && !s(a, b),
        (Law::ImpliedBy, [a, b], _) => s(a, b) && !r(a, b),
        (Law::OneContainer, [a, b, c], _) => b != c && is_immediate(b, a) && is_immediate(c, a),
        (Law::PrefixClosed, [a, b], None) => a != b && r(a, b),
        (Law::PrefixClosed, [a, b], Some(missing)) => {
            let along = Probe::new(declarations, &missing.prefix, &found.example.events);
            missing.pattern.starts_with(&missing.prefix) && along.relates(0, a, b) && !r(a, b)
        }
        _ => false,
    };
    let mut seen = found.observations.iter();
    fails
        && found.at.iter().all(|place| probe.places.contains(place))
        && seen.all(|it| probe.relates(it.argument, &it.from, &it.to) == it.holds)
}
