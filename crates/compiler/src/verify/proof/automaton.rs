//! The automaton of a term's path patterns.

use geogrant_model::{Budget, Nfa, Regex, Spent};
use indexmap::IndexSet;

use super::term::Term;

/// What a transition reads.
#[derive(Clone, Debug)]
pub enum Symbol {
    /// A kind or a place id.
    Test(Term),
    /// An index into [`Automaton::letters`].
    Letter(usize),
}

#[derive(Debug)]
pub struct Automaton {
    pub nfa: Nfa<Symbol>,
    /// Primitive steps, and `~` and `&` terms, each of which is read as one step.
    pub letters: IndexSet<Term>,
}

impl Automaton {
    pub fn new(term: &Term, budget: &Budget) -> Result<Self, Spent> {
        let mut letters = IndexSet::new();
        let nfa = Nfa::new(term, |term: &Term| {
            budget.spend(40)?;
            Ok(match term {
                Term::Kind(_) | Term::Place(_) => Regex::Letter(Symbol::Test(term.clone())),
                Term::Step(_) | Term::Not(_) | Term::All(_) => {
                    budget.spend(4 * term.size())?;
                    Regex::Letter(Symbol::Letter(letters.insert_full(term.clone()).0))
                }
                Term::Any(parts) => Regex::Union(parts.iter().collect()),
                Term::Sequence(parts) => Regex::Sequence(parts.iter().collect()),
                Term::Repeat(inner, times) => Regex::Repeat(&**inner, *times),
            })
        })?;
        Ok(Self { nfa, letters })
    }
}
