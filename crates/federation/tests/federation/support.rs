//! Worlds split among engines, and services that are watched.

use std::cell::{Cell, RefCell};

use geogrant::{Bundle, Engine, Event};
use geogrant_federation::{
    Answers, DecisionPoint, LocationService, Policies, Query, ServiceError, SocialNetwork, Spatial,
};
use geogrant_referee::generate::{self, PolicyFile, World};
use serde_json::Value;

use crate::shares::{KEEPERS, share};

/// How many files to try. Set `GEOGRANT_FEDERATION_SEEDS` for a longer run.
pub fn seeds(usual: u64) -> u64 {
    std::env::var("GEOGRANT_FEDERATION_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

pub struct Split {
    pub policies: Policies,
    pub whole: Engine,
    pub locations: Engine,
    pub friendships: Engine,
    pub assignments: Engine,
}

impl Split {
    pub fn new(text: &str) -> Self {
        let bundle = Bundle::load("federated", text).unwrap();
        let engine = || Engine::new(bundle.clone());
        Self {
            policies: Policies::new(&bundle).unwrap(),
            whole: engine(),
            locations: engine(),
            friendships: engine(),
            assignments: engine(),
        }
    }

    pub fn generated(file: &PolicyFile, seed: u64) -> Self {
        let mut split = Self::new(&file.text);
        for event in generate::events(&file.module, World::SMALL, seed) {
            split.offer(&event);
        }
        split
    }

    /// If the whole engine accepts the event, each party takes its share.
    pub fn offer(&mut self, event: &Value) {
        let read = serde_json::from_value::<Event>;
        if !read(event.clone()).is_ok_and(|event| self.whole.apply_quietly(event).is_ok()) {
            return;
        }
        let parties = [
            &mut self.locations,
            &mut self.friendships,
            &mut self.assignments,
        ];
        for (party, keeper) in parties.into_iter().zip(KEEPERS) {
            let share = read(share(event, keeper, self.whole.bundle())).unwrap();
            party.apply_quietly(share).unwrap();
        }
    }

    pub fn point(&self) -> DecisionPoint<'_> {
        DecisionPoint::new(&self.policies, &self.locations, &self.friendships)
    }
}

/// What a watched service does wrong.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Fails,
    TimesOut,
    /// It leaves out a user whom the query names.
    Omits,
    /// It answers about a user whom the query does not name.
    Adds,
}

/// An engine as a service that records its questions, and may spoil one of its answers.
pub struct Watched<'a> {
    engine: &'a Engine,
    pub questions: RefCell<Vec<String>>,
    /// Those made of it as a location service.
    pub calls: Cell<usize>,
    pub fault: Option<(usize, Fault)>,
}

impl<'a> Watched<'a> {
    pub fn new(engine: &'a Engine) -> Self {
        Self {
            engine,
            questions: RefCell::default(),
            calls: Cell::default(),
            fault: None,
        }
    }

    fn pass<T: Default>(
        &self,
        what: String,
        query: Query<'_>,
        answers: Result<Answers<T>, ServiceError>,
    ) -> Result<Answers<T>, ServiceError> {
        let mut questions = self.questions.borrow_mut();
        let fault = self.fault.filter(|(call, _)| *call == questions.len());
        questions.push(match query.users() {
            Some(users) => format!("{what} of {users:?}"),
            None => format!("{what} of everyone"),
        });
        let mut answers = answers?;
        match (fault.map(|(_, fault)| fault), query.users()) {
            (None, _) => {}
            (Some(Fault::Omits), Some(_)) => drop(answers.pop_last()),
            (Some(Fault::Adds), Some(_)) => drop(answers.insert("unasked".into(), T::default())),
            (Some(Fault::TimesOut), _) => return Err(ServiceError::TimedOut),
            (Some(_), _) => return Err(ServiceError::failed("it is down")),
        }
        Ok(answers)
    }
}

type Flags = Result<Answers<bool>, ServiceError>;
type Lists = Result<Answers<Vec<String>>, ServiceError>;

impl LocationService for Watched<'_> {
    fn answer(
        &self,
        questions: &[(Spatial<'_>, Query<'_>)],
    ) -> Result<Vec<Answers<Vec<String>>>, ServiceError> {
        self.calls.set(self.calls.get() + 1);
        let pass = |(&(question, query), answers): (&(Spatial<'_>, _), _)| {
            let what = match question {
                Spatial::At(region) => format!("at {}", region.expression()),
                Spatial::Neighbourhood(region) => format!("around {}", region.expression()),
                Spatial::Related(region) => format!("related {}", region.expression()),
                _ => "located".into(),
            };
            self.pass(what, query, Ok(answers))
        };
        let answers = self.engine.answer(questions)?;
        questions.iter().zip(answers).map(pass).collect()
    }
}

impl SocialNetwork for Watched<'_> {
    fn exists(&self, query: Query<'_>) -> Flags {
        self.pass("exists".into(), query, self.engine.exists(query))
    }

    fn tagged(&self, query: Query<'_>, tag: &str) -> Flags {
        self.pass(tag.into(), query, self.engine.tagged(query, tag))
    }

    fn successors(&self, query: Query<'_>, relation: &str) -> Lists {
        let answers = self.engine.successors(query, relation);
        self.pass(relation.into(), query, answers)
    }

    fn predecessors(&self, query: Query<'_>, relation: &str) -> Lists {
        let answers = self.engine.predecessors(query, relation);
        self.pass(format!("-{relation}"), query, answers)
    }
}

/// ann's friends are bo, who is at the cafe with her, and cy, who is at the clinic. di is bo's
/// friend and at the cafe; ed is cy's, and nowhere.
pub fn town(policies: &str) -> Split {
    let mut split = Split::new(&format!(
        "kind Clinic; tag medic; social friend symmetric; {policies}"
    ));
    let events = [
        Event::place("cafe", None, None),
        Event::place("clinic", Some("Clinic"), None),
        Event::link("friend", "ann", "cy"),
        Event::link("friend", "ann", "bo"),
        Event::link("friend", "bo", "di"),
        Event::link("friend", "cy", "ed"),
        Event::tag("di", "medic"),
        Event::checkin("ann", "cafe"),
        Event::checkin("bo", "cafe"),
        Event::checkin("cy", "clinic"),
        Event::checkin("di", "cafe"),
    ];
    (events.iter()).for_each(|event| split.offer(&serde_json::to_value(event).unwrap()));
    split
}
