//! A formula's value for every requester at once.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::ledger::{User, Users};

/// `usual` for every requester but a few.
#[derive(Clone)]
pub struct Verdicts {
    usual: bool,
    exceptions: Option<Rc<Users>>,
}

impl Verdicts {
    pub fn constant(usual: bool) -> Self {
        Self {
            usual,
            exceptions: None,
        }
    }

    pub fn only(requesters: Users) -> Self {
        Self::except(false, requesters)
    }

    fn except(usual: bool, exceptions: Users) -> Self {
        Self {
            usual,
            exceptions: (!exceptions.is_empty()).then(|| Rc::new(exceptions)),
        }
    }

    pub fn negated_if(mut self, negate: bool) -> Self {
        self.usual ^= negate;
        self
    }

    pub fn grants(&self, requester: User) -> bool {
        self.usual != (self.exceptions.as_ref()).is_some_and(|users| users.contains(&requester))
    }

    pub fn exception_count(&self) -> usize {
        self.exceptions.as_ref().map_or(0, |users| users.len())
    }
}

/// Finds the requesters for whom at least so many of some verdicts hold.
pub struct Tally {
    needed: i64,
    /// The verdicts that hold for everybody.
    unanimous: i64,
    usual: i64,
    /// How far a requester's count is from the usual.
    offsets: BTreeMap<User, i64>,
}

impl Tally {
    pub fn new(needed: i64) -> Self {
        Self {
            needed,
            unanimous: 0,
            usual: 0,
            offsets: BTreeMap::new(),
        }
    }

    /// Whether no further verdict can change the result.
    pub fn is_settled(&self) -> bool {
        self.unanimous >= self.needed
    }

    pub fn add(&mut self, verdicts: &Verdicts) {
        self.usual += i64::from(verdicts.usual);
        self.unanimous += i64::from(verdicts.usual && verdicts.exceptions.is_none());
        for &requester in verdicts.exceptions.iter().flat_map(|users| users.iter()) {
            *self.offsets.entry(requester).or_default() += if verdicts.usual { -1 } else { 1 };
        }
    }

    pub fn result(self) -> Verdicts {
        let usual = self.usual >= self.needed;
        let exceptions = (self.offsets.into_iter())
            .filter(|(_, offset)| (self.usual + offset >= self.needed) != usual)
            .map(|(requester, _)| requester);
        Verdicts::except(usual, exceptions.collect())
    }
}
