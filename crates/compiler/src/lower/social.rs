//! Lowers social paths: short ones to joins that the planner can reorder, long ones to automata.

use geogrant_model::{Direction, Repetition, SocialId, SocialPath, Transition, Walk, WalkId};
use indexmap::IndexSet;

use super::automaton::{Automaton, Fragment, always};
use super::cases::{Cases, bodies};
use super::formula::{Anchor, Lowering, OWNER};
use crate::datalog::{Literal, Predicate, Var, WalkRules};
use crate::limits::TooLarge;

/// The most links that a path may unroll to; `friend{1,3}` has this many.
const MAX_UNROLLED_LINKS: u64 = 6;

type Link = (SocialId, Direction);

/// How many links and empty walks a path unrolls to.
fn unrolled_size(path: &SocialPath) -> u64 {
    match path {
        SocialPath::Link(_) => 1,
        SocialPath::Converse(inner) => unrolled_size(inner),
        SocialPath::Union(parts) | SocialPath::Sequence(parts) => {
            parts.iter().map(unrolled_size).fold(0, u64::saturating_add)
        }
        SocialPath::Repeat(_, Repetition { max: None, .. }) => u64::MAX,
        SocialPath::Repeat(
            inner,
            Repetition {
                min,
                max: Some(max),
            },
        ) => {
            let once = unrolled_size(inner);
            (*min..=*max)
                .map(|times| once.saturating_mul(times.into()).max(1))
                .fold(0, u64::saturating_add)
        }
    }
}

/// The parts of a sequence in the order in which they are walked.
fn in_order(parts: &[SocialPath], direction: Direction) -> Vec<&SocialPath> {
    let mut ordered: Vec<_> = parts.iter().collect();
    if direction == Direction::Backward {
        ordered.reverse();
    }
    ordered
}

fn fragment(
    automaton: &mut Automaton<Link>,
    path: &SocialPath,
    direction: Direction,
) -> Result<Fragment, TooLarge> {
    match path {
        SocialPath::Link(id) => Ok(automaton.step((*id, direction))),
        SocialPath::Converse(inner) => fragment(automaton, inner, direction.reversed()),
        SocialPath::Union(parts) => parts.iter().try_fold(Fragment::default(), |whole, part| {
            Ok(whole.or(fragment(automaton, part, direction)?))
        }),
        SocialPath::Sequence(parts) => in_order(parts, direction).into_iter().try_fold(
            Fragment::stay(always()),
            |whole, part| {
                let next = fragment(automaton, part, direction)?;
                automaton.sequence(whole, next)
            },
        ),
        SocialPath::Repeat(inner, repetition) => automaton.repeat(*repetition, |automaton| {
            fragment(automaton, inner, direction)
        }),
    }
}

impl Lowering<'_> {
    /// The path leads from `from`, who is in scope, to `to` without leaving the scope.
    pub fn social_path(
        &mut self,
        path: &SocialPath,
        scope: &[Anchor],
        from: Var,
        to: Var,
    ) -> Result<Cases, TooLarge> {
        if unrolled_size(path) <= MAX_UNROLLED_LINKS {
            self.unroll(path, Direction::Forward, scope, from, to)
        } else {
            self.walk(path, scope, from, to)
        }
    }

    fn link(
        &mut self,
        (id, direction): Link,
        scope: &[Anchor],
        from: Var,
        to: Var,
    ) -> Result<Cases, TooLarge> {
        let ends = if direction == Direction::Forward {
            [from, to]
        } else {
            [to, from]
        };
        let linked = self
            .rules
            .literal(Literal::new(Predicate::Linked(id), ends), true);
        // Another link may lead to the same variable, so what this one says of its type ends here.
        let outside = self.types.clone();
        let known = SocialPath::Link(id).end_type(direction, &self.rules.declarations);
        self.types.extend(known.map(|known| (to, known)));
        let member = self.in_scope(scope, to, true);
        self.types = outside;
        Ok(self.rules.all([linked, member?]))
    }

    fn unroll(
        &mut self,
        path: &SocialPath,
        direction: Direction,
        scope: &[Anchor],
        from: Var,
        to: Var,
    ) -> Result<Cases, TooLarge> {
        let ways: Vec<Vec<&SocialPath>> = match path {
            SocialPath::Link(id) => return self.link((*id, direction), scope, from, to),
            SocialPath::Converse(inner) => {
                return self.unroll(inner, direction.reversed(), scope, from, to);
            }
            SocialPath::Union(parts) => parts.iter().map(|part| vec![part]).collect(),
            SocialPath::Sequence(parts) => vec![in_order(parts, direction)],
            SocialPath::Repeat(inner, Repetition { min, max }) => (*min..=max.unwrap_or(*min))
                .map(|times| vec![&**inner; times as usize])
                .collect(),
        };
        let ways = ways
            .iter()
            .map(|legs| self.chain(legs, direction, scope, from, to));
        let ways: Vec<Cases> = ways.collect::<Result<_, _>>()?;
        Ok(self.rules.any(ways))
    }

    fn chain(
        &mut self,
        legs: &[&SocialPath],
        direction: Direction,
        scope: &[Anchor],
        from: Var,
        to: Var,
    ) -> Result<Cases, TooLarge> {
        match legs {
            [] => Ok(self
                .rules
                .literal(Literal::new(Predicate::Equal, [from, to]), true)),
            [only] => self.unroll(only, direction, scope, from, to),
            [first, rest @ ..] => {
                let middle = self.fresh.var();
                let parts = [
                    self.unroll(first, direction, scope, from, middle)?,
                    self.chain(rest, direction, scope, middle, to)?,
                ];
                let joined = self.rules.all(parts);
                Ok(self.rules.exists(middle, joined))
            }
        }
    }

    fn walk(
        &mut self,
        path: &SocialPath,
        scope: &[Anchor],
        from: Var,
        to: Var,
    ) -> Result<Cases, TooLarge> {
        let mut positions = Automaton::new();
        let whole = fragment(&mut positions, path, Direction::Forward)?;
        let links: IndexSet<Link> = positions.steps.iter().copied().collect();

        // State 0 is the start, and state p + 1 follows the link at position p.
        let mut transitions = Vec::new();
        for (moves, state) in [&whole.first].into_iter().chain(&positions.follow).zip(0..) {
            transitions.extend(moves.keys().filter_map(|&position| {
                let step = links.get_index_of(&positions.steps[position])? as u32;
                Some(Transition {
                    from: state,
                    step,
                    to: position as u32 + 1,
                })
            }));
        }
        let ends = (0..positions.steps.len()).map(|position| whole.last.contains_key(&position));
        let accepting = [!whole.stay.0.is_empty()].into_iter().chain(ends).collect();

        let mut anchors: IndexSet<Var> = scope.iter().map(|anchor| anchor.user).collect();
        if scope
            .iter()
            .any(|anchor| !anchor.route.settings().is_empty())
        {
            anchors.insert(OWNER);
        }
        let with_anchors = |a, b| {
            [a, b]
                .into_iter()
                .chain(anchors.iter().copied())
                .collect::<Vec<_>>()
        };
        let (before, after) = (self.fresh.var(), self.fresh.var());
        let mut steps = Vec::new();
        for link in links {
            let cases = self.link(link, scope, before, after)?;
            steps.push(
                self.rules
                    .define(&with_anchors(before, after), bodies(cases)),
            );
        }
        let automaton = Walk {
            accepting,
            transitions,
            ..Walk::default()
        };
        let id = WalkId::at(
            self.rules
                .walks
                .insert_full(WalkRules { automaton, steps })
                .0,
        );
        let walks = Literal::new(Predicate::Walks(id), with_anchors(from, to));
        // The walk implies it, but only this can lead from the walk's end back to its anchors.
        let member = self.in_scope(scope, to, true)?;
        Ok(self.rules.all([self.rules.literal(walks, true), member]))
    }
}
