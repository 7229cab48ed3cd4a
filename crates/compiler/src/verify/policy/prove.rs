//! The proof that one side grants no more than another, in worlds of any size.

use geogrant_model::{Budget, Spent};

use super::Bound;
use super::compare::{Guard, Search};
use crate::verify::PROOF_STEPS;
use crate::verify::proof::Inclusions;
use crate::verify::sat::{Extent, MapSort, Witnesses};

/// The most places that a proof takes in, besides those where its users are.
const PLACES: usize = 6;

/// Whether the second guard is proved to grant all that the first does. `owners` is as for
/// [`compare`](super::compare()).
pub fn is_implied(guards: &[Guard<'_>; 2], owners: Option<&[&str]>) -> bool {
    let search = Search::new(guards).of_owners(owners);
    // Scopes are compared by their relations alone, so the same resources must be in them.
    search.disputed_types().is_empty()
        && matches!(proves(&search, &Budget::new(PROOF_STEPS)), Ok(true))
}

/// Whether no part of any world has a request that only the first side grants. Witnesses let the
/// solver see more, and cost more, so they are added one side at a time.
pub fn proves(search: &Search<'_>, budget: &Budget) -> Result<bool, Spent> {
    if search.repeats_itself() {
        return Ok(true);
    }
    let mut inclusions = Inclusions::new(&search.declared, budget);
    let (part, granted, denied) = (
        Extent::Part,
        Extent::Witnesses(true),
        Extent::Witnesses(false),
    );
    for extents in [
        [part, part],
        [granted, part],
        [part, denied],
        [granted, denied],
    ] {
        let each = (search.sides.iter().zip(extents)).flat_map(|(side, extent)| {
            side.policies
                .iter()
                .map(move |it| Witnesses::of(it, extent))
        });
        let witnesses = each.fold(
            Witnesses {
                users: 2,
                places: 0,
            },
            Witnesses::and,
        );
        if witnesses.users > Bound::LARGEST || witnesses.places > PLACES {
            continue;
        }
        let bound = Bound {
            users: witnesses.users,
            locations: witnesses.users + witnesses.places,
        };
        let mut people = search.worlds(bound, MapSort::Abstract, budget)?;
        let mut ways = Vec::new();
        for requester in bound.requesters() {
            let first = people.grants(&search.sides[0], requester, extents[0])?;
            let second = people.grants(&search.sides[1], requester, extents[1])?;
            ways.push(people.circuit.and([first, !second]));
        }
        let goal = people.circuit.or(ways);
        if !people.circuit.can_hold(goal)? {
            return Ok(true);
        }
        people.learn(&mut inclusions)?;
        if !people.circuit.can_hold(goal)? {
            return Ok(true);
        }
    }
    Ok(false)
}
