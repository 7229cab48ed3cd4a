//! An engine as either service. Each role reads only its own sort of fact.

use geogrant::{Engine, User};
use geogrant_model::evaluate::STEPS_PER_ENTRY;
use geogrant_model::{Budget, Direction, Relation, Spent};

use crate::{Answers, LocationService, Query, Region, ServiceError, SocialNetwork, Spatial};

/// Pays for the users in an answer, so that the engine's budget bounds its size.
fn pay_for(users: usize, budget: &Budget) -> Result<(), ServiceError> {
    (budget.spend(STEPS_PER_ENTRY.saturating_mul(users)))
        .map_err(|Spent| ServiceError::failed("the answer is over the budget"))
}

fn subjects<'a>(engine: &'a Engine, query: Query<'a>) -> Result<Vec<&'a str>, ServiceError> {
    if !query.policies().are_those_of(engine.bundle()) {
        return Err(ServiceError::OtherPolicies);
    }
    Ok((query.users()).map_or_else(|| engine.users().collect(), <[_]>::to_vec))
}

fn tabulate<T: Default + PartialEq>(
    query: Query<'_>,
    users: &[&str],
    values: impl IntoIterator<Item = T>,
) -> Answers<T> {
    (users.iter().zip(values))
        .filter(|(_, value)| query.users().is_some() || *value != T::default())
        .map(|(&user, value)| (user.to_owned(), value))
        .collect()
}

/// An engine's own order would tell who arrived first, and who shares a location.
fn sorted(mut users: Vec<&str>) -> Vec<String> {
    users.sort_unstable();
    users.into_iter().map(str::to_owned).collect()
}

fn spatial(
    engine: &Engine,
    question: Spatial<'_>,
    query: Query<'_>,
) -> Result<Answers<Vec<String>>, ServiceError> {
    let users = subjects(engine, query)?;
    let alone = |flags: Vec<bool>| {
        let list = |(&user, yes): (_, bool)| Vec::from_iter(yes.then_some(user));
        users.iter().zip(flags).map(list).collect()
    };
    let found = match question {
        Spatial::Located => Ok(alone(
            users
                .iter()
                .map(|it| engine.user(it).and_then(User::location).is_some())
                .collect(),
        )),
        Spatial::At(region) => engine.arrivals(known(query, region)?, &users).map(alone),
        Spatial::Neighbourhood(region) => {
            engine.surrounding_users(known(query, region)?, true, &users)
        }
        Spatial::Related(region) => engine.surrounding_users(known(query, region)?, false, &users),
    };
    let found = found.map_err(ServiceError::failed)?;
    Ok(tabulate(query, &users, found.into_iter().map(sorted)))
}

/// The ids in a region of another file would mean other relations here, or none.
fn known<'a>(query: Query<'_>, region: &'a Region) -> Result<&'a Relation, ServiceError> {
    match query.policies().region(&region.relation) {
        Ok(ours) if ours.expression() == region.expression() => Ok(&region.relation),
        _ => Err(ServiceError::OtherPolicies),
    }
}

fn links(
    engine: &Engine,
    query: Query<'_>,
    relation: &str,
    direction: Direction,
) -> Result<Answers<Vec<String>>, ServiceError> {
    let users = subjects(engine, query)?;
    let (mut found, budget) = (Vec::new(), Budget::new(engine.budget()));
    for user in &users {
        if engine
            .bundle()
            .social_relations()
            .all(|it| it.name != relation)
        {
            return Err(ServiceError::failed(format!(
                "unknown social relation {relation:?}"
            )));
        }
        let linked = engine.user(user).and_then(|user| match direction {
            Direction::Forward => user.outgoing(relation).map(Vec::from_iter),
            Direction::Backward => user.incoming(relation).map(Vec::from_iter),
        });
        let linked = linked.unwrap_or_default();
        pay_for(linked.len(), &budget)?;
        found.push(sorted(linked));
    }
    Ok(tabulate(query, &users, found))
}

impl LocationService for Engine {
    fn answer(
        &self,
        questions: &[(Spatial<'_>, Query<'_>)],
    ) -> Result<Vec<Answers<Vec<String>>>, ServiceError> {
        let budget = Budget::new(self.budget());
        let answer = |&(question, query): &_| {
            let answers = spatial(self, question, query)?;
            pay_for(answers.values().map(|users| 1 + users.len()).sum(), &budget)?;
            Ok(answers)
        };
        questions.iter().map(answer).collect()
    }
}

impl SocialNetwork for Engine {
    fn exists(&self, query: Query<'_>) -> Result<Answers<bool>, ServiceError> {
        let users = subjects(self, query)?;
        let found = users.iter().map(|user| self.user(user).is_some());
        Ok(tabulate(query, &users, found))
    }

    fn tagged(&self, query: Query<'_>, tag: &str) -> Result<Answers<bool>, ServiceError> {
        let users = subjects(self, query)?;
        if !users.is_empty() && self.bundle().tags().all(|it| it != tag) {
            return Err(ServiceError::failed(format!("unknown tag {tag:?}")));
        }
        let found = (users.iter()).map(|user| self.user(user).is_some_and(|it| it.has_tag(tag)));
        Ok(tabulate(query, &users, found))
    }

    fn successors(
        &self,
        query: Query<'_>,
        relation: &str,
    ) -> Result<Answers<Vec<String>>, ServiceError> {
        links(self, query, relation, Direction::Forward)
    }

    fn predecessors(
        &self,
        query: Query<'_>,
        relation: &str,
    ) -> Result<Answers<Vec<String>>, ServiceError> {
        links(self, query, relation, Direction::Backward)
    }
}
