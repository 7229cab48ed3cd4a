//! One stored relation, `friend_j`, `rel_i` or a pin, indexed from both ends.

use std::marker::PhantomData;

use foldhash::HashSet;
use geogrant_model::Direction;

use super::{Id, IdList, IdSlice, LocationId, UserId, trim};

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

    /// Groups (id, neighbour) pairs by a counting sort, then extends each list once.
    fn add_all(&mut self, pairs: impl Iterator<Item = [u32; 2]> + Clone, ids: usize) {
        let mut ends = vec![0_u32; ids + 1];
        pairs.clone().for_each(|[id, _]| ends[id as usize + 1] += 1);
        (1..=ids).for_each(|id| ends[id] += ends[id - 1]);
        let mut grouped = vec![0; ends[ids] as usize];
        for [id, neighbour] in pairs {
            grouped[ends[id as usize] as usize] = neighbour;
            ends[id as usize] += 1;
        }

        self.0.resize_with(ids.max(self.0.len()), IdList::new);
        let mut start = 0;
        for (list, &end) in self.0.iter_mut().zip(&ends[..ids]) {
            let new = &grouped[start..end as usize];
            start = end as usize;
            if !new.is_empty() {
                list.reserve_exact(new.len());
                list.extend_from_slice(new);
                list.sort_unstable();
                list.dedup();
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Links<I> {
    forward: Adjacency,
    /// A symmetric relation is its own converse.
    backward: Option<Adjacency>,
    sort: PhantomData<I>,
}

impl<I: Id> Links<I> {
    pub fn new(symmetric: bool) -> Self {
        Self {
            forward: Adjacency::default(),
            backward: (!symmetric).then(Adjacency::default),
            sort: PhantomData,
        }
    }

    #[inline]
    pub fn is_symmetric(&self) -> bool {
        self.backward.is_none()
    }

    #[inline]
    pub fn neighbours(&self, direction: Direction, id: I) -> IdSlice<'_, I> {
        IdSlice::new(match (direction, &self.backward) {
            (Direction::Backward, Some(backward)) => backward.of(id.into()),
            _ => self.forward.of(id.into()),
        })
    }

    #[inline]
    pub fn contains(&self, from: I, to: I) -> bool {
        let targets = self.forward.of(from.into());
        targets.binary_search(&to.into()).is_ok()
    }

    pub fn set(&mut self, from: I, to: I, linked: bool) {
        self.forward.set(from.into(), to.into(), linked);
        let backward = self.backward.as_mut().unwrap_or(&mut self.forward);
        backward.set(to.into(), from.into(), linked);
    }

    /// Adds links, as (from, to), between ids below `ids`.
    pub fn add_all(&mut self, links: &[[I; 2]], ids: usize) {
        // A pass over every list pays only when a fair share of them grow.
        if links.len() * 8 < ids {
            return links
                .iter()
                .for_each(|&[from, to]| self.set(from, to, true));
        }
        let forward = links.iter().map(|link| link.map(I::into));
        let reversed = forward.clone().map(|[from, to]| [to, from]);
        match &mut self.backward {
            None => self.forward.add_all(forward.chain(reversed), ids),
            Some(backward) => {
                self.forward.add_all(forward, ids);
                backward.add_all(reversed, ids);
            }
        }
    }

    /// Some link, as (from, to), that has `id` at either end. It is the cheapest to remove.
    pub fn any_touching(&self, id: I) -> Option<(I, I)> {
        let last = |direction| self.neighbours(direction, id).last();
        let outgoing = last(Direction::Forward).map(|to| (id, to));
        outgoing.or_else(|| last(Direction::Backward).map(|from| (from, id)))
    }

    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    /// Every link, a symmetric one in both directions.
    pub fn iter(&self) -> impl Iterator<Item = (I, I)> {
        (0..self.forward.0.len() as u32)
            .map(I::from)
            .flat_map(|from| {
                let targets = self.neighbours(Direction::Forward, from);
                targets.iter().map(move |to| (from, to))
            })
    }

    /// Whether no or more links lead from one id to another.
    ///
    /// It searches from both ends in turn and stops when either has run out, so that a long chain
    /// is built in linear time from whichever end.
    pub fn leads(&self, from: I, to: I) -> bool {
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
                            .filter(|&next| seen.insert(next)),
                    ),
                }
            }
        }
    }
}

/// The places that users and resources have pinned under one name.
#[derive(Clone, Debug, Default)]
pub struct Pins {
    places: Adjacency,
    holders: Adjacency,
}

impl Pins {
    /// In order of id.
    #[inline]
    pub fn places(&self, holder: UserId) -> IdSlice<'_, LocationId> {
        IdSlice::new(self.places.of(holder.0))
    }

    #[inline]
    pub fn holders(&self, place: LocationId) -> IdSlice<'_, UserId> {
        IdSlice::new(self.holders.of(place.0))
    }

    #[inline]
    pub fn contains(&self, holder: UserId, place: LocationId) -> bool {
        self.places.of(holder.0).binary_search(&place.0).is_ok()
    }

    pub fn set(&mut self, holder: UserId, place: LocationId, pinned: bool) {
        self.places.set(holder.0, place.0, pinned);
        self.holders.set(place.0, holder.0, pinned);
    }

    pub fn is_empty(&self) -> bool {
        self.places.0.iter().all(IdList::is_empty)
    }
}
