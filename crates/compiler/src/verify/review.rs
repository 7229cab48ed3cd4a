//! What every compilation verifies.

use super::policy::{Bound, constant_decision};
use super::{Counterexample, Effort, Verdict, verify_within};
use crate::{Error, Report, Source};
use geogrant_model::Budget;
use geogrant_model::Diagnostic;
use geogrant_model::ReportKind;
use geogrant_model::{Assertion, Module, Policy};

/// Steps for all the assertions of a file.
const ASSERTION_STEPS: u64 = 200_000_000;
/// Steps for asking whether one policy is constant.
const POLICY_STEPS: u64 = 600_000;
/// The same, for all the policies of a file.
const POLICIES_STEPS: u64 = 20_000_000;
/// The facts of a counterexample that an error lists.
const FACTS_SHOWN: usize = 12;

/// What an assertion that is neither proved nor refuted counts as.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Unknowns {
    /// A warning.
    #[default]
    Warn,
    /// An error.
    Refuse,
}

impl Unknowns {
    /// For the option that requires proofs.
    pub fn refused_if(refuse: bool) -> Self {
        if refuse { Self::Refuse } else { Self::Warn }
    }
}

/// The verdict on each assertion, in order.
pub fn verify_assertions(module: &Module) -> impl Iterator<Item = (&Assertion, Verdict)> {
    let budget = Budget::new(ASSERTION_STEPS);
    module.assertions.iter().map(move |assertion| {
        let (property, arguments) = (assertion.property, &assertion.arguments);
        let verdict = verify_within(&module.declarations, property, arguments, &budget);
        (assertion, verdict)
    })
}

/// Verifies the assertions, and looks for policies that always decide the same.
pub fn review(source: &Source, module: &Module, unknowns: Unknowns) -> Result<Vec<Report>, Error> {
    let (mut errors, mut warnings) = (Vec::new(), Vec::new());
    for (assertion, verdict) in verify_assertions(module) {
        match (verdict, unknowns) {
            (Verdict::Proved, _) => {}
            (Verdict::Refuted(found), _) => errors.push(refuted(assertion, &found)),
            (Verdict::Unknown(effort), Unknowns::Warn) => warnings.push(unknown(assertion, effort)),
            (Verdict::Unknown(effort), Unknowns::Refuse) => errors.push(unknown(assertion, effort)),
        }
    }
    if !errors.is_empty() {
        return Err(Error::new(source, errors));
    }
    Ok([capped(source, warnings), constant_policies(source, module)].concat())
}

/// A warning for each policy that never grants, or always does.
pub fn constant_policies(source: &Source, module: &Module) -> Vec<Report> {
    let (budget, mut warnings) = (Budget::new(POLICIES_STEPS), Vec::new());
    for policy in &module.policies {
        let decision = budget.share(POLICY_STEPS, |budget| {
            constant_decision(&module.declarations, policy, budget)
        });
        warnings.extend(decision.map(|(grants, bound)| constant(policy, grants, bound)));
    }
    capped(source, warnings)
}

fn capped(source: &Source, warnings: Vec<Diagnostic>) -> Vec<Report> {
    Report::warnings(source, warnings, " of this sort")
}

fn refuted(assertion: &Assertion, found: &Counterexample) -> Diagnostic {
    let facts = &found.example.words;
    let map = match facts.len() {
        ..=FACTS_SHOWN => format!("on this map: {}", facts.join("; ")),
        count => format!("on a map of {count} places and links"),
    };
    Diagnostic::new("this assertion is refuted", assertion.span)
        .kind(ReportKind::Refuted)
        .label(&found.reason)
        .help(format!("{map}. `geogrant verify` prints it as events"))
}

fn unknown(assertion: &Assertion, effort: Effort) -> Diagnostic {
    Diagnostic::new(
        "this assertion is neither proved nor refuted",
        assertion.span,
    )
    .kind(ReportKind::Unproved)
    .label(effort.to_string())
    .help("proofs are easiest with no `~` or `&`, and with small repetition counts")
}

fn constant(policy: &Policy, grants: bool, bound: Bound) -> Diagnostic {
    let (always, whom, plain) = match (grants, policy.needs_locations) {
        (false, _) => ("never", "it grants nobody", "false"),
        (true, false) => ("always", "it denies nobody", "true"),
        (true, true) => ("always", "it denies only for want of a location", "true"),
    };
    Diagnostic::new(format!("`{}` {always} grants", policy.name), policy.span)
        .label(format!("{whom} in any world of {bound}"))
        .help(format!(
            "look for conditions that cancel out; a plain `{plain}` draws no warning"
        ))
}
