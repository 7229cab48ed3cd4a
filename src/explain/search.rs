//! Breadth-first search of an automaton over places or users, which remembers the way it came.
//!
//! A *vertex* is a location for a spatial automaton, and a user for a social one. A spatial search
//! runs in the scope `EVERYONE`, which leaves no vertex out.

use std::ops::ControlFlow::{Break, Continue};

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::automaton::{ACCEPT, Automaton, NodeId, START, Step};
use super::evaluate::{Evaluator, STEPS_PER_ENTRY, Spent, Visit};
use super::scope::{EVERYONE, ScopeId};
use crate::facts::{LocationId, NONE};

/// Testing this many waypoints is about as cheap as asking an index for fewer.
const FEW: usize = 16;

/// The position of a (node, vertex) in [`Search::states`].
type StateId = u32;

#[derive(Clone, Copy, Eq, Hash, PartialEq)]
struct Origin {
    automaton: u32,
    scope: ScopeId,
    vertex: u32,
}

/// What an evaluator remembers of its searches.
#[derive(Default)]
pub struct Searches {
    paused: HashMap<Origin, Search>,
    joined: HashMap<(Origin, u32), bool>,
    arrivals: HashMap<Origin, Option<LocationId>>,
}

/// One step of a route.
#[derive(Clone, Copy)]
pub struct Stride<'a> {
    pub step: &'a Step,
    pub from: u32,
    pub to: u32,
}

struct Search {
    scope: ScopeId,
    /// It also takes the steps that can only be a route's last.
    lists_ends: bool,
    /// Each state reached, and the waypoint whose step led to its vertex, or `NONE`.
    states: IndexMap<(NodeId, u32), StateId, RandomState>,
    /// The states that can take a step, in the order reached.
    waypoints: Vec<StateId>,
    /// How many of those have taken it.
    advanced: usize,
    by_node: IndexMap<NodeId, Vec<StateId>, RandomState>,
    ends: Vec<u32>,
}

impl Search {
    fn state(&self, id: StateId) -> Option<((NodeId, u32), StateId)> {
        let (&state, &parent) = self.states.get_index(id as usize)?;
        Some((state, parent))
    }

    fn waypoint<'a>(&self, automaton: &'a Automaton, id: StateId) -> Option<(&'a Step, u32)> {
        let ((node, vertex), _) = self.state(id)?;
        Some((automaton.nodes[node as usize].step.as_deref()?, vertex))
    }
}

impl<'a> Evaluator<'a> {
    fn begin(
        &mut self,
        automaton: &'a Automaton,
        scope: ScopeId,
        from: u32,
        lists_ends: bool,
    ) -> Result<Search, Spent> {
        let mut search = Search {
            scope,
            lists_ends,
            states: IndexMap::default(),
            waypoints: Vec::new(),
            advanced: 0,
            by_node: IndexMap::default(),
            ends: Vec::new(),
        };
        self.enter(automaton, &mut search, (START, from), NONE)?;
        Ok(search)
    }

    /// Adds a state, and all that follow from it without a step.
    fn enter(
        &mut self,
        automaton: &Automaton,
        search: &mut Search,
        (node, vertex): (NodeId, u32),
        parent: StateId,
    ) -> Result<(), Spent> {
        let mut id = search.states.len();
        search.states.entry((node, vertex)).or_insert(parent);
        while let Some(((node, _), _)) = search.state(id as StateId) {
            self.spend(STEPS_PER_ENTRY)?;
            if node == ACCEPT {
                search.ends.push(vertex);
            }
            if automaton.nodes[node as usize].step.is_some() {
                search.waypoints.push(id as StateId);
                search.by_node.entry(node).or_default().push(id as StateId);
            }
            for (mark, next) in &automaton.nodes[node as usize].moves {
                if mark.as_ref().is_none_or(|mark| self.bears(mark, vertex)) {
                    search.states.entry((*next, vertex)).or_insert(parent);
                }
            }
            id += 1;
        }
        Ok(())
    }

    /// Takes the step of the next waypoint, and says whether there was one.
    fn advance(&mut self, automaton: &'a Automaton, search: &mut Search) -> Result<bool, Spent> {
        let id = search.waypoints.get(search.advanced).copied();
        let Some((id, (step, from))) =
            id.and_then(|id| Some((id, search.waypoint(automaton, id)?)))
        else {
            return Ok(false);
        };
        search.advanced += 1;
        let wanted = if search.lists_ends {
            &step.onward_or_last
        } else {
            &step.onward
        };
        for &to in self.candidates(step, from, wanted)?.iter() {
            self.spend(1)?;
            if self.is_wanted(step, wanted, to)
                && !search.states.contains_key(&(step.to, to))
                && self.in_scope(search.scope, to)?
                && self.takes(step, from, to)?
            {
                self.enter(automaton, search, (step.to, to), id)?;
            }
        }
        Ok(true)
    }

    /// Works with the search from a vertex, resumed where it was last left.
    fn with_search<T>(
        &mut self,
        automaton: &'a Automaton,
        scope: ScopeId,
        vertex: u32,
        work: impl FnOnce(&mut Self, &mut Search) -> Result<T, Spent>,
    ) -> Result<T, Spent> {
        let origin = automaton.origin(scope, vertex);
        let mut search = match self.searches.paused.remove(&origin) {
            Some(search) => search,
            None => self.begin(automaton, scope, vertex, false)?,
        };
        // A search that runs out of steps is left half advanced, and so is not kept.
        let result = work(self, &mut search)?;
        self.searches.paused.insert(origin, search);
        Ok(result)
    }

    /// The waypoint of the last step of a route to `goal`, or `NONE` for a route of no steps.
    fn last_waypoint(
        &mut self,
        automaton: &'a Automaton,
        search: &mut Search,
        goal: u32,
    ) -> Result<Option<StateId>, Spent> {
        loop {
            if let Some(&parent) = search.states.get(&(ACCEPT, goal)) {
                return Ok(Some(parent));
            }
            if !self.advance(automaton, search)? {
                break;
            }
        }
        for (&node, waypoints) in &search.by_node {
            self.spend(1)?;
            let Some(step) = automaton.nodes[node as usize].step.as_deref() else {
                continue;
            };
            // Where a route could go on from the goal, the search has already tried this step.
            if self.is_wanted(step, &step.onward, goal)
                || !self.ends_at(automaton, step.to, goal)?
            {
                continue;
            }
            let sources = match waypoints.len() {
                0..=FEW => None,
                many => self.sources(step, goal)?.filter(|it| it.len() < many),
            };
            let narrowed: Option<Vec<StateId>> = sources.map(|sources| {
                let state = |&vertex| search.states.get_index_of(&(node, vertex));
                let named = sources.iter().filter_map(state).map(|id| id as StateId);
                // The start comes first, and may be a bare coordinate, which no index lists.
                waypoints.iter().copied().take(1).chain(named).collect()
            });
            for &id in narrowed.as_ref().unwrap_or(waypoints) {
                if let Some((_, from)) = search.waypoint(automaton, id)
                    && self.takes(step, from, goal)?
                {
                    return Ok(Some(id));
                }
            }
        }
        Ok(None)
    }

    /// Whether a route that stands at a node and vertex may end there.
    fn ends_at(&mut self, automaton: &Automaton, node: NodeId, vertex: u32) -> Result<bool, Spent> {
        let (mut seen, mut read) = (vec![node], 0);
        while let Some(&node) = seen.get(read) {
            self.spend(seen.len())?;
            if node == ACCEPT {
                return Ok(true);
            }
            for (mark, next) in &automaton.nodes[node as usize].moves {
                if !seen.contains(next) && mark.as_ref().is_none_or(|it| self.bears(it, vertex)) {
                    seen.push(*next);
                }
            }
            read += 1;
        }
        Ok(false)
    }

    /// Whether a route leads from one vertex to another. Both must be in the scope.
    pub fn joins(
        &mut self,
        automaton: &'a Automaton,
        scope: ScopeId,
        from: u32,
        to: u32,
    ) -> Result<bool, Spent> {
        if let Some(step) = automaton.only_step() {
            return self.takes(step, from, to);
        }
        self.spend(1)?;
        let key = (automaton.origin(scope, from), to);
        if let Some(&joined) = self.searches.joined.get(&key) {
            return Ok(joined);
        }
        let joined = self.with_search(automaton, scope, from, |this, search| {
            Ok(this.last_waypoint(automaton, search, to)?.is_some())
        })?;
        self.spend(STEPS_PER_ENTRY)?;
        self.searches.joined.insert(key, joined);
        Ok(joined)
    }

    /// The route that makes [`Self::joins`] true.
    pub fn route(
        &mut self,
        automaton: &'a Automaton,
        scope: ScopeId,
        from: u32,
        mut to: u32,
    ) -> Result<Option<Vec<Stride<'a>>>, Spent> {
        self.with_search(automaton, scope, from, |this, search| {
            let Some(mut id) = this.last_waypoint(automaton, search, to)? else {
                return Ok(None);
            };
            let mut route = Vec::new();
            while let Some(((step, from), (_, parent))) =
                search.waypoint(automaton, id).zip(search.state(id))
            {
                route.push(Stride { step, from, to });
                (id, to) = (parent, from);
            }
            this.spend(route.len())?;
            route.reverse();
            Ok(Some(route))
        })
    }

    /// Visits each vertex at which a route ends: a user in scope, a named place, or `from` itself.
    pub fn each_destination(
        &mut self,
        automaton: &'a Automaton,
        scope: ScopeId,
        from: u32,
        visit: Visit<'_, 'a>,
    ) -> Result<(), Spent> {
        if let Some(step) = automaton.only_step()
            && let Some(links) = self.links(step)
        {
            for &to in links.neighbours(step.direction, from) {
                self.spend(1)?;
                if self.in_scope(scope, to)? && visit(self, to)?.is_break() {
                    break;
                }
            }
            return Ok(());
        }
        let mut search = self.begin(automaton, scope, from, true)?;
        loop {
            for end in search.ends.drain(..) {
                if visit(self, end)?.is_break() {
                    return Ok(());
                }
            }
            if !self.advance(automaton, &mut search)? {
                return Ok(());
            }
        }
    }

    /// Some named place to which a route leads.
    pub fn arrival(
        &mut self,
        automaton: &'a Automaton,
        from: LocationId,
    ) -> Result<Option<LocationId>, Spent> {
        let origin = automaton.origin(EVERYONE, from);
        if let Some(&known) = self.searches.arrivals.get(&origin) {
            return Ok(known);
        }
        let mut arrival = None;
        self.each_destination(automaton, EVERYONE, from, &mut |this, site| {
            arrival = Some(site).filter(|&site| this.facts.locations.place(site).named);
            Ok(arrival.map_or(Continue(()), |_| Break(())))
        })?;
        self.spend(STEPS_PER_ENTRY)?;
        self.searches.arrivals.insert(origin, arrival);
        Ok(arrival)
    }

    /// Every step that a route from a location can take, and where it takes it from.
    pub fn waypoints(
        &mut self,
        automaton: &'a Automaton,
        from: LocationId,
    ) -> Result<Vec<(&'a Step, LocationId)>, Spent> {
        self.with_search(automaton, EVERYONE, from, |this, search| {
            while this.advance(automaton, search)? {}
            this.spend(search.waypoints.len())?;
            let waypoint = |&id| search.waypoint(automaton, id);
            Ok(search.waypoints.iter().filter_map(waypoint).collect())
        })
    }
}

impl Automaton {
    fn origin(&self, scope: ScopeId, vertex: u32) -> Origin {
        Origin {
            automaton: self.id,
            scope,
            vertex,
        }
    }
}
