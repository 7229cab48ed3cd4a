//! The ids of what events name, and collections of them.
//!
//! Rules keep values of every sort in the same slots, as plain `u32`. So that they can run over a
//! table's list as it stands, lists hold plain numbers too, and are read through an [`IdSlice`].

use std::hash::Hash;
use std::marker::PhantomData;

use foldhash::HashMap;
use geogrant_model::index_type;

/// The number that no id has.
pub const NONE: u32 = u32::MAX;

/// An id of one sort.
pub trait Id: Copy + Hash + Ord + From<u32> + Into<u32> + 'static {}

macro_rules! id_types {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        index_type!($(#[$doc])* $name);

        impl Id for $name {}

        impl From<u32> for $name {
            #[inline]
            fn from(number: u32) -> Self {
                Self(number)
            }
        }

        impl From<$name> for u32 {
            #[inline]
            fn from(id: $name) -> Self {
                id.0
            }
        }
    )*};
}

id_types! {
    /// A user.
    UserId,
    /// A named place, or a bare coordinate.
    LocationId,
    /// A permission.
    PermissionId,
}

impl UserId {
    pub const NOBODY: Self = Self(NONE);
}

impl LocationId {
    pub const NOWHERE: Self = Self(NONE);
}

/// A list of ids of one sort.
#[derive(Clone, Copy, Debug, Default)]
pub struct IdSlice<'a, I>(&'a [u32], PhantomData<I>);

impl<'a, I: Id> IdSlice<'a, I> {
    #[inline]
    pub fn new(numbers: &'a [u32]) -> Self {
        Self(numbers, PhantomData)
    }

    /// The list as rules read it.
    #[inline]
    pub fn raw(self) -> &'a [u32] {
        self.0
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = I> {
        self.0.iter().map(|&number| I::from(number))
    }

    pub fn last(self) -> Option<I> {
        self.0.last().copied().map(I::from)
    }

    #[inline]
    pub fn len(self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }
}

/// A set of ids that rules can run over as a list.
#[derive(Clone, Debug, Default)]
pub struct IdSet<I> {
    members: Vec<u32>,
    positions: HashMap<u32, u32>,
    sort: PhantomData<I>,
}

impl<I: Id> IdSet<I> {
    #[inline]
    pub fn as_slice(&self) -> IdSlice<'_, I> {
        IdSlice::new(&self.members)
    }

    #[inline(never)]
    pub fn contains(&self, id: I) -> bool {
        self.positions.contains_key(&id.into())
    }

    pub fn set(&mut self, id: I, member: bool) {
        let id = id.into();
        if member {
            self.positions.entry(id).or_insert_with(|| {
                self.members.push(id);
                self.members.len() as u32 - 1
            });
        } else if let Some(position) = self.positions.remove(&id) {
            self.members.swap_remove(position as usize);
            if let Some(&moved) = self.members.get(position as usize) {
                self.positions.insert(moved, position);
            }
        }
    }
}
