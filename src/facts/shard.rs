//! Dividing owners between engines.

/// One of several parts into which owners fall by their names alone.
///
/// Engines that take the same events, one for each shard of a count, together yield exactly the
/// changes of a single engine. Which shard an owner is in never changes between releases.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// Every owner.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// The shard with this number, counting from 0, unless there is no such one among `count`.
    pub fn new(index: u32, count: u32) -> Option<Self> {
        (index < count).then_some(Self { index, count })
    }

    /// Its number.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many shards there are.
    pub fn count(self) -> u32 {
        self.count
    }

    /// Whether an owner is in it.
    pub fn contains(self, owner: &str) -> bool {
        if self == Self::WHOLE {
            return true;
        }
        // FNV-1a, folded because its low bits mix poorly. Hashers from crates may change their output.
        let hash = owner.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        });
        ((hash >> 32) as u32 ^ hash as u32) % self.count == self.index
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self::WHOLE
    }
}
