//! Evidence that no prefix-closed set of path patterns induces a relation.
//!
//! Suppose that one does, and that the relation holds from a to b. Then some path from a to b has
//! only prefixes that hold too. So b can be reached by adding one place at a time, each related to
//! a when nothing is known of it but the one step that leads there. If that stalls short of b, no
//! such set exists, whichever patterns one might try.

use geogrant_model::{Declarations, Relation, Spent};
use indexmap::{IndexMap, IndexSet};

use super::vocabulary::Vocabulary;
use super::world::{Evaluator, Link, Location, World};

/// A path whose end is related to its start, though the end of a prefix is not.
#[derive(Clone, Debug)]
pub struct MissingPrefix {
    /// The path's pattern, as an expression.
    pub pattern: String,
    /// The prefix.
    pub prefix: String,
}

/// A map that shows the gap.
pub struct Gap {
    /// Its `to` is the prefix's end, which `from` is not related to. With no path, a place that it is.
    pub part: Part,
    /// `None` if no path at all joins the two.
    pub missing: Option<MissingPrefix>,
}

pub struct Growth<'a> {
    pub relation: &'a Relation,
    pub declared: &'a Declarations,
    pub vocabulary: &'a Vocabulary,
    pub evaluator: Evaluator<'a>,
}

/// A part of the map, and the numbers in it of a path's two ends.
pub struct Part {
    pub world: World,
    pub from: usize,
    pub to: usize,
}

impl Growth<'_> {
    pub fn gap(&self) -> Result<Option<Gap>, Spent> {
        let size = self.evaluator.world.locations.len();
        let related = self.evaluator.table(self.relation)?;
        for from in 0..size {
            let reached = self.grow(from)?;
            let cut_off = (0..size).find(|to| related.holds(from, *to) && !reached.contains(to));
            if let Some(to) = cut_off {
                return self.explain(&reached, to).map(Some);
            }
        }
        Ok(None)
    }

    fn grow(&self, from: usize) -> Result<IndexSet<usize>, Spent> {
        let mut reached = IndexSet::from([from]);
        loop {
            let before = reached.len();
            for next in 0..self.evaluator.world.locations.len() {
                if reached.contains(&next) {
                    continue;
                }
                for part in self.ways_to(&reached, next)? {
                    if self.relates(&part, self.relation, part.from)? {
                        reached.insert(next);
                        break;
                    }
                }
            }
            if reached.len() == before {
                return Ok(reached);
            }
        }
    }

    fn relates(&self, part: &Part, relation: &Relation, from: usize) -> Result<bool, Spent> {
        let evaluator = Evaluator {
            world: &part.world,
            ..self.evaluator
        };
        evaluator.relates(relation, from, part.to)
    }

    /// For each step from the reached places to `next`: those places, and that one step.
    fn ways_to(&self, reached: &IndexSet<usize>, next: usize) -> Result<Vec<Part>, Spent> {
        let whole = self.evaluator.world;
        self.evaluator
            .budget
            .spend(40 * (whole.locations.len() + whole.links.len()))?;
        let to = reached.len();
        let number = |location| {
            reached
                .get_index_of(&location)
                .or((location == next).then_some(to))
        };
        let renumbered = whole.links.iter().filter_map(|link| {
            let (from, to) = number(link.from).zip(number(link.to))?;
            Some(Link { from, to, ..*link })
        });
        let (steps, known): (Vec<_>, Vec<_>) = renumbered.partition(|it| it.from.max(it.to) == to);
        let locations = reached
            .iter()
            .map(|&location| whole.locations[location].clone());
        let base = World {
            locations: locations.chain([Location::default()]).collect(),
            links: known.into_iter().collect(),
            ..World::default()
        };
        let mut worlds = Vec::new();
        for link in steps.into_iter().filter(|link| link.from != link.to) {
            let mut world = base.clone();
            world.add_link(link, self.declared);
            worlds.push(world);
        }
        if whole.locations[next].shape.is_some()
            && base.locations.iter().any(|it| it.shape.is_some())
        {
            let mut world = base;
            world.locations[to].shape = whole.locations[next].shape;
            worlds.push(world);
        }
        Ok(Vec::from_iter(worlds.into_iter().map(|world| Part {
            world,
            from: 0,
            to,
        })))
    }

    fn explain(&self, reached: &IndexSet<usize>, end: usize) -> Result<Gap, Spent> {
        let (whole, from) = (self.evaluator.world, reached[0]);
        let path = self.shortest_path(from, end)?;
        let whole_up_to = |to| Part {
            world: whole.clone(),
            from,
            to,
        };
        let Some(stop) = path
            .iter()
            .position(|(_, location)| !reached.contains(location))
        else {
            return Ok(Gap {
                part: whole_up_to(end),
                missing: None,
            });
        };
        let (step, to) = &path[stop];
        let mut prefix = self.pattern(from, &path[..stop]);
        prefix.push(step.text(self.declared));
        let missing = MissingPrefix {
            pattern: self.pattern(from, &path).join(" / "),
            prefix: prefix.join(" / "),
        };
        // The rest of the path may make up for the gap, and must then be left out.
        let mut shown = whole_up_to(*to);
        if self.relates(&shown, self.relation, from)? {
            let before = stop.checked_sub(1).map_or(from, |before| path[before].1);
            let before = reached.get_index_of(&before).unwrap_or_default();
            for part in self.ways_to(reached, *to)? {
                if self.relates(&part, step, before)? {
                    shown = part;
                    break;
                }
            }
        }
        Ok(Gap {
            part: shown,
            missing: Some(missing),
        })
    }

    /// Each step and the place that it reaches. It is empty if there is no path.
    fn shortest_path(&self, from: usize, end: usize) -> Result<Vec<(Relation, usize)>, Spent> {
        let mut steps = Vec::new();
        let backward = self
            .vocabulary
            .steps()
            .map(|it| Relation::Converse(it.into()));
        for step in self.vocabulary.steps().chain(backward) {
            steps.push((self.evaluator.table(&step)?, step));
        }
        let mut came_by = IndexMap::from([(from, None)]);
        let mut next = 0;
        while let Some((&at, _)) = came_by.get_index(next) {
            next += 1;
            for location in 0..self.evaluator.world.locations.len() {
                if let Some((_, step)) = steps.iter().find(|(table, _)| table.holds(at, location)) {
                    came_by.entry(location).or_insert(Some((step, at)));
                }
            }
        }
        let (mut path, mut at) = (Vec::new(), end);
        while let Some(&Some((step, before))) = came_by.get(&at) {
            path.insert(0, (step.clone(), at));
            at = before;
        }
        Ok(path)
    }

    /// The steps of a path, and the tests that its places pass of those that the relation makes.
    fn pattern(&self, from: usize, path: &[(Relation, usize)]) -> Vec<String> {
        let tests = |location: usize| {
            let Location { id, kind, .. } = self.evaluator.world.locations[location].clone();
            let kind = kind.filter(|kind| self.vocabulary.kinds.contains(kind));
            (kind.map(Relation::Kind).into_iter()).chain(id.map(Relation::Place))
        };
        let onward = (path.iter())
            .flat_map(|(step, location)| [step.clone()].into_iter().chain(tests(*location)));
        let parts = tests(from).chain(onward);
        parts.map(|part| part.text(self.declared)).collect()
    }
}
