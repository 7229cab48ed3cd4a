//! What the engine makes of an assertion on policies.

use std::collections::BTreeSet;

use geogrant::{Bundle, Engine, Event, Operation, Owners};
use geogrant_compiler::internal::verify::{
    PolicyVerdict, Refutation, Verdict, breach_in_words, implications,
};
use geogrant_model::{Declarations, Policy, PolicyClaim};

use super::Session;
use super::finding::{Finding, OnFacts};
use crate::example;
use crate::failure::Failure;

/// Each is the name of a policy and of its permission. No file can declare them.
const ARGUMENTS: [&str; 2] = ["the first", "the second"];

impl Session<'_> {
    /// Replays a counterexample, and tries the claim on the facts.
    pub(super) fn examine_claim(
        &self,
        claim: &PolicyClaim,
        verdict: PolicyVerdict,
    ) -> Result<Finding, Failure> {
        let bundle = || bundle_of(&self.module.declarations, claim);
        if let Verdict::Refuted(found) = &verdict {
            let confirmed = bundle().map(|bundle| replays(&bundle, found) == Ok(true));
            self.require_confirmed(confirmed, &found.reason)?;
        }
        let on_facts = self.facts.as_ref().map(|facts| {
            let fares = bundle().and_then(|bundle| on_facts(&bundle, claim, facts));
            fares.unwrap_or_else(|reason| OnFacts::Unchecked { reason })
        });
        Ok(Finding::of_claim(verdict, on_facts))
    }
}

/// The claim's two policies, with no prohibitions and free to be assigned.
fn bundle_of(declared: &Declarations, claim: &PolicyClaim) -> Result<Bundle, String> {
    let named = |(policy, name): (Policy, &str)| Policy {
        name: name.to_owned(),
        ..policy
    };
    let (policies, _) = implications(claim);
    let declarations = Declarations {
        permissions: Vec::new(),
        ..declared.clone()
    };
    example::bundle(
        declarations,
        policies.into_iter().zip(ARGUMENTS).map(named).collect(),
    )
    .map_err(|_| "the formula is too large to compile as a policy".to_owned())
}

/// An engine with these facts, in which every user and resource has both policies.
fn assigned(bundle: &Bundle, mut events: Vec<Event>) -> Result<Engine, String> {
    for owners in bundle
        .resource_types()
        .map(Owners::Type)
        .chain([Owners::Everyone])
    {
        events.extend(ARGUMENTS.map(|name| Event::assign(owners, name, name)));
    }
    example::replayed(bundle, &events)
}

fn replays(bundle: &Bundle, found: &Refutation) -> Result<bool, String> {
    let request = &found.difference;
    let engine = assigned(bundle, example::events(&request.example.events)?)?;
    let grants = |argument: usize| {
        (engine.check(&request.owner, &request.requester, ARGUMENTS[argument]))
            .map_err(|it| it.to_string())
    };
    Ok(grants(found.granting)? && !grants(1 - found.granting)?)
}

fn on_facts(bundle: &Bundle, claim: &PolicyClaim, facts: &Engine) -> Result<OnFacts, String> {
    let is_a_fact = |event: &Event| !matches!(event.operation(), Operation::Assign { .. });
    let mut engine = assigned(bundle, facts.export().filter(is_a_fact).collect())?;
    engine.set_budget(facts.budget());
    let (_, directions) = implications(claim);
    for owner in BTreeSet::from_iter(engine.users().chain(engine.resources())) {
        let audience = |name| {
            (engine.audience(owner, name)).map_err(|error| format!("{error}; raise --budget"))
        };
        let audiences = [audience(ARGUMENTS[0])?, audience(ARGUMENTS[1])?];
        for &granting in directions {
            let is_denied =
                |requester: &&&str| audiences[1 - granting].binary_search(requester).is_err();
            if let Some(&requester) = audiences[granting].iter().find(is_denied) {
                return Ok(OnFacts::Fails {
                    reason: breach_in_words(claim, granting, [owner, requester]),
                    at: vec![owner.to_owned(), requester.to_owned()],
                });
            }
        }
    }
    Ok(OnFacts::Holds)
}
