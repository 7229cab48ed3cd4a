//! Prohibitions that cannot hold for a type of owner that they are for.

use geogrant_model::{
    Diagnostic, Direction, Form, Formula, Module, Prohibition, Quantifier, Range, SocialPath,
    TypeId,
};

/// A prohibition is not reported for a type if another one for the same permission follows one of
/// its relations from there, as `<author / blocks> req` does beside `<blocks> req`.
pub fn warning(prohibition: &Prohibition, module: &Module) -> Option<Diagnostic> {
    let declared = &module.declarations;
    let start = |path: &SocialPath| path.end_type(Direction::Backward, declared);
    let parts = prohibition.condition()?.conjuncts();
    if parts.iter().any(tests_type) {
        return None;
    }
    let mut paths = parts.iter().filter_map(needed_path);
    let (needed, path) = paths.find_map(|path| Some((start(path)?, path)))?;
    let stands_in = |other: &Prohibition, on: TypeId| {
        let paths = || other.policy.parts().into_iter().filter_map(needed_path);
        paths().any(|it| start(it).is_none_or(|from| from == on))
            && paths().any(|it| share_a_relation(it, path))
    };
    let mut covered = (declared.permissions.iter()).filter(|it| prohibition.applies_to(&it.name));
    let (permission, on) = covered.find_map(|permission| {
        let others = || (module.prohibitions.iter()).filter(|it| it.applies_to(&permission.name));
        let is_unguarded = |&on: &TypeId| on != needed && !others().any(|it| stands_in(it, on));
        let on = permission.on.keys().copied().find(is_unguarded)?;
        Some((&permission.name, on))
    })?;
    let [needed, on] = [needed, on].map(|id| declared.type_name(id));
    let (name, span) = (&prohibition.policy.name, prohibition.policy.span);
    let warning = Diagnostic::new(
        format!("`{name}` never denies `{permission}` on `{on}`"),
        span,
    )
    .label(format!("it needs a link that only `{needed}` can have"))
    .help(format!(
        "add a prohibition for `{on}`, or limit this one with `for` or a type"
    ));
    Some(warning)
}

/// A prohibition that says which owners it is for leaves out the others on purpose.
fn tests_type(formula: &Formula) -> bool {
    let tested = if let Form::Not(inner) = &formula.form {
        inner
    } else {
        formula
    };
    matches!(tested.form, Form::OfType(_))
}

/// The path along which a formula must find somebody.
fn needed_path(formula: &Formula) -> Option<&SocialPath> {
    let Form::Modal(Quantifier::Some | Quantifier::AtLeast(1..), Range::Path(path), _) =
        &formula.form
    else {
        return None;
    };
    Some(path)
}

fn share_a_relation(one: &SocialPath, other: &SocialPath) -> bool {
    let is_shared =
        |part: &&SocialPath| matches!(part, SocialPath::Link(_)) && other.parts().contains(part);
    one.parts().iter().any(is_shared)
}
