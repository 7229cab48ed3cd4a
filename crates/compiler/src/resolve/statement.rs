//! Checks `policy` and `assert` statements.

use super::expression::Resolver;
use super::names::Sort;
use crate::syntax::tree::{Call, Definition, Word};
use geogrant_model::{Assertion, Policy, PolicyBody, Property, Span};
use geogrant_model::{Diagnostic, alternatives, closest};

/// Each property's name, and how many relations it takes.
pub const PROPERTIES: [(&str, Property, usize); 11] = [
    ("reflexive", Property::Reflexive, 1),
    ("symmetric", Property::Symmetric, 1),
    ("transitive", Property::Transitive, 1),
    ("formal_proximity", Property::FormalProximity, 1),
    ("material_proximity", Property::MaterialProximity, 1),
    ("formal_colocation", Property::FormalColocation, 1),
    ("material_colocation", Property::MaterialColocation, 1),
    ("containment", Property::Containment, 1),
    ("consistent", Property::Consistent, 2),
    ("implies", Property::Implies, 2),
    ("equivalent", Property::Equivalent, 2),
];

/// The words between a definition's name and its `=`, if there are any.
pub fn options_span(definition: &Definition<'_>) -> Option<Span> {
    Some(Span {
        start: definition.options.first()?.span.start,
        end: definition.options.last()?.span.end,
    })
}

impl<'a> Resolver<'a> {
    pub fn policy(&mut self, policy: &Definition<'a>) -> Option<Policy> {
        let pure = self.apparent_sort(&policy.body) == Some(Sort::Spatial);
        let allows_nowhere = self.reported(allows_nowhere(policy, pure));
        let body = if pure {
            self.whole_relation(&policy.body).map(PolicyBody::Pure)
        } else {
            self.formula(&policy.body).map(PolicyBody::Formula)
        };
        let summary = self.outcome.summary;
        if let Some(anyone) = summary.bare_anyone {
            let message = "`anyone` is used outside a scope";
            let error = match anyone.through {
                None => Diagnostic::new(message, anyone.word),
                Some(name) => Diagnostic::new(message, name)
                    .label("no scope encloses this")
                    .also(anyone.word, "it uses `anyone` here"),
            };
            return self.refuse(error.help(
                "say where to look, as in `coloc : <anyone> medic`; \
                 a scope ends at the next `&` or `|` unless brackets extend it",
            ));
        }
        Some(Policy {
            name: policy.name.text.to_owned(),
            span: policy.name.span,
            body: body?,
            body_span: policy.body.span,
            needs_locations: !allows_nowhere? && (pure || summary.reads_locations),
        })
    }

    pub fn assertion(&mut self, call: &Call<'a>) -> Option<Assertion> {
        let property = self.reported(property(call));
        let arguments = self.each(&call.arguments, Self::whole_relation);
        Some(Assertion {
            property: property?,
            arguments: arguments?,
            span: call.span,
        })
    }
}

fn allows_nowhere(policy: &Definition<'_>, pure: bool) -> Result<bool, Diagnostic> {
    let Some(span) = options_span(policy) else {
        return Ok(false);
    };
    if !policy
        .options
        .iter()
        .map(|word| word.text)
        .eq(["allow", "nowhere"])
    {
        return Err(Diagnostic::new("unknown policy option", span)
            .help("only `allow nowhere` can stand between a policy's name and its `=`"));
    }
    if pure {
        return Err(Diagnostic::new("a pure policy cannot allow nowhere", span)
            .also(
                policy.body.span,
                "this relates two locations, so it needs both",
            )
            .help(
                "remove `allow nowhere`, or write a formula: `<spouse> req | near : @req true`",
            ));
    }
    Ok(true)
}

fn property(call: &Call<'_>) -> Result<Property, Diagnostic> {
    let Word { text, span } = call.name;
    let Some(&(_, property, arity)) = PROPERTIES.iter().find(|known| known.0 == text) else {
        let names = PROPERTIES.map(|known| known.0);
        let help = match closest(text, names) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!(
                "use {}",
                alternatives(names.map(|name| format!("`{name}`")))
            ),
        };
        return Err(Diagnostic::new(format!("unknown property `{text}`"), span).help(help));
    };
    let given = call.arguments.len();
    if given == arity {
        return Ok(property);
    }
    let (wanted, example) = match arity {
        1 => ("one relation", "near"),
        _ => ("two relations", "near, far"),
    };
    let message = format!("`{text}` takes {wanted}, but is given {given}");
    Err(Diagnostic::new(message, call.span).help(format!("write `assert {text}({example});`")))
}
