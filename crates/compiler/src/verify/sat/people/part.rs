//! The users and locations as a part of a larger world.
//!
//! Whatever the rest of that world could make true is a free choice, made once for each question
//! and limited only by proved inclusions. So every world has a part that the solver can find, and
//! what holds of no part holds of no world.

use std::rc::Rc;

use batsat::Lit;
use geogrant_model::{Formula, PinId, Range, Relation, Spent};
use indexmap::IndexMap;

use super::People;
use super::decide::Context;
use super::witnesses::{Count, is_direct, path_steps};
use crate::verify::proof::{Ends, Inclusions};
use crate::verify::sat::grid::Grid;

/// The context of a formula, and its current user.
type Position<'a> = (Context<'a>, usize);

/// What holds in the whole world.
#[derive(Default)]
pub struct Beyond<'a> {
    relations: IndexMap<&'a Relation, Rc<Grid>>,
    /// Whether an `at` holds at each location.
    arrivals: IndexMap<(&'a Relation, Option<PinId>), Vec<Lit>>,
    /// Whom modalities count. Those that are written alike are one.
    counted: Vec<(&'a Range, &'a Formula, bool)>,
    /// For one of those at one user, whether there are at least so many.
    counts: IndexMap<(usize, Position<'a>), IndexMap<usize, Lit>>,
}

impl<'a> People<'a> {
    pub(super) fn relation_beyond(&mut self, relation: &'a Relation) -> Result<Rc<Grid>, Spent> {
        if let Some(known) = self.beyond.relations.get(relation) {
            return Ok(known.clone());
        }
        let nothing = Grid::new(self.map.size(), |_, _| !self.circuit.yes);
        let grid = Rc::new(match relation {
            Relation::Converse(inner) => self.relation_beyond(inner)?.converse(),
            Relation::Complement(inner) => self.relation_beyond(inner)?.complement(),
            Relation::Union(parts) => parts.iter().try_fold(nothing, |all, part| {
                Ok(self.relation_beyond(part)?.or(&all, &mut self.circuit))
            })?,
            Relation::Intersection(parts) => {
                parts.iter().try_fold(nothing.complement(), |all, part| {
                    Ok(self.relation_beyond(part)?.and(&all, &mut self.circuit))
                })?
            }
            Relation::Sequence(_) | Relation::Repeat(..) if !is_direct(relation) => {
                let elsewhere = Grid::free(self.map.size(), false, &mut self.circuit);
                let denies_a_path =
                    |it: &Relation| matches!(it, Relation::Complement(_)) && !is_direct(it);
                match relation.parts().into_iter().any(denies_a_path) {
                    true => elsewhere,
                    false => self.relation(relation)?.or(&elsewhere, &mut self.circuit),
                }
            }
            Relation::Sequence(_)
            | Relation::Repeat(..)
            | Relation::Stored(_)
            | Relation::Coloc
            | Relation::Kind(_)
            | Relation::Place(_)
            | Relation::Within(_)
            | Relation::WithinSetting(_)
            | Relation::Topology(_) => Rc::unwrap_or_clone(self.relation(relation)?),
        });
        self.beyond.relations.insert(relation, grid.clone());
        Ok(grid)
    }

    pub(super) fn arrivals_beyond(
        &mut self,
        relation: &'a Relation,
        pin: Option<PinId>,
    ) -> Result<Vec<Lit>, Spent> {
        if let Some(known) = self.beyond.arrivals.get(&(relation, pin)) {
            return Ok(known.clone());
        }
        let (grid, ends) = (self.relation_beyond(relation)?, self.ends(pin));
        let mut arrivals = Vec::new();
        for from in 0..ends.len() {
            let pairs = grid.row(from).iter().copied().zip(ends.iter().copied());
            let mut ways = vec![self.circuit.any_pair(pairs)];
            ways.extend((path_steps(relation) != Some(0)).then(|| self.circuit.choice()));
            arrivals.push(self.circuit.or(ways));
        }
        self.beyond
            .arrivals
            .insert((relation, pin), arrivals.clone());
        Ok(arrivals)
    }

    /// Whether enough users count, as they do if enough of these do.
    pub(super) fn count_beyond(
        &mut self,
        count: Count<'a>,
        at: Position<'a>,
        among_these: Lit,
    ) -> Result<Lit, Spent> {
        let (all, counted) = (
            &mut self.beyond.counted,
            (count.range, count.body, count.wanted),
        );
        self.circuit.budget.spend(60 + 10 * all.len())?;
        let index = all.iter().take_while(|&&it| it != counted).count();
        if index == all.len() {
            all.push(counted);
        }
        let known = self.beyond.counts.entry((index, at)).or_default();
        let reached = *known
            .entry(count.least)
            .or_insert_with(|| self.circuit.choice());
        self.circuit.require(&[!among_these, reached]);
        for (&least, &other) in known.iter() {
            let (more, fewer) = if least > count.least {
                (other, reached)
            } else {
                (reached, other)
            };
            self.circuit.require(&[!more, fewer]);
        }
        Ok(reached)
    }

    /// Tells the solver what is proved of the paths that the policies have walked so far.
    pub fn learn(&mut self, inclusions: &mut Inclusions<'_>) -> Result<(), Spent> {
        // Locations are interchangeable, so they may as well be numbered as the users reach them.
        for (user, locations) in self.at.iter().enumerate() {
            for &later in locations.iter().skip(user + 1) {
                self.circuit.require(&[!later]);
            }
        }
        self.learn_of_relations(inclusions)?;
        self.learn_of_arrivals(inclusions)?;
        self.learn_of_walks(inclusions)
    }

    /// The locations of which an inclusion speaks.
    fn locations(&mut self, ends: Ends) -> Vec<Lit> {
        let each = self.map.named.iter().zip(&self.map.bare);
        let covered = each.map(|(&named, &bare)| match ends {
            Ends::Named => named,
            Ends::Any => self.circuit.or([named, bare]),
        });
        covered.collect()
    }

    fn learn_of_relations(&mut self, inclusions: &mut Inclusions<'_>) -> Result<(), Spent> {
        let (all, size) = (self.beyond.relations.clone(), self.map.size());
        let coloc = Grid::new(size, |a, b| self.circuit.constant(a == b));
        let nothing = Grid::new(size, |_, _| !self.circuit.yes);
        let mut wider = vec![(Relation::Union(Vec::new()), nothing)];
        for (&relation, grid) in &all {
            let or_coloc = Relation::Union(vec![relation.clone(), Relation::Coloc]);
            wider.push((relation.clone(), (**grid).clone()));
            wider.push((Relation::Converse(relation.clone().into()), grid.converse()));
            wider.push((or_coloc, grid.or(&coloc, &mut self.circuit)));
        }
        for (&narrow, pairs) in &all {
            for (wide, more) in &wider {
                if !(is_direct(narrow) && is_direct(wide))
                    && let Some(ends) = inclusions.of_relations(narrow, wide)?
                {
                    let covered = self.locations(ends);
                    for (a, b, holds) in pairs.pairs() {
                        self.circuit
                            .require(&[!covered[a], !covered[b], !holds, more.at(a, b)]);
                    }
                }
            }
        }
        Ok(())
    }

    fn learn_of_arrivals(&mut self, inclusions: &mut Inclusions<'_>) -> Result<(), Spent> {
        let all = self.beyond.arrivals.clone();
        for (&(narrow, pin), sources) in &all {
            for (&(wide, other_pin), more) in &all {
                if (other_pin.is_none() || other_pin == pin)
                    && let Some(ends) = inclusions.of_relations(narrow, wide)?
                {
                    for (at, covered) in self.locations(ends).into_iter().enumerate() {
                        self.circuit.require(&[!covered, !sources[at], more[at]]);
                    }
                }
            }
        }
        Ok(())
    }

    fn learn_of_walks(&mut self, inclusions: &mut Inclusions<'_>) -> Result<(), Spent> {
        let walks = self.decided.walks.iter();
        let all = Vec::from_iter(
            walks.filter_map(|((path, _, anchors), grid)| Some((*path, anchors.as_ref()?, grid))),
        );
        for &(narrow, anchors, ends) in all.iter().filter(|(path, ..)| !path.operands().is_empty())
        {
            for &(wide, other_anchors, more) in &all {
                if inclusions.of_scopes(anchors, other_anchors)?
                    && inclusions.of_walks(narrow, wide)?
                {
                    for (a, b, holds) in ends.pairs() {
                        self.circuit.require(&[!holds, more.at(a, b)]);
                    }
                }
            }
        }
        Ok(())
    }
}
