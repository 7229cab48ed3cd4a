//! The owner's settings, as `within` at a distance that the solver chooses.
//!
//! Two files may declare one setting differently. It is then declared twice under one name, and
//! both read the one value, each in place of its own default unless it is over its own maximum.

use batsat::Lit;
use geogrant_model::{Declarations, Distance, SettingId, Spent};
use indexmap::{IndexMap, IndexSet};

use super::circuit::Circuit;
use super::geometry::Geometry;
use super::grid::Grid;
use crate::verify::vocabulary::{Vocabulary, limits};

/// The distances in use around which values are tried.
const RADII: usize = 6;

impl Geometry {
    /// Any value at all. Only its order among the other distances can matter.
    pub(super) fn free_settings(
        &mut self,
        meeting: &Grid,
        (declared, vocabulary): (&Declarations, &Vocabulary),
        circuit: &mut Circuit<'_>,
    ) -> Result<(), Spent> {
        let mut earlier: Vec<Grid> = Vec::new();
        for ids in by_name(declared, vocabulary).into_values() {
            circuit.budget.spend(1)?;
            let least = self.near.get(&Distance::default()).unwrap_or(meeting);
            let near = Grid::free(least.size(), true, circuit).or(least, circuit);
            let at_most: IndexMap<Distance, Lit> = (self.near.iter())
                .map(|(&radius, other)| (radius, is_no_further(&near, other, circuit)))
                .collect();
            for (&less, &more) in at_most.values().zip(at_most.values().skip(1)) {
                circuit.require(&[!less, more]);
            }
            for other in &earlier {
                is_no_further(&near, other, circuit);
            }
            let is_set = circuit.choice();
            for id in ids {
                let [default, max] = limits(&declared.settings[id.index()]);
                let is_taken = circuit.and([is_set, at_most[&max]]);
                let grid = one_of(&[(is_taken, &near)], &self.near[&default], circuit);
                self.near_by_setting.insert(id, grid);
            }
            earlier.push(near);
        }
        Ok(())
    }

    /// A few values: zero, the distances in use, and one between each two of those.
    pub(super) fn drawn_settings(
        &mut self,
        (declared, vocabulary): (&Declarations, &Vocabulary),
        circuit: &mut Circuit<'_>,
    ) -> Result<(), Spent> {
        for (name, ids) in by_name(declared, vocabulary) {
            let limits_of = |id: &SettingId| limits(&declared.settings[id.index()]);
            let maxima = Vec::from_iter(ids.iter().map(|id| limits_of(id)[1]));
            let mut values = Vec::new();
            for value in candidates(vocabulary, &maxima) {
                let is_chosen = circuit.choice();
                values.push((value, is_chosen, self.within(value, is_chosen, circuit)?));
            }
            circuit.require_at_most_one(&Vec::from_iter(values.iter().map(|it| it.1)));
            for id in ids {
                let [default, max] = limits_of(&id);
                let taken = values.iter().filter(|(value, ..)| *value <= max);
                let taken = Vec::from_iter(taken.map(|(_, is_chosen, near)| (*is_chosen, near)));
                let grid = one_of(&taken, &self.near[&default], circuit);
                self.near_by_setting.insert(id, grid);
            }
            let values = values
                .iter()
                .map(|&(value, is_chosen, _)| (name.to_owned(), value, is_chosen));
            self.values.extend(values);
        }
        Ok(())
    }
}

fn by_name<'a>(
    declared: &'a Declarations,
    vocabulary: &Vocabulary,
) -> IndexMap<&'a str, Vec<SettingId>> {
    let mut all: IndexMap<&str, Vec<SettingId>> = IndexMap::new();
    for &id in &vocabulary.settings {
        all.entry(declared.settings[id.index()].name.as_str())
            .or_default()
            .push(id);
    }
    all
}

fn candidates(vocabulary: &Vocabulary, maxima: &[Distance]) -> IndexSet<Distance> {
    let allowed = vocabulary
        .radii
        .iter()
        .filter(|radius| maxima.iter().any(|max| *radius <= max));
    let mut values = IndexSet::from([Distance::default()]);
    values.extend(allowed.take(RADII).chain(maxima).copied());
    values.sort();
    // Not halfway, where a shape stands.
    let between = (values.iter().zip(values.iter().skip(1))).filter_map(|(less, more)| {
        Distance::from_metres(0.25 * less.metres() + 0.75 * more.metres())
    });
    let between = Vec::from_iter(between);
    values.extend(between);
    values
}

/// Of two distances, one takes in all that the other does. Returns whether the second does.
fn is_no_further(first: &Grid, second: &Grid, circuit: &mut Circuit<'_>) -> Lit {
    let is_no_further = circuit.choice();
    for (a, b, near) in first.pairs().filter(|(a, b, _)| a <= b) {
        circuit.require(&[!is_no_further, !near, second.at(a, b)]);
        circuit.require(&[is_no_further, near, !second.at(a, b)]);
    }
    is_no_further
}

/// The grid whose literal holds, or if none does, `otherwise`.
fn one_of(cases: &[(Lit, &Grid)], otherwise: &Grid, circuit: &mut Circuit<'_>) -> Grid {
    let none = !circuit.or(cases.iter().map(|&(applies, _)| applies));
    Grid::new(otherwise.size(), |a, b| {
        let all = cases.iter().copied().chain([(none, otherwise)]);
        circuit.any_pair(all.map(|(applies, grid)| (applies, grid.at(a, b))))
    })
}
