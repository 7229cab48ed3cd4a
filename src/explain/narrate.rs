//! Turns a decided policy into reasons, asking the evaluator for the witnesses.

use foldhash::HashSet;
use geogrant_model::Span;
use geogrant_model::{Declarations, Direction};
use indexmap::IndexSet;

use super::automaton::{Automaton, Test};
use super::evaluate::{Context, Evaluator, Spent};
use super::prepared::{Body, Part, Policy, Prepared, Region, Shape};
use super::reason::{Bearing, Finding, Hop, Location, Reason, Role, Route};
use super::scope::{EVERYONE, Narrowing, ScopeId};
use super::search::Stride;
use super::words::Id;
use crate::facts::{Facts, LocationId, NONE, UserId};

/// The reasons of one explanation, past which further ones are only counted.
const MOST_REASONS: usize = 200;
/// The steps shown at each end of a long route.
const ROUTE_END: usize = 8;

pub struct Narrator<'a> {
    pub evaluator: Evaluator<'a>,
    pub prepared: &'a Prepared,
    declared: &'a Declarations,
    reasons: usize,
    /// Whose place in which scope has been accounted for.
    placed: HashSet<(ScopeId, UserId)>,
    /// What the reasons mention.
    pub users: IndexSet<UserId>,
    pub sites: IndexSet<LocationId>,
    pub scopes: IndexSet<ScopeId>,
}

pub fn location(facts: &Facts, site: LocationId) -> Location {
    let place = facts.locations.place(site);
    match place.geometry.as_ref().and_then(|it| it.as_point()) {
        _ if place.named => Location::Place {
            place: facts.locations.names.name(site).into(),
        },
        Some((lat, lon)) => Location::Coordinate { lat, lon },
        None => Location::Nowhere,
    }
}

/// The steps of a route that are shown.
pub fn shown<'r, 'a>(route: &'r [Stride<'a>]) -> impl Iterator<Item = &'r Stride<'a>> {
    let (head, rest) = route.split_at(route.len().min(ROUTE_END));
    head.iter()
        .chain(&rest[rest.len().saturating_sub(ROUTE_END)..])
}

impl<'a> Narrator<'a> {
    pub fn new(
        evaluator: Evaluator<'a>,
        prepared: &'a Prepared,
        declared: &'a Declarations,
    ) -> Self {
        Self {
            users: [evaluator.owner, evaluator.requester].into(),
            evaluator,
            prepared,
            declared,
            reasons: 0,
            placed: HashSet::default(),
            sites: IndexSet::new(),
            scopes: IndexSet::new(),
        }
    }

    pub fn user(&mut self, user: UserId) -> String {
        self.users.insert(user);
        self.evaluator.facts.users.names.name(user).into()
    }

    fn location(&mut self, site: LocationId) -> Location {
        self.sites.extend(Some(site).filter(|&site| site != NONE));
        location(self.evaluator.facts, site)
    }

    pub fn site_of(&self, user: UserId) -> LocationId {
        self.evaluator.facts.users.location(user)
    }

    pub fn reason(&mut self, holds: bool, span: Span, finding: Finding) -> Reason {
        self.reasons += 1;
        let clause = self.prepared.clause(span);
        Reason {
            holds,
            text: finding.sentence(&clause.text, holds),
            clause: Some(clause),
            finding,
            because: Vec::new(),
            omitted: 0,
        }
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

    pub fn route<T>(&mut self, route: &[Stride<'_>], name: fn(&mut Self, u32) -> T) -> Route<T> {
        let hop = |stride: &Stride<'_>| Hop {
            from: name(self, stride.from),
            to: name(self, stride.to),
            relation: stride.step.text.to_string(),
            backward: stride.step.direction == Direction::Backward,
        };
        let steps: Vec<_> = shown(route).map(hop).collect();
        let omitted = route.len() - steps.len();
        Route { steps, omitted }
    }

    pub fn policy(&mut self, policy: &'a Policy) -> Result<Vec<Reason>, Spent> {
        let parties = [
            (Role::Owner, self.evaluator.owner),
            (Role::Requester, self.evaluator.requester),
        ];
        let mut reasons = Vec::new();
        for (role, user) in parties {
            if policy.needs_locations && self.site_of(user) == NONE {
                let user = self.user(user);
                reasons.push(self.reason(false, policy.body_span, Finding::Nowhere { role, user }));
            }
        }
        if reasons.is_empty() {
            reasons.push(match &policy.body {
                Body::Formula(part) => self.part(part, self.evaluator.start())?,
                Body::Pure(region) => self.pure(region, policy.body_span)?,
            });
        }
        Ok(reasons)
    }

    fn pure(&mut self, region: &'a Region, span: Span) -> Result<Reason, Spent> {
        let (owner, requester) = (self.evaluator.owner, self.evaluator.requester);
        let (from, to) = (self.site_of(owner), self.site_of(requester));
        let scope = self.evaluator.narrow(EVERYONE, region, span, from)?;
        self.scopes.insert(scope);
        let mut reason = self.relation(&region.automaton, span, from, to)?;
        let (owner, requester) = (self.user(owner), self.user(requester));
        reason.text = format!(
            "{} is at {} and {} at {}; {}",
            Id(&owner),
            self.location(from),
            Id(&requester),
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
        let bearing = self.bearing(automaton, from, to)?;
        let mut reason = self.reason(bearing.route.is_some(), span, Finding::Relation(bearing));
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
                    if self.evaluator.joins(part, EVERYONE, from, to)? == reason.holds {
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

    fn bearing(
        &mut self,
        automaton: &'a Automaton,
        from: LocationId,
        to: LocationId,
    ) -> Result<Bearing, Spent> {
        let route = match to {
            NONE => None,
            _ => self.evaluator.route(automaton, EVERYONE, from, to)?,
        };
        let point = |site| {
            let place = self.evaluator.facts.locations.place(site);
            place.geometry.as_ref()
        };
        let points = point(from).zip(point(to));
        let points = points.filter(|_| from != to && automaton.measures());
        Ok(Bearing {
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
        mut scope: ScopeId,
        user: UserId,
    ) -> Result<(), Spent> {
        let mut untold = Vec::new();
        while let Some(narrowing) = self.evaluator.scopes.get(scope) {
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
            (narrowing.centre, self.site_of(user)),
        );
        let (bearing, user) = (self.bearing(automaton, ends.0, ends.1)?, self.user(user));
        let mut reason = self.reason(true, narrowing.span, Finding::InScope { user, bearing });
        if ends.0 != ends.1 {
            self.add_operands(&mut reason, automaton, narrowing.span, ends)?;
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
            (narrowing.centre, self.site_of(user)),
        );
        let finding = Finding::OutOfScope {
            bearing: self.bearing(automaton, ends.0, ends.1)?,
            user: self.user(user),
            walk,
        };
        let mut reason = self.reason(false, narrowing.span, finding);
        if ends.1 != NONE {
            self.add_operands(&mut reason, automaton, narrowing.span, ends)?;
        }
        Ok(reason)
    }

    /// Adds the reason for a body, unless it is a plain `true`.
    pub fn add_body(
        &mut self,
        parent: &mut Reason,
        body: &'a Part,
        context: Context<'_>,
    ) -> Result<(), Spent> {
        if matches!(body.shape, Shape::Constant(true)) {
            return Ok(());
        }
        self.list(parent, vec![body], 1, |this, body| this.part(body, context))
    }

    pub fn part(&mut self, part: &'a Part, context: Context<'_>) -> Result<Reason, Spent> {
        let holds = self.evaluator.holds(part, context)?;
        let (user, site) = (self.user(context.user), self.site_of(context.user));
        let finding = match &part.shape {
            Shape::Is(variable) => {
                let other = self.user(self.evaluator.named(*variable, context));
                Finding::Identity { user, other }
            }
            Shape::Tagged(tag) => Finding::Tag {
                user,
                tag: self.declared.tags[tag.index()].clone(),
                carried: holds,
            },
            Shape::At(region) if site != NONE => {
                let route = match self.evaluator.arrival(&region.automaton, site)? {
                    Some(end) => self
                        .evaluator
                        .route(&region.automaton, EVERYONE, site, end)?,
                    None => None,
                };
                Finding::At {
                    user,
                    location: self.location(site),
                    relation: region.automaton.text.to_string(),
                    route: route.map(|route| self.route(&route, Self::location)),
                }
            }
            Shape::Scope(region, _) if site != NONE => Finding::Scope {
                user,
                location: self.location(site),
                relation: region.automaton.text.to_string(),
            },
            Shape::Located | Shape::At(_) | Shape::Scope(..) => {
                let location = self.location(site);
                Finding::Location { user, location }
            }
            Shape::Bind(body) => {
                let bound = &context.binding();
                return self.part(body, Context { bound, ..context });
            }
            Shape::Not(body)
                if matches!(body.shape, Shape::Is(_) | Shape::Tagged(_) | Shape::Located) =>
            {
                let clause = Some(self.prepared.clause(part.span));
                let fact = self.part(body, context)?;
                return Ok(Reason {
                    holds,
                    clause,
                    ..fact
                });
            }
            Shape::Modal(modal) => return self.modality(part.span, modal, context, holds),
            Shape::Constant(_) | Shape::Not(_) | Shape::And(_) | Shape::Or(_) | Shape::Jump(..) => {
                Finding::Formula { user }
            }
        };
        let mut reason = self.reason(holds, part.span, finding);
        self.add_parts(&mut reason, part, context)?;
        // Those who are in scope, or out of it, are all that `@x true` has to tell.
        Ok(match (&part.shape, reason.because.as_slice()) {
            (Shape::Jump(..), [only]) if reason.omitted == 0 && only.holds == holds => only.clone(),
            _ => reason,
        })
    }

    fn add_parts(
        &mut self,
        reason: &mut Reason,
        part: &'a Part,
        context: Context<'_>,
    ) -> Result<(), Spent> {
        let site = self.site_of(context.user);
        let operands = match &part.shape {
            Shape::Not(body) => vec![&**body],
            Shape::And(parts) if reason.holds => parts.iter().collect(),
            Shape::Or(parts) if !reason.holds => parts.iter().collect(),
            Shape::And(parts) | Shape::Or(parts) => {
                Vec::from_iter(self.evaluator.first_that_is(reason.holds, parts, context)?)
            }
            Shape::Scope(region, body) if site != NONE => {
                let scope = (self.evaluator).narrow(context.scope, region, part.span, site)?;
                self.scopes.insert(scope);
                self.placed.insert((scope, context.user));
                return self.add_body(reason, body, context.within(scope));
            }
            Shape::Jump(variable, body) => {
                let user = self.evaluator.named(*variable, context);
                if let Some(narrowing) = self.evaluator.excluder(context.scope, user)? {
                    reason.because.push(self.exclusion(narrowing, user, None)?);
                    return Ok(());
                }
                self.add_membership(reason, context.scope, user)?;
                return self.add_body(reason, body, context.at(user));
            }
            _ => Vec::new(),
        };
        self.list(reason, operands, usize::MAX, |this, operand| {
            this.part(operand, context)
        })
    }
}
