//! Lowers formulas. A scope is the list of its anchors, never a set of users.

use geogrant_model::{Probe, Topology};

use super::cases::{Cases, constant};
use crate::datalog::{Fresh, Literal, Predicate, Route, RuleSet, Var};
use crate::limits::TooLarge;
use geogrant_model::{Form, Formula, Quantifier, Range, Variable};

pub const OWNER: Var = Var(0);
pub const REQUESTER: Var = Var(1);

/// The user at whom a scope was entered, and how a member's location must relate to theirs.
#[derive(Clone, Debug)]
pub struct Anchor {
    pub user: Var,
    pub route: Route,
}

/// Where a formula is evaluated. The current user is always in scope.
#[derive(Clone, Debug)]
pub struct Context {
    pub current: Var,
    pub scope: Vec<Anchor>,
    /// The variables of the enclosing `bind`s, outermost first.
    pub bound: Vec<Var>,
}

impl Context {
    fn variable(&self, variable: Variable) -> Var {
        match variable {
            Variable::Owner => OWNER,
            Variable::Requester => REQUESTER,
            Variable::Bound(outwards) => self.bound[self.bound.len() - 1 - outwards as usize],
        }
    }

    fn at(&self, current: Var) -> Self {
        Self {
            current,
            ..self.clone()
        }
    }
}

/// Lowers one policy.
pub struct Lowering<'a> {
    pub rules: &'a mut RuleSet,
    pub fresh: Fresh,
}

impl Lowering<'_> {
    /// The formula if `positive`, else its negation.
    pub fn formula(
        &mut self,
        formula: &Formula,
        context: &Context,
        positive: bool,
    ) -> Result<Cases, TooLarge> {
        let here = context.current;
        let fact = |rules: &RuleSet, predicate, args: &[Var]| {
            rules.literal(Literal::new(predicate, args), positive)
        };
        Ok(match &formula.form {
            Form::Constant(value) => constant(*value == positive),
            Form::Is(variable) => fact(
                self.rules,
                Predicate::Equal,
                &[here, context.variable(*variable)],
            ),
            Form::Tagged(tag) => fact(self.rules, Predicate::Tagged(*tag), &[here]),
            Form::Located => fact(self.rules, Predicate::Located, &[here]),
            Form::At(relation) => {
                let route = Route::Arrives(Box::new(self.rules.route(relation)));
                let arrives = self.rules.relation(&route)?;
                fact(self.rules, Predicate::Related(arrives), &[here, here])
            }
            Form::Not(inner) => self.formula(inner, context, !positive)?,
            Form::And(parts) | Form::Or(parts) => {
                let parts = parts
                    .iter()
                    .map(|part| self.formula(part, context, positive))
                    .collect::<Result<_, _>>()?;
                self.rules
                    .join(matches!(formula.form, Form::And(_)) == positive, parts)
            }
            Form::Modal(quantifier, range, body) => {
                self.modal(*quantifier, range, body, context, positive)?
            }
            Form::Jump(variable, body) => {
                let target = context.variable(*variable);
                let member = self.in_scope(&context.scope, target, positive)?;
                let body = self.formula(body, &context.at(target), positive)?;
                self.rules.join(positive, vec![member, body])
            }
            Form::Bind(body) => {
                let mut inner = context.clone();
                inner.bound.push(here);
                self.formula(body, &inner, positive)?
            }
            Form::Scope(relation, body) => {
                let route = Route::either([Route::Same, self.rules.route(relation)]);
                let mut inner = context.clone();
                if self.rules.meaning(&route)?.probe == Probe::Here {
                    // Whoever shares a member's location is a member, so the outer scopes add nothing.
                    inner.scope = vec![Anchor {
                        user: here,
                        route: Route::Same,
                    }];
                } else {
                    inner.scope.push(Anchor { user: here, route });
                }
                let located = fact(self.rules, Predicate::Located, &[here]);
                let body = self.formula(body, &inner, positive)?;
                self.rules.join(positive, vec![located, body])
            }
        })
    }

    /// Every modality is a count: `[π] φ` says that fewer than one user fails φ.
    fn modal(
        &mut self,
        quantifier: Quantifier,
        range: &Range,
        body: &Formula,
        context: &Context,
        positive: bool,
    ) -> Result<Cases, TooLarge> {
        let (count, body_holds, reached) = match quantifier {
            Quantifier::Some => (1, true, true),
            Quantifier::Every => (1, false, false),
            Quantifier::AtLeast(count) => (count, true, true),
            Quantifier::AtMost(count) => (count.saturating_add(1), true, false),
        };
        let member = self.fresh.var();
        let range = match range {
            Range::Anyone => self.in_scope(&context.scope, member, true)?,
            Range::Path(path) => self.social_path(path, &context.scope, context.current, member)?,
        };
        let body = self.formula(body, &context.at(member), body_holds)?;
        let witness = self.rules.all([range, body]);
        Ok(self
            .rules
            .at_least(count, member, witness, reached == positive))
    }

    pub fn in_scope(
        &mut self,
        scope: &[Anchor],
        user: Var,
        positive: bool,
    ) -> Result<Cases, TooLarge> {
        let tests = scope
            .iter()
            .map(|anchor| self.related(&anchor.route, anchor.user, user, positive));
        let tests = tests.collect::<Result<_, _>>()?;
        Ok(self.rules.join(positive, tests))
    }

    /// Both users have locations, which the route relates.
    ///
    /// A relation that no index can search is taken apart. Its complement often can be searched,
    /// and the delta rules then visit only the pairs that enter or leave that.
    pub fn related(
        &mut self,
        route: &Route,
        from: Var,
        to: Var,
        positive: bool,
    ) -> Result<Cases, TooLarge> {
        let relation = self.rules.relation(route)?;
        let unsearchable = self.rules.spatial.relation(relation).probe == Probe::Anywhere;
        let (conjunction, parts) = match route {
            Route::Not(inner) => {
                let located = |user| {
                    self.rules
                        .literal(Literal::new(Predicate::Located, [user]), positive)
                };
                (
                    true,
                    vec![
                        located(from),
                        located(to),
                        self.related(inner, from, to, !positive)?,
                    ],
                )
            }
            Route::Topology(Topology::Disjoint, _) => {
                let mut shaped = |user| self.related(&Route::Shaped, user, user, positive);
                (
                    true,
                    vec![
                        shaped(from)?,
                        shaped(to)?,
                        self.related(&Route::Intersects, from, to, !positive)?,
                    ],
                )
            }
            Route::Both(parts) | Route::Either(parts) if unsearchable => {
                let parts = parts
                    .iter()
                    .map(|part| self.related(part, from, to, positive));
                (
                    matches!(route, Route::Both(_)),
                    parts.collect::<Result<_, _>>()?,
                )
            }
            _ => {
                return Ok(self.rules.literal(
                    Literal::new(Predicate::Related(relation), [from, to]),
                    positive,
                ));
            }
        };
        Ok(self.rules.join(conjunction == positive, parts))
    }
}
