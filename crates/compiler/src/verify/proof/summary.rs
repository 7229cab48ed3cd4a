//! What an automaton can do on a path, seen from the path's last place.
//!
//! The automaton may walk the path in both directions. All that matters of the places behind is
//! in which states it can come back from them (Shepherdson's construction), so there are finitely
//! many summaries however long the path grows.

use std::rc::Rc;

use geogrant_model::{Budget, Declarations, KindId, NfaState, Spent, Topology, meet};

use super::Prover;
use super::automaton::{Automaton, Symbol};
use super::matrix::Matrix;
use super::term::{Step, Term};

/// What is known of a place. No kind here means that it may have any kind, or none.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct Known {
    kind: Option<KindId>,
    id: Option<Rc<str>>,
    /// It has a geometry with an interior, and so is `inside` itself.
    has_interior: bool,
}

impl Known {
    /// Of a place that passes a test or that a letter leaves.
    pub fn before(term: &Term, declared: &Declarations) -> Self {
        let mut known = Self::default();
        match term {
            Term::Kind(kind) => known.kind = Some(*kind),
            Term::Place(id) => known.id = Some(id.clone()),
            Term::Step(Step::Topology(Topology::Inside, _)) => known.has_interior = true,
            Term::Step(step) => known.kind = step.kinds(declared).map(|[source, _]| source),
            _ => {}
        }
        known
    }

    /// `None` if no place can be both.
    fn and(&self, other: &Self) -> Option<Self> {
        Some(Self {
            kind: meet(self.kind, other.kind)?,
            id: meet(self.id.clone(), other.id.clone())?,
            has_interior: self.has_interior || other.has_interior,
        })
    }

    fn passes(&self, term: &Term) -> bool {
        match term {
            Term::Kind(kind) => self.kind == Some(*kind),
            Term::Place(id) => self.id.as_ref() == Some(id),
            Term::Step(Step::Topology(Topology::Inside, _)) => self.has_interior,
            _ => false,
        }
    }
}

/// One place of a path, and the automaton's round trips from it.
#[derive(Clone, Debug)]
pub struct Summary {
    pub known: Known,
    /// An extra last state, the origin, leads to the states in which a run from the path's first
    /// place can be here.
    pub trips: Matrix,
}

/// How the automaton can pass over one letter of a path.
pub struct Crossing {
    source: Known,
    target: Known,
    along: Matrix,
    against: Matrix,
}

/// Summarises paths for one automaton.
pub struct Reader<'a> {
    automaton: Automaton,
    /// For each letter, whether it relates every place to itself.
    reflexive: Vec<bool>,
    origin: usize,
    /// The price of one operation on a summary.
    cost: usize,
    budget: &'a Budget,
}

impl<'a> Reader<'a> {
    pub fn new(term: &Term, prover: &mut Prover<'a>) -> Result<Self, Spent> {
        let automaton = Automaton::new(term, prover.budget)?;
        let reflexive = (automaton.letters.iter())
            .map(|letter| match letter {
                Term::Step(_) => Ok(false),
                _ => prover.lemma(&Term::coloc(), letter),
            })
            .collect::<Result<_, _>>()?;
        let origin = automaton.nfa.states().len();
        Ok(Self {
            cost: Matrix::cost(origin + 1) + automaton.nfa.transitions().count(),
            automaton,
            reflexive,
            origin,
            budget: prover.budget,
        })
    }

    pub fn crossing(&self, letter: &Term, prover: &mut Prover<'_>) -> Result<Crossing, Spent> {
        let converse = letter.converse();
        Ok(Crossing {
            source: Known::before(letter, prover.declared),
            target: Known::before(&converse, prover.declared),
            along: self.moves(letter, prover)?,
            against: self.moves(&converse, prover)?,
        })
    }

    fn moves(&self, letter: &Term, prover: &mut Prover<'_>) -> Result<Matrix, Spent> {
        let mut moves = self.no_trips()?;
        let implied: Vec<bool> = (self.automaton.letters.iter())
            .map(|other| match (letter, other) {
                (Term::Step(step), Term::Step(other)) => Ok(step.implies(*other)),
                _ => prover.lemma(letter, other),
            })
            .collect::<Result<_, _>>()?;
        for (from, transition) in self.automaton.nfa.transitions() {
            if matches!(transition.letter, Some(Symbol::Letter(index)) if implied[index]) {
                moves.set(from.index(), transition.to.index());
            }
        }
        if !matches!(letter, Term::Step(_)) && prover.lemma(letter, &Term::coloc())? {
            moves.set_diagonal();
        }
        moves.set(self.origin, self.origin);
        Ok(moves)
    }

    fn no_trips(&self) -> Result<Matrix, Spent> {
        self.budget.spend(self.cost)?;
        Ok(Matrix::empty(self.origin + 1))
    }

    /// The first place of a path.
    pub fn first(&self) -> Result<Summary, Spent> {
        let mut trips = self.no_trips()?;
        trips.set(self.origin, NfaState::START.index());
        self.settle(Known::default(), trips)
    }

    /// A place with nothing behind it.
    pub fn alone(&self, known: Known) -> Result<Summary, Spent> {
        self.settle(known, self.no_trips()?)
    }

    /// Whether the automaton relates the path's first place to this one.
    pub fn accepts(&self, summary: &Summary) -> bool {
        summary.trips.get(self.origin, NfaState::ACCEPT.index())
    }

    /// The same place with more known of it, or `None` if no place can be so.
    pub fn learn(&self, summary: &Summary, more: &Known) -> Result<Option<Summary>, Spent> {
        match summary.known.and(more) {
            Some(known) if known == summary.known => Ok(Some(summary.clone())),
            Some(known) => self.settle(known, summary.trips.clone()).map(Some),
            None => Ok(None),
        }
    }

    /// Two summaries of one place as one.
    pub fn merge(&self, one: &Summary, other: &Summary) -> Result<Option<Summary>, Spent> {
        let merged = one.known.and(&other.known).map(|known| {
            let mut trips = one.trips.clone();
            trips.include(&other.trips);
            self.settle(known, trips)
        });
        merged.transpose()
    }

    /// The place one letter further on.
    pub fn cross(&self, from: &Summary, crossing: &Crossing) -> Result<Option<Summary>, Spent> {
        let Some(from) = self.learn(from, &crossing.source)? else {
            return Ok(None);
        };
        self.budget.spend(self.cost)?;
        let trips = crossing.against.then(&from.trips).then(&crossing.along);
        self.settle(crossing.target.clone(), trips).map(Some)
    }

    fn settle(&self, known: Known, mut trips: Matrix) -> Result<Summary, Spent> {
        self.budget.spend(self.cost)?;
        for (from, transition) in self.automaton.nfa.transitions() {
            let stays = match &transition.letter {
                None => true,
                Some(Symbol::Test(test)) => known.passes(test),
                Some(Symbol::Letter(index)) => {
                    self.reflexive[*index] || known.passes(&self.automaton.letters[*index])
                }
            };
            if stays {
                trips.set(from.index(), transition.to.index());
            }
        }
        trips.close();
        Ok(Summary { known, trips })
    }
}
