//! An R-tree of ids by their bounds, for things that seldom move.

use std::ops::ControlFlow;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use rstar::{Envelope as _, RTree, RTreeObject, SelectionFunction};

use super::bounds::{Bounds, Envelope};

/// Degrees added round each box. The tree balances itself by area, and points along one parallel
/// or meridian would have none.
const PADDING: f64 = 1e-7;

/// Ids with equal bounds share one leaf, since no tree can tell them apart.
#[derive(Debug, Default)]
pub(crate) struct BoundsTree(RTree<Leaf>);

impl BoundsTree {
    /// Faster than inserting one by one, and makes a better tree.
    pub(crate) fn bulk(entries: impl Iterator<Item = (u32, Bounds)>) -> Self {
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|(_, b)| [b.west, b.south, b.east, b.north].map(f64::to_bits));
        let mut leaves: Vec<Leaf> = Vec::with_capacity(entries.len());
        for (id, bounds) in entries {
            match leaves.last_mut() {
                Some(leaf) if leaf.bounds == bounds => leaf.add(id),
                _ => leaves.push(Leaf::new(id, bounds)),
            }
        }
        Self(RTree::bulk_load(leaves))
    }

    pub(crate) fn insert(&mut self, id: u32, bounds: Bounds) {
        match self.leaf(bounds) {
            Some(leaf) => leaf.add(id),
            None => self.0.insert(Leaf::new(id, bounds)),
        }
    }

    /// Does nothing unless `id` was inserted with these bounds.
    pub(crate) fn remove(&mut self, id: u32, bounds: Bounds) {
        if self.leaf(bounds).is_some_and(|leaf| leaf.remove(id)) {
            self.0.remove_with_selection_function(Exactly(bounds));
        }
    }

    /// Visits exactly the ids whose bounds meet `bounds`, in an order that depends on history.
    pub(crate) fn search(
        &self,
        bounds: Bounds,
        mut visit: impl FnMut(u32) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let visit_leaf = |leaf: &Leaf| match &leaf.ids {
            _ if !leaf.bounds.meets(bounds) => ControlFlow::Continue(()),
            Ids::One(id) => visit(*id),
            Ids::Many(ids) => ids.iter().try_for_each(|&id| visit(id)),
        };
        self.0
            .locate_in_envelope_intersecting_int(bounds.envelope(), visit_leaf)
    }

    fn leaf(&mut self, bounds: Bounds) -> Option<&mut Leaf> {
        self.0
            .locate_with_selection_function_mut(Exactly(bounds))
            .next()
    }
}

#[derive(Debug)]
struct Leaf {
    bounds: Bounds,
    ids: Ids,
}

#[derive(Debug)]
enum Ids {
    One(u32),
    Many(Box<IndexSet<u32, RandomState>>),
}

impl Leaf {
    fn new(id: u32, bounds: Bounds) -> Self {
        let ids = Ids::One(id);
        Self { bounds, ids }
    }

    fn add(&mut self, id: u32) {
        match &mut self.ids {
            Ids::One(first) => self.ids = Ids::Many(Box::new([*first, id].into_iter().collect())),
            Ids::Many(ids) => {
                ids.insert(id);
            }
        }
    }

    /// Whether the leaf has lost its last id, and must go.
    fn remove(&mut self, id: u32) -> bool {
        match &mut self.ids {
            Ids::One(only) => *only == id,
            Ids::Many(ids) => ids.swap_remove(&id) && ids.is_empty(),
        }
    }
}

impl RTreeObject for Leaf {
    type Envelope = Envelope;

    fn envelope(&self) -> Envelope {
        Envelope::from_bounds(
            [self.bounds.west - PADDING, self.bounds.south - PADDING],
            [self.bounds.east + PADDING, self.bounds.north + PADDING],
        )
    }
}

/// Selects the leaf with just these bounds.
struct Exactly(Bounds);

impl SelectionFunction<Leaf> for Exactly {
    fn should_unpack_parent(&self, envelope: &Envelope) -> bool {
        envelope.contains_envelope(&self.0.envelope())
    }

    fn should_unpack_leaf(&self, leaf: &Leaf) -> bool {
        leaf.bounds == self.0
    }
}
