//! The reasons for `<π> φ`, `[π] φ` and the counting forms.

use foldhash::HashSet;
use geogrant_model::evaluate::{EVERYONE, FactSource, Modality, Quota};
use geogrant_model::text::id;
use geogrant_model::{Form, Quantifier, Range, Span, Spent};

use super::evaluation::Context;
use super::finding::{Count, Finding};
use super::narrate::{Narrator, shown};
use super::reason::Reason;
use crate::direct::{RouteStep, Test};
use crate::facts::{Links, UserId};

/// The users listed for one modality. The rest are counted.
const LISTED: usize = 5;
/// The same for users who merely fail, of whom a few give the idea.
const LISTED_FAILURES: usize = 3;

impl<'a> Narrator<'a> {
    pub fn modality(
        &mut self,
        span: Span,
        modal: Modality<'a>,
        context: Context<'_>,
        holds: bool,
    ) -> Result<Reason, Spent> {
        let quota = Quota::from(modal.quantifier);
        let is_met = holds == quota.holds_if_met;
        let mut found = self
            .evaluation
            .find(modal, context, quota.value, quota.count)?;
        if let (Quantifier::Some, &[witness]) = (modal.quantifier, found.as_slice()) {
            return self.member(span, modal, context, witness);
        }
        // Of users who break a rule, it helps to know how many there are.
        let all = (is_met && !holds).then(|| {
            self.evaluation
                .if_cheap(|it| it.find(modal, context, quota.value, usize::MAX))
        });
        let exact = !is_met || matches!(all, Some(Some(_)));
        found = all.flatten().unwrap_or(found);
        let count = Count {
            user: self.user(context.user),
            path: self.path_text(modal),
            scoped: context.scope != EVERYONE,
            body: self.clause(modal.body.span).text,
            value: quota.value,
            count: found.len(),
            exact,
            resources: (found
                .iter()
                .filter(|&&it| self.evaluation.searcher.is_resource(it)))
            .count(),
        };
        let mut reason = self.reason(holds, span, Finding::Count(count));
        match modal.quantifier {
            Quantifier::AtLeast(least) => reason.text += &format!("; it takes {least}"),
            Quantifier::AtMost(most) => reason.text += &format!("; the limit is {most}"),
            Quantifier::Every if holds => {
                found = self.evaluation.find(modal, context, true, usize::MAX)?;
            }
            Quantifier::Some => {
                if let Some(((_, far), path)) =
                    self.far_end(modal, context).zip(self.path_text(modal))
                    && self.searcher().in_scope(context.scope, far)?
                {
                    let [near, far] = [context.user, far].map(|user| self.user(user));
                    let scope = if context.scope == EVERYONE {
                        ""
                    } else {
                        " in scope"
                    };
                    reason.text = format!(
                        "{} and {} have no common `{path}`{scope}",
                        id(&near),
                        id(&far)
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
        let is_simple = modal.quantifier == Quantifier::Some
            && self.evaluation.candidates(modal, context).is_some();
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
        let names = &self.facts.users.names;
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
        modal: Modality<'a>,
        context: Context<'_>,
        mut told: HashSet<UserId>,
    ) -> Result<(), Spent> {
        let candidates = self.evaluation.candidates(modal, context);
        let is_open_ended = *modal.range == Range::Anyone && candidates.is_none();
        let mut missed = Vec::new();
        if context.scope != EVERYONE && !is_open_ended && !modal.body.ranges_over_scope() {
            let anywhere = context.within(EVERYONE);
            match self
                .evaluation
                .if_cheap(|it| it.find(modal, anywhere, true, usize::MAX))
            {
                Some(users) => missed = users,
                None => reason.text += " (those outside the scope were too many to search)",
            }
            missed.retain(|&user| told.insert(user));
        }
        self.add_users(reason, missed, LISTED, |this, user| {
            this.miss(span, modal, context, user)
        })?;
        let mut others = match candidates {
            Some(candidates) => candidates,
            None => self.evaluation.find(modal, context, false, usize::MAX)?,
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
        modal: Modality<'a>,
        context: Context<'_>,
        other: UserId,
    ) -> Result<Reason, Spent> {
        let holds = self
            .evaluation
            .holds(modal.body, context.at_member(other))?;
        let Some(path) = self.evaluation.path(modal.range) else {
            let mut reason = self.part(modal.body, context.at_member(other))?;
            self.add_membership(&mut reason, context.scope, other)?;
            return Ok(reason);
        };
        let route = self
            .searcher()
            .route(path, context.scope, context.user, other)?;
        let finding = self.path(modal, context, other, route.as_deref());
        let mut reason = self.reason(holds && route.is_some(), span, finding);
        let Some(route) = route else {
            return Ok(reason);
        };
        for taken in shown(&route).filter(|_| holds) {
            self.add_membership(&mut reason, context.scope, UserId(taken.to))?;
        }
        if !(holds && matches!(modal.body.form, Form::Is(_))) {
            self.add_body(&mut reason, modal.body, context.at_member(other))?;
        }
        Ok(reason)
    }

    /// A user who does not count: out of scope, reached only through somebody who is, or failing.
    fn miss(
        &mut self,
        span: Span,
        modal: Modality<'a>,
        context: Context<'_>,
        other: UserId,
    ) -> Result<Reason, Spent> {
        if self.searcher().in_range(modal.range, context, other)? {
            return self.member(span, modal, context, other);
        }
        if *modal.range == Range::Anyone && self.searcher().is_resource(other) {
            let finding = self.type_of(other);
            let mut reason = self.reason(false, span, finding);
            reason.text += ", and `anyone` leads only to users";
            return Ok(reason);
        }
        let route = self.evaluation.path(modal.range).and_then(|path| {
            self.evaluation
                .if_cheap(|it| it.searcher.route(path, EVERYONE, context.user, other))
        });
        let has_no_route = matches!(route, Some(None));
        let route = route.flatten();
        let on_route = route.iter().flatten().map(|taken| UserId(taken.to));
        for user in on_route.chain([other]) {
            let Some(narrowing) = self.searcher().excluder(context.scope, user)? else {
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
            if let (Some(far), Some(path), Finding::OutOfScope { check, .. }) =
                (shared, self.path_text(modal), &reason.finding)
            {
                let [common, near, far] = [other, context.user, far].map(|it| self.user(it));
                reason.text = format!(
                    "{} is a common `{}` of {} and {}, but {}",
                    id(&common),
                    path,
                    id(&near),
                    id(&far),
                    check.outside()
                );
            }
            if let Some(path) = self.path_text(modal).filter(|_| has_no_route) {
                let from = self.user(context.user);
                reason.text += &format!(", and `{path}` does not lead to them from {}", id(&from));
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
        modal: Modality<'a>,
        context: Context<'_>,
        other: UserId,
        route: Option<&[RouteStep<'_>]>,
    ) -> Finding {
        Finding::Path {
            user: self.user(context.user),
            other: self.user(other),
            path: self.path_text(modal).unwrap_or_default(),
            scoped: context.scope != EVERYONE,
            walk: route.map(|route| self.route(route, Self::user)),
        }
    }

    fn path_text(&self, modal: Modality<'a>) -> Option<String> {
        Some(self.evaluation.path(modal.range)?.text.to_string())
    }

    /// For `<r><r> x` over a symmetric `r`: its links, and the user x.
    fn far_end(
        &self,
        modal: Modality<'a>,
        context: Context<'_>,
    ) -> Option<(&'a Links<UserId>, UserId)> {
        let link = |range| match self.evaluation.path(range)?.only_step()?.test {
            Test::Social(relation) => Some(relation),
            _ => None,
        };
        let Form::Modal(Quantifier::Some, inner, end) = &modal.body.form else {
            return None;
        };
        let Form::Is(variable) = end.form else {
            return None;
        };
        let id = link(modal.range).filter(|&id| link(inner) == Some(id))?;
        let links = &self.facts.social[id.index()];
        (links.is_symmetric()).then(|| (links, self.evaluation.named(variable, context)))
    }
}
