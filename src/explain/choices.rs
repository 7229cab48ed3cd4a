//! The reasons that rest on the owner's pins and settings.

use geogrant_model::{PinId, Relation, Spent};

use super::finding::{Finding, PinCheck};
use super::narrate::Narrator;
use super::reason::Reason;
use crate::direct::Region;
use crate::facts::UserId;

/// The pinned places that one reason lists. The rest are counted.
const LISTED_PINS: usize = 5;

impl<'a> Narrator<'a> {
    /// Gives the owner's value of each setting that a region reads, unless that has been said.
    pub fn add_settings(&mut self, parent: &mut Reason, region: &Region) {
        let owner = self.evaluation.owner;
        let declared = &self.evaluation.policies.module.declarations;
        for &setting in &region.settings {
            if self.settings.insert(setting) {
                let values = &self.facts.settings[setting.index()];
                let finding = Finding::Setting {
                    user: self.user(owner),
                    setting: declared.settings[setting.index()].name.clone(),
                    metres: values.of(owner).distance.metres(),
                    chosen: values.chosen_by(owner).is_some(),
                };
                parent
                    .because
                    .push(self.reason(true, region.clause, finding));
            }
        }
    }

    /// The user must be somewhere.
    pub fn check_pin(
        &mut self,
        relation: &Relation,
        pin: PinId,
        user: UserId,
    ) -> Result<PinCheck, Spent> {
        let region = self.evaluation.region(relation);
        let (owner, from) = (self.evaluation.owner, self.location_of(user));
        let (automaton, names) = (&region.automaton, &self.facts.locations.names);
        let mut places = Vec::from_iter(self.facts.pins[pin.index()].places(owner).iter());
        let count = places.len();
        // In the order of their ids, so that the same facts read the same.
        places.sort_unstable_by_key(|&place| names.name(place));
        match self
            .searcher()
            .first_reached(automaton, user, places.iter().copied())?
        {
            Some(reached) => places = vec![reached],
            None => places.truncate(LISTED_PINS),
        }
        let (mut route, mut metres) = (None, None);
        if let [only] = places[..] {
            let check = self.check_relation(automaton, from, only)?;
            (route, metres) = (check.route, check.metres);
        }
        let radius = self.searcher().metres(region);
        self.locations.extend(&places);
        self.pins
            .extend(places.iter().map(|&place| (pin, place, radius)));
        Ok(PinCheck {
            user: self.user(user),
            location: self.location(from),
            relation: automaton.text.to_string(),
            is_bare: *relation == Relation::Coloc,
            owner: self.user(owner),
            pin: self.evaluation.policies.module.declarations.pins[pin.index()]
                .name
                .clone(),
            pinned: places
                .iter()
                .map(|&place| names.name(place).into())
                .collect(),
            count,
            route,
            metres,
        })
    }
}
