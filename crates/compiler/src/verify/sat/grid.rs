//! Relations whose pairs the solver chooses.

use batsat::Lit;
use geogrant_model::Repetition;

use super::circuit::Circuit;

/// A literal for each ordered pair.
#[derive(Clone, PartialEq)]
pub struct Grid {
    size: usize,
    cells: Vec<Lit>,
}

impl Grid {
    pub fn new(size: usize, mut cell: impl FnMut(usize, usize) -> Lit) -> Self {
        let cells = (0..size * size).map(|at| cell(at / size, at % size));
        Self {
            size,
            cells: cells.collect(),
        }
    }

    pub fn free(size: usize, symmetric: bool, circuit: &mut Circuit<'_>) -> Self {
        let grid = Self::new(size, |_, _| circuit.choice());
        if symmetric {
            Self::new(size, |a, b| grid.at(a.min(b), a.max(b)))
        } else {
            grid
        }
    }

    pub fn diagonal(cells: &[Lit], circuit: &Circuit<'_>) -> Self {
        Self::new(
            cells.len(),
            |a, b| if a == b { cells[a] } else { !circuit.yes },
        )
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn at(&self, from: usize, to: usize) -> Lit {
        self.cells[from * self.size + to]
    }

    pub fn row(&self, from: usize) -> &[Lit] {
        &self.cells[from * self.size..][..self.size]
    }

    /// Each pair, with its literal.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, Lit)> {
        let numbered = self.cells.iter().enumerate();
        numbered.map(|(at, &cell)| (at / self.size, at % self.size, cell))
    }

    pub fn converse(&self) -> Self {
        Self::new(self.size, |a, b| self.at(b, a))
    }

    pub fn complement(&self) -> Self {
        Self::new(self.size, |a, b| !self.at(a, b))
    }

    pub fn or(&self, other: &Self, circuit: &mut Circuit<'_>) -> Self {
        Self::new(self.size, |a, b| {
            circuit.or([self.at(a, b), other.at(a, b)])
        })
    }

    pub fn and(&self, other: &Self, circuit: &mut Circuit<'_>) -> Self {
        Self::new(self.size, |a, b| {
            circuit.and([self.at(a, b), other.at(a, b)])
        })
    }

    pub fn then(&self, next: &Self, circuit: &mut Circuit<'_>) -> Self {
        Self::new(self.size, |a, b| {
            circuit.any_pair((0..self.size).map(|via| (self.at(a, via), next.at(via, b))))
        })
    }

    /// One step or more.
    pub fn closure(&self, circuit: &mut Circuit<'_>) -> Self {
        (0..self.size).fold(self.clone(), |so_far, via| {
            Self::new(self.size, |a, b| {
                if a == via || b == via {
                    return so_far.at(a, b);
                }
                let by_way = circuit.and([so_far.at(a, via), so_far.at(via, b)]);
                circuit.or([so_far.at(a, b), by_way])
            })
        })
    }
}

/// What a repetition is made of.
pub struct Powers<T> {
    pub none: T,
    pub once: T,
    pub at_most_once: T,
}

impl<T: Clone> Powers<T> {
    /// The repetition over `size` points, where `then` composes.
    pub fn repeat(self, times: Repetition, size: usize, mut then: impl FnMut(&T, &T) -> T) -> T {
        // A route with more optional steps than there are points has a loop that can be cut out.
        let optional = (times.max.map_or(u32::MAX, |max| max - times.min)).min(size as u32);
        let mut result = self.none;
        for (mut power, mut exponent) in [(self.once, times.min), (self.at_most_once, optional)] {
            while exponent > 0 {
                if exponent % 2 == 1 {
                    result = then(&result, &power);
                }
                exponent /= 2;
                if exponent > 0 {
                    power = then(&power, &power);
                }
            }
        }
        result
    }
}
