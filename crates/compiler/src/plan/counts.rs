//! Searches that are only the size of an index, less a few named users: `[anyone](own | req)`
//! under `coloc`, or `atleast 100 <friend> true`. They need no loop and no program.

use geogrant_model::Direction;
use geogrant_model::program::{Lookup, Slot, Test};

use super::chain::Chain;
use crate::datalog::{DefinitionId, Literal, Predicate, State, Var};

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
            if part.negated && part.predicate == Predicate::Equal {
                slots.push(other);
            } else if part.negated || range.replace((part.predicate, direction, other)).is_some() {
                return None;
            }
        }
        if slots.len() + 1 != body.len() {
            return None;
        }
        let ((predicate, direction, user), state) = (range?, literal.state);
        if let Predicate::Linked(relation) = predicate {
            slots.insert(0, user);
            let constants = [least, relation.0, direction as u32];
            return Some(Test::read(state, Lookup::HasLinks, constants, slots));
        }
        self.planner.rules.is_coloc(predicate).then(|| {
            slots.insert(0, self.location(state, user));
            Test::read(state, Lookup::HasOccupants, [least], slots)
        })
    }
}
