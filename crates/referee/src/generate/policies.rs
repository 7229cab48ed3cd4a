//! Whole policy files.

use super::expressions::Expressions;
use super::interest::Samples;
use super::vocabulary::{Names, declarations};
use super::{Dice, World, events};
use crate::{Style, print};
use geogrant_model::{Module, Policy, PolicyBody, Span};

/// How many candidates are tried for a policy of interest before the last is taken as it is.
const ATTEMPTS: usize = 48;

/// A generated file.
#[derive(Clone, Debug)]
pub struct PolicyFile {
    /// What to compile or load.
    pub text: String,
    /// What the text means. It was built directly, not by the compiler.
    pub module: Module,
}

/// A file of `count` policies that between them may use the whole language but for assertions.
///
/// Most are chosen for their [`Interest`](super::Interest) in two trial worlds. A few are not,
/// because constant and degenerate policies have faults of their own.
pub fn policies(seed: u64, count: usize) -> PolicyFile {
    let mut dice = Dice::new(seed);
    let mut names = Names::new(&mut dice);
    let declared = declarations(&mut dice, &mut names);
    let mut module = Module {
        declarations: declared.clone(),
        ..Module::default()
    };
    let trials =
        [(); 2].map(|()| Samples::along(&module, &events(&module, World::SMALL, dice.seed())));
    let mut expressions = Expressions::new(Dice::new(dice.seed()), &declared);
    for index in 0..count {
        let name = names.next_or(&format!("p{index}"));
        let (pure, allow_nowhere) = (dice.chance(20), dice.chance(30));
        let (take_any, any_requester) = (dice.chance(6), dice.chance(10));
        for attempt in 1..=ATTEMPTS {
            let (needs_locations, body) = if pure {
                (true, PolicyBody::Pure(expressions.pure_policy()))
            } else {
                let formula = expressions.formula_policy();
                let spatial = formula.reads_locations();
                (spatial && !allow_nowhere, PolicyBody::Formula(formula))
            };
            let policy = Policy {
                name: name.clone(),
                span: Span::default(),
                body,
                body_span: Span::default(),
                needs_locations,
            };
            let is_of_interest = trials.iter().all(|trial| {
                let interest = trial.interest(&module, &policy);
                interest.grants_and_denies
                    && (any_requester || interest.tells_requesters_apart)
                    && (pure || interest.depends_on_third_parties)
            });
            if is_of_interest || take_any || attempt == ATTEMPTS {
                module.policies.push(policy);
                break;
            }
        }
    }
    let text = print(&module, Style::Varied(dice.seed()));
    PolicyFile { text, module }
}
