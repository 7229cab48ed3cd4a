//! The verifier: the properties of §5 of the paper, proved for all maps or refuted by one.
//!
//! `proof` decides inclusions with automata. Where it fails, `refute` tries the path at which it
//! did, then asks a SAT solver (`sat`) about all small maps. Whatever it finds is evaluated
//! directly (`world`) before it is shown. `policy` puts the same search to whole policies.

mod law;
mod policy;
mod prefix;
mod proof;
mod real_map;
mod refute;
mod review;
mod sat;
mod vocabulary;
mod world;

use std::fmt;

use geogrant_model::text::counted;
use geogrant_model::{Budget, Declarations, Property, Relation, Spent};

pub use self::law::{Breach, Law, Observation, Pairs};
pub use self::policy::{
    Bound, Character, Comparison, Difference, Guard, PolicyEffort, PolicyVerdict, Refutation,
    breach_in_words, character, compare, denying_all, implications, is_implied,
};
pub use self::prefix::MissingPrefix;
use self::proof::Prover;
pub use self::real_map::RealMap;
pub use self::refute::Counterexample;
use self::refute::Refuter;
pub(crate) use self::review::review;
pub use self::review::{Unknowns, constant_policies, verify_assertions, verify_policy_assertions};
use self::vocabulary::Vocabulary;
pub use self::world::Example;

/// Steps for the proof of one law.
const PROOF_STEPS: u64 = 6_000_000;
/// Steps for the maps that failed proofs point to.
const LEAD_STEPS: u64 = 6_000_000;
/// Steps for the search of small maps.
const SEARCH_STEPS: u64 = 10_000_000;
/// The largest maps that the solver is asked about.
const PLACES: usize = 6;

/// Whether a property holds of every map that obeys the declarations.
#[derive(Clone, Debug)]
pub enum Verdict<Found = Counterexample, Tried = Effort> {
    /// It does.
    Proved,
    /// It fails on this map.
    Refuted(Box<Found>),
    /// Neither could be shown.
    Unknown(Tried),
}

/// How far the verifier got.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// A proof ran out of budget, rather than out of rules.
    pub proof_ran_out: bool,
    /// Maps of up to so many places were searched.
    pub places: usize,
    /// The search ran out of budget before its bound.
    pub search_ran_out: bool,
}

impl fmt::Display for Effort {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.proof_ran_out {
            true => "the proof ran out of budget",
            false => "no proof was found",
        })?;
        let searched = counted(self.places, "place");
        match (self.places, self.search_ran_out) {
            (0, _) => write!(formatter, ", and no budget was left for a search"),
            (_, true) => write!(
                formatter,
                ", and a search found no counterexample with up to {searched} before its budget ran out"
            ),
            (_, false) => write!(
                formatter,
                ", and a search found no counterexample with up to {searched}"
            ),
        }
    }
}

/// Proves or refutes a property of as many arguments as it takes. None may read a setting.
pub fn verify(declared: &Declarations, property: Property, arguments: &[Relation]) -> Verdict {
    verify_within(declared, property, arguments, &Budget::new(u64::MAX))
}

fn verify_within(
    declared: &Declarations,
    property: Property,
    arguments: &[Relation],
    budget: &Budget,
) -> Verdict {
    let mut effort = Effort::default();
    let (mut laws, mut leads) = (Vec::new(), Vec::new());
    for &law in Law::of(property) {
        budget.share(PROOF_STEPS, |budget| {
            let mut prover = Prover::new(declared, budget);
            let proved = prover.proves(law, arguments);
            effort.proof_ran_out |= proved.is_err();
            if !matches!(proved, Ok(true)) {
                laws.push(law);
                leads.extend(prover.leads);
            }
        });
    }
    if laws.is_empty() {
        return Verdict::Proved;
    }
    let vocabulary = &Vocabulary::of_relations(arguments);
    let refuter = Refuter {
        declared,
        vocabulary,
        arguments,
        laws: &laws,
        budget,
    };
    let found = budget.share(LEAD_STEPS, |_| {
        (leads.iter()).find_map(|lead| refuter.follow(lead).ok().flatten())
    });
    let found = found.or_else(|| {
        budget.share(SEARCH_STEPS, |_| {
            while effort.places < PLACES && !effort.search_ran_out {
                match refuter.search(effort.places + 1) {
                    Ok(None) => effort.places += 1,
                    Ok(found) => return found,
                    Err(Spent) => effort.search_ran_out = true,
                }
            }
            None
        })
    });
    found.map_or(Verdict::Unknown(effort), |it| Verdict::Refuted(it.into()))
}
