//! The automaton of a term's path patterns.

use indexmap::IndexSet;

use super::term::Term;
use geogrant_model::{Budget, Spent};

pub const START: usize = 0;
pub const ACCEPT: usize = 1;

/// What a transition reads.
#[derive(Clone, Debug)]
pub enum Symbol {
    Nothing,
    /// A kind or a place id.
    Test(Term),
    /// An index into [`Automaton::letters`].
    Letter(usize),
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub symbol: Symbol,
    pub to: usize,
}

#[derive(Debug)]
pub struct Automaton {
    /// The transitions that leave each state.
    pub states: Vec<Vec<Transition>>,
    /// Primitive steps, and `~` and `&` terms, each of which is read as one step.
    pub letters: IndexSet<Term>,
}

impl Automaton {
    pub fn new(term: &Term, budget: &Budget) -> Result<Self, Spent> {
        let mut automaton = Self {
            states: vec![Vec::new(); 2],
            letters: IndexSet::new(),
        };
        automaton.join(START, term, ACCEPT, budget)?;
        Ok(automaton)
    }

    pub fn transitions(&self) -> impl Iterator<Item = (usize, &Transition)> {
        let numbered = self.states.iter().enumerate();
        numbered.flat_map(|(from, leaving)| leaving.iter().map(move |one| (from, one)))
    }

    fn state(&mut self) -> usize {
        self.states.push(Vec::new());
        self.states.len() - 1
    }

    fn add(&mut self, from: usize, symbol: Symbol, to: usize) {
        self.states[from].push(Transition { symbol, to });
    }

    /// Adds no transition into `from` or out of `to`, so alternatives can share both.
    fn join(&mut self, from: usize, term: &Term, to: usize, budget: &Budget) -> Result<(), Spent> {
        budget.spend(40)?;
        match term {
            Term::Kind(_) | Term::Place(_) => self.add(from, Symbol::Test(term.clone()), to),
            Term::Step(_) | Term::Not(_) | Term::All(_) => {
                budget.spend(4 * term.size())?;
                let (letter, _) = self.letters.insert_full(term.clone());
                self.add(from, Symbol::Letter(letter), to);
            }
            Term::Any(parts) => {
                for part in parts.iter() {
                    self.join(from, part, to, budget)?;
                }
            }
            Term::Sequence(parts) => match parts.split_last() {
                None => self.add(from, Symbol::Nothing, to),
                Some((last, before)) => {
                    let mut at = from;
                    for part in before {
                        at = self.extend(at, part, budget)?;
                    }
                    self.join(at, last, to, budget)?;
                }
            },
            Term::Repeat(inner, times) => {
                let mut at = from;
                for done in 0..times.max.unwrap_or(times.min.saturating_sub(1)) {
                    if done >= times.min {
                        self.add(at, Symbol::Nothing, to);
                    }
                    at = self.extend(at, inner, budget)?;
                }
                if times.max.is_none() {
                    if times.min == 0 {
                        self.add(at, Symbol::Nothing, to);
                    }
                    let again = self.extend(at, &Term::coloc(), budget)?;
                    at = self.extend(again, inner, budget)?;
                    self.add(at, Symbol::Nothing, again);
                }
                self.add(at, Symbol::Nothing, to);
            }
        }
        Ok(())
    }

    fn extend(&mut self, from: usize, term: &Term, budget: &Budget) -> Result<usize, Spent> {
        let to = self.state();
        self.join(from, term, to, budget)?;
        Ok(to)
    }
}
