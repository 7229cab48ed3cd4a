//! Properties on one given map, whose relations somebody else evaluates.

use geogrant_model::{Property, Relation};
use indexmap::IndexMap;

use super::Counterexample;
use super::law::{Breach, Law, Pairs};
use super::vocabulary::steps_of;

/// For each of some places, the places that a relation leads to; or why that cannot be said.
type Evaluate<'a> = dyn Fn(&Relation, &[String]) -> Result<Vec<Vec<String>>, String> + 'a;

/// The named places of a map, and the relations that have been evaluated on it.
pub struct RealMap<'a> {
    places: Vec<String>,
    evaluate: Box<Evaluate<'a>>,
    evaluated: IndexMap<Relation, Pairs>,
}

impl<'a> RealMap<'a> {
    /// The map of these places. `evaluate` gives, for each place, those that a relation leads to.
    pub fn new(
        mut places: Vec<String>,
        evaluate: impl Fn(&Relation, &[String]) -> Result<Vec<Vec<String>>, String> + 'a,
    ) -> Self {
        places.sort_unstable();
        Self {
            places,
            evaluate: Box::new(evaluate),
            evaluated: IndexMap::new(),
        }
    }

    /// Its places, in the order in which a [`Breach`] numbers them.
    pub fn places(&self) -> &[String] {
        &self.places
    }

    /// Where the property fails on this map, if anywhere.
    pub fn breach(
        &mut self,
        property: Property,
        arguments: &[Relation],
    ) -> Result<Option<Breach>, String> {
        for &law in Law::of(property) {
            let first = self.read(&arguments[0])?;
            let second = match (law, arguments) {
                (Law::PrefixClosed, _) => self.read(&steps_of(&arguments[0]))?,
                (_, [_, second]) => self.read(second)?,
                _ => first,
            };
            if let Some(breach) = law.breach(&self.evaluated[first], &self.evaluated[second]) {
                return Ok(Some(breach));
            }
        }
        Ok(None)
    }

    /// Whether all that a counterexample observes of the arguments is so on this map.
    pub fn confirms(
        &mut self,
        found: &Counterexample,
        arguments: &[Relation],
    ) -> Result<bool, String> {
        for seen in &found.observations {
            let relation = self.read(&arguments[seen.argument])?;
            let ends = self.number(&seen.from).zip(self.number(&seen.to));
            if ends.map(|(from, to)| self.evaluated[relation].holds(from, to)) != Some(seen.holds) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns the relation's index in `self.evaluated`.
    fn read(&mut self, relation: &Relation) -> Result<usize, String> {
        if let Some(index) = self.evaluated.get_index_of(relation) {
            return Ok(index);
        }
        let numbers =
            |ids: &Vec<String>| Vec::from_iter(ids.iter().filter_map(|id| self.number(id)));
        let pairs = (self.evaluate)(relation, &self.places)?
            .iter()
            .map(numbers)
            .collect();
        Ok(self.evaluated.insert_full(relation.clone(), pairs).0)
    }

    fn number(&self, place: &String) -> Option<usize> {
        self.places.binary_search(place).ok()
    }
}
