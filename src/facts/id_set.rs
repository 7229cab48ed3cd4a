//! A set of ids that rules can run over as a slice.

use foldhash::HashMap;

#[derive(Clone, Debug, Default)]
pub struct IdSet {
    members: Vec<u32>,
    positions: HashMap<u32, u32>,
}

impl IdSet {
    #[inline]
    pub fn as_slice(&self) -> &[u32] {
        &self.members
    }

    #[inline(never)]
    pub fn contains(&self, id: u32) -> bool {
        self.positions.contains_key(&id)
    }

    pub fn set(&mut self, id: u32, member: bool) {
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
