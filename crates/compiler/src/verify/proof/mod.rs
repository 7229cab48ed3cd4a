//! Proofs that a law holds on every map that obeys the declarations.
//!
//! `true` is a proof. `false` only says that none was found.

mod automaton;
mod inclusion;
mod lemmas;
mod matrix;
mod summary;
mod term;

use geogrant_model::{Budget, Declarations, Relation, Spent};
use indexmap::IndexSet;

pub use self::inclusion::Pattern;
use self::inclusion::{Paths, uncovered};
pub use self::lemmas::{Ends, Inclusions};
use self::matrix::Matrix;
pub use self::term::{Step, Term};
use super::law::Law;

/// Case splits and lemmas that may be open at once, which bounds the stack.
const DEPTH: usize = 48;
/// Patterns kept as leads for the search.
const LEADS: usize = 8;

pub struct Prover<'a> {
    declared: &'a Declarations,
    budget: &'a Budget,
    depth: usize,
    /// Patterns at which a proof failed. Their paths are likely counterexamples.
    pub leads: Vec<Pattern>,
}

/// The claim that a pair in all of `given` is in one of `wanted`.
#[derive(Clone, Default)]
struct Sequent {
    given: Vec<Term>,
    wanted: Vec<Term>,
}

impl Sequent {
    fn give(&mut self, term: &Term) {
        match term {
            Term::All(parts) => parts.iter().for_each(|part| self.give(part)),
            Term::Not(inner) => self.want(inner),
            _ => self.given.push(term.clone()),
        }
    }

    fn want(&mut self, term: &Term) {
        match term {
            Term::Any(parts) => parts.iter().for_each(|part| self.want(part)),
            Term::Not(inner) => self.give(inner),
            _ => self.wanted.push(term.clone()),
        }
    }
}

impl<'a> Prover<'a> {
    pub fn new(declared: &'a Declarations, budget: &'a Budget) -> Self {
        Self {
            declared,
            budget,
            depth: 0,
            leads: Vec::new(),
        }
    }

    pub fn proves(&mut self, law: Law, arguments: &[Relation]) -> Result<bool, Spent> {
        let term = |index: usize| Term::new(&arguments[index], self.declared);
        let (first, last) = (term(0), term(arguments.len() - 1));
        let back = first.converse();
        match law {
            Law::Reflexive => self.includes(&Term::coloc(), &first),
            Law::Symmetric => self.includes(&back, &first),
            Law::Transitive | Law::Consistent => self.includes(&first.then(&last), &first),
            Law::Implies => self.includes(&first, &last),
            Law::ImpliedBy => self.includes(&last, &first),
            Law::Antisymmetric => Ok(self.only_descends(&first, |_| true)?
                || self.includes(&Term::All([first, back].into()), &Term::coloc())?),
            // In a finite order, that is to say that the containers of a place form a chain.
            Law::OneContainer => self.includes(&first.then(&back), &Term::any([first, back])),
            Law::PrefixClosed => self.is_prefix_closed(&first),
        }
    }

    fn includes(&mut self, left: &Term, right: &Term) -> Result<bool, Spent> {
        let mut sequent = Sequent::default();
        sequent.give(left);
        sequent.want(right);
        self.holds(sequent)
    }

    /// An inclusion between parts of a claim, whose failure is no lead.
    fn lemma(&mut self, left: &Term, right: &Term) -> Result<bool, Spent> {
        let leads = self.leads.len();
        let holds = self.includes(left, right);
        self.leads.truncate(leads);
        holds
    }

    fn holds(&mut self, sequent: Sequent) -> Result<bool, Spent> {
        let size: usize = (sequent.given.iter().chain(&sequent.wanted).map(Term::size)).sum();
        self.budget
            .spend(40 + 10 * size * (1 + sequent.given.len()))?;
        if (sequent.given.iter()).any(|term| sequent.wanted.contains(term)) {
            return Ok(true);
        }
        if self.depth == DEPTH {
            return Ok(false);
        }
        self.depth += 1;
        let holds = self.holds_by_cases(sequent);
        self.depth -= 1;
        holds
    }

    fn holds_by_cases(&mut self, mut sequent: Sequent) -> Result<bool, Spent> {
        let union = |term: &Term| matches!(term, Term::Any(_));
        let intersection = |term: &Term| matches!(term, Term::All(_));
        let (split, add): (Term, fn(&mut Sequent, &Term)) =
            if let Some(index) = sequent.given.iter().position(union) {
                (sequent.given.remove(index), Sequent::give)
            } else if let Some(index) = sequent.wanted.iter().position(intersection) {
                (sequent.wanted.remove(index), Sequent::want)
            } else {
                return Ok(self.holds_by_paths(&sequent)? || self.contradict(&sequent.given)?);
            };
        for part in split.parts() {
            let mut case = sequent.clone();
            add(&mut case, part);
            if !self.holds(case)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether one given term is enough, between ends that pass the tests of all.
    fn holds_by_paths(&mut self, Sequent { given, wanted }: &Sequent) -> Result<bool, Spent> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for term in given.iter().filter(|_| given.len() > 1) {
            before.extend(term.source_tests(self.declared));
            after.extend(term.converse().source_tests(self.declared));
        }
        let right = Term::any(wanted.iter().cloned());
        for term in given.iter().flat_map(Term::weakenings) {
            let left = Term::sequence([&before[..], &[term], &after].concat());
            if self.covers(&left, Paths::Whole, &right)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn covers(&mut self, left: &Term, paths: Paths, right: &Term) -> Result<bool, Spent> {
        let lead = uncovered(self, left, paths, right)?;
        let covered = lead.is_none();
        if self.leads.len() < LEADS {
            self.leads.extend(lead);
        }
        Ok(covered)
    }

    /// Whether two of the terms can never relate one pair.
    fn contradict(&mut self, given: &[Term]) -> Result<bool, Spent> {
        for (index, one) in given.iter().enumerate() {
            for other in &given[..index] {
                let differ_in_topology = matches!(
                    (one, other),
                    (Term::Step(Step::Topology(one, _)), Term::Step(Step::Topology(other, _)))
                        if one != other
                );
                let round_trip = one.then(&other.converse());
                if differ_in_topology || self.only_descends(&round_trip, |way| !way.may_stay())? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether the term lies within one that `suits`, and whose steps can form no cycle.
    fn only_descends(&self, term: &Term, suits: impl Fn(&Term) -> bool) -> Result<bool, Spent> {
        self.budget.spend(40 * term.size())?;
        for weaker in term.weakenings().iter().filter(|weaker| suits(weaker)) {
            if let Some(steps) = weaker.steps()
                && !self.may_cycle(&steps.into_iter().collect())?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A cycle needs steps whose kinds let them follow one another round, and one `acyclic`
    /// relation cannot make it alone.
    fn may_cycle(&self, steps: &IndexSet<Step>) -> Result<bool, Spent> {
        self.budget.spend(4 * Matrix::cost(steps.len()))?;
        let mut follows = Matrix::empty(steps.len());
        for (from, step) in steps.iter().enumerate() {
            let is_acyclic =
                matches!(step, Step::Link(id, _) if self.declared.spatial[id.index()].acyclic);
            for (to, next) in steps.iter().enumerate() {
                let kinds = step.kinds(self.declared).zip(next.kinds(self.declared));
                let fits = kinds.is_none_or(|([_, reached], [left, _])| reached == left);
                if fits && !(from == to && is_acyclic) {
                    follows.set(from, to);
                }
            }
        }
        let mut leads = follows.clone();
        leads.close();
        let rounds = follows.then(&leads);
        Ok((0..steps.len()).any(|step| rounds.get(step, step)))
    }

    /// A term that lies between a set of patterns and its prefixes is induced by those prefixes.
    fn is_prefix_closed(&mut self, term: &Term) -> Result<bool, Spent> {
        for patterns in term.weakenings() {
            if patterns.steps().is_some()
                && (self.covers(&patterns, Paths::SpinePrefixes, term)?
                    || self.covers(&patterns, Paths::Prefixes, term)?)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
