//! Turns a decided policy into reasons, asking the evaluator for the witnesses.

use foldhash::HashSet;
use geogrant_model::evaluate::{EVERYONE, FactSource, Modality, Scope, ScopeId};
use geogrant_model::text::id;
use geogrant_model::{Direction, Form, Formula, PolicyBody, Span, Spent};
use indexmap::IndexSet;

use super::evaluation::{Context, Evaluation};
use super::finding::{Finding, Hop, Location, RelationCheck, Role, Route};
use super::reason::{Clause, Reason};
use crate::direct::{Automaton, Narrowing, Region, RouteStep, Searcher, Test};
use crate::facts::{Facts, Id, LocationId, UserId};

/// The reasons of one explanation, past which further ones are only counted.
const MOST_REASONS: usize = 200;
/// The steps shown at each end of a long route.
const ROUTE_END: usize = 8;

pub struct Narrator<'a> {
    pub evaluation: Evaluation<'a>,
    pub facts: &'a Facts,
    reasons: usize,
    /// Whose place in which scope has been accounted for.
    placed: HashSet<(Scope, UserId)>,
    /// What the reasons mention.
    pub users: IndexSet<UserId>,
    pub locations: IndexSet<LocationId>,
    pub scopes: IndexSet<ScopeId>,
}

pub fn location(facts: &Facts, at: LocationId) -> Location {
    let place = facts.locations.place(at);
    match place.geometry.as_ref().and_then(|it| it.as_point()) {
        _ if place.named => Location::Place {
            place: facts.locations.names.name(at).into(),
        },
        Some((lat, lon)) => Location::Coordinate { lat, lon },
        None => Location::Nowhere,
    }
}

/// The steps of a route that are shown.
pub fn shown<'r, 'a>(route: &'r [RouteStep<'a>]) -> impl Iterator<Item = &'r RouteStep<'a>> {
    let (head, rest) = route.split_at(route.len().min(ROUTE_END));
    head.iter()
        .chain(&rest[rest.len().saturating_sub(ROUTE_END)..])
}

impl<'a> Narrator<'a> {
    pub fn new(evaluation: Evaluation<'a>) -> Self {
        Self {
            users: [evaluation.owner, evaluation.requester].into(),
            facts: evaluation.searcher.facts,
            evaluation,
            reasons: 0,
            placed: HashSet::default(),
            locations: IndexSet::new(),
            scopes: IndexSet::new(),
        }
    }

    pub fn searcher(&mut self) -> &mut Searcher<'a> {
        &mut self.evaluation.searcher
    }

    pub fn clause(&self, span: Span) -> Clause {
        Clause::new(self.evaluation.policies, span)
    }

    pub fn user(&mut self, user: UserId) -> String {
        self.users.insert(user);
        self.facts.users.names.name(user).into()
    }

    fn location(&mut self, at: LocationId) -> Location {
        self.locations
            .extend(Some(at).filter(|&at| at != LocationId::NOWHERE));
        location(self.facts, at)
    }

    pub fn location_of(&self, user: UserId) -> LocationId {
        self.facts.users.location(user)
    }

    pub fn reason(&mut self, holds: bool, span: Span, finding: Finding) -> Reason {
        self.reasons += 1;
        Reason::new(holds, Some(self.clause(span)), finding)
    }

    /// Gives `parent` a reason for each item, for at most `most` of them, and counts the rest.
    pub fn list<T>(
        &mut self,
        parent: &mut Reason,
        items: Vec<T>,
        most: usize,
        mut explain: impl FnMut(&mut Self, T) -> Result<Reason, Spent>,
    ) -> Result<(), Spent> {
        for (index, item) in items.into_iter().enumerate() {
            if index < most && self.reasons < MOST_REASONS {
                parent.because.push(explain(self, item)?);
            } else {
                parent.omitted += 1;
            }
        }
        Ok(())
    }

    pub fn route<I: Id, T>(
        &mut self,
        route: &[RouteStep<'_>],
        name: fn(&mut Self, I) -> T,
    ) -> Route<T> {
        let hop = |taken: &RouteStep<'_>| Hop {
            from: name(self, taken.from.into()),
            to: name(self, taken.to.into()),
            relation: taken.step.text.to_string(),
            backward: taken.step.direction == Direction::Backward,
        };
        let steps: Vec<_> = shown(route).map(hop).collect();
        let omitted = route.len() - steps.len();
        Route { steps, omitted }
    }

    pub fn policy(&mut self) -> Result<Vec<Reason>, Spent> {
        let policy = self.evaluation.policy;
        let parties = [
            (Role::Owner, self.evaluation.owner),
            (Role::Requester, self.evaluation.requester),
        ];
        let mut reasons = Vec::new();
        for (role, user) in parties {
            if policy.needs_locations && self.location_of(user) == LocationId::NOWHERE {
                let user = self.user(user);
                reasons.push(self.reason(false, policy.body_span, Finding::Nowhere { role, user }));
            }
        }
        if reasons.is_empty() {
            reasons.push(match &policy.body {
                PolicyBody::Formula(part) => self.part(part, self.evaluation.start())?,
                PolicyBody::Pure(relation) => self.pure(self.evaluation.region(relation))?,
            });
        }
        Ok(reasons)
    }

    fn pure(&mut self, region: &'a Region) -> Result<Reason, Spent> {
        let (owner, requester) = (self.evaluation.owner, self.evaluation.requester);
        let (from, to) = (self.location_of(owner), self.location_of(requester));
        let scope = self.searcher().scope_around(EVERYONE, region, from)?;
        self.scopes.insert(scope);
        let mut reason = self.relation(&region.automaton, region.clause, from, to)?;
        let (owner, requester) = (self.user(owner), self.user(requester));
        reason.text = format!(
            "{} is at {} and {} at {}; {}",
            id(&owner),
            self.location(from),
            id(&requester),
            self.location(to),
            reason.text
        );
        Ok(reason)
    }

    fn relation(
        &mut self,
        automaton: &'a Automaton,
        span: Span,
        from: LocationId,
        to: LocationId,
    ) -> Result<Reason, Spent> {
        let check = self.check_relation(automaton, from, to)?;
        let mut reason = self.reason(check.route.is_some(), span, Finding::Relation(check));
        self.add_operands(&mut reason, automaton, span, (from, to))?;
        Ok(reason)
    }

    /// A `&` or a `~` is one step, so what its operands do is told beneath it.
    fn add_operands(
        &mut self,
        reason: &mut Reason,
        automaton: &'a Automaton,
        span: Span,
        (from, to): (LocationId, LocationId),
    ) -> Result<(), Spent> {
        let mut operands = Vec::new();
        match automaton.only_step().map(|step| &step.test) {
            Some(Test::Not(inner)) => operands.push(inner),
            Some(Test::All(parts)) => {
                for part in parts {
                    if self.searcher().joins(part, EVERYONE, from, to)? == reason.holds {
                        operands.push(part);
                    }
                }
            }
            _ => {}
        }
        self.list(reason, operands, usize::MAX, |this, operand| {
            this.relation(operand, span, from, to)
        })
    }

    fn check_relation(
        &mut self,
        automaton: &'a Automaton,
        from: LocationId,
        to: LocationId,
    ) -> Result<RelationCheck, Spent> {
        let route = match to {
            LocationId::NOWHERE => None,
            _ => self.searcher().route(automaton, EVERYONE, from, to)?,
        };
        let point = |at| {
            let place = self.facts.locations.place(at);
            place.geometry.as_ref()
        };
        let points = point(from).zip(point(to));
        let points = points.filter(|_| from != to && automaton.measures());
        Ok(RelationCheck {
            relation: automaton.text.to_string(),
            from: self.location(from),
            to: self.location(to),
            route: route.map(|route| self.route(&route, Self::location)),
            metres: points.and_then(|(a, b)| Some((a.metres_to(b)? * 1e3).round() / 1e3)),
        })
    }

    /// Says why a user who is in a scope is in it, unless that has been said.
    pub fn add_membership(
        &mut self,
        parent: &mut Reason,
        mut scope: Scope,
        user: UserId,
    ) -> Result<(), Spent> {
        let mut untold = Vec::new();
        while let Some(narrowing) = self.searcher().scopes.get(scope) {
            if self.placed.insert((scope, user)) {
                untold.push(narrowing);
            }
            scope = narrowing.outer;
        }
        self.list(parent, untold, usize::MAX, |this, narrowing| {
            this.membership(narrowing, user)
        })
    }

    fn membership(&mut self, narrowing: Narrowing<'a>, user: UserId) -> Result<Reason, Spent> {
        let (automaton, ends) = (
            &narrowing.region.automaton,
            (narrowing.centre, self.location_of(user)),
        );
        let (check, user) = (
            self.check_relation(automaton, ends.0, ends.1)?,
            self.user(user),
        );
        let mut reason = self.reason(
            true,
            narrowing.region.clause,
            Finding::InScope { user, check },
        );
        if ends.0 != ends.1 {
            self.add_operands(&mut reason, automaton, narrowing.region.clause, ends)?;
        }
        Ok(reason)
    }

    pub fn exclusion(
        &mut self,
        narrowing: Narrowing<'a>,
        user: UserId,
        walk: Option<Route<String>>,
    ) -> Result<Reason, Spent> {
        let (automaton, ends) = (
            &narrowing.region.automaton,
            (narrowing.centre, self.location_of(user)),
        );
        let finding = Finding::OutOfScope {
            check: self.check_relation(automaton, ends.0, ends.1)?,
            user: self.user(user),
            walk,
        };
        let mut reason = self.reason(false, narrowing.region.clause, finding);
        if ends.1 != LocationId::NOWHERE {
            self.add_operands(&mut reason, automaton, narrowing.region.clause, ends)?;
        }
        Ok(reason)
    }

    /// Adds the reason for a body, unless it is a plain `true`.
    pub fn add_body(
        &mut self,
        parent: &mut Reason,
        body: &'a Formula,
        context: Context<'_>,
    ) -> Result<(), Spent> {
        if matches!(body.form, Form::Constant(true)) {
            return Ok(());
        }
        self.list(parent, vec![body], 1, |this, body| this.part(body, context))
    }

    pub fn part(&mut self, part: &'a Formula, context: Context<'_>) -> Result<Reason, Spent> {
        let holds = self.evaluation.holds(part, context)?;
        let (user, at) = (self.user(context.user), self.location_of(context.user));
        let finding = match &part.form {
            Form::Is(variable) => {
                let other = self.user(self.evaluation.named(*variable, context));
                Finding::Identity { user, other }
            }
            Form::Tagged(tag) => Finding::Tag {
                user,
                tag: self.evaluation.policies.module.declarations.tags[tag.index()].clone(),
                carried: holds,
            },
            Form::At(relation) if at != LocationId::NOWHERE => {
                let region = self.evaluation.region(relation);
                let route = match self.searcher().arrival(&region.automaton, at)? {
                    Some(end) => self
                        .searcher()
                        .route(&region.automaton, EVERYONE, at, end)?,
                    None => None,
                };
                Finding::At {
                    user,
                    location: self.location(at),
                    relation: region.automaton.text.to_string(),
                    route: route.map(|route| self.route(&route, Self::location)),
                }
            }
            Form::Scope(relation, _) if at != LocationId::NOWHERE => Finding::Scope {
                user,
                location: self.location(at),
                relation: self.evaluation.region(relation).automaton.text.to_string(),
            },
            Form::OfType(_) | Form::AtPin(..) /* FIXME */ | Form::Located | Form::At(_) | Form::Scope(..) => {
                let location = self.location(at);
                Finding::Location { user, location }
            }
            Form::Bind(body) => return context.binding(|inside| self.part(body, inside)),
            Form::Not(body)
                if matches!(body.form, Form::Is(_) | Form::Tagged(_) | Form::Located) =>
            {
                let clause = Some(self.clause(part.span));
                let fact = self.part(body, context)?;
                return Ok(Reason {
                    holds,
                    clause,
                    ..fact
                });
            }
            &Form::Modal(quantifier, ref range, ref body) => {
                let modal = Modality {
                    quantifier,
                    range,
                    body,
                };
                return self.modality(part.span, modal, context, holds);
            }
            Form::Constant(_) | Form::Not(_) | Form::And(_) | Form::Or(_) | Form::Jump(..) => {
                Finding::Formula { user }
            }
        };
        let mut reason = self.reason(holds, part.span, finding);
        self.add_parts(&mut reason, part, context)?;
        // Those who are in scope, or out of it, are all that `@x true` has to tell.
        let is_jump = matches!(part.form, Form::Jump(..));
        Ok(match reason.because.as_slice() {
            [only] if is_jump && reason.omitted == 0 && only.holds == holds => only.clone(),
            _ => reason,
        })
    }

    fn add_parts(
        &mut self,
        reason: &mut Reason,
        part: &'a Formula,
        context: Context<'_>,
    ) -> Result<(), Spent> {
        let operands = match &part.form {
            Form::Not(body) => vec![&**body],
            Form::And(parts) if reason.holds => parts.iter().collect(),
            Form::Or(parts) if !reason.holds => parts.iter().collect(),
            Form::And(parts) | Form::Or(parts) => Vec::from_iter(self.evaluation.first_that_is(
                reason.holds,
                parts,
                context,
            )?),
            Form::Scope(relation, body) => {
                let Some(scope) = self.searcher().narrow(relation, context)? else {
                    return Ok(());
                };
                self.scopes.insert(scope);
                self.placed.insert((scope.into(), context.user));
                return self.add_body(reason, body, context.within(scope.into()));
            }
            Form::Jump(variable, body) => {
                let user = self.evaluation.named(*variable, context);
                if let Some(narrowing) = self.searcher().excluder(context.scope, user)? {
                    reason.because.push(self.exclusion(narrowing, user, None)?);
                    return Ok(());
                }
                self.add_membership(reason, context.scope, user)?;
                return self.add_body(reason, body, context.at(user));
            }
            Form::Constant(_)
            | Form::Is(_)
            | Form::Tagged(_)
            | Form::Located
            | Form::OfType(_)
            | Form::AtPin(..)
            | Form::At(_)
            | Form::Modal(..)
            | Form::Bind(_) => Vec::new(),
        };
        self.list(reason, operands, usize::MAX, |this, operand| {
            this.part(operand, context)
        })
    }
}
