//! Relations between the states of an automaton.

/// A square matrix of bits.
#[derive(Clone, Debug)]
pub struct Matrix {
    size: usize,
    /// Words in a row.
    width: usize,
    words: Vec<u64>,
}

impl Matrix {
    pub fn empty(size: usize) -> Self {
        let width = size.div_ceil(64);
        let words = vec![0; size * width];
        Self { size, width, words }
    }

    /// The steps that one product or closure is charged.
    pub fn cost(size: usize) -> usize {
        20 + size.saturating_mul(size).saturating_mul(size.div_ceil(64))
    }

    pub fn word_count(&self) -> usize {
        self.words.len()
    }

    pub fn get(&self, from: usize, to: usize) -> bool {
        self.words[from * self.width + to / 64] >> (to % 64) & 1 == 1
    }

    pub fn set(&mut self, from: usize, to: usize) {
        self.words[from * self.width + to / 64] |= 1 << (to % 64);
    }

    pub fn set_diagonal(&mut self) {
        (0..self.size).for_each(|state| self.set(state, state));
    }

    pub fn include(&mut self, other: &Self) {
        for (word, more) in self.words.iter_mut().zip(&other.words) {
            *word |= more;
        }
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        (self.words.iter().zip(&other.words)).all(|(word, more)| word & !more == 0)
    }

    pub fn then(&self, next: &Self) -> Self {
        let (mut product, width) = (Self::empty(self.size), self.width);
        for (index, &word) in self.words.iter().enumerate() {
            let (from, mut rest) = (index / width, word);
            while rest != 0 {
                let via = index % width * 64 + rest.trailing_zeros() as usize;
                rest &= rest - 1;
                for column in 0..width {
                    product.words[from * width + column] |= next.words[via * width + column];
                }
            }
        }
        product
    }

    /// Makes it reflexive and transitive.
    pub fn close(&mut self) {
        let width = self.width;
        for via in 0..self.size {
            for from in 0..self.size {
                if self.get(from, via) {
                    for column in 0..width {
                        self.words[from * width + column] |= self.words[via * width + column];
                    }
                }
            }
        }
        self.set_diagonal();
    }
}
