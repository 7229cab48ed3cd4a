//! The reasons for `<π> φ`, `[π] φ` and the counting forms.

use foldhash::HashSet;
use geogrant_model::{Quantifier, Span};

use super::automaton::Test;
use super::evaluate::{Context, Quota, Spent};
use super::narrate::{Narrator, shown};
use super::prepared::{Modal, Shape};
use super::reason::{Count, Finding, Reason};
use super::scope::EVERYONE;
use super::search::Stride;
use super::words::Id;
use crate::facts::{Links, UserId};

/// The users listed for one modality. The rest are counted.
const LISTED: usize = 5;
/// The same for users who merely fail, of whom a few give the idea.
const LISTED_FAILURES: usize = 3;

impl<'a> Narrator<'a> {
    pub fn modality(
        &mut self,
        span: Span,
        modal: &'a Modal,
        context: Context<'_>,
        holds: bool,
    ) -> Result<Reason, Spent> {
        let quota = Quota::of(modal.quantifier);
        let is_met = holds == quota.holds_if_met;
        let mut found = (self.evaluator).find(modal, context, quota.value, quota.count)?;
        if let (Quantifier::Some, &[witness]) = (modal.quantifier, found.as_slice()) {
            return self.member(span, modal, context, witness);
        }
        // Of users who break a rule, it helps to know how many there are.
        let all = (is_met && !holds).then(|| {
            self.evaluator
                .if_cheap(|it| it.find(modal, context, quota.value, usize::MAX))
        });
        let exact = !is_met || matches!(all, Some(Some(_)));
        found = all.flatten().unwrap_or(found);
        let count = Count {
            user: self.user(context.user),
            path: modal.path(),
            scoped: context.scope != EVERYONE,
            body: self.prepared.clause(modal.body.span).text,
            value: quota.value,
            count: found.len(),
            exact,
        };
        let mut reason = self.reason(holds, span, Finding::Count(count));
        match modal.quantifier {
            Quantifier::AtLeast(least) => reason.text += &format!("; it takes {least}"),
            Quantifier::AtMost(most) => reason.text += &format!("; the limit is {most}"),
            Quantifier::Every if holds => {
                found = self.evaluator.find(modal, context, true, usize::MAX)?;
            }
            Quantifier::Some => {
                if let Some(((_, far), path)) = self.far_end(modal, context).zip(modal.path())
                    && self.evaluator.in_scope(context.scope, far)?
                {
                    let [near, far] = [context.user, far].map(|user| self.user(user));
                    let scope = if context.scope == EVERYONE {
                        ""
                    } else {
                        " in scope"
                    };
                    reason.text = format!(
                        "{} and {} have no common `{path}`{scope}",
                        Id(&near),
                        Id(&far)
                    );
                }
            }
            Quantifier::Every => {}
        }
        let satisfied = found.iter().copied().collect();
        self.add_users(&mut reason, found, LISTED, |this, user| {
            this.member(span, modal, context, user)
        })?;
        if quota.holds_if_met && !holds {
            self.add_shortfall(&mut reason, span, modal, context, satisfied)?;
        }
        // One user is all that `<π> req` could have led to.
        let is_simple = modal.quantifier == Quantifier::Some && modal.pins.is_some();
        Ok(match reason.because.as_slice() {
            [only] if is_simple && reason.omitted == 0 && !only.holds => only.clone(),
            _ => reason,
        })
    }

    /// Lists users in the order of their ids, so that the same facts read the same.
    fn add_users(
        &mut self,
        parent: &mut Reason,
        mut users: Vec<UserId>,
        most: usize,
        explain: impl FnMut(&mut Self, UserId) -> Result<Reason, Spent>,
    ) -> Result<(), Spent> {
        let names = &self.evaluator.facts.users.names;
        let order = |a: &UserId, b: &UserId| names.order(*a, *b);
        let listed = most.min(users.len());
        if listed < users.len() {
            users.select_nth_unstable_by(listed, order);
        }
        users[..listed].sort_unstable_by(order);
        self.list(parent, users, most, explain)
    }

    /// Why there are too few: who would have served but for the scope, and who fails anyway.
    fn add_shortfall(
        &mut self,
        reason: &mut Reason,
        span: Span,
        modal: &'a Modal,
        context: Context<'_>,
        mut told: HashSet<UserId>,
    ) -> Result<(), Spent> {
        let pinned = self.evaluator.pinned(modal, context);
        let is_open_ended = modal.walk.is_none() && pinned.is_none();
        let mut missed = Vec::new();
        if context.scope != EVERYONE && !is_open_ended && !modal.body.ranges_over_scope() {
            let anywhere = context.within(EVERYONE);
            match (self.evaluator).if_cheap(|it| it.find(modal, anywhere, true, usize::MAX)) {
                Some(users) => missed = users,
                None => reason.text += " (those outside the scope were too many to search)",
            }
            missed.retain(|&user| told.insert(user));
        }
        self.add_users(reason, missed, LISTED, |this, user| {
            this.miss(span, modal, context, user)
        })?;
        let mut others = match pinned {
            Some(pinned) => pinned,
            None => self.evaluator.find(modal, context, false, usize::MAX)?,
        };
        others.retain(|user| !told.contains(user));
        self.add_users(reason, others, LISTED_FAILURES, |this, user| {
            this.miss(span, modal, context, user)
        })
    }

    /// A user in range: the way there, and what the body comes to.
    fn member(
        &mut self,
        span: Span,
        modal: &'a Modal,
        context: Context<'_>,
        other: UserId,
    ) -> Result<Reason, Spent> {
        let holds = self.evaluator.holds(&modal.body, context.at(other))?;
        let Some(walk) = &modal.walk else {
            let mut reason = self.part(&modal.body, context.at(other))?;
            self.add_membership(&mut reason, context.scope, other)?;
            return Ok(reason);
        };
        let route = (self.evaluator).route(&walk.forward, context.scope, context.user, other)?;
        let finding = self.path(modal, context, other, route.as_deref());
        let mut reason = self.reason(holds && route.is_some(), span, finding);
        let Some(route) = route else {
            return Ok(reason);
        };
        for stride in shown(&route).filter(|_| holds) {
            self.add_membership(&mut reason, context.scope, stride.to)?;
        }
        if !(holds && matches!(modal.body.shape, Shape::Is(_))) {
            self.add_body(&mut reason, &modal.body, context.at(other))?;
        }
        Ok(reason)
    }

    /// A user who does not count: out of scope, reached only through somebody who is, or failing.
    fn miss(
        &mut self,
        span: Span,
        modal: &'a Modal,
        context: Context<'_>,
        other: UserId,
    ) -> Result<Reason, Spent> {
        if self.evaluator.in_range(modal, context, other)? {
            return self.member(span, modal, context, other);
        }
        let route = modal.walk.as_ref().and_then(|walk| {
            let search = &walk.forward;
            (self.evaluator).if_cheap(|it| it.route(search, EVERYONE, context.user, other))
        });
        let has_no_route = matches!(route, Some(None));
        let route = route.flatten();
        let on_route = route.iter().flatten().map(|stride| stride.to);
        for user in on_route.chain([other]) {
            let Some(narrowing) = self.evaluator.excluder(context.scope, user)? else {
                continue;
            };
            let mut walk = route.as_ref().map(|route| self.route(route, Self::user));
            let shared = (self.far_end(modal, context))
                .filter(|&(links, far)| walk.is_some() && links.contains(other, far))
                .map(|(_, far)| far);
            if let Some((walk, far)) = walk.as_mut().zip(shared) {
                let mut onward = walk.steps.clone();
                for hop in &mut onward {
                    hop.from = std::mem::replace(&mut hop.to, self.user(far));
                }
                walk.steps.extend(onward);
            }
            let mut reason = self.exclusion(narrowing, user, walk)?;
            if let (Some(far), Some(walk), Finding::OutOfScope { bearing, .. }) =
                (shared, &modal.walk, &reason.finding)
            {
                let [common, near, far] = [other, context.user, far].map(|it| self.user(it));
                reason.text = format!(
                    "{} is a common `{}` of {} and {}, but {}",
                    Id(&common),
                    walk.forward.text,
                    Id(&near),
                    Id(&far),
                    bearing.outside()
                );
            }
            if let Some(path) = modal.path().filter(|_| has_no_route) {
                let from = self.user(context.user);
                reason.text += &format!(", and `{path}` does not lead to them from {}", Id(&from));
            }
            return Ok(reason);
        }
        let scope = if has_no_route {
            EVERYONE
        } else {
            context.scope
        };
        let finding = self.path(modal, context.within(scope), other, None);
        Ok(self.reason(false, span, finding))
    }

    fn path(
        &mut self,
        modal: &Modal,
        context: Context<'_>,
        other: UserId,
        route: Option<&[Stride<'_>]>,
    ) -> Finding {
        Finding::Path {
            user: self.user(context.user),
            other: self.user(other),
            path: modal.path().unwrap_or_default(),
            scoped: context.scope != EVERYONE,
            walk: route.map(|route| self.route(route, Self::user)),
        }
    }

    /// For `<r><r> x` over a symmetric `r`: its links, and the user x.
    fn far_end(&self, modal: &Modal, context: Context<'_>) -> Option<(&'a Links, UserId)> {
        let link = |modal: &Modal| match modal.walk.as_ref()?.forward.only_step()?.test {
            Test::Social(id) => Some(id),
            _ => None,
        };
        let Shape::Modal(inner) = &modal.body.shape else {
            return None;
        };
        let (Quantifier::Some, Shape::Is(variable)) = (inner.quantifier, &inner.body.shape) else {
            return None;
        };
        let id = link(modal).filter(|&id| link(inner) == Some(id))?;
        let links = &self.evaluator.facts.social[id.index()];
        (links.is_symmetric()).then(|| (links, self.evaluator.named(*variable, context)))
    }
}

impl Modal {
    fn path(&self) -> Option<String> {
        self.walk.as_ref().map(|walk| walk.forward.text.to_string())
    }
}
