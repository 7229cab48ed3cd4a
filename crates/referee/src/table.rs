//! A binary relation as a truth table.

/// A relation over the items of some list, by their positions.
#[derive(Clone, PartialEq)]
pub(crate) struct Table(Vec<Vec<bool>>);

impl Table {
    pub fn of(size: usize, mut holds: impl FnMut(usize, usize) -> bool) -> Self {
        let row = |a| (0..size).map(|b| holds(a, b)).collect();
        Self((0..size).map(row).collect())
    }

    pub fn empty(size: usize) -> Self {
        Self::of(size, |_, _| false)
    }

    pub fn identity(size: usize) -> Self {
        Self::of(size, |a, b| a == b)
    }

    pub fn holds(&self, a: usize, b: usize) -> bool {
        self.0[a][b]
    }

    pub fn converse(&self) -> Self {
        Self::of(self.0.len(), |a, b| self.holds(b, a))
    }

    pub fn or(&self, other: &Self) -> Self {
        Self::of(self.0.len(), |a, b| self.holds(a, b) || other.holds(a, b))
    }

    pub fn then(&self, next: &Self) -> Self {
        self.then_through(next, self.0.len())
    }

    /// Composition by way of one of the first `middles` items.
    pub fn then_through(&self, next: &Self, middles: usize) -> Self {
        Self::of(self.0.len(), |a, b| {
            (0..middles).any(|m| self.holds(a, m) && next.holds(m, b))
        })
    }
}

/// The union of the powers from `min` to `max`, where `again` gives the power after a given one.
pub(crate) fn repeat<T: Clone + PartialEq>(
    times: geogrant_model::Repetition,
    zeroth: T,
    again: impl Fn(&T) -> T,
    union: impl Fn(&T, &T) -> T,
) -> T {
    let mut power = (0..times.min).fold(zeroth, |power, _| again(&power));
    let mut all = power.clone();
    for _ in times.min..times.max.unwrap_or(u32::MAX) {
        power = again(&power);
        let more = union(&all, &power);
        // Composition distributes over union, so once a power adds nothing no later one does.
        if more == all {
            break;
        }
        all = more;
    }
    all
}
