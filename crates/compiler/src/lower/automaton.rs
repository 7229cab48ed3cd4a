//! Position automata (Glushkov's construction), for spatial and social paths alike.
//!
//! Each occurrence of a step is a position. Tests on a place are no steps, so they become guards
//! on the moves between positions.

use std::collections::BTreeMap;

use geogrant_model::{Guard, Mark, Repetition, meet};

use crate::limits::TooLarge;

/// Moves grow with the square of the positions where steps are optional.
const MOVES: TooLarge = TooLarge::past(20_000, "moves between the steps of a path");
/// Sequences of unions of kinds and place ids multiply a guard's marks.
const MARKS: TooLarge = TooLarge::past(
    1_024,
    "combinations of kind and place at one point of a path",
);

/// The guard that every location passes.
pub fn always() -> Guard {
    Guard([Mark::default()].into())
}

/// The guard passed by what passes either.
pub fn either(first: &Guard, second: &Guard) -> Guard {
    let union = Guard(&first.0 | &second.0);
    if union.0.contains(&Mark::default()) {
        always()
    } else {
        union
    }
}

fn both(first: &Guard, second: &Guard) -> Result<Guard, TooLarge> {
    let mut guard = Guard::default();
    for a in &first.0 {
        guard.0.extend(second.0.iter().filter_map(|b| {
            Some(Mark {
                kind: meet(a.kind, b.kind)?,
                place: meet(a.place, b.place)?,
            })
        }));
        MARKS.check(guard.0.len())?;
    }
    Ok(guard)
}

/// Positions, each with the guard on the way to or from it.
pub type Guarded = BTreeMap<usize, Guard>;

/// Adds `positions` to `into`, each under `guard` as well as its own.
fn extend(into: &mut Guarded, positions: &Guarded, guard: &Guard) -> Result<(), TooLarge> {
    for (&position, own) in positions {
        let combined = both(own, guard)?;
        if !combined.0.is_empty() {
            let entry = into.entry(position).or_default();
            *entry = either(entry, &combined);
        }
    }
    Ok(())
}

/// How a subexpression begins and ends.
#[derive(Clone, Default)]
pub struct Fragment {
    /// Where it holds without taking a step.
    pub stay: Guard,
    /// Its possible first steps.
    pub first: Guarded,
    /// Its possible last steps.
    pub last: Guarded,
}

impl Fragment {
    /// Takes no step, and holds where `guard` passes.
    pub fn stay(guard: Guard) -> Self {
        Self {
            stay: guard,
            ..Self::default()
        }
    }

    /// This or `other`.
    pub fn or(mut self, other: Self) -> Self {
        self.stay = either(&self.stay, &other.stay);
        self.first.extend(other.first);
        self.last.extend(other.last);
        self
    }
}

/// The positions of an expression and the moves between them.
pub struct Automaton<Step> {
    /// Each position's step.
    pub steps: Vec<Step>,
    /// Each position's successors.
    pub follow: Vec<Guarded>,
    /// Some repetition has no bound.
    pub loops: bool,
    moves: usize,
}

impl<Step> Automaton<Step> {
    pub fn new() -> Self {
        Self {
            steps: Vec::new(),
            follow: Vec::new(),
            loops: false,
            moves: 0,
        }
    }

    /// A new position.
    pub fn step(&mut self, step: Step) -> Fragment {
        let only = Guarded::from([(self.steps.len(), always())]);
        self.steps.push(step);
        self.follow.push(Guarded::new());
        Fragment {
            stay: Guard::default(),
            first: only.clone(),
            last: only,
        }
    }

    fn connect(&mut self, last: &Guarded, first: &Guarded) -> Result<(), TooLarge> {
        self.moves += last.len() * first.len();
        MOVES.check(self.moves)?;
        last.iter()
            .try_for_each(|(&from, guard)| extend(&mut self.follow[from], first, guard))
    }

    /// `before`, then `after`.
    pub fn sequence(&mut self, before: Fragment, after: Fragment) -> Result<Fragment, TooLarge> {
        self.connect(&before.last, &after.first)?;
        let (mut first, mut last) = (before.first, after.last);
        extend(&mut first, &after.first, &before.stay)?;
        extend(&mut last, &before.last, &after.stay)?;
        Ok(Fragment {
            stay: both(&before.stay, &after.stay)?,
            first,
            last,
        })
    }

    /// Repeats what `copy` builds, with positions of its own for each bounded time.
    pub fn repeat(
        &mut self,
        Repetition { min, max }: Repetition,
        mut copy: impl FnMut(&mut Self) -> Result<Fragment, TooLarge>,
    ) -> Result<Fragment, TooLarge> {
        let nothing = || Fragment::stay(always());
        let mut tail = nothing();
        let mut required = min;
        match max {
            Some(max) => {
                for _ in min..max {
                    let once = copy(self)?;
                    tail = self.sequence(once, tail)?.or(nothing());
                }
            }
            None => {
                self.loops = true;
                let once = copy(self)?;
                self.connect(&once.last, &once.first)?;
                tail = if min == 0 { once.or(nothing()) } else { once };
                required = min.saturating_sub(1);
            }
        }
        for _ in 0..required {
            let once = copy(self)?;
            tail = self.sequence(once, tail)?;
        }
        Ok(tail)
    }
}
