//! The changes of recent revisions. Readers pull from it at their own pace, so none holds up a writer.

use std::collections::VecDeque;
use std::sync::Arc;

use geogrant::Change;

use crate::Behind;

/// A revision that changed some grants.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Revision {
    /// Its number.
    pub number: u64,
    /// What it changed, sorted by permission, owner and requester.
    pub changes: Arc<[Change]>,
}

pub(crate) struct History {
    held: VecDeque<Revision>,
    changes: usize,
    capacity: usize,
    /// Every change after this revision is held.
    floor: u64,
    head: u64,
}

impl History {
    pub fn new(floor: u64, head: u64, capacity: usize) -> Self {
        Self {
            held: VecDeque::new(),
            changes: 0,
            capacity,
            floor,
            head,
        }
    }

    /// Without `changes`, nobody can read past this revision.
    pub fn push(&mut self, number: u64, changes: Option<&Arc<[Change]>>) {
        self.head = number;
        match changes {
            None => *self = Self::new(number, number, self.capacity),
            Some(changes) if changes.is_empty() => {}
            Some(changes) => {
                self.changes += changes.len();
                while self.changes > self.capacity
                    && let Some(oldest) = self.held.pop_front()
                {
                    self.changes -= oldest.changes.len();
                    self.floor = oldest.number;
                }
                self.held.push_back(Revision {
                    number,
                    changes: Arc::clone(changes),
                });
            }
        }
    }

    /// At most `limit` revisions, and the revision up to which they are all that there are.
    pub fn after(&self, revision: u64, limit: usize) -> Result<(Vec<Revision>, u64), Behind> {
        if !(self.floor..=self.head).contains(&revision) {
            return Err(Behind);
        }
        let mut later = self
            .held
            .range(self.held.partition_point(|held| held.number <= revision)..);
        let revisions = later.by_ref().take(limit).cloned().collect();
        Ok((
            revisions,
            later.next().map_or(self.head, |next| next.number - 1),
        ))
    }
}
