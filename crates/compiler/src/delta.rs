//! Delta rules: which pairs a change of one fact can cost their grant.
//!
//! A delta rule reads two states of the facts. It derives only pairs that are granted in this
//! state, and among them every pair that is not granted in the other. Asked with the old state as
//! this one it finds the revocations, and asked the other way round, the grants. The engine then
//! decides each pair in the other state, unless the rule has settled it, which leaves the exact changes.
//!
//! A body stops holding only if one of its literals does. So there is a rule for each literal
//! that can read the changed fact: the whole body, pinned to that fact. Below, `p'` is `p` in the
//! other state, and `changed` holds the trigger's arguments.
//!
//! ```text
//! grants(O, R) :- friend(O, R), near(O, R).
//!
//! lost(O, R) :- changed(O, R), friend(O, R), !friend'(O, R), near(O, R).  % a link
//! lost(O, R) :- changed(O), !near'(O, R), friend(O, R), near(O, R).       % a move
//! lost(O, R) :- changed(R), !near'(O, R), friend(O, R), near(O, R).       % a move
//! ```

use geogrant_model::{WalkId, WalkSide};

use crate::datalog::{
    Basis, Body, DefinitionId, Fresh, Literal, Predicate, RuleSet, State, Trigger, Var, variables,
};
use crate::limits::TooLarge;

/// Delta rules grow with the square of a policy; this bounds the literals written for one trigger.
const LITERALS: TooLarge = TooLarge::past(
    200_000,
    "conditions in the delta rules for one kind of change",
);

/// The delta rules of a policy over `parties`, its owner and requester. There are none if it never
/// reads what changed.
pub fn delta_rules(
    rules: &mut RuleSet,
    policy: DefinitionId,
    trigger: Trigger,
    parties: [Var; 2],
    fresh: &mut Fresh,
) -> Result<Vec<Body>, TooLarge> {
    let mut deriver = Deriver {
        rules,
        trigger,
        parties,
        fresh,
        written: 0,
    };
    deriver.lost_definition(policy, &parties, State::This, &[])
}

/// Whether a delta rule denies, in the other state, something that the policy's only rule asks of
/// the two parties alone. Its pairs are then changes as they stand.
pub fn is_conclusive(
    rules: &RuleSet,
    policy: DefinitionId,
    parties: [Var; 2],
    delta: &Body,
) -> bool {
    let [only] = rules.definition(policy).rules.as_slice() else {
        return false;
    };
    only.iter().any(|literal| {
        let args = literal
            .args
            .iter()
            .map(|var| parties.get(var.0 as usize).copied())
            .collect();
        Option::is_some_and(args, |args| {
            delta.contains(&fails_across(&Literal {
                args,
                ..literal.clone()
            }))
        })
    })
}

struct Deriver<'a> {
    rules: &'a mut RuleSet,
    trigger: Trigger,
    parties: [Var; 2],
    fresh: &'a mut Fresh,
    written: usize,
}

/// `literal` does not hold on the far side of the change.
fn fails_across(literal: &Literal) -> Literal {
    literal.opposite().read_in(literal.state.flipped())
}

/// Makes `args` the trigger's arguments.
fn pinned(args: &[Var]) -> Body {
    args.iter()
        .zip(0..)
        .map(|(&var, index)| Literal::new(Predicate::Equal, [Var(index), var]))
        .collect()
}

/// The users whose locations a literal reads directly.
fn placed_users(literal: &Literal) -> &[Var] {
    match literal.predicate.basis() {
        Basis::Walk(_) if !literal.negated => &literal.args[2..],
        Basis::Nothing
        | Basis::Locations
        | Basis::Choices
        | Basis::Fact(_)
        | Basis::Rules(_)
        | Basis::Count(_)
        | Basis::Walk(_) => literal.located(),
    }
}

impl Deriver<'_> {
    fn lost_definition(
        &mut self,
        id: DefinitionId,
        args: &[Var],
        state: State,
        still: &[Var],
    ) -> Result<Vec<Body>, TooLarge> {
        let mut lost = Vec::new();
        for body in self.rules.unfold(id, args, state, self.fresh) {
            lost.extend(self.lost(&body, still)?);
        }
        Ok(lost)
    }

    /// Bodies that imply `body`, one of which holds wherever `body` fails across the change. The
    /// caller has other rules for a move of the users in `still`.
    ///
    /// `lost(...) :- lost_literal(...), the other literals.`
    fn lost(&mut self, body: &[Literal], still: &[Var]) -> Result<Vec<Body>, TooLarge> {
        let mut lost = Vec::new();
        if self.trigger == Trigger::Move {
            for failure in self.moves(body, still) {
                lost.push(self.write(&[&failure, body])?);
            }
        }
        for (index, literal) in body.iter().enumerate() {
            for failure in self.failures(literal, still)? {
                lost.push(self.write(&[&failure, &body[..index], &body[index + 1..]])?);
            }
        }
        Ok(lost)
    }

    fn write(&mut self, parts: &[&[Literal]]) -> Result<Body, TooLarge> {
        let body = parts.concat();
        self.written += body.len();
        LITERALS.check(self.written).map(|()| body)
    }

    /// One rule for each user whom the body places, however many literals place them.
    ///
    /// `lost(...) :- changed(U), (!near'(U, V); !located'(U); ...), the body.`
    fn moves(&mut self, body: &[Literal], still: &[Var]) -> Vec<Body> {
        let mut failures = Vec::new();
        for user in variables(body)
            .into_iter()
            .filter(|user| !still.contains(user))
        {
            let placing = body
                .iter()
                .filter(|literal| placed_users(literal).contains(&user));
            let mut ways: Body = placing.map(fails_across).collect();
            if ways.len() > 1 {
                let args = variables(&ways).into_iter().collect();
                ways = vec![
                    self.rules
                        .name(args, ways.into_iter().map(|way| vec![way]).collect()),
                ];
            }
            if !ways.is_empty() {
                failures.push([pinned(&[user]), ways].concat());
            }
        }
        failures
    }

    /// Bodies that imply `literal`, for each way in which it can fail but for [`Self::moves`].
    fn failures(&mut self, literal: &Literal, still: &[Var]) -> Result<Vec<Body>, TooLarge> {
        let state = literal.state;
        let flips = || vec![literal.clone(), fails_across(literal)];
        let (mut ways, checks) = match literal.predicate.basis() {
            // An absence ends when the thing itself is lost on the way back.
            // `lost_not_p(X) :- lost_p'(X), !p(X).`
            _ if literal.negated => (
                self.lost(&[fails_across(literal)], still)?,
                vec![literal.clone()],
            ),
            // `lost_p(X) :- changed(X), p(X), !p'(X).`
            Basis::Fact(read) if read == self.trigger => (vec![pinned(&literal.args)], flips()),
            // Pins and settings are always the owner's.
            // `lost_p(O, X) :- changed(O), p(O, X), !p'(O, X).`
            Basis::Choices | Basis::Walk(_)
                if self.rules.reads_choice(literal.predicate, self.trigger) =>
            {
                (vec![pinned(&self.parties[..1])], flips())
            }
            // `lost_p(X) :- lost_body(X, Y).`
            Basis::Rules(id) => {
                // Another witness may remain. Finding that out early pays unless it concerns both parties.
                let both_parties = self
                    .parties
                    .iter()
                    .all(|party| literal.args.contains(party));
                let early = self.rules.definition(id).is_quantified() && !both_parties;
                let checks = early.then(|| fails_across(literal)).into_iter().collect();
                (
                    self.lost_definition(id, &literal.args, state, still)?,
                    checks,
                )
            }
            // `lost_enough(X) :- lost_p(X, Y), enough(X), !enough'(X).`
            Basis::Count(id) => {
                let args = [literal.args.as_slice(), &[self.fresh.var()]].concat();
                (self.lost_definition(id, &args, state, still)?, flips())
            }
            Basis::Walk(walk) => (self.broken_walks(walk, literal)?, Vec::new()),
            Basis::Nothing | Basis::Locations | Basis::Choices | Basis::Fact(_) => {
                (Vec::new(), Vec::new())
            }
        };
        for way in &mut ways {
            way.extend(checks.iter().cloned());
        }
        Ok(ways)
    }

    /// A lost walk has a first link whose far end its start no longer reaches. That link is lost,
    /// and no detour leads from before it to the walk's end. Asking for both keeps a link in a
    /// well-connected network from naming every pair.
    ///
    /// `lost_walk(A, B) :- lost_step(U, V), transition(T), cut_off_before(A, T, U, V), cut_off_after(B, T, U, V).`
    fn broken_walks(&mut self, walk: WalkId, literal: &Literal) -> Result<Vec<Body>, TooLarge> {
        let (ends, anchors) = literal.args.split_at(2);
        let mut broken = Vec::new();
        for (definition, step) in self.rules.walk(walk).steps.clone().into_iter().zip(0..) {
            let [transition, from, to] = [(); 3].map(|()| self.fresh.var());
            let link = [&[from, to], anchors].concat();
            let cut_off = |side, user| {
                Literal::new(
                    Predicate::CutOff(walk, side),
                    [&[user, transition], link.as_slice()].concat(),
                )
                .read_in(literal.state)
            };
            let around = [
                Literal::new(Predicate::Transition(walk, step), [transition]),
                cut_off(WalkSide::Upstream, ends[0]),
                cut_off(WalkSide::Downstream, ends[1]),
            ];
            for lost_link in self.lost_definition(definition, &link, literal.state, anchors)? {
                broken.push(self.write(&[&lost_link, &around])?);
            }
        }
        Ok(broken)
    }
}
