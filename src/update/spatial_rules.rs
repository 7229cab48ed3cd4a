//! The kinds and traits of stored spatial relations. The verifier assumes that they always hold.

use geogrant_model::{Direction, KindId, SpatialDeclaration, SpatialId};

use super::Update;
use crate::Rejection;
use crate::facts::LocationId;

impl Update<'_> {
    fn place_name(&self, location: LocationId) -> String {
        self.facts.locations.names.name(location).to_owned()
    }

    fn wrong_kind(
        &self,
        relation: &SpatialDeclaration,
        location: LocationId,
        kind: KindId,
    ) -> Rejection {
        let kind = self.rules.schema.declarations.kinds[kind.index()].clone();
        Rejection::WrongKind {
            relation: relation.name.clone(),
            place: self.place_name(location),
            kind,
        }
    }

    /// Whether a link that is not there may be added.
    pub(super) fn check_link(
        &self,
        id: SpatialId,
        from: LocationId,
        to: LocationId,
    ) -> Result<(), Rejection> {
        let declared = &self.rules.schema.declarations.spatial[id.index()];
        let links = &self.facts.spatial[id.index()];
        let relation = || declared.name.clone();
        for (from, to) in [(from, to)]
            .into_iter()
            .chain(declared.symmetric.then_some((to, from)))
        {
            for (location, kind) in declared
                .kinds
                .into_iter()
                .flat_map(|(source, target)| [(from, source), (to, target)])
            {
                if self.facts.locations.place(location).kind != Some(kind) {
                    return Err(self.wrong_kind(declared, location, kind));
                }
            }
            if let (true, Some(target)) = (
                declared.functional,
                links.neighbours(Direction::Forward, from).iter().next(),
            ) {
                return Err(Rejection::NotFunctional {
                    relation: relation(),
                    place: self.place_name(from),
                    target: self.place_name(target),
                });
            }
            if let (true, Some(origin)) = (
                declared.injective,
                links.neighbours(Direction::Backward, to).iter().next(),
            ) {
                return Err(Rejection::NotInjective {
                    relation: relation(),
                    place: self.place_name(to),
                    origin: self.place_name(origin),
                });
            }
        }
        if declared.acyclic && (declared.symmetric || links.leads(to, from)) {
            return Err(Rejection::Cycle {
                relation: relation(),
                from: self.place_name(from),
                to: self.place_name(to),
            });
        }
        Ok(())
    }

    /// Whether a place's links let it have this kind.
    pub(super) fn check_kind(
        &self,
        location: LocationId,
        kind: Option<KindId>,
    ) -> Result<(), Rejection> {
        for (declared, links) in self
            .rules
            .schema
            .declarations
            .spatial
            .iter()
            .zip(&self.facts.spatial)
        {
            let ends = declared.kinds.into_iter().flat_map(|(source, target)| {
                [(Direction::Forward, source), (Direction::Backward, target)]
            });
            for (direction, needed) in ends {
                if kind != Some(needed) && !links.neighbours(direction, location).is_empty() {
                    return Err(self.wrong_kind(declared, location, needed));
                }
            }
        }
        Ok(())
    }
}
