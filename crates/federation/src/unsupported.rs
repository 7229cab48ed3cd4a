//! The statements that a federation refuses, since no service can be asked about them.

use geogrant_model::{Declarations, Diagnostic};

/// One error for each declaration that the parties could not honour. Every form that they cannot
/// evaluate needs such a declaration.
pub fn refusals(declared: &Declarations) -> Vec<Diagnostic> {
    // With no `..`, a further sort of declaration must be judged here before it compiles.
    let Declarations {
        resources,
        pins,
        settings,
        kinds: _,
        tags: _,
        spatial: _,
        social: _,
        permissions: _,
        strict: _,
    } = declared;
    let refusal = |statement: &str, name: &str, why: &str| {
        Diagnostic::unlocated(format!(
            "a federation does not support `{statement} {name}`: {why}"
        ))
        .help("serve this file from one server that keeps all the facts, or remove the statement")
    };
    let resources = resources
        .iter()
        .map(|name| refusal("resource", name, "its services are asked only about users"));
    let pins = pins.iter().map(|it| {
        refusal(
            "pin",
            &it.name,
            "the location service cannot be asked about an owner's places",
        )
    });
    let settings = settings.iter().map(|it| {
        refusal(
            "setting",
            &it.name,
            "the location service cannot be asked about an owner's distance",
        )
    });
    resources.chain(pins).chain(settings).collect()
}
