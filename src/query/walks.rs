//! Long social paths: running their closures once per evaluation, and the automaton tables they read.

use foldhash::HashMap;
use geogrant_model::{Direction, SettingId, Walk, WalkId, WalkSide};

use super::evaluation::MemoKey;
use super::{Answer, Ids, Seed, View};
use crate::facts::{NONE, UserId};

/// A walk's transitions, indexed as its rules read them.
#[derive(Debug, Default)]
pub struct WalkTable {
    /// The states after a (step, direction, state).
    next: HashMap<(u32, u32, u32), Vec<u32>>,
    /// The transitions that take a step.
    by_step: HashMap<u32, Vec<u32>>,
}

impl WalkTable {
    pub fn new(walk: &Walk) -> Self {
        let mut table = Self::default();
        for (transition, id) in walk.transitions.iter().zip(0..) {
            let (from, step, to) = (transition.from, transition.step, transition.to);
            table
                .next
                .entry((step, Direction::Forward as u32, from))
                .or_default()
                .push(to);
            table
                .next
                .entry((step, Direction::Backward as u32, to))
                .or_default()
                .push(from);
            table.by_step.entry(step).or_default().push(id);
        }
        table
    }
}

/// A search along a walk, in the scope of some anchors.
#[derive(Clone, Copy)]
struct WalkSearch<'a> {
    walk: WalkId,
    direction: Direction,
    /// The state to start in, or none to cover the whole walk.
    state: Option<u32>,
    user: UserId,
    anchors: &'a [u32],
}

impl<'a> WalkSearch<'a> {
    /// Along a whole walk, from the values that a rule gives.
    fn whole(walk: u32, direction: Direction, user: u32, anchors: &'a [u32]) -> Self {
        Self {
            walk: WalkId(walk),
            direction,
            state: None,
            user: UserId(user),
            anchors,
        }
    }
}

fn has(users: &[u32], user: u32) -> bool {
    users.binary_search(&user).is_ok()
}

impl<'a> View<'a> {
    /// All that a search reads of an anchor: where they are, and their settings in case they are
    /// the owner. Users who agree in these share their searches.
    fn anchor_key(self, anchor: u32) -> impl Iterator<Item = u32> {
        let settings = (0..self.facts().settings.len()).flat_map(move |index| {
            let choice = self.choice(SettingId::at(index), Some(UserId(anchor)));
            let bits = choice.distance.metres().to_bits();
            [bits as u32, (bits >> 32) as u32]
        });
        std::iter::once(self.loc(anchor)).chain(settings)
    }

    fn search_key(self, search: WalkSearch<'_>) -> MemoKey {
        let start = [
            0,
            self.patch.side as u32,
            search.walk.0,
            search.direction as u32,
            search.state.unwrap_or(NONE),
            search.user.0,
        ];
        let anchors = search
            .anchors
            .iter()
            .flat_map(|&anchor| self.anchor_key(anchor));
        start.into_iter().chain(anchors).collect()
    }

    /// The users at the far end, sorted.
    ///
    /// ```text
    /// reach(state, user) :- start(state).
    /// far_end(other) :- reach(state, other), end(state).
    /// ```
    ///
    /// The walk's own program has the rules that extend `reach`.
    fn follow(self, search: WalkSearch<'_>) -> &'a [u32] {
        let key = self.search_key(search);
        self.memo().walks.get(&key).unwrap_or_else(|| {
            let walk = &self.schema().walks[search.walk.index()];
            let is_end = |direction, state: u32| match direction {
                Direction::Forward => walk.accepting[state as usize],
                Direction::Backward => state == 0,
            };
            let starts: Vec<MemoKey> = (0..walk.accepting.len() as u32)
                .filter(|&state| {
                    search
                        .state
                        .map_or(is_end(search.direction.reversed(), state), |only| {
                            only == state
                        })
                })
                .map(|state| {
                    [state, search.user.0]
                        .iter()
                        .chain(search.anchors)
                        .copied()
                        .collect()
                })
                .collect();
            let seeds: Vec<Seed<'_>> = starts.iter().map(|start| Seed::new(self, start)).collect();
            let rows = self.run(walk.programs[search.direction as usize], &seeds);
            let mut users: Vec<u32> = rows
                .iter()
                .filter(|&&Answer(_, state, _)| is_end(search.direction, state))
                .map(|&Answer(_, _, user)| user)
                .collect();
            users.sort_unstable();
            users.dedup();
            self.memo().walks.insert(key, users)
        })
    }

    /// Whether a walk joins two users. `args` are the end that `direction` starts from, the other
    /// end, and the anchors.
    pub fn walks(self, walk: u32, direction: u32, args: &[u32]) -> bool {
        let &[near, far, ref anchors @ ..] = args else {
            return false;
        };
        let direction = Direction::from_code(direction);
        let there = WalkSearch::whole(walk, direction, near, anchors);
        let back = WalkSearch::whole(walk, direction.reversed(), far, anchors);
        let memo = self.memo();
        let known = |search| memo.walks.get(&self.search_key(search)).is_some();
        // When many users are paired with one, it is that one's search that they can share.
        let far_end_repeats = memo.last_far_end.replace(Some(back.user)) == Some(back.user);
        if !known(there) && (far_end_repeats || known(back)) {
            has(self.follow(back), near)
        } else {
            has(self.follow(there), far)
        }
    }

    /// Offers the users at the other end of a walk. `args` are the known end and the anchors.
    pub fn walk_ends(
        self,
        fewest: Ids<'a>,
        origin: u32,
        walk: u32,
        direction: u32,
        args: &[u32],
    ) -> Ids<'a> {
        let &[user, ref anchors @ ..] = args else {
            return fewest;
        };
        let search = WalkSearch::whole(walk, Direction::from_code(direction), user, anchors);
        fewest.or(origin, self.follow(search))
    }

    /// Offers the users whom the loss of a link cuts off. `args` are the transition that follows
    /// it, the users before and after it, and the anchors.
    pub fn cut_off(
        self,
        fewest: Ids<'a>,
        origin: u32,
        walk: u32,
        side: u32,
        args: &[u32],
    ) -> Ids<'a> {
        fewest.or(origin, self.cut_off_users(walk, side, args))
    }

    /// Whether the first of `args` is among [`Self::cut_off`] for the rest.
    pub fn is_cut_off(self, walk: u32, side: u32, args: &[u32]) -> bool {
        args.split_first()
            .is_some_and(|(&user, link)| has(self.cut_off_users(walk, side, link), user))
    }

    /// With a prime for the other view, and each end of the link standing for its state too:
    ///
    /// ```text
    /// downstream(user) :- to_end(after, user), !to_end'(before, user).
    /// upstream(user) :- from_start(user, before), from_start'(user, before), !from_start'(user, after).
    /// ```
    fn cut_off_users(self, walk: u32, side: u32, link: &[u32]) -> &'a [u32] {
        let &[transition, before, after, ref anchors @ ..] = link else {
            return &[];
        };
        let in_both_views = anchors.iter().flat_map(|&anchor| {
            self.anchor_key(anchor)
                .chain(self.other().anchor_key(anchor))
        });
        let key: MemoKey = [
            1 + side,
            self.patch.side as u32,
            walk,
            transition,
            before,
            after,
        ]
        .into_iter()
        .chain(in_both_views)
        .collect();
        self.memo().walks.get(&key).unwrap_or_else(|| {
            let transition = self.schema().walks[walk as usize].transitions[transition as usize];
            let direction = if side == WalkSide::Upstream as u32 {
                Direction::Backward
            } else {
                Direction::Forward
            };
            let from = |state, user| WalkSearch {
                state: Some(state),
                ..WalkSearch::whole(walk, direction, user, anchors)
            };
            let (from_before, from_after) =
                (from(transition.from, before), from(transition.to, after));
            let (own, opposite) = if direction == Direction::Backward {
                (from_before, from_after)
            } else {
                (from_after, from_before)
            };
            let (mut users, unaffected) =
                (self.follow(own).to_vec(), self.other().follow(opposite));
            self.spend(users.len());
            users.retain(|&user| !has(unaffected, user));
            if direction == Direction::Backward && !users.is_empty() {
                let still_reach_it = self.other().follow(own);
                users.retain(|&user| has(still_reach_it, user));
            }
            self.memo().walks.insert(key, users)
        })
    }

    fn states_after(self, walk: u32, step: u32, direction: u32, state: u32) -> &'a [u32] {
        self.evaluation.rules.walks[walk as usize]
            .next
            .get(&(step, direction, state))
            .map_or(&[], |states| states)
    }

    /// Whether a walk can take a step from a state.
    pub fn walk_leaves(self, walk: u32, step: u32, direction: u32, state: u32) -> bool {
        !self.states_after(walk, step, direction, state).is_empty()
    }

    /// Offers the states that a step leads to.
    pub fn walk_states(
        self,
        fewest: Ids<'a>,
        origin: u32,
        walk: u32,
        step: u32,
        direction: u32,
        state: u32,
    ) -> Ids<'a> {
        fewest.or(origin, self.states_after(walk, step, direction, state))
    }

    /// Whether a transition takes a step.
    pub fn walk_takes(self, walk: u32, step: u32, transition: u32) -> bool {
        self.schema().walks[walk as usize]
            .transitions
            .get(transition as usize)
            .is_some_and(|found| found.step == step)
    }

    /// Offers the transitions that take a step.
    pub fn walk_transitions(self, fewest: Ids<'a>, origin: u32, walk: u32, step: u32) -> Ids<'a> {
        fewest.or(
            origin,
            self.evaluation.rules.walks[walk as usize]
                .by_step
                .get(&step)
                .map_or(&[], |ids| ids),
        )
    }
}
