//! Checks `policy`, `forbid` and `assert` statements.

use geogrant_model::{
    Assertion, Diagnostic, Form, Formula, Policy, PolicyAssertion, PolicyBody, PolicyClaim,
    Prohibition, Property, Relation, ReportKind, Span, alternatives, closest,
};

use super::expression::{Resolver, Summary};
use super::names::{Meaning, Sort};
use crate::syntax::tree::{self, Call, Definition, Expr, Shape, Word};
use crate::syntax::{PROHIBITION_FORM, quote};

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

/// The one property that only a policy or a formula can have.
const NEVER: &str = "never";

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
        self.decision(policy.name, &policy.body, pure, allows_nowhere)
    }

    pub fn prohibition(&mut self, prohibition: &tree::Prohibition<'a>) -> Option<Prohibition> {
        let tree::Prohibition {
            definition,
            permissions,
        } = prohibition;
        let allows_nowhere = allows_nowhere(definition, false).map_err(|error| Diagnostic {
            message: "unknown option of a prohibition".to_owned(),
            ..error.help(PROHIBITION_FORM)
        });
        let allows_nowhere = self.reported(allows_nowhere);
        let permissions = Vec::from_iter(permissions.iter().map(|&name| self.permission(name)));
        let mut policy = self.decision(definition.name, &definition.body, false, allows_nowhere)?;
        if let PolicyBody::Formula(condition) = policy.body {
            let (form, span) = (Form::Not(condition.into()), policy.body_span);
            policy.body = PolicyBody::Formula(Formula { form, span });
        }
        let permissions = permissions.into_iter().collect::<Option<_>>()?;
        Some(Prohibition {
            policy,
            permissions,
        })
    }

    fn permission(&mut self, Word { text, span }: Word<'_>) -> Option<String> {
        let declared = &self.names.declarations;
        if declared.permission(text).is_some() {
            return Some(text.to_owned());
        }
        let help = match closest(text, declared.permissions.iter().map(|it| it.name.as_str())) {
            Some(known) => format!("did you mean `{known}`?"),
            None => format!("declare it with `permission {text};`"),
        };
        let error = Diagnostic::new(format!("unknown permission `{text}`"), span);
        self.refuse(error.kind(ReportKind::UnknownName).help(help))
    }

    /// An expression that decides between an owner and a requester.
    fn decision(
        &mut self,
        name: Word<'_>,
        expr: &Expr<'a>,
        pure: bool,
        allows_nowhere: Option<bool>,
    ) -> Option<Policy> {
        let body = if pure {
            self.whole_relation(expr).map(PolicyBody::Pure)
        } else {
            self.formula(expr).map(PolicyBody::Formula)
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
            name: name.text.to_owned(),
            span: name.span,
            body: body?,
            body_span: expr.span,
            needs_locations: !allows_nowhere? && (pure || summary.reads_locations),
        })
    }

    pub fn assertion(&mut self, call: &Call<'a>) -> Option<Assertion> {
        let property = self.reported(property(call));
        let arguments = self.each(&call.arguments, Self::whole_relation);
        if arguments.iter().flatten().any(Relation::reads_settings) {
            let error = Diagnostic::new(
                "a property of the map cannot depend on a setting",
                call.span,
            );
            return self.refuse(
                error.help("assert it of a fixed distance, such as the setting's maximum"),
            );
        }
        Some(Assertion {
            property: property?,
            arguments: arguments?,
            span: call.span,
        })
    }

    /// The position in the file of the policy that an expression names.
    fn named_policy(&self, expr: &Expr<'a>) -> Option<usize> {
        let Shape::Name(name) = *expr.unbracketed().shape else {
            return None;
        };
        let Meaning::Policy(id) = self.names.meaning(name.text)? else {
            return None;
        };
        Some(id.index())
    }

    /// Whether an assertion is about policies, rather than about the map.
    pub fn is_about_policies(&self, call: &Call<'a>) -> bool {
        let decides = |expr| {
            self.named_policy(expr).is_some() || self.apparent_sort(expr) == Some(Sort::Formula)
        };
        match call.name.text {
            "implies" | "equivalent" => call.arguments.iter().any(decides),
            other => other == NEVER,
        }
    }

    /// `policies` are the file's, each unless it has a mistake.
    pub fn policy_assertion(
        &mut self,
        call: &Call<'a>,
        policies: &[Option<Policy>],
    ) -> Option<PolicyAssertion> {
        let mut argument = |expr: &Expr<'a>| {
            if let Some(index) = self.named_policy(expr) {
                return policies[index].clone();
            }
            let (text, span) = (quote(self.text, expr.span), expr.span);
            let pure = self.apparent_sort(expr) == Some(Sort::Spatial);
            let nodes = self.outcome.summary.nodes;
            self.outcome.summary = Summary {
                nodes,
                ..Summary::default()
            };
            self.decision(Word { text, span }, expr, pure, Some(false))
        };
        let claim = match (call.name.text, call.arguments.as_slice()) {
            (NEVER, [only]) => PolicyClaim::Never(argument(only)?.into()),
            (name @ ("implies" | "equivalent"), [first, second]) => {
                let (first, second) = (argument(first), argument(second));
                let pair = [first?, second?].into();
                if name == "implies" {
                    PolicyClaim::Implies(pair)
                } else {
                    PolicyClaim::Equivalent(pair)
                }
            }
            (name, given) => {
                let (wanted, example) = match name {
                    NEVER => ("one formula", "guest & staff"),
                    _ => ("two policies or formulas", "narrow, wide"),
                };
                let message = format!("`{name}` takes {wanted}, but is given {}", given.len());
                return self.refuse(
                    Diagnostic::new(message, call.span)
                        .help(format!("write `assert {name}({example});`")),
                );
            }
        };
        Some(PolicyAssertion {
            claim,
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
        let names = PROPERTIES.iter().map(|known| known.0).chain([NEVER]);
        let help = match closest(text, names.clone()) {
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
