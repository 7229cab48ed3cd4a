//! Inclusion of two-way regular path queries, under kinds, `functional` and `injective`.
//!
//! The left term is included in the right one if the right automaton accepts on the path that each
//! left pattern spells. Traits fold that path into a tree: with `in` functional, `-in / in` ends
//! where it began. So a pattern is read as a spine that never folds, with detours that return to
//! the place that they left. Detours nest to any depth, and are tabulated first.

use geogrant_model::{Budget, NfaState, Spent};
use indexmap::IndexMap;

use super::Prover;
use super::automaton::{Automaton, Symbol};
use super::summary::{Crossing, Known, Reader, Summary};
use super::term::Term;

/// Which paths the right term must relate.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Paths {
    /// Those of the left term's patterns.
    Whole,
    /// Those of every prefix of its patterns.
    Prefixes,
    /// The same once detours are cut out, and only of patterns that some map can match.
    SpinePrefixes,
}

/// The tests and letters of a pattern.
pub type Pattern = Vec<Term>;

/// A pattern that has been read up to some state of the left automaton.
#[derive(Clone)]
struct Reading {
    state: NfaState,
    /// The letter that would fold the spine's last step. Detours cover that case.
    barred: Option<usize>,
    /// The right term missed a prefix.
    has_gap: bool,
    summary: Summary,
    pattern: Pattern,
}

/// Readings, less those that leave the right automaton all the trips of an earlier one.
#[derive(Default)]
struct Frontier {
    readings: Vec<Reading>,
    alike: IndexMap<(NfaState, Option<usize>, bool, Known), Vec<usize>>,
}

impl Frontier {
    fn add(&mut self, reading: Reading, budget: &Budget) -> Result<bool, Spent> {
        let Summary { known, trips } = &reading.summary;
        let key = (
            reading.state,
            reading.barred,
            reading.has_gap,
            known.clone(),
        );
        let alike = self.alike.entry(key).or_default();
        budget.spend(100 + 4 * reading.pattern.len() + (alike.len() + 1) * trips.word_count())?;
        let covers = |&earlier: &usize| self.readings[earlier].summary.trips.is_subset(trips);
        let is_new = !alike.iter().any(covers);
        if is_new {
            alike.push(self.readings.len());
            self.readings.push(reading);
        }
        Ok(is_new)
    }
}

struct Letter {
    crossing: Crossing,
    /// The letter that can only lead back to where this one came from.
    undone_by: Option<usize>,
    target: Known,
}

struct Search<'a> {
    prover: &'a Prover<'a>,
    paths: Paths,
    left: Automaton,
    letters: Vec<Letter>,
    right: Reader<'a>,
    /// The detours that begin in each left state.
    detours: Vec<Frontier>,
}

/// A left pattern on whose path the right term could not be shown to hold, if there is one.
pub fn uncovered(
    prover: &mut Prover<'_>,
    left: &Term,
    paths: Paths,
    right: &Term,
) -> Result<Option<Pattern>, Spent> {
    let left = Automaton::new(left, prover.budget)?;
    let right = Reader::new(right, prover)?;
    let mut letters = Vec::new();
    for letter in &left.letters {
        let back = letter.converse();
        let folds = matches!(back, Term::Step(step) if step.is_deterministic(prover.declared));
        letters.push(Letter {
            crossing: right.crossing(letter, prover)?,
            undone_by: left.letters.get_index_of(&back).filter(|_| folds),
            target: Known::before(&back, prover.declared),
        });
    }
    let mut search = Search {
        prover,
        paths,
        detours: left.nfa.states().map(|_| Frontier::default()).collect(),
        left,
        letters,
        right,
    };
    while search.add_detours()? {}
    search.follow_spines()
}

impl Reading {
    fn new(state: NfaState, summary: Summary, pattern: Pattern) -> Self {
        Self {
            state,
            barred: None,
            has_gap: false,
            summary,
            pattern,
        }
    }

    fn then(&self, read: &[Term], state: NfaState, summary: Summary) -> Self {
        Self {
            state,
            summary,
            pattern: [&self.pattern, read].concat(),
            ..*self
        }
    }
}

impl Search<'_> {
    /// Finds the detours that are made of known ones. Returns whether any was new.
    fn add_detours(&mut self) -> Result<bool, Spent> {
        let mut grew = false;
        for from in self.left.nfa.states() {
            for transition in self.left.nfa.leaving(from).to_vec() {
                self.prover.budget.spend(1)?;
                if let Some(Symbol::Letter(letter)) = transition.letter {
                    for detour in self.detours_by(letter, transition.to)? {
                        grew |= self.detours[from.index()].add(detour, self.prover.budget)?;
                    }
                }
            }
        }
        Ok(grew)
    }

    /// The detours that begin by reading `letter` into `state`.
    fn detours_by(&self, letter: usize, state: NfaState) -> Result<Vec<Reading>, Spent> {
        let Some(back) = self.letters[letter].undone_by else {
            return Ok(Vec::new());
        };
        let away = self.right.alone(self.letters[letter].target.clone())?;
        let pattern = vec![self.left.letters[letter].clone()];
        let mut frontier = Frontier::default();
        frontier.add(Reading::new(state, away, pattern), self.prover.budget)?;
        let (mut detours, mut next) = (Vec::new(), 0);
        while let Some(reading) = frontier.readings.get(next).cloned() {
            next += 1;
            self.stay(&reading, &mut frontier)?;
            for (_, mut detour) in self.step(&reading, |letter| letter == back)? {
                if self.paths == Paths::SpinePrefixes {
                    detour.summary = self.right.alone(detour.summary.known)?;
                }
                detours.push(detour);
            }
        }
        Ok(detours)
    }

    fn follow_spines(&self) -> Result<Option<Pattern>, Spent> {
        let mut frontier = Frontier::default();
        let mut first = Reading::new(NfaState::START, self.right.first()?, Vec::new());
        self.note_gap(&mut first);
        frontier.add(first, self.prover.budget)?;
        let mut next = 0;
        while let Some(reading) = frontier.readings.get(next).cloned() {
            next += 1;
            let must_hold = reading.state == NfaState::ACCEPT || self.paths == Paths::Prefixes;
            if must_hold && (reading.has_gap || !self.right.accepts(&reading.summary)) {
                return Ok(Some(reading.pattern));
            }
            self.stay(&reading, &mut frontier)?;
            for (letter, mut on) in self.step(&reading, |letter| Some(letter) != reading.barred)? {
                on.barred = self.letters[letter].undone_by;
                self.note_gap(&mut on);
                frontier.add(on, self.prover.budget)?;
            }
        }
        Ok(None)
    }

    fn note_gap(&self, reading: &mut Reading) {
        reading.has_gap |=
            self.paths == Paths::SpinePrefixes && !self.right.accepts(&reading.summary);
    }

    /// Adds each way to read on without leaving the place for good.
    fn stay(&self, reading: &Reading, frontier: &mut Frontier) -> Result<(), Spent> {
        let budget = self.prover.budget;
        for transition in self.left.nfa.leaving(reading.state) {
            budget.spend(2)?;
            let test = match &transition.letter {
                None => None,
                Some(Symbol::Test(test)) => Some(test.clone()),
                Some(Symbol::Letter(_)) => continue,
            };
            let known = (test.as_ref()).map(|test| Known::before(test, self.prover.declared));
            if let Some(summary) =
                (self.right).learn(&reading.summary, &known.unwrap_or_default())?
            {
                frontier.add(
                    reading.then(test.as_slice(), transition.to, summary),
                    budget,
                )?;
            }
        }
        for detour in &self.detours[reading.state.index()].readings {
            budget.spend(2)?;
            if let Some(summary) = self.right.merge(&reading.summary, &detour.summary)? {
                frontier.add(reading.then(&detour.pattern, detour.state, summary), budget)?;
            }
        }
        Ok(())
    }

    /// Each way to read one of the allowed letters next.
    fn step(
        &self,
        reading: &Reading,
        allowed: impl Fn(usize) -> bool,
    ) -> Result<Vec<(usize, Reading)>, Spent> {
        let mut steps = Vec::new();
        for transition in self.left.nfa.leaving(reading.state) {
            if let Some(Symbol::Letter(letter)) = transition.letter
                && allowed(letter)
                && let crossing = &self.letters[letter].crossing
                && let Some(summary) = self.right.cross(&reading.summary, crossing)?
            {
                self.prover.budget.spend(4 * reading.pattern.len())?;
                let read = [self.left.letters[letter].clone()];
                steps.push((letter, reading.then(&read, transition.to, summary)));
            }
        }
        Ok(steps)
    }
}
