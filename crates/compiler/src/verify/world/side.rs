//! How one file reads a world that another may read too.

use geogrant_model::{KindId, PinId, Policy, SocialDeclaration, SocialId, TypeId};

use super::{Link, World};

/// Some policies and what their file declares, numbered as the world's facts are.
pub struct Side {
    /// It grants what all of these do.
    pub policies: Vec<Policy>,
    /// The types that it declares. It takes an id of any other for a user's.
    pub resources: Vec<TypeId>,
    pub social: Vec<(SocialId, SocialDeclaration)>,
    /// The pins that demand a kind.
    pub pins: Vec<(PinId, KindId)>,
}

impl World {
    /// The type that a user's id starts with.
    pub fn type_of(&self, user: usize) -> TypeId {
        self.types.get(&user).copied().unwrap_or(TypeId::USER)
    }

    /// The type that a side takes a user to be of.
    pub fn type_under(&self, side: &Side, user: usize) -> TypeId {
        let declared = Some(self.type_of(user)).filter(|it| side.resources.contains(it));
        declared.unwrap_or(TypeId::USER)
    }

    /// Whether a side's file would accept its social links and its pins.
    pub fn suits(&self, side: &Side) -> bool {
        let takes_the_links = |(id, declared): &(SocialId, SocialDeclaration)| {
            let given = self.social.iter().filter(|link| link.relation == *id);
            let mut links = Vec::from_iter(given.clone().copied());
            links.extend(
                given
                    .filter(|_| declared.symmetric)
                    .map(|link| link.reversed()),
            );
            links.iter().all(|&Link { from, to, .. }| {
                let ends = (self.type_under(side, from), self.type_under(side, to));
                let has_a_rival = links
                    .iter()
                    .any(|other| other.from == from && other.to != to);
                declared.types.is_none_or(|types| types == ends)
                    && !(declared.functional && has_a_rival)
            })
        };
        let takes_the_pin = |&(pin, place): &(PinId, usize)| {
            let place = &self.locations[place];
            let mut demands = side.pins.iter().filter(|(id, _)| *id == pin);
            !place.is_bare && demands.all(|&(_, kind)| place.kind == Some(kind))
        };
        side.social.iter().all(takes_the_links) && self.pins.iter().all(takes_the_pin)
    }
}
