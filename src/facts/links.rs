//! One stored relation, `friend_j` or `rel_i`, indexed from both ends.

use foldhash::HashSet;
use geogrant_schema::Direction;

use super::{IdList, trim};

/// Each id's neighbours, in order of id.
#[derive(Clone, Debug, Default)]
struct Adjacency(Vec<IdList>);

impl Adjacency {
    #[inline]
    fn of(&self, id: u32) -> &[u32] {
        self.0.get(id as usize).map_or(&[], |list| list)
    }

    fn set(&mut self, id: u32, neighbour: u32, linked: bool) {
        if self.0.len() <= id as usize {
            self.0.resize_with(id as usize + 1, IdList::new);
        }
        let list = &mut self.0[id as usize];
        match (list.binary_search(&neighbour), linked) {
            (Err(position), true) => list.insert(position, neighbour),
            (Ok(position), false) => {
                list.remove(position);
                trim(list);
            }
            _ => {}
        }
    }
}

#[derive(Clone, Debug)]
pub struct Links {
    forward: Adjacency,
    /// A symmetric relation is its own converse.
    backward: Option<Adjacency>,
}

impl Links {
    pub fn new(symmetric: bool) -> Self {
        Self {
            forward: Adjacency::default(),
            backward: (!symmetric).then(Adjacency::default),
        }
    }

    #[inline]
    pub fn is_symmetric(&self) -> bool {
        self.backward.is_none()
    }

    #[inline]
    pub fn neighbours(&self, direction: Direction, id: u32) -> &[u32] {
        match (direction, &self.backward) {
            (Direction::Backward, Some(backward)) => backward.of(id),
            _ => self.forward.of(id),
        }
    }

    #[inline]
    pub fn contains(&self, from: u32, to: u32) -> bool {
        self.forward.of(from).binary_search(&to).is_ok()
    }

    pub fn set(&mut self, from: u32, to: u32, linked: bool) {
        self.forward.set(from, to, linked);
        self.backward
            .as_mut()
            .unwrap_or(&mut self.forward)
            .set(to, from, linked);
    }

    /// Some link, as (from, to), that has `id` at either end. It is the cheapest to remove.
    pub fn any_touching(&self, id: u32) -> Option<(u32, u32)> {
        let outgoing = self
            .neighbours(Direction::Forward, id)
            .last()
            .map(|&to| (id, to));
        outgoing.or_else(|| {
            self.neighbours(Direction::Backward, id)
                .last()
                .map(|&from| (from, id))
        })
    }

    /// Every link, a symmetric one in both directions.
    pub fn iter(&self) -> impl Iterator<Item = (u32, u32)> {
        self.forward
            .0
            .iter()
            .zip(0..)
            .flat_map(|(targets, from)| targets.iter().map(move |&to| (from, to)))
    }

    /// Whether no or more links lead from one id to another.
    ///
    /// It searches from both ends in turn and stops when either has run out, so that a long chain
    /// is built in linear time from whichever end.
    pub fn leads(&self, from: u32, to: u32) -> bool {
        let mut searches = [
            (Direction::Forward, from, to),
            (Direction::Backward, to, from),
        ]
        .map(|(direction, start, goal)| (direction, goal, vec![start], HashSet::default()));
        loop {
            for (direction, goal, pending, seen) in &mut searches {
                match pending.pop() {
                    None => return false,
                    Some(id) if id == *goal => return true,
                    Some(id) => pending.extend(
                        self.neighbours(*direction, id)
                            .iter()
                            .filter(|&&next| seen.insert(next)),
                    ),
                }
            }
        }
    }
}
