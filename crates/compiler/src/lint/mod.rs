//! Warnings about what is legal but likely wrong.

pub mod empty_path;

use crate::checked::{Form, Formula, Policy, PolicyBody, Variable};
use crate::diagnostic::Diagnostic;
use crate::syntax::tree::Word;

/// A policy that cannot tell one requester from another. `true` and `false` say so on purpose.
pub fn ignores_requester(policy: &Policy) -> Option<Diagnostic> {
    let PolicyBody::Formula(formula) = &policy.body else {
        return None;
    };
    if matches!(formula.form, Form::Constant(_)) || mentions_requester(formula) {
        return None;
    }
    let message = format!("`{}` never mentions the requester", policy.name);
    Some(
        Diagnostic::new(message, policy.span)
            .label("when this holds, it holds for strangers too")
            .help("a formula starts at the owner; use `<friend> req` or `@req …` to test who asks"),
    )
}

fn mentions_requester(formula: &Formula) -> bool {
    match &formula.form {
        Form::Is(Variable::Requester) | Form::Jump(Variable::Requester, _) => true,
        Form::Constant(_) | Form::Is(_) | Form::Tagged(_) | Form::Located | Form::At(_) => false,
        Form::And(all) | Form::Or(all) => all.iter().any(mentions_requester),
        Form::Not(body)
        | Form::Modal(_, _, body)
        | Form::Jump(_, body)
        | Form::Bind(body)
        | Form::Scope(_, body) => mentions_requester(body),
    }
}

/// A `relation` or `formula` that no other statement names.
pub fn unused(Word { text, span }: Word<'_>) -> Option<Diagnostic> {
    (!text.starts_with('_')).then(|| {
        Diagnostic::new(format!("`{text}` is never used"), span)
            .help(format!("remove it, or call it `_{text}` to keep it"))
    })
}
