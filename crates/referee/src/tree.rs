//! Questions about the shape of a policy, for the generators and the printer.

use geogrant_model::{Form, Formula, Module, Policy, Relation, Variable};

/// Every spatial expression in the file's policies, and every part of one.
pub(crate) fn all_relations(module: &Module) -> Vec<&Relation> {
    let whole = module.policies.iter().flat_map(Policy::relations);
    whole.flat_map(Relation::parts).collect()
}

/// The bindings outside the formula that it uses, counting outwards from it.
pub(crate) fn free_bindings(formula: &Formula) -> Vec<u32> {
    let bound = |variable| match variable {
        Variable::Bound(outwards) => Some(outwards),
        Variable::Owner | Variable::Requester => None,
    };
    (formula.free_variables().into_iter())
        .filter_map(bound)
        .collect()
}

/// How deeply modalities nest. The referee's work grows with the users to about this power.
pub(crate) fn modal_depth(formula: &Formula) -> usize {
    let below = formula.operands().iter().map(modal_depth).max();
    below.unwrap_or(0) + usize::from(matches!(formula.form, Form::Modal(..)))
}
