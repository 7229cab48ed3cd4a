//! What one decision has been told, and what it has spent.

use std::collections::BTreeSet;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use geogrant_model::evaluate::{STEPS_PER_ENTRY, STEPS_PER_MEMBER};
use geogrant_model::{Budget, Direction, Relation, SocialId, Spent, TagId};
use indexmap::{IndexMap, IndexSet};

use crate::{
    Answers, DecisionError, LocationService, Party, Policies, Query, ServiceError, SocialNetwork,
    Spatial,
};

/// What a call to a service costs, in steps; so the budget bounds the round trips.
const STEPS_PER_CALL: usize = 100_000;

/// A user's position in the ledger's names.
#[derive(Clone, Copy, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct User(usize);

pub type Users = BTreeSet<User>;
pub type Outcome<T> = Result<T, DecisionError>;

type Lists = Answers<Vec<String>>;

static NOBODY: Users = Users::new();

/// Those whom a question is about.
#[derive(Clone)]
pub enum Whom {
    Everyone,
    These(Users),
}

impl Whom {
    pub fn one(user: User) -> Self {
        Self::These(Users::from([user]))
    }
}

/// Something that can be asked about a user. Every answer is kept as a set: a yes is the user alone.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub enum Topic<'a> {
    Located,
    At(&'a Relation),
    Neighbourhood(&'a Relation),
    Related(&'a Relation),
    Exists,
    Tagged(TagId),
    Links(SocialId, Direction),
}

impl Topic<'_> {
    fn party(self) -> Party {
        match self {
            Self::Located | Self::At(_) | Self::Neighbourhood(_) | Self::Related(_) => {
                Party::LocationService
            }
            Self::Exists | Self::Tagged(_) | Self::Links(..) => Party::SocialNetwork,
        }
    }

    fn require_about(self, users: Option<&[&str]>, answers: &Lists) -> Outcome<()> {
        match users.is_none_or(|users| answers.keys().eq(users)) {
            true => Ok(()),
            false => Err(self.nonsense("is not about the users in the question")),
        }
    }

    fn nonsense(self, what: &'static str) -> DecisionError {
        DecisionError::Service(self.party(), ServiceError::Nonsense(what))
    }
}

#[derive(Default)]
pub struct Table {
    rows: HashMap<User, Users>,
    /// Everyone was asked about, so whoever has no row has an empty one.
    is_complete: bool,
}

impl Table {
    /// It is an error, and not an empty set, if the user was never asked about.
    pub fn row(&self, user: User) -> Outcome<&Users> {
        (self.rows.get(&user))
            .or(self.is_complete.then_some(&NOBODY))
            .ok_or(DecisionError::Unasked)
    }
}

/// The services, with the policy file that they are asked under.
#[derive(Clone, Copy)]
pub struct Services<'a> {
    pub policies: &'a Policies,
    pub location: &'a dyn LocationService,
    pub social: &'a dyn SocialNetwork,
}

impl<'a> Services<'a> {
    fn spatial(self, topic: Topic<'_>) -> Outcome<Spatial<'a>> {
        let region = |relation| self.policies.region(relation);
        match topic {
            Topic::Located => Ok(Spatial::Located),
            Topic::At(relation) => region(relation).map(Spatial::At),
            Topic::Neighbourhood(relation) => region(relation).map(Spatial::Neighbourhood),
            Topic::Related(relation) => region(relation).map(Spatial::Related),
            _ => Err(DecisionError::Unasked),
        }
    }

    fn call_social(self, topic: Topic<'_>, users: Option<&[&str]>) -> Outcome<Lists> {
        let (query, declared) = (
            Query::new(self.policies, users),
            self.policies.declarations(),
        );
        let as_lists = |answers: Answers<bool>| {
            let row =
                |(user, yes): (String, bool)| (user.clone(), Vec::from_iter(yes.then_some(user)));
            answers.into_iter().map(row).collect()
        };
        let answers = match topic {
            Topic::Exists => self.social.exists(query).map(as_lists),
            Topic::Tagged(tag) => {
                (self.social.tagged(query, &declared.tags[tag.index()])).map(as_lists)
            }
            Topic::Links(relation, direction) => {
                let name = &declared.social[relation.index()].name;
                match direction {
                    Direction::Forward => self.social.successors(query, name),
                    Direction::Backward => self.social.predecessors(query, name),
                }
            }
            _ => return Err(DecisionError::Unasked),
        };
        let answers = answers.map_err(|cause| DecisionError::Service(topic.party(), cause))?;
        topic.require_about(users, &answers).map(|()| answers)
    }
}

pub struct Ledger<'a> {
    services: Services<'a>,
    names: IndexSet<String, RandomState>,
    tables: HashMap<Topic<'a>, Table>,
    /// The steps that the budget began with.
    limit: u64,
    budget: Budget,
}

impl<'a> Ledger<'a> {
    pub fn new(services: Services<'a>, limit: u64) -> Self {
        Self {
            services,
            names: IndexSet::default(),
            tables: HashMap::default(),
            limit,
            budget: Budget::new(limit),
        }
    }

    pub fn spend(&self, steps: usize) -> Outcome<()> {
        (self.budget.spend(steps)).map_err(|Spent| DecisionError::OverBudget(self.limit))
    }

    pub fn steps_left(&self) -> u64 {
        self.budget.left()
    }

    pub fn user(&mut self, name: impl Into<String>) -> User {
        User(self.names.insert_full(name.into()).0)
    }

    /// Ids follow the order in which either service named users, so that order must not get out.
    pub fn sorted_names(&self, users: impl IntoIterator<Item = User>) -> Vec<&str> {
        let mut names: Vec<&str> = users.into_iter().map(|user| &*self.names[user.0]).collect();
        names.sort_unstable();
        names
    }

    /// A symmetric relation is asked about in one direction only.
    pub fn links(&self, relation: SocialId, direction: Direction) -> Topic<'a> {
        match self.services.policies.declarations().social[relation.index()].symmetric {
            true => Topic::Links(relation, Direction::Forward),
            false => Topic::Links(relation, direction),
        }
    }

    pub fn table(&self, topic: Topic<'a>) -> Outcome<&Table> {
        self.tables.get(&topic).ok_or(DecisionError::Unasked)
    }

    pub fn row(&self, topic: Topic<'a>, user: User) -> Outcome<&Users> {
        self.table(topic)?.row(user)
    }

    pub fn is_yes(&self, topic: Topic<'a>, user: User) -> Outcome<bool> {
        Ok(!self.row(topic, user)?.is_empty())
    }

    /// All the users in those of these users' rows that it has.
    pub fn union_so_far(&self, topic: Topic<'a>, whom: &Whom) -> Outcome<Users> {
        let Ok(table) = self.table(topic) else {
            return Ok(Users::new());
        };
        let is_wanted = |user: &User| match whom {
            Whom::Everyone => true,
            Whom::These(users) => users.contains(user),
        };
        self.spend(STEPS_PER_MEMBER * table.rows.len())?;
        let answered = table.rows.keys().copied().filter(is_wanted);
        self.union(topic, &Whom::These(answered.collect()))
    }

    /// All the users in these users' rows.
    pub fn union(&self, topic: Topic<'a>, whom: &Whom) -> Outcome<Users> {
        let (table, mut all) = (self.table(topic)?, Users::new());
        let mut add = |row: &Users| {
            all.extend(row);
            self.spend(STEPS_PER_MEMBER * (1 + row.len()))
        };
        match whom {
            Whom::These(users) => users.iter().try_for_each(|&user| add(table.row(user)?))?,
            Whom::Everyone if table.is_complete => table.rows.values().try_for_each(add)?,
            Whom::Everyone => return Err(DecisionError::Unasked),
        }
        Ok(all)
    }

    /// Asks the social network, in one call, about those of `whom` who have not been asked about.
    pub fn ask_social(&mut self, topic: Topic<'a>, whom: &Whom) -> Outcome<()> {
        let table = self.tables.entry(topic).or_default();
        let unasked: Option<Vec<User>> = match whom {
            _ if table.is_complete => return Ok(()),
            Whom::Everyone => None,
            Whom::These(users) => {
                let is_new = |user: &User| !table.rows.contains_key(user);
                let unasked = users.iter().copied().filter(is_new).collect();
                self.spend(STEPS_PER_MEMBER * users.len())?;
                Some(unasked)
            }
        };
        if unasked.as_ref().is_some_and(Vec::is_empty) {
            return Ok(());
        }
        self.spend(STEPS_PER_CALL)?;
        let names = unasked.map(|users| self.sorted_names(users));
        let answers = self.services.call_social(topic, names.as_deref())?;
        let is_complete = names.is_none();
        self.record(topic, answers, is_complete)
    }

    /// Asks the location service in one call, and forgets what it said before about these topics.
    pub fn ask_locations(&mut self, wanted: &IndexMap<Topic<'a>, Whom>) -> Outcome<()> {
        self.spend(STEPS_PER_CALL)?;
        let services = self.services;
        let names = |whom: &Whom| match whom {
            Whom::Everyone => None,
            Whom::These(users) => Some(self.sorted_names(users.iter().copied())),
        };
        let names: Vec<_> = wanted.values().map(names).collect();
        let mut questions = Vec::new();
        for (&topic, users) in wanted.keys().zip(&names) {
            let query = Query::new(services.policies, users.as_deref());
            questions.push((services.spatial(topic)?, query));
        }
        let answers = (services.location.answer(&questions))
            .map_err(|cause| DecisionError::Service(Party::LocationService, cause))?;
        if answers.len() != questions.len() {
            return Err(Topic::Located.nonsense("does not have one part for each question"));
        }
        for ((topic, users), answers) in wanted.keys().zip(&names).zip(&answers) {
            topic.require_about(users.as_deref(), answers)?;
        }
        for ((&topic, whom), answers) in wanted.iter().zip(answers) {
            self.tables.remove(&topic);
            self.record(topic, answers, matches!(whom, Whom::Everyone))?;
        }
        self.require_consistent_locations()
    }

    fn record(
        &mut self,
        topic: Topic<'a>,
        answers: Answers<Vec<String>>,
        is_complete: bool,
    ) -> Outcome<()> {
        let mut table = self.tables.remove(&topic).unwrap_or_default();
        for (name, members) in answers {
            self.spend(STEPS_PER_ENTRY * (1 + members.len()))?;
            if members.iter().any(String::is_empty) {
                return Err(topic.nonsense("has an empty id"));
            }
            let user = self.user(name);
            let row: Users = members.into_iter().map(|name| self.user(name)).collect();
            if matches!(topic, Topic::Neighbourhood(_)) && !row.is_empty() && !row.contains(&user) {
                return Err(topic.nonsense("leaves a user out of their own neighbourhood"));
            }
            if matches!(topic, Topic::Located | Topic::At(_)) && row.iter().any(|&it| it != user) {
                return Err(topic.nonsense("lists others where only the user can be"));
            }
            table.rows.entry(user).or_insert(row);
        }
        table.is_complete = is_complete;
        self.tables.insert(topic, table);
        Ok(())
    }

    fn require_consistent_locations(&self) -> Outcome<()> {
        let tables =
            || (self.tables.iter()).filter(|(topic, _)| topic.party() == Party::LocationService);
        let mut placed = Users::new();
        for (&user, row) in tables().flat_map(|(_, table)| &table.rows) {
            placed.extend((!row.is_empty()).then_some(user));
            placed.extend(row);
        }
        let telling = || {
            tables().filter(|(topic, _)| matches!(topic, Topic::Located | Topic::Neighbourhood(_)))
        };
        self.spend(STEPS_PER_MEMBER * placed.len() * telling().count())?;
        for (topic, table) in telling() {
            if (placed.iter()).any(|&user| table.row(user).is_ok_and(Users::is_empty)) {
                return Err(topic.nonsense("has a user both somewhere and nowhere"));
            }
        }
        Ok(())
    }
}
