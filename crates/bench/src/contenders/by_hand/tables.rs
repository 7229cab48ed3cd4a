//! The data structures that the evaluators share.

use std::cmp::Ordering;

use smallvec::SmallVec;

use crate::workload::{NOWHERE, User, World};

/// A short list of users, kept in line.
pub type Few = SmallVec<[User; 4]>;

/// Users sorted into buckets, such as sites or cells, with moves in constant time.
pub struct Buckets {
    members: Vec<Few>,
    bucket: Vec<u32>,
    slot: Vec<u32>,
}

impl Buckets {
    pub fn new(users: usize, buckets: usize) -> Self {
        Self {
            members: vec![Few::new(); buckets],
            bucket: vec![NOWHERE; users],
            slot: vec![0; users],
        }
    }

    /// Empty for [`NOWHERE`].
    pub fn members(&self, bucket: u32) -> &[User] {
        self.members
            .get(bucket as usize)
            .map_or(&[], |members| members)
    }

    pub fn of(&self, user: User) -> u32 {
        self.bucket[user as usize]
    }

    pub fn together(&self, a: User, b: User) -> bool {
        self.of(a) == self.of(b) && self.of(a) != NOWHERE
    }

    pub fn remove(&mut self, user: User) {
        let bucket = std::mem::replace(&mut self.bucket[user as usize], NOWHERE);
        if let Some(members) = self.members.get_mut(bucket as usize) {
            let slot = self.slot[user as usize];
            members.swap_remove(slot as usize);
            if let Some(&moved) = members.get(slot as usize) {
                self.slot[moved as usize] = slot;
            }
        }
    }

    pub fn insert(&mut self, user: User, bucket: u32) {
        let members = &mut self.members[bucket as usize];
        (self.bucket[user as usize], self.slot[user as usize]) = (bucket, members.len() as u32);
        members.push(user);
    }
}

/// Each user's zone, and those of their friends who are in it too.
pub struct Company {
    friends: Vec<Vec<User>>,
    zones: Buckets,
    present: Vec<Few>,
}

impl Company {
    pub fn new(world: &World, zones: usize) -> Self {
        let users = world.names.len();
        Self {
            friends: world.friends(),
            zones: Buckets::new(users, zones),
            present: vec![Few::new(); users],
        }
    }

    pub fn zone(&self, user: User) -> u32 {
        self.zones.of(user)
    }

    /// Sorted.
    pub fn of(&self, user: User) -> &[User] {
        &self.present[user as usize]
    }

    /// Returns the friends who are left behind.
    pub fn leave(&mut self, user: User) -> Few {
        self.zones.remove(user);
        let left = std::mem::take(&mut self.present[user as usize]);
        for &friend in &left {
            self.present[friend as usize].retain(|other| *other != user);
        }
        left
    }

    pub fn arrive(&mut self, user: User, zone: u32) {
        let (friends, others) = (&self.friends[user as usize], self.zones.members(zone));
        let mut met = Few::new();
        if others.len() * SEARCH_COST < friends.len() {
            met.extend(
                others
                    .iter()
                    .copied()
                    .filter(|other| friends.binary_search(other).is_ok()),
            );
            met.sort_unstable();
        } else {
            met.extend(
                friends
                    .iter()
                    .copied()
                    .filter(|&friend| self.zones.of(friend) == zone),
            );
        }
        for &friend in &met {
            let theirs = &mut self.present[friend as usize];
            theirs.insert(theirs.partition_point(|&other| other < user), user);
        }
        self.present[user as usize] = met;
        self.zones.insert(user, zone);
    }
}

/// About how many items of a list can be scanned in the time of one binary search.
pub const SEARCH_COST: usize = 8;

/// Whether `found` holds for something in both sorted lists, which it is shown in order.
#[inline]
pub fn any_common(a: &[User], b: &[User], mut found: impl FnMut(User) -> bool) -> bool {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    if short.len() * SEARCH_COST < long.len() {
        return short
            .iter()
            .any(|&user| long.binary_search(&user).is_ok() && found(user));
    }
    let (mut i, mut j) = (0, 0);
    while i < short.len() && j < long.len() {
        let order = short[i].cmp(&long[j]);
        if order == Ordering::Equal && found(short[i]) {
            return true;
        }
        i += usize::from(order.is_le());
        j += usize::from(order.is_ge());
    }
    false
}

/// A set of users that is emptied in constant time.
pub struct Marks {
    stamps: Vec<u64>,
    current: u64,
}

impl Marks {
    pub fn new(users: usize) -> Self {
        Self {
            stamps: vec![0; users],
            current: 1,
        }
    }

    pub fn reset(&mut self, users: &[User]) {
        self.current += 1;
        users
            .iter()
            .for_each(|&user| self.stamps[user as usize] = self.current);
    }

    pub fn contains(&self, user: User) -> bool {
        self.stamps[user as usize] == self.current
    }

    /// Whether it is new.
    pub fn insert(&mut self, user: User) -> bool {
        std::mem::replace(&mut self.stamps[user as usize], self.current) != self.current
    }
}
