//! The program of an `at` that reads the owner's pins or settings.

use geogrant_model::program::State::This;
use geogrant_model::program::{
    Clause, CutId, Goal, Index, Lookup, Loop, Program, Read, Rule, Slot, Test,
};

use super::checks::{Ends, relation_test};
use crate::datalog::{Arrival, ArrivalId};

/// `at(owner, here) :- pin(owner, place), related(owner, here, place).`
pub fn program(id: ArrivalId, arrival: &Arrival) -> Program {
    let [owner, here, place] = [0, 1, 2].map(Slot);
    let pins = arrival
        .pin
        .map(|pin| Read::new(This, Index::Pins, [pin.0], [owner]));
    let nearby = Read::new(This, Index::PlacesAlong, [arrival.widest.0], [here]);
    let is_candidate = match arrival.pin {
        Some(pin) => Test::read(This, Lookup::Pinned, [pin.0], [owner, place]),
        None => Test::read(This, Lookup::Named, [], [place]),
    };
    let ends = Ends {
        source: here,
        target: place,
        owner,
    };
    let places = Loop {
        indexes: pins.into_iter().chain([nearby.clone()]).collect(),
        ..Loop::over(place, nearby)
    };
    let rule = Rule {
        clauses: vec![
            Clause::Test(Test::Located(here)),
            Clause::For(places),
            Clause::Test(Test::All(vec![
                is_candidate,
                relation_test(&arrival.condition, ends),
            ])),
            Clause::Close(CutId::ANSWERED),
        ],
        slots: 3,
        cuts: 1,
        ..Rule::default()
    };
    Program {
        title: format!("at_{}", id.0),
        inputs: 2,
        goal: Goal::Decide,
        rules: vec![rule],
    }
}
