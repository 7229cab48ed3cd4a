//! The context that rules run in: the facts, two views of them, a budget and some memory.

use std::cell::{Cell, OnceCell, RefCell};

use elsa::{FrozenMap, FrozenVec};
use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use geogrant_model::{Direction, Schema};
use smallvec::SmallVec;

use super::paths::ReachKey;
use super::probe::Abandoned;
use super::shapes::ShapeKey;
use crate::bundle::Rules;
use crate::facts::{Facts, Links, LocationId, NONE, Place, Reach, UserId};

/// What keeping one id in memory costs, in steps; so the budget bounds memory as well as time.
const STEPS_PER_KEPT_ID: usize = 2;

/// One of the two states of a changing fact.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Side {
    Before,
    After,
}

/// A link that is in its table, but not in some view.
#[derive(Clone, Copy, Debug)]
pub struct HiddenLink {
    pub relation: u32,
    pub from: u32,
    pub to: u32,
}

impl HiddenLink {
    const NONE: Self = Self {
        relation: NONE,
        from: NONE,
        to: NONE,
    };

    /// The neighbour of `id` that the view lacks, or [`NONE`].
    #[inline]
    pub(super) fn neighbour(
        &self,
        links: &Links,
        relation: u32,
        direction: Direction,
        id: u32,
    ) -> u32 {
        if self.relation != relation {
            NONE
        } else if id == self.from && (direction == Direction::Forward || links.is_symmetric()) {
            self.to
        } else if id == self.to && (direction == Direction::Backward || links.is_symmetric()) {
            self.from
        } else {
            NONE
        }
    }
}

/// How one view differs from the tables.
#[derive(Clone, Copy, Debug)]
pub struct Patch<'a> {
    pub side: Side,
    /// This user is listed at both their old and their new location.
    pub mover: UserId,
    pub mover_location: LocationId,
    pub social: HiddenLink,
    pub spatial: HiddenLink,
    /// A (tag, user) that the view lacks.
    pub untagged: (u32, UserId),
    /// A place that is not as the tables have it.
    pub place: Option<(LocationId, &'a Place)>,
    /// The map is the one that the path cache describes.
    pub cached_map: bool,
}

impl Patch<'_> {
    /// Two views of the tables as they are.
    pub const PAIR: [Self; 2] = [Self::plain(Side::Before), Self::plain(Side::After)];

    const fn plain(side: Side) -> Self {
        Self {
            side,
            mover: NONE,
            mover_location: NONE,
            social: HiddenLink::NONE,
            spatial: HiddenLink::NONE,
            untagged: (NONE, NONE),
            place: None,
            cached_map: true,
        }
    }
}

/// The arguments of a question that is remembered.
pub(super) type MemoKey = SmallVec<[u32; 8]>;

/// What an evaluation has worked out. Most never need it.
#[derive(Default)]
pub(super) struct Memo {
    lists: FrozenVec<Vec<u32>>,
    pub everyone: OnceCell<Vec<UserId>>,
    pub answers: RefCell<HashMap<MemoKey, bool>>,
    pub walks: FrozenMap<MemoKey, Vec<UserId>, RandomState>,
    /// The end of the last walk that was not the one searched from.
    pub last_far_end: Cell<Option<UserId>>,
    /// The reaches that the cache may not or cannot hold.
    pub reaches: FrozenMap<ReachKey, Box<Reach>, RandomState>,
    pub comparisons: RefCell<HashMap<ShapeKey, bool>>,
    /// The costly reaches that have been paid for.
    pub charged: RefCell<HashSet<ReachKey>>,
}

pub struct Evaluation<'a> {
    pub(super) facts: &'a Facts,
    pub(super) rules: &'a Rules,
    patches: &'a [Patch<'a>; 2],
    /// Only the owners in the engine's shard are of interest.
    pub(super) sharded: bool,
    /// Negative once the budget is spent. Every loop then ends, and no result means anything.
    pub(super) steps_left: Cell<i64>,
    /// The latest on each side.
    pub(super) abandoned: [Cell<Option<Abandoned>>; 2],
    memo: OnceCell<Box<Memo>>,
    /// The outermost evaluation, if this one only derives a reach for it.
    pub(super) root: Option<&'a Evaluation<'a>>,
}

impl<'a> Evaluation<'a> {
    #[inline]
    pub fn new(
        facts: &'a Facts,
        rules: &'a Rules,
        patches: &'a [Patch<'a>; 2],
        steps: i64,
    ) -> Self {
        Self {
            facts,
            rules,
            patches,
            sharded: false,
            steps_left: Cell::new(steps),
            abandoned: Default::default(),
            memo: OnceCell::new(),
            root: None,
        }
    }

    /// For deriving changes: makes rules skip the owners of other shards.
    #[inline]
    pub fn keep_to_shard(&mut self) {
        self.sharded = self.facts.users.shard().count() > 1;
    }

    /// The tables as they are.
    #[inline]
    pub fn settled(facts: &'a Facts, rules: &'a Rules, steps: i64) -> Self {
        Self::new(facts, rules, &Patch::PAIR, steps)
    }

    #[inline]
    pub fn view(&self, side: Side) -> View<'_> {
        View {
            evaluation: self,
            patch: &self.patches[side as usize],
        }
    }

    /// Negative if the budget ran out, in which case nothing that the evaluation derived may be used.
    #[inline]
    pub fn steps_left(&self) -> i64 {
        self.steps_left.get()
    }
}

/// One state of the facts, as rules read it.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(super) evaluation: &'a Evaluation<'a>,
    pub(super) patch: &'a Patch<'a>,
}

impl<'a> View<'a> {
    /// The state on the far side of the change.
    #[inline]
    #[must_use]
    pub fn other(self) -> Self {
        self.evaluation.view(if self.patch.side == Side::Before {
            Side::After
        } else {
            Side::Before
        })
    }

    #[inline]
    pub(super) fn facts(self) -> &'a Facts {
        self.evaluation.facts
    }

    #[inline]
    pub(super) fn schema(self) -> &'a Schema {
        &self.evaluation.rules.schema
    }

    pub(super) fn memo(self) -> &'a Memo {
        self.evaluation.memo.get_or_init(Box::default)
    }

    pub(super) fn memo_if_any(self) -> Option<&'a Memo> {
        self.evaluation.memo.get().map(|memo| &**memo)
    }

    /// Charges the budget, and says whether it has held.
    #[inline]
    pub(crate) fn spend(self, steps: usize) -> bool {
        let left = self
            .evaluation
            .steps_left
            .get()
            .saturating_sub_unsigned(steps as u64);
        self.evaluation.steps_left.set(left);
        left >= 0
    }

    /// Keeps a list for as long as the evaluation, so that rules can hold it without owning it.
    pub(super) fn keep(self, ids: Vec<u32>) -> &'a [u32] {
        if ids.is_empty() || !self.spend(STEPS_PER_KEPT_ID * ids.capacity()) {
            return &[];
        }
        self.memo().lists.push_get(ids)
    }
}
