//! Scopes. Each is the locations at which its `ρ :` were entered, never a set of users.

use foldhash::HashMap;
use geogrant_model::Span;

use super::evaluate::{Evaluator, STEPS_PER_ENTRY, Spent, Visit};
use super::prepared::Region;
use crate::facts::{LocationId, NONE, UserId};

pub type ScopeId = u32;

/// The scope that no `ρ :` has narrowed.
pub const EVERYONE: ScopeId = NONE;

/// One `ρ :`, entered at one location.
#[derive(Clone, Copy)]
pub struct Narrowing<'a> {
    pub outer: ScopeId,
    pub region: &'a Region,
    pub span: Span,
    pub centre: LocationId,
}

#[derive(Default)]
pub struct Scopes<'a> {
    narrowings: Vec<Narrowing<'a>>,
    ids: HashMap<(ScopeId, u32, LocationId), ScopeId>,
}

impl<'a> Scopes<'a> {
    /// The innermost narrowing of a scope.
    pub fn get(&self, scope: ScopeId) -> Option<Narrowing<'a>> {
        self.narrowings.get(scope as usize).copied()
    }
}

impl<'a> Evaluator<'a> {
    pub fn narrow(
        &mut self,
        outer: ScopeId,
        region: &'a Region,
        span: Span,
        centre: LocationId,
    ) -> Result<ScopeId, Spent> {
        let key = (outer, region.automaton.id, centre);
        if let Some(&id) = self.scopes.ids.get(&key) {
            return Ok(id);
        }
        self.spend(STEPS_PER_ENTRY)?;
        let id = self.scopes.narrowings.len() as ScopeId;
        self.scopes.ids.insert(key, id);
        self.scopes.narrowings.push(Narrowing {
            outer,
            region,
            span,
            centre,
        });
        Ok(id)
    }

    pub fn covers(&mut self, narrowing: Narrowing<'a>, site: LocationId) -> Result<bool, Spent> {
        let Narrowing { region, centre, .. } = narrowing;
        Ok(site == centre
            || (site != NONE && self.joins(&region.automaton, EVERYONE, centre, site)?))
    }

    /// The innermost narrowing that leaves a user out.
    pub fn excluder(
        &mut self,
        mut scope: ScopeId,
        user: UserId,
    ) -> Result<Option<Narrowing<'a>>, Spent> {
        while let Some(narrowing) = self.scopes.get(scope) {
            if !self.covers(narrowing, self.facts.users.location(user))? {
                return Ok(Some(narrowing));
            }
            scope = narrowing.outer;
        }
        Ok(None)
    }

    pub fn in_scope(&mut self, scope: ScopeId, user: UserId) -> Result<bool, Spent> {
        Ok(self.excluder(scope, user)?.is_none())
    }

    pub fn each_member(&mut self, scope: ScopeId, visit: Visit<'_, 'a>) -> Result<(), Spent> {
        let facts = self.facts;
        let (mut sites, mut next) = (None, scope);
        while let (None, Some(narrowing)) = (&sites, self.scopes.get(next)) {
            sites = self.surroundings(&narrowing.region.automaton, narrowing.centre)?;
            next = narrowing.outer;
        }
        let sites = sites.unwrap_or_else(|| facts.locations.ids().collect());
        self.spend(sites.len())?;
        for &user in sites
            .iter()
            .flat_map(|&site| facts.locations.occupants(site))
        {
            self.spend(1)?;
            if self.in_scope(scope, user)? && visit(self, user)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}
