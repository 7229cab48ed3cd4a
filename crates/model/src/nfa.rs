//! Thompson's construction, for any language of paths.

use crate::{Repetition, index_type};

index_type!(
    /// A state of an [`Nfa`].
    NfaState
);

impl NfaState {
    /// Where every run starts. No transition leads into it.
    pub const START: Self = Self(0);
    /// The only accepting state. No transition leaves it.
    pub const ACCEPT: Self = Self(1);
}

/// The outermost form of a regular expression, whose operands are still `Expression`s.
#[derive(Debug)]
pub enum Regex<Expression, Letter> {
    /// One letter.
    Letter(Letter),
    /// Any one of them.
    Union(Vec<Expression>),
    /// Each in turn. With none, it is the empty word.
    Sequence(Vec<Expression>),
    /// So many times in turn.
    Repeat(Expression, Repetition),
}

/// A way out of a state.
#[derive(Clone, Debug)]
pub struct NfaTransition<Letter> {
    /// What it reads, if anything.
    pub letter: Option<Letter>,
    /// Where it leads.
    pub to: NfaState,
}

/// A nondeterministic automaton, whose transitions may read nothing.
#[derive(Debug)]
pub struct Nfa<Letter> {
    /// The transitions that leave each state.
    states: Vec<Vec<NfaTransition<Letter>>>,
}

/// Takes an expression apart by one level, or stops the construction.
type Unfold<'u, Expression, Letter, Error> =
    &'u mut dyn FnMut(Expression) -> Result<Regex<Expression, Letter>, Error>;

impl<Letter> Nfa<Letter> {
    /// The automaton of an expression. `unfold` is called for each copy of each of its parts.
    pub fn new<Expression: Clone, Error>(
        expression: Expression,
        mut unfold: impl FnMut(Expression) -> Result<Regex<Expression, Letter>, Error>,
    ) -> Result<Self, Error> {
        let states = vec![Vec::new(), Vec::new()];
        let mut nfa = Self { states };
        nfa.join(NfaState::START, expression, NfaState::ACCEPT, &mut unfold)?;
        Ok(nfa)
    }

    /// Its states, in the order of their indexes.
    pub fn states(&self) -> impl ExactSizeIterator<Item = NfaState> + use<Letter> {
        (0..self.states.len()).map(NfaState::at)
    }

    /// The transitions that leave a state.
    pub fn leaving(&self, state: NfaState) -> &[NfaTransition<Letter>] {
        &self.states[state.index()]
    }

    /// Every transition, with the state that it leaves.
    pub fn transitions(&self) -> impl Iterator<Item = (NfaState, &NfaTransition<Letter>)> {
        (self.states()).flat_map(|from| self.leaving(from).iter().map(move |one| (from, one)))
    }

    fn add_state(&mut self) -> NfaState {
        self.states.push(Vec::new());
        NfaState::at(self.states.len() - 1)
    }

    fn add(&mut self, from: NfaState, letter: Option<Letter>, to: NfaState) {
        self.states[from.index()].push(NfaTransition { letter, to });
    }

    /// Adds no transition into `from` or out of `to`, so alternatives can share both.
    fn join<Expression: Clone, Error>(
        &mut self,
        from: NfaState,
        expression: Expression,
        to: NfaState,
        unfold: Unfold<'_, Expression, Letter, Error>,
    ) -> Result<(), Error> {
        let mut at = from;
        match unfold(expression)? {
            Regex::Letter(letter) => self.add(from, Some(letter), to),
            Regex::Union(parts) => {
                for part in parts {
                    self.join(from, part, to, unfold)?;
                }
            }
            Regex::Sequence(mut parts) => {
                let last = parts.pop();
                for part in parts {
                    at = self.extend(at, part, unfold)?;
                }
                match last {
                    Some(last) => self.join(at, last, to, unfold)?,
                    None => self.add(at, None, to),
                }
            }
            Regex::Repeat(inner, times) => {
                for done in 0..times.copies() {
                    if done >= times.min {
                        self.add(at, None, to);
                    }
                    if times.max.is_none() && done + 1 == times.copies() {
                        let again = self.add_state();
                        self.add(at, None, again);
                        at = self.extend(again, inner.clone(), unfold)?;
                        self.add(at, None, again);
                    } else {
                        at = self.extend(at, inner.clone(), unfold)?;
                    }
                }
                self.add(at, None, to);
            }
        }
        Ok(())
    }

    fn extend<Expression: Clone, Error>(
        &mut self,
        from: NfaState,
        expression: Expression,
        unfold: Unfold<'_, Expression, Letter, Error>,
    ) -> Result<NfaState, Error> {
        let to = self.add_state();
        self.join(from, expression, to, unfold)?;
        Ok(to)
    }
}
