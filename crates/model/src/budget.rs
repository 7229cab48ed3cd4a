//! Bounds on work. They count steps, so an outcome never depends on the machine or its load.

use std::cell::Cell;

/// The steps that are left. A step is about one pass through an inner loop, and whatever is
/// stored is paid for by its size, so the budget bounds memory as well as time.
#[derive(Debug)]
pub struct Budget(Cell<u64>);

/// The budget ran out.
#[derive(Clone, Copy, Debug)]
pub struct Spent;

impl Budget {
    /// A budget of so many steps.
    #[inline]
    pub fn new(steps: u64) -> Self {
        Self(Cell::new(steps))
    }

    /// The steps that are left.
    #[inline]
    pub fn left(&self) -> u64 {
        self.0.get()
    }

    /// Records work that cannot stop here. The next [`Self::spend`] fails if it was too much.
    #[inline]
    pub fn charge(&self, steps: usize) {
        self.0.set(self.left().saturating_sub(steps as u64));
    }

    /// Pays for work, or fails and leaves nothing.
    #[inline]
    pub fn spend(&self, steps: usize) -> Result<(), Spent> {
        let left = self.left().checked_sub(steps as u64);
        self.0.set(left.unwrap_or(0));
        left.map(drop).ok_or(Spent)
    }

    /// Runs `work` while all but `steps` of this budget are held back.
    pub fn share<T>(&self, steps: u64, work: impl FnOnce(&Self) -> T) -> T {
        let held_back = self.left().saturating_sub(steps);
        self.0.set(self.left() - held_back);
        let result = work(self);
        self.0.set(self.left() + held_back);
        result
    }
}
