//! The distance that each owner has chosen.

use std::collections::BTreeMap;

use foldhash::HashMap;
use geogrant_model::{Distance, SettingDeclaration};

use super::UserId;
use crate::geometry::Radius;

/// One value of a setting.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub distance: Distance,
    pub radius: Radius,
}

impl Choice {
    pub fn new(distance: Distance) -> Self {
        let radius = Radius::new(distance.metres());
        Self { distance, radius }
    }
}

#[derive(Debug)]
pub struct Setting {
    pub default: Choice,
    /// The largest value that any owner has, or may be created with. A search for owners goes this far.
    pub largest: Choice,
    chosen: HashMap<UserId, Choice>,
    /// How many owners have chosen each value.
    counts: BTreeMap<Distance, usize>,
}

impl Setting {
    pub fn new(declared: &SettingDeclaration) -> Self {
        let default = Choice::new(Distance::from_metres(declared.default).unwrap_or_default());
        Self {
            default,
            largest: default,
            chosen: HashMap::default(),
            counts: BTreeMap::new(),
        }
    }

    #[inline]
    pub fn of(&self, owner: UserId) -> &Choice {
        self.chosen.get(&owner).unwrap_or(&self.default)
    }

    /// What an owner has set, if anything.
    pub fn chosen_by(&self, owner: UserId) -> Option<Distance> {
        self.chosen.get(&owner).map(|choice| choice.distance)
    }

    /// Returns what they had chosen before.
    pub fn set(&mut self, owner: UserId, distance: Option<Distance>) -> Option<Distance> {
        let old = match distance {
            Some(distance) => {
                *self.counts.entry(distance).or_default() += 1;
                self.chosen.insert(owner, Choice::new(distance))
            }
            None => self.chosen.remove(&owner),
        };
        let old = old.map(|choice| choice.distance);
        if let Some(old) = old
            && let Some(count) = self.counts.remove(&old).filter(|&count| count > 1)
        {
            self.counts.insert(old, count - 1);
        }
        let largest = self.counts.keys().next_back().copied().unwrap_or_default();
        self.largest = Choice::new(largest.max(self.default.distance));
        old
    }
}
