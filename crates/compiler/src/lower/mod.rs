//! Checked policies to Datalog rules.

mod automaton;
mod cases;
mod formula;
mod path;
mod social;
mod spatial;

use cases::Case;
use formula::{Context, Lowering, OWNER, REQUESTER};

use crate::datalog::{Body, Fresh, Literal, Predicate, RuleSet, components, variables};
use crate::limits::TooLarge;
use geogrant_model::{Policy, PolicyBody};

/// Adds a policy's rules to the set.
pub fn lower(rules: &mut RuleSet, policy: &Policy) -> Result<(), TooLarge> {
    let mut lowering = Lowering {
        rules,
        fresh: Fresh::after(2),
    };
    let body = match &policy.body {
        PolicyBody::Pure(relation) => {
            let route = lowering.rules.route(relation);
            lowering.related(&route, OWNER, REQUESTER, true)?
        }
        PolicyBody::Formula(formula) => {
            let start = Context {
                current: OWNER,
                scope: Vec::new(),
                bound: Vec::new(),
            };
            lowering.formula(formula, &start, true)?
        }
    };
    let mut bodies = Vec::new();
    for mut case in body {
        if policy.needs_locations {
            case.literals
                .extend([OWNER, REQUESTER].map(|user| Literal::new(Predicate::Located, [user])));
        }
        if let Some(literals) = rules.simplify(case.literals) {
            bodies.push(name_one_sided_parts(rules, Case { literals, ..case }));
        }
    }
    let grants = rules.define(&[OWNER, REQUESTER], bodies);
    rules.policies.insert(policy.name.clone(), grants);
    Ok(())
}

/// Gives a search that concerns only the owner, or only the requester, a relation of its own. The
/// delta rules can then see that its outcome stands before they pair that user with anyone.
fn name_one_sided_parts(rules: &mut RuleSet, case: Case) -> Body {
    let mut body = Body::new();
    for part in components(case.literals, |var| case.locals.contains(&var)) {
        let (locals, parties): (Vec<_>, Vec<_>) = variables(&part)
            .into_iter()
            .partition(|var| case.locals.contains(var));
        if !locals.is_empty() && parties.len() < 2 {
            body.push(rules.name(parties, vec![part]));
        } else {
            body.extend(part);
        }
    }
    body
}
