//! AuthZEN's entities, and what they mean here. As it requires, unknown fields are ignored.

use geogrant::{Engine, OverBudget};
use serde::Deserialize;

use crate::body::Object;

/// A subject or a resource.
#[derive(Deserialize)]
pub struct Entity {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: String,
}

/// The subject or resource that a search is for.
#[derive(Deserialize)]
pub struct Sought {
    #[serde(rename = "type")]
    pub kind: String,
}

#[derive(Deserialize)]
pub struct Action {
    pub name: String,
}

#[derive(Deserialize)]
pub struct Context {
    revision: Option<u64>,
}

/// The revision that an answer must be at least as fresh as.
pub fn freshness(context: Option<&Object<Context>>) -> Option<u64> {
    context?.0.revision
}

/// A type is a tag to be carried. `user` matches everyone, unless it is a declared tag.
pub fn is_of_type(engine: &Engine, user: &str, kind: &str) -> bool {
    if kind == "user" && !engine.bundle().tags().any(|tag| tag == kind) {
        return true;
    }
    engine.user(user).is_some_and(|user| user.has_tag(kind))
}

impl Entity {
    pub fn is_of_its_type(&self, engine: &Engine) -> bool {
        is_of_type(engine, &self.id, &self.kind)
    }
}

pub fn decide(
    engine: &Engine,
    subject: &Entity,
    permission: &str,
    resource: &Entity,
) -> Result<bool, OverBudget> {
    Ok(subject.is_of_its_type(engine)
        && resource.is_of_its_type(engine)
        && engine.check(&resource.id, &subject.id, permission)?)
}
