//! A formula's value for every requester at once.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::Quantifier;

/// One value for every requester but a few.
#[derive(Clone, Debug)]
pub struct Verdicts<User> {
    usual: bool,
    exceptions: Option<Rc<BTreeSet<User>>>,
}

impl<User: Ord> Verdicts<User> {
    pub(super) fn constant(usual: bool) -> Self {
        Self::except(usual, BTreeSet::new())
    }

    /// True for these requesters alone.
    pub fn only(requesters: BTreeSet<User>) -> Self {
        Self::except(false, requesters)
    }

    fn except(usual: bool, exceptions: BTreeSet<User>) -> Self {
        Self {
            usual,
            exceptions: (!exceptions.is_empty()).then(|| Rc::new(exceptions)),
        }
    }

    pub(super) fn negated_if(mut self, negate: bool) -> Self {
        self.usual ^= negate;
        self
    }

    /// The value for one requester.
    pub fn grants(&self, requester: User) -> bool {
        self.usual != (self.exceptions.as_ref()).is_some_and(|users| users.contains(&requester))
    }

    pub(super) fn exception_count(&self) -> usize {
        self.exceptions.as_ref().map_or(0, |users| users.len())
    }
}

/// A quantifier is settled once its body has had `value` in `count` cases.
#[derive(Clone, Copy, Debug)]
pub struct Quota {
    /// The value that is counted.
    pub value: bool,
    /// How many cases must have it.
    pub count: usize,
    /// The quantifier's value if that many do.
    pub holds_if_met: bool,
}

impl From<Quantifier> for Quota {
    fn from(quantifier: Quantifier) -> Self {
        let (value, count, holds_if_met) = match quantifier {
            Quantifier::Some => (true, 1, true),
            Quantifier::Every => (false, 1, false),
            Quantifier::AtLeast(count) => (true, count as usize, true),
            Quantifier::AtMost(count) => (true, (count as usize).saturating_add(1), false),
        };
        Self {
            value,
            count,
            holds_if_met,
        }
    }
}

/// Finds the requesters for whom a quantifier holds of some cases.
pub(super) struct Tally<User> {
    quota: Quota,
    /// The cases that count for everybody.
    unanimous: usize,
    usual: usize,
    /// How far a requester's count is from the usual.
    offsets: BTreeMap<User, isize>,
}

impl<User: Copy + Ord> Tally<User> {
    pub fn new(quantifier: Quantifier) -> Self {
        Self {
            quota: quantifier.into(),
            unanimous: 0,
            usual: 0,
            offsets: BTreeMap::new(),
        }
    }

    /// Whether no further case can change the result.
    pub fn is_settled(&self) -> bool {
        self.unanimous >= self.quota.count
    }

    pub fn add(&mut self, case: &Verdicts<User>) {
        let counts = case.usual == self.quota.value;
        self.usual += usize::from(counts);
        self.unanimous += usize::from(counts && case.exceptions.is_none());
        for &requester in case.exceptions.iter().flat_map(|users| users.iter()) {
            *self.offsets.entry(requester).or_default() += if counts { -1 } else { 1 };
        }
    }

    pub fn result(self) -> Verdicts<User> {
        let is_met = |offset| self.usual.saturating_add_signed(offset) >= self.quota.count;
        let exceptions = (self.offsets.iter())
            .filter(|&(_, &offset)| is_met(offset) != is_met(0))
            .map(|(&requester, _)| requester);
        Verdicts::except(is_met(0) == self.quota.holds_if_met, exceptions.collect())
    }
}
