//! The search for a map on which a property fails.

use batsat::Lit;
use geogrant_model::text::id;
use geogrant_model::{Budget, Declarations, Relation, Spent};

use super::law::{Breach, Law, Observation};
use super::prefix::{Gap, Growth, MissingPrefix};
use super::proof::Pattern;
use super::sat::{Circuit, Grid, Map, MapSort};
use super::vocabulary::{Vocabulary, steps_of};
use super::world::{Evaluator, Example, World};

/// Maps of each size that are tried for a missing prefix which the solver cannot be asked for.
const SAMPLES: usize = 6;

/// A map on which a property fails.
#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The part of the property that fails.
    pub law: Law,
    /// How it fails, in words.
    pub reason: String,
    /// The map.
    pub example: Example,
    /// The places where it fails, in the order of the definition.
    pub at: Vec<String>,
    /// What an engine must find on the map.
    pub observations: Vec<Observation>,
    /// For a material property, the pattern that is not prefix-closed.
    pub missing: Option<MissingPrefix>,
}

/// What is to be refuted, and the budget for it.
pub struct Refuter<'a> {
    pub declared: &'a Declarations,
    pub vocabulary: &'a Vocabulary,
    pub arguments: &'a [Relation],
    /// The laws that were not proved.
    pub laws: &'a [Law],
    pub budget: &'a Budget,
}

impl Refuter<'_> {
    /// Tries the map that a pattern spells, which may be far larger than the solver could manage.
    pub fn follow(&self, lead: &Pattern) -> Result<Option<Counterexample>, Spent> {
        World::along(lead, self.declared).map_or(Ok(None), |world| self.confirm(&world))
    }

    /// Asks the solver about the maps with so many places.
    pub fn search(&self, places: usize) -> Result<Option<Counterexample>, Spent> {
        let circuit = &mut Circuit::new(self.budget);
        let words = (self.declared, self.vocabulary);
        let map = Map::new(places, MapSort::Named, words, circuit)?;
        let first = map.relation(&self.arguments[0], circuit)?;
        for &law in self.laws {
            let second = match (law, self.arguments) {
                (Law::PrefixClosed, _) => map.relation(&steps_of(&self.arguments[0]), circuit)?,
                (_, [_, second]) => map.relation(second, circuit)?,
                _ => first.clone(),
            };
            let goal = breach(law, [&first, &second], places, circuit);
            if circuit.can_hold(goal)?
                && let Some(found) = self.confirm_smallest(map.read(circuit))?
            {
                return Ok(Some(found));
            }
        }
        if !self.laws.contains(&Law::PrefixClosed) || places < 2 {
            return Ok(None);
        }
        let mut goal = first.at(0, 1);
        for _ in 0..SAMPLES {
            if !circuit.can_hold(goal)? {
                break;
            }
            let sample =
                map.read(circuit).shrunk(self.declared, |world| {
                    Ok(world.locations.len() > 1
                        && self.on(world).relates(&self.arguments[0], 0, 1)?)
                });
            if let Some(found) = self.confirm_smallest(sample)? {
                return Ok(Some(found));
            }
            let is_another = map.lacks_a_present_link(circuit);
            goal = circuit.and([goal, is_another]);
        }
        Ok(None)
    }

    fn on<'b>(&'b self, world: &'b World) -> Evaluator<'b> {
        let (declared, budget) = (self.declared, self.budget);
        Evaluator {
            world,
            declared,
            budget,
        }
    }

    fn confirm_smallest(&self, world: World) -> Result<Option<Counterexample>, Spent> {
        let Some(found) = self.confirm(&world)? else {
            return Ok(None);
        };
        let smallest = world.shrunk(self.declared, |world| Ok(self.confirm(world)?.is_some()));
        Ok(self.confirm(&smallest).ok().flatten().or(Some(found)))
    }

    /// The only source of counterexamples: a lawful map, evaluated directly.
    fn confirm(&self, world: &World) -> Result<Option<Counterexample>, Spent> {
        if !world.obeys(self.declared) {
            return Ok(None);
        }
        let pairs = |relation| Ok(self.on(world).table(relation)?.pairs());
        let pairs: Vec<_> = self.arguments.iter().map(pairs).collect::<Result<_, _>>()?;
        for &law in self.laws {
            let found = if law == Law::PrefixClosed {
                let growth = Growth {
                    relation: &self.arguments[0],
                    declared: self.declared,
                    vocabulary: self.vocabulary,
                    evaluator: self.on(world),
                };
                growth.gap()?.map(|gap| self.show_gap(gap))
            } else {
                let breach = law.breach(&pairs[0], &pairs[pairs.len() - 1]);
                breach.map(|breach| self.show(world, &breach))
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn show(&self, world: &World, breach: &Breach) -> Counterexample {
        let ids = world.location_ids(self.vocabulary);
        Counterexample {
            law: breach.law,
            reason: breach.describe(&ids),
            example: world.example(self.declared, self.vocabulary),
            at: breach
                .at
                .iter()
                .map(|&location| ids[location].clone())
                .collect(),
            observations: breach.observations(&ids),
            missing: None,
        }
    }

    fn show_gap(&self, gap: Gap) -> Counterexample {
        let breach = Breach {
            law: Law::PrefixClosed,
            at: vec![gap.part.from, gap.part.to],
        };
        let mut shown = self.show(&gap.part.world, &breach);
        let [from, to] = [0, 1].map(|end| id(&shown.at[end]).to_string());
        if let Some(MissingPrefix { pattern, prefix }) = &gap.missing {
            shown.observations[0].holds = false;
            shown.reason = if pattern == prefix {
                format!(
                    "it needs more than a path: `{prefix}` leads from {from} to {to}, but only further facts would make it relate them"
                )
            } else {
                format!(
                    "it holds along `{pattern}` but not along the prefix `{prefix}`, which leads from {from} to {to}"
                )
            };
        }
        shown.missing = gap.missing;
        shown
    }
}

/// Whether the law fails. The places are interchangeable, so the first three stand for any.
fn breach(law: Law, [first, second]: [&Grid; 2], places: usize, circuit: &mut Circuit<'_>) -> Lit {
    if law == Law::PrefixClosed {
        let related = Grid::diagonal(first.row(0), circuit);
        let reached = second.then(&related, circuit).closure(circuit);
        return circuit.any_pair((1..places.min(2)).map(|b| (first.at(0, b), !reached.at(0, b))));
    }
    let mut ways = Vec::new();
    for (b, c) in [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2)] {
        if b.max(c) >= places {
            continue;
        }
        let (there, back) = (first.at(0, b), first.at(b, 0));
        let all = match law {
            Law::Reflexive => vec![!first.at(0, 0)],
            Law::Symmetric => vec![there, !back],
            Law::Antisymmetric if b == 1 => vec![there, back],
            Law::Implies => vec![there, !second.at(0, b)],
            Law::ImpliedBy => vec![!there, second.at(0, b)],
            Law::Transitive | Law::Consistent => vec![there, second.at(b, c), !first.at(0, c)],
            Law::OneContainer if c == 2 => {
                vec![back, first.at(c, 0), !first.at(b, c), !first.at(c, b)]
            }
            Law::Antisymmetric | Law::OneContainer | Law::PrefixClosed => continue,
        };
        ways.push(circuit.and(all));
    }
    circuit.or(ways)
}
