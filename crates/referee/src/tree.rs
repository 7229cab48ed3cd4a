//! Questions about the shape of a policy, for the generators and the printer.

use crate::checked::{Form, Formula, Module, PolicyBody, Relation, Span, Variable};

pub(crate) fn formula(form: Form) -> Formula {
    let span = Span::default();
    Formula { form, span }
}

pub(crate) fn subformulas(formula: &Formula) -> &[Formula] {
    match &formula.form {
        Form::And(parts) | Form::Or(parts) => parts,
        Form::Not(inner)
        | Form::Modal(_, _, inner)
        | Form::Jump(_, inner)
        | Form::Bind(inner)
        | Form::Scope(_, inner) => std::slice::from_ref(inner),
        Form::Constant(_) | Form::Is(_) | Form::Tagged(_) | Form::Located | Form::At(_) => &[],
    }
}

pub(crate) fn subrelations(relation: &Relation) -> &[Relation] {
    match relation {
        Relation::Union(parts) | Relation::Intersection(parts) | Relation::Sequence(parts) => parts,
        Relation::Converse(inner) | Relation::Complement(inner) | Relation::Repeat(inner, _) => {
            std::slice::from_ref(inner)
        }
        _ => &[],
    }
}

/// The expressions of its scopes and `at` forms.
pub(crate) fn relations_in(formula: &Formula) -> Vec<&Relation> {
    let mut found: Vec<_> = subformulas(formula).iter().flat_map(relations_in).collect();
    if let Form::At(relation) | Form::Scope(relation, _) = &formula.form {
        found.push(relation);
    }
    found
}

/// Every spatial expression in the file's policies, and every part of one.
pub(crate) fn all_relations(module: &Module) -> Vec<&Relation> {
    let whole = module.policies.iter().flat_map(|it| match &it.body {
        PolicyBody::Pure(relation) => vec![relation],
        PolicyBody::Formula(formula) => relations_in(formula),
    });
    let mut pending: Vec<_> = whole.collect();
    let mut found = Vec::new();
    while let Some(relation) = pending.pop() {
        pending.extend(subrelations(relation));
        found.push(relation);
    }
    found
}

/// The bindings outside the formula that it uses, counting outwards from it.
pub(crate) fn free_bindings(formula: &Formula) -> Vec<u32> {
    let inner = subformulas(formula).iter().flat_map(free_bindings);
    match formula.form {
        Form::Bind(_) => inner.filter_map(|n| n.checked_sub(1)).collect(),
        Form::Is(Variable::Bound(n)) | Form::Jump(Variable::Bound(n), _) => {
            inner.chain([n]).collect()
        }
        _ => inner.collect(),
    }
}

/// How deeply modalities nest. The referee's work grows with the users to about this power.
pub(crate) fn modal_depth(formula: &Formula) -> usize {
    let below = subformulas(formula).iter().map(modal_depth).max();
    below.unwrap_or(0) + usize::from(matches!(formula.form, Form::Modal(..)))
}
