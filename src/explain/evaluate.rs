//! Decides subformulas over the fact tables. Recursion follows the formula, never the data.

use std::ops::ControlFlow::{self, Break, Continue};

use foldhash::HashMap;
use geogrant_model::{Quantifier, Span, Variable};
use smallvec::SmallVec;

use super::automaton::Step;
use super::prepared::{Body, Modal, Part, Policy, Shape};
use super::scope::{EVERYONE, ScopeId, Scopes};
use super::search::Searches;
use crate::facts::{Facts, LocationId, NONE, UserId};

/// What remembering something costs, in steps; so the budget bounds memory as well as time.
pub const STEPS_PER_ENTRY: usize = 64;
/// What evaluating one subformula at one user costs.
const STEPS_PER_PART: usize = 4;
/// The most that one search for detail may take, where an explanation is complete without it.
const STEPS_FOR_DETAIL: u64 = 30_000_000;

/// The budget has run out.
#[derive(Debug)]
pub struct Spent;

/// Where a subformula is evaluated.
#[derive(Clone, Copy)]
pub struct Context<'b> {
    pub user: UserId,
    pub scope: ScopeId,
    /// The users that the enclosing `bind`s name, outermost first.
    pub bound: &'b [UserId],
}

impl Context<'_> {
    pub fn at(self, user: UserId) -> Self {
        Self { user, ..self }
    }

    pub fn within(self, scope: ScopeId) -> Self {
        Self { scope, ..self }
    }

    /// The bindings under a `bind` here.
    pub fn binding(self) -> SmallVec<[UserId; 8]> {
        self.bound.iter().copied().chain([self.user]).collect()
    }
}

pub struct Evaluator<'a> {
    pub facts: &'a Facts,
    pub owner: UserId,
    pub requester: UserId,
    pub scopes: Scopes<'a>,
    pub searches: Searches,
    /// What each geometric step made of two figures.
    pub comparisons: HashMap<(*const Step, LocationId, LocationId), bool>,
    /// Told of each subformula decided. With one, modalities take no short cuts.
    pub observer: Option<&'a mut dyn FnMut(Span, bool)>,
    steps_left: u64,
    modalities: HashMap<SmallVec<[u32; 6]>, bool>,
}

impl<'a> Evaluator<'a> {
    pub fn new(facts: &'a Facts, owner: UserId, requester: UserId, budget: u64) -> Self {
        Self {
            facts,
            owner,
            requester,
            scopes: Scopes::default(),
            searches: Searches::default(),
            comparisons: HashMap::default(),
            observer: None,
            steps_left: budget,
            modalities: HashMap::default(),
        }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Spent> {
        let left = self.steps_left.checked_sub(steps as u64);
        self.steps_left = left.unwrap_or(0);
        left.map(drop).ok_or(Spent)
    }

    /// Runs `search` on a small share of the budget, and gives nothing if that was too little.
    pub fn if_cheap<T>(&mut self, search: impl FnOnce(&mut Self) -> Result<T, Spent>) -> Option<T> {
        let reserved = self.steps_left - STEPS_FOR_DETAIL.min(self.steps_left / 4);
        self.steps_left -= reserved;
        let found = search(self).ok();
        self.steps_left += reserved;
        found
    }

    pub fn start(&self) -> Context<'static> {
        Context {
            user: self.owner,
            scope: EVERYONE,
            bound: &[],
        }
    }

    pub fn named(&self, variable: Variable, context: Context<'_>) -> UserId {
        match variable {
            Variable::Owner => self.owner,
            Variable::Requester => self.requester,
            Variable::Bound(outwards) => context.bound[context.bound.len() - 1 - outwards as usize],
        }
    }

    /// Whether the policy denies because its owner or requester is nowhere.
    pub fn lacks_location(&self, policy: &Policy) -> bool {
        let nowhere = |user| self.facts.users.location(user) == NONE;
        policy.needs_locations && (nowhere(self.owner) || nowhere(self.requester))
    }

    pub fn grants(&mut self, policy: &'a Policy) -> Result<bool, Spent> {
        if self.lacks_location(policy) {
            return Ok(false);
        }
        match &policy.body {
            Body::Formula(part) => self.holds(part, self.start()),
            Body::Pure(region) => {
                let [from, to] =
                    [self.owner, self.requester].map(|it| self.facts.users.location(it));
                let holds = self.joins(&region.automaton, EVERYONE, from, to)?;
                Ok(self.observed(policy.name_span, holds))
            }
        }
    }

    fn observed(&mut self, span: Span, holds: bool) -> bool {
        if let Some(observer) = &mut self.observer {
            observer(span, holds);
        }
        holds
    }

    pub fn holds(&mut self, part: &'a Part, context: Context<'_>) -> Result<bool, Spent> {
        self.spend(STEPS_PER_PART)?;
        let site = self.facts.users.location(context.user);
        let holds = match &part.shape {
            Shape::Constant(value) => *value,
            Shape::Is(variable) => context.user == self.named(*variable, context),
            Shape::Tagged(tag) => self.facts.tags[tag.index()].contains(context.user),
            Shape::Located => site != NONE,
            Shape::At(region) => site != NONE && self.arrival(&region.automaton, site)?.is_some(),
            Shape::Not(body) => !self.holds(body, context)?,
            Shape::And(parts) => self.first_that_is(false, parts, context)?.is_none(),
            Shape::Or(parts) => self.first_that_is(true, parts, context)?.is_some(),
            Shape::Modal(modal) => self.modality(part.id, modal, context)?,
            Shape::Jump(variable, body) => {
                let user = self.named(*variable, context);
                self.in_scope(context.scope, user)? && self.holds(body, context.at(user))?
            }
            Shape::Bind(body) => {
                let bound = &context.binding();
                self.holds(body, Context { bound, ..context })?
            }
            Shape::Scope(region, body) => {
                site != NONE && {
                    let scope = self.narrow(context.scope, region, part.span, site)?;
                    self.holds(body, context.within(scope))?
                }
            }
        };
        Ok(self.observed(part.span, holds))
    }

    pub fn first_that_is(
        &mut self,
        value: bool,
        parts: &'a [Part],
        context: Context<'_>,
    ) -> Result<Option<&'a Part>, Spent> {
        for part in parts {
            if self.holds(part, context)? == value {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    fn modality(&mut self, id: u32, modal: &'a Modal, context: Context<'_>) -> Result<bool, Spent> {
        let read = modal.reads.iter().map(|&name| self.named(name, context));
        let key = [id, context.scope, context.user]
            .into_iter()
            .chain(read)
            .collect();
        if let Some(&holds) = self.modalities.get(&key) {
            return Ok(holds);
        }
        let before = self.steps_left;
        let quota = Quota::of(modal.quantifier);
        let limit = if self.observer.is_some() {
            usize::MAX
        } else {
            quota.count
        };
        let found = self.find(modal, context, quota.value, limit)?;
        let holds = (found.len() >= quota.count) == quota.holds_if_met;
        // What was quickly decided is as quickly decided again.
        if before - self.steps_left > STEPS_PER_ENTRY as u64 {
            self.spend(STEPS_PER_ENTRY)?;
            self.modalities.insert(key, holds);
        }
        Ok(holds)
    }

    /// Up to `limit` users in a modality's range at whom its body has `value`. With pins, only
    /// they are tried.
    pub fn find(
        &mut self,
        modal: &'a Modal,
        context: Context<'_>,
        value: bool,
        limit: usize,
    ) -> Result<Vec<UserId>, Spent> {
        let mut found = Vec::new();
        if limit > 0 {
            self.each_in_range(modal, context, &mut |this, user| {
                if this.holds(&modal.body, context.at(user))? == value {
                    found.push(user);
                }
                Ok(if found.len() < limit {
                    Continue(())
                } else {
                    Break(())
                })
            })?;
        }
        Ok(found)
    }

    /// The distinct users that a modality's pins name.
    pub fn pinned(&self, modal: &Modal, context: Context<'_>) -> Option<Vec<UserId>> {
        let pins = modal.pins.as_ref().filter(|_| self.observer.is_none())?;
        let mut users: Vec<_> = pins.iter().map(|&pin| self.named(pin, context)).collect();
        users.sort_unstable();
        users.dedup();
        Some(users)
    }

    fn each_in_range(
        &mut self,
        modal: &'a Modal,
        context: Context<'_>,
        visit: Visit<'_, 'a>,
    ) -> Result<(), Spent> {
        let Context { user, scope, .. } = context;
        match (self.pinned(modal, context), &modal.walk) {
            (Some(pinned), _) => {
                for other in pinned {
                    if self.in_range(modal, context, other)? && visit(self, other)?.is_break() {
                        break;
                    }
                }
                Ok(())
            }
            (None, Some(walk)) => self.each_destination(&walk.forward, scope, user, visit),
            (None, None) => self.each_member(scope, visit),
        }
    }

    pub fn in_range(
        &mut self,
        modal: &'a Modal,
        context: Context<'_>,
        other: UserId,
    ) -> Result<bool, Spent> {
        let Context { user, scope, .. } = context;
        Ok(self.in_scope(scope, other)?
            && match &modal.walk {
                None => true,
                // Many users ask for the same far end, and share one search from it.
                Some(walk) if modal.nested => self.joins(&walk.backward, scope, other, user)?,
                Some(walk) => self.joins(&walk.forward, scope, user, other)?,
            })
    }
}

/// Is given each user or place in turn, until it breaks off.
pub type Visit<'v, 'a> =
    &'v mut dyn FnMut(&mut Evaluator<'a>, u32) -> Result<ControlFlow<()>, Spent>;

/// A quantifier is settled once its body has had `value` at `count` users.
#[derive(Clone, Copy)]
pub struct Quota {
    pub value: bool,
    pub count: usize,
    pub holds_if_met: bool,
}

impl Quota {
    pub fn of(quantifier: Quantifier) -> Self {
        let (value, count, holds_if_met) = match quantifier {
            Quantifier::Some => (true, 1, true),
            Quantifier::AtLeast(count) => (true, count as usize, true),
            Quantifier::Every => (false, 1, false),
            Quantifier::AtMost(count) => (true, count as usize + 1, false),
        };
        Self {
            value,
            count,
            holds_if_met,
        }
    }
}
