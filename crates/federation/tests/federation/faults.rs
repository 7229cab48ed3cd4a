//! Whatever goes wrong is an error, and never a decision.

use std::cell::{Cell, RefCell};

use geogrant::Event;
use geogrant_federation::{
    Answers, DecisionError, DecisionPoint, LocationService, Party, Query, ServiceError, Spatial,
};
use geogrant_referee::generate;

use crate::support::{Fault, Split, Watched, seeds, town};

/// Spoils each call of a check and of an audience in turn. Returns how many calls there were.
fn fail_each_call(split: &Split, policy: &str, owner: &str, requester: &str) -> usize {
    let mut total = 0;
    for whole_audience in [false, true] {
        for (index, party) in [(0, Party::LocationService), (1, Party::SocialNetwork)] {
            let decide = |fault| {
                let mut services = [&split.locations, &split.friendships].map(Watched::new);
                services[index].fault = fault;
                let point = DecisionPoint::new(&split.policies, &services[0], &services[1]);
                let outcome = match whole_audience {
                    true => point.audience(policy, owner).map(drop),
                    false => point.check(policy, owner, requester).map(drop),
                };
                (outcome, services[index].questions.take().len())
            };
            let (outcome, calls) = decide(None);
            outcome.unwrap();
            total += calls;
            for call in 0..calls {
                for fault in [Fault::Fails, Fault::TimesOut, Fault::Omits, Fault::Adds] {
                    let (outcome, _) = decide(Some((call, fault)));
                    assert!(
                        matches!(outcome, Err(DecisionError::Service(blamed, _)) if blamed == party),
                        "{policy}: {party} {fault:?} at call {call}, and gave {outcome:?}"
                    );
                }
            }
        }
    }
    total
}

#[test]
fn a_fault_under_negation_does_not_grant() {
    for body in [
        "!(coloc : @req true)",
        "~coloc",
        "!<friend{1,2}> req",
        "[friend] !at(Clinic)",
        "!@req medic",
        "!@req located",
        "atmost 0 <-friend> true",
    ] {
        let split = town(&format!("policy p = {body};"));
        assert!(!split.point().check("p", "ann", "di").unwrap(), "{body}");
        assert!(fail_each_call(&split, "p", "ann", "di") >= 4, "{body}");
    }
}

#[test]
fn every_call_of_generated_policies_may_fail() {
    for seed in 0..seeds(6) {
        let split = Split::generated(&generate::policies(seed, 6), seed);
        let users: Vec<_> = split.whole.users().collect();
        for policy in split.whole.bundle().policies() {
            assert!(fail_each_call(&split, policy, users[0], users[users.len() - 1]) >= 2);
        }
    }
}

type Parts = Vec<Answers<Vec<String>>>;

struct Scripted<F>(F);

impl<F: Fn(&[(Spatial<'_>, Query<'_>)]) -> Parts> LocationService for Scripted<F> {
    fn answer(&self, questions: &[(Spatial<'_>, Query<'_>)]) -> Result<Parts, ServiceError> {
        Ok(self.0(questions))
    }
}

#[test]
fn checking_out_between_two_calls_wins_nothing() {
    // It denies bo while he is with ann, and while he is nowhere.
    let text = "policy p = !(coloc : <anyone>(req & !at(Clinic)));";
    let (split, locations) = (town(text), RefCell::new(town(text).locations));
    let calls = Cell::new(0);
    let location = Scripted(|questions: &[(Spatial<'_>, Query<'_>)]| {
        let mut engine = locations.borrow_mut();
        let answers = engine.answer(questions).unwrap();
        engine.apply_quietly(Event::checkout("bo")).unwrap();
        calls.set(calls.get() + 1);
        answers
    });
    let point = DecisionPoint::new(&split.policies, &location, &split.friendships);
    assert!(!point.check("p", "ann", "bo").unwrap());
    assert_eq!(calls.get(), 2);
}

#[test]
fn a_scope_that_keeps_filling_is_still_decided() {
    let text = "policy p = coloc : [anyone] !at(Clinic);";
    let (split, locations) = (town(text), RefCell::new(town(text).locations));
    let location = Scripted(|questions: &[(Spatial<'_>, Query<'_>)]| {
        let mut engine = locations.borrow_mut();
        let arrival = Event::checkin(&format!("guest{}", engine.users().count()), "cafe");
        engine.apply_quietly(arrival).unwrap();
        engine.answer(questions).unwrap()
    });
    let point = DecisionPoint::new(&split.policies, &location, &split.friendships);
    assert!(point.check("p", "ann", "bo").unwrap());
    assert!(locations.borrow().users().count() < 20);
}

#[test]
fn answers_that_cannot_be_right_are_errors() {
    let split = town("policy away = !(coloc : @req true);");
    // The first part says who is located, and the second who is with ann.
    for (part, users, because) in [
        (1, Some(&[][..]), "both somewhere and nowhere"),
        (1, Some(&["di"]), "out of their own neighbourhood"),
        (1, Some(&["ann", ""]), "an empty id"),
        (0, Some(&["bo"]), "lists others"),
        (1, None, "one part for each question"),
    ] {
        let location = Scripted(|questions: &[(Spatial<'_>, Query<'_>)]| {
            let mut parts = split.locations.answer(questions).unwrap();
            match users {
                Some(users) => {
                    parts[part].insert("ann".into(), users.iter().map(|&it| it.into()).collect());
                }
                None => parts.truncate(part),
            }
            parts
        });
        let point = DecisionPoint::new(&split.policies, &location, &split.friendships);
        let error = point.check("away", "ann", "bo").unwrap_err().to_string();
        assert!(error.contains(because), "{error}");
    }
}

#[test]
fn a_service_with_another_policy_file_is_noticed() {
    let ours = town("policy p = coloc : <friend> req;");
    let theirs = town("policy p = Clinic : <friend> req;");
    for (location, social, party) in [
        (&theirs, &ours, "the location service"),
        (&ours, &theirs, "the social network"),
    ] {
        let point = DecisionPoint::new(&ours.policies, &location.locations, &social.friendships);
        assert_eq!(
            point.check("p", "ann", "bo").unwrap_err().to_string(),
            format!("{party} failed: it runs a different policy file")
        );
    }
    let foreign = theirs.policies.regions().next().unwrap();
    let answer =
        (ours.locations).answer(&[(Spatial::At(foreign), Query::new(&ours.policies, None))]);
    assert!(matches!(answer, Err(ServiceError::OtherPolicies)));
}

#[test]
fn every_budget_gives_the_answer_or_an_error() {
    let mut split = town("policy p = !(coloc : <friend+> req);");
    let mut outcomes: Vec<_> = (0..1_000_000)
        .step_by(997)
        .map(|budget| split.point().with_budget(budget).audience("p", "ann"))
        .map(|outcome| outcome.map_err(|error| matches!(error, DecisionError::OverBudget(_))))
        .collect();
    outcomes.dedup();
    assert_eq!(outcomes, [Err(true), Ok(vec!["cy".to_owned()])]);

    split.friendships.set_budget(64);
    let error = split.point().audience("p", "ann").unwrap_err().to_string();
    assert_eq!(
        error,
        "the social network failed: the answer is over the budget"
    );
    split.locations.set_budget(64);
    let error = split.point().audience("p", "ann").unwrap_err();
    assert!(matches!(
        error,
        DecisionError::Service(Party::LocationService, _)
    ));
}

#[test]
fn unknown_names_are_errors() {
    let split = town("policy p = true;");
    let (point, message) = (split.point(), |error: DecisionError| error.to_string());
    let unknown = point.check("q", "ann", "bo").map_err(message);
    assert_eq!(unknown, Err("unknown policy \"q\"".into()));
    let unknown = point.holders("nurse").map_err(message);
    assert_eq!(unknown, Err("unknown tag \"nurse\"".into()));
    assert_eq!(point.holders("medic").unwrap(), ["di"]);
}
