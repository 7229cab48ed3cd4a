//! Searches that are only the size of an index, less a few named users: `[anyone](own | req)`
//! under `coloc`, or `atleast 100 <friend> true`. They need no loop and no program.

use geogrant_model::Direction;

use super::chain::Chain;
use crate::datalog::{DefinitionId, Literal, Predicate, State, Var};
use geogrant_model::program::{Lookup, Slot, Test};

impl Chain<'_> {
    /// The test that at least `least` users will do for the variable of the definition that comes
    /// after `literal`'s arguments, if that is such a search.
    pub(super) fn count(
        &mut self,
        literal: &Literal,
        id: DefinitionId,
        least: u32,
    ) -> Option<Test> {
        let member = Var(literal.args.len() as u32);
        let [body] = self.planner.rules.definition(id).rules.as_slice() else {
            return None;
        };
        let (mut range, mut slots) = (None, Vec::<Slot>::new());
        for part in body.iter().filter(|part| part.state == State::This) {
            let (other, direction) = match *part.args.as_slice() {
                [other, last] if last == member && other < member => (other, Direction::Forward),
                [first, other] if first == member && other < member => (other, Direction::Backward),
                _ => return None,
            };
            let other = self.slots_of(&[literal.args[other.0 as usize]])[0];
            match (part.predicate, part.negated) {
                (Predicate::Equal, true) => slots.push(other),
                (predicate, false) if range.is_none() => {
                    range = Some((predicate, direction, other))
                }
                _ => return None,
            }
        }
        if slots.len() + 1 != body.len() {
            return None;
        }
        match range? {
            (Predicate::Linked(relation), direction, user) => {
                slots.insert(0, user);
                Some(Test::read(
                    literal.state,
                    Lookup::HasLinks,
                    [least, relation.0, direction as u32],
                    slots,
                ))
            }
            (Predicate::Related(relation), _, user)
                if self.planner.rules.spatial.is_coloc(relation) =>
            {
                slots.insert(0, self.site(literal.state, user));
                Some(Test::read(
                    literal.state,
                    Lookup::HasOccupants,
                    [least],
                    slots,
                ))
            }
            _ => None,
        }
    }
}
