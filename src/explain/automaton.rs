//! Spatial expressions and social paths as automata whose steps keep their names.

use std::sync::Arc;

use foldhash::HashMap;
use geogrant_model::{Declarations, Direction, KindId, SocialId, SpatialId, Topology};
use geogrant_model::{Relation, Repetition, SocialPath};

use super::spelling::spell;
use crate::geometry::Radius;

pub type NodeId = u32;

pub const START: NodeId = 0;
pub const ACCEPT: NodeId = 1;

/// How many nodes past a step are read to learn which places are of use there.
const LOOKAHEAD: usize = 32;

#[derive(Clone)]
pub struct Automaton {
    /// Within a policy, only those with the same nodes share one.
    pub id: u32,
    /// The expression, as a policy author would write it.
    pub text: Arc<str>,
    pub nodes: Arc<[Node]>,
}

#[derive(Default)]
pub struct Node {
    /// The nodes that follow without a step, each perhaps only at certain places.
    pub moves: Vec<(Option<Mark>, NodeId)>,
    pub step: Option<Box<Step>>,
}

#[derive(Clone, PartialEq)]
pub enum Mark {
    Kind(KindId),
    Place(Arc<str>),
}

/// The named places that are worth stepping to.
#[derive(Clone)]
pub enum Wanted {
    All,
    Marked(Vec<Mark>),
}

pub struct Step {
    pub test: Test,
    pub direction: Direction,
    pub text: Arc<str>,
    pub to: NodeId,
    /// Where a route may go on after this step.
    pub onward: Wanted,
    /// Where it may go on, or end.
    pub onward_or_last: Wanted,
}

/// What a step asks of its two ends. Inner automata are already turned the way of the step.
pub enum Test {
    Social(SocialId),
    Stored(SpatialId),
    Within(Radius),
    Topology(Topology),
    Not(Automaton),
    All(Vec<Automaton>),
}

impl Automaton {
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.nodes.iter().filter_map(|node| node.step.as_deref())
    }

    /// Its step, if it is nothing but one.
    pub fn only_step(&self) -> Option<&Step> {
        match &*self.nodes {
            [start, _, taker, after] if start.moves.len() == 1 && after.moves.len() == 1 => {
                taker.step.as_deref()
            }
            _ => None,
        }
    }

    /// Whether it reads distances.
    pub fn measures(&self) -> bool {
        self.steps().any(|step| match &step.test {
            Test::Within(_) => true,
            Test::Not(inner) => inner.measures(),
            Test::All(parts) => parts.iter().any(Self::measures),
            _ => false,
        })
    }
}

/// Builds the automata of one policy. Repetitions and named formulas can use an expression
/// thousands of times, so each is built once.
pub struct Workshop<'a> {
    declared: &'a Declarations,
    built: u32,
    relations: HashMap<(&'a Relation, Direction), Automaton>,
    paths: HashMap<(&'a SocialPath, Direction), Automaton>,
}

impl<'a> Workshop<'a> {
    pub fn new(declared: &'a Declarations) -> Self {
        Self {
            declared,
            built: 0,
            relations: HashMap::default(),
            paths: HashMap::default(),
        }
    }

    pub fn spatial(&mut self, relation: &'a Relation, direction: Direction) -> Automaton {
        if let Some(known) = self.relations.get(&(relation, direction)) {
            return known.clone();
        }
        let mut draft = Draft::new();
        let end = self.relation(&mut draft, relation, direction, START);
        let text = match direction {
            Direction::Forward => spell(relation, self.declared),
            Direction::Backward => format!("-({})", spell(relation, self.declared)),
        };
        let built = self.finish(draft, end, &text);
        self.relations.insert((relation, direction), built.clone());
        built
    }

    pub fn social(&mut self, path: &'a SocialPath, direction: Direction, text: &str) -> Automaton {
        if let Some(known) = self.paths.get(&(path, direction)).cloned() {
            return self.written_as(known, text);
        }
        let mut draft = Draft::new();
        let end = self.path(&mut draft, path, direction, START);
        let built = self.finish(draft, end, text);
        self.paths.insert((path, direction), built.clone());
        built
    }

    /// An automaton as it stands at one place in the source, with an id of its own.
    pub fn written_as(&mut self, automaton: Automaton, text: &str) -> Automaton {
        self.built += 1;
        Automaton {
            id: self.built,
            text: text.into(),
            ..automaton
        }
    }

    fn finish(&mut self, mut draft: Draft, end: NodeId, text: &str) -> Automaton {
        draft.connect(end, ACCEPT);
        for index in 0..draft.0.len() {
            let to = draft.0[index].step.as_ref().map(|step| step.to);
            let wanted = to.map(|to| (draft.wanted(to, false), draft.wanted(to, true)));
            if let Some((step, wanted)) = draft.0[index].step.as_mut().zip(wanted) {
                (step.onward, step.onward_or_last) = wanted;
            }
        }
        self.built += 1;
        Automaton {
            id: self.built,
            text: text.into(),
            nodes: draft.0.into(),
        }
    }

    /// Adds the routes of `relation` that start at `from`, and returns where they end.
    fn relation(
        &mut self,
        draft: &mut Draft,
        relation: &'a Relation,
        direction: Direction,
        from: NodeId,
    ) -> NodeId {
        let declared = self.declared;
        let step =
            |draft: &mut Draft, test| draft.step(from, test, direction, &spell(relation, declared));
        match relation {
            Relation::Coloc => from,
            Relation::Kind(kind) => draft.after(from, Some(Mark::Kind(*kind))),
            Relation::Place(id) => draft.after(from, Some(Mark::Place(id.as_str().into()))),
            Relation::Stored(id) => step(draft, Test::Stored(*id)),
            Relation::Topology(topology) => step(draft, Test::Topology(*topology)),
            Relation::Within(distance) => {
                let stepped = step(draft, Test::Within(Radius::new(distance.metres())));
                draft.join([from, stepped])
            }
            Relation::Complement(inner) => step(draft, Test::Not(self.spatial(inner, direction))),
            Relation::Intersection(parts) => {
                let parts = parts.iter().map(|part| self.spatial(part, direction));
                step(draft, Test::All(parts.collect()))
            }
            Relation::Converse(inner) => self.relation(draft, inner, direction.reversed(), from),
            Relation::Union(parts) => {
                let end = |part| self.relation(draft, part, direction, from);
                let ends: Vec<_> = parts.iter().map(end).collect();
                draft.join(ends)
            }
            Relation::Sequence(parts) => in_order(parts, direction)
                .fold(from, |at, part| self.relation(draft, part, direction, at)),
            Relation::Repeat(inner, times) => draft.repeat(from, *times, |draft, at| {
                self.relation(draft, inner, direction, at)
            }),
        }
    }

    fn path(
        &self,
        draft: &mut Draft,
        path: &SocialPath,
        direction: Direction,
        from: NodeId,
    ) -> NodeId {
        match path {
            SocialPath::Link(id) => {
                let name = &self.declared.social[id.index()].name;
                draft.step(from, Test::Social(*id), direction, name)
            }
            SocialPath::Converse(inner) => self.path(draft, inner, direction.reversed(), from),
            SocialPath::Union(parts) => {
                let end = |part| self.path(draft, part, direction, from);
                let ends: Vec<_> = parts.iter().map(end).collect();
                draft.join(ends)
            }
            SocialPath::Sequence(parts) => in_order(parts, direction)
                .fold(from, |at, part| self.path(draft, part, direction, at)),
            SocialPath::Repeat(inner, times) => draft.repeat(from, *times, |draft, at| {
                self.path(draft, inner, direction, at)
            }),
        }
    }
}

fn in_order<T>(parts: &[T], direction: Direction) -> impl Iterator<Item = &T> {
    (0..parts.len()).map(move |index| match direction {
        Direction::Forward => &parts[index],
        Direction::Backward => &parts[parts.len() - 1 - index],
    })
}

/// Thompson's construction. No fragment leads back into the node that it starts from, so
/// alternatives can share one.
struct Draft(Vec<Node>);

impl Draft {
    fn new() -> Self {
        Self(vec![Node::default(), Node::default()])
    }

    fn node(&mut self) -> NodeId {
        self.0.push(Node::default());
        self.0.len() as NodeId - 1
    }

    fn connect(&mut self, from: NodeId, to: NodeId) {
        self.0[from as usize].moves.push((None, to));
    }

    fn after(&mut self, from: NodeId, mark: Option<Mark>) -> NodeId {
        let to = self.node();
        self.0[from as usize].moves.push((mark, to));
        to
    }

    fn join(&mut self, ends: impl IntoIterator<Item = NodeId>) -> NodeId {
        let joined = self.node();
        ends.into_iter().for_each(|end| self.connect(end, joined));
        joined
    }

    fn step(&mut self, from: NodeId, test: Test, direction: Direction, text: &str) -> NodeId {
        let (taker, to) = (self.after(from, None), self.node());
        self.0[taker as usize].step = Some(Box::new(Step {
            test,
            direction,
            text: text.into(),
            to,
            onward: Wanted::All,
            onward_or_last: Wanted::All,
        }));
        to
    }

    fn repeat(
        &mut self,
        from: NodeId,
        times: Repetition,
        mut once: impl FnMut(&mut Self, NodeId) -> NodeId,
    ) -> NodeId {
        let (mut at, mut ends) = (from, Vec::new());
        let copies = times.max.unwrap_or(times.min.max(1));
        for copy in 0..copies {
            if copy >= times.min {
                ends.push(at);
            }
            if times.max.is_none() && copy + 1 == copies {
                let again = self.after(at, None);
                at = once(self, again);
                self.connect(at, again);
            } else {
                at = once(self, at);
            }
        }
        ends.push(at);
        self.join(ends)
    }

    /// The places at which a route that stands at `from` may take a step or, if `may_end`, end.
    fn wanted(&self, from: NodeId, may_end: bool) -> Wanted {
        let (mut seen, mut marks) = (vec![from], Vec::new());
        let mut read = 0;
        while let Some(&id) = seen.get(read) {
            let node = &self.0[id as usize];
            if node.step.is_some() || (may_end && id == ACCEPT) || seen.len() > LOOKAHEAD {
                return Wanted::All;
            }
            for (mark, to) in &node.moves {
                match mark {
                    Some(mark) if !marks.contains(mark) => marks.push(mark.clone()),
                    None if !seen.contains(to) => seen.push(*to),
                    _ => {}
                }
            }
            read += 1;
        }
        Wanted::Marked(marks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_copies_of_a_repetition_share_what_is_inside_them() {
        let times = Repetition {
            min: 900,
            max: Some(900),
        };
        let step = (0..20).fold(Relation::Coloc, |it, _| Relation::Complement(it.into()));
        let (relation, declared) = (Relation::Repeat(step.into(), times), Default::default());
        let mut workshop = Workshop::new(&declared);
        let [first, again] = [(); 2].map(|()| workshop.spatial(&relation, Direction::Forward));
        assert_eq!(first.steps().count(), 900);
        assert!(Arc::ptr_eq(&first.nodes, &again.nodes));
        assert_eq!(workshop.built, 21);
    }
}
