//! How big a generated world is.

use geogrant_model::{Policy, PolicyBody};

use crate::tree::modal_depth;

/// The size of an event stream. Numbers of users and places vary with the seed, up to these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct World {
    /// The most users; there are at least half as many.
    pub users: usize,
    /// The most places; there are at least half as many.
    pub places: usize,
    /// How many events follow those that set the world up.
    pub events: usize,
    /// Whether one user is linked to most others, and one place holds most of them.
    pub crowded: bool,
}

impl World {
    /// Few enough users that most events matter to some decision.
    pub const SMALL: Self = Self {
        users: 8,
        places: 8,
        events: 50,
        crowded: false,
    };

    /// Enough users to pass the sizes at which the engine changes join sides and builds indexes.
    pub const LARGE: Self = Self {
        users: 80,
        places: 48,
        events: 14,
        crowded: true,
    };

    /// Whether streams of this size assign the policy. The referee is too slow for some in a crowd.
    pub(super) fn suits(self, policy: &Policy) -> bool {
        match &policy.body {
            PolicyBody::Pure(_) => true,
            PolicyBody::Formula(formula) => !self.crowded || modal_depth(formula) <= 2,
        }
    }
}
