//! Bounds on work. They count steps, so a verdict never depends on the machine or its load.

use std::cell::Cell;

/// The steps that are left. A step is about one pass through an inner loop, and whatever is
/// stored is paid for by its size, so the budget bounds memory as well as time.
#[derive(Debug)]
pub struct Budget(Cell<usize>);

/// The budget ran out.
#[derive(Clone, Copy, Debug)]
pub struct Spent;

impl Budget {
    pub fn new(steps: usize) -> Self {
        Self(Cell::new(steps))
    }

    pub fn left(&self) -> usize {
        self.0.get()
    }

    /// Records work that cannot stop here. The next [`Self::spend`] fails if it was too much.
    pub fn charge(&self, steps: usize) {
        self.0.set(self.left().saturating_sub(steps));
    }

    pub fn spend(&self, steps: usize) -> Result<(), Spent> {
        self.charge(steps);
        if self.left() == 0 { Err(Spent) } else { Ok(()) }
    }

    /// Runs `work` with at most `steps` of this budget.
    pub fn share<T>(&self, steps: usize, work: impl FnOnce(&Self) -> T) -> T {
        let granted = steps.min(self.left());
        let share = Self::new(granted);
        let result = work(&share);
        self.charge(granted - share.left());
        result
    }
}
