//! What can go wrong with an event or a question. Ids are quoted and escaped in every message.

pub(crate) use geogrant_model::MAX_ID_BYTES;

/// The start of a text that may be too long to repeat.
pub(crate) fn excerpt(text: &str) -> String {
    geogrant_model::text::shortened(text, 60)
}

fn listing(declared: &[String]) -> String {
    match declared.split_at_checked(12) {
        _ if declared.is_empty() => "the policy file declares none".to_owned(),
        Some((shown, rest)) if !rest.is_empty() => format!(
            "the policy file declares {} and {} more",
            shown.join(", "),
            rest.len()
        ),
        _ => format!("the policy file declares {}", declared.join(", ")),
    }
}

/// Why an event was refused. A refused event, or batch, changes nothing at all.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(
    missing_docs,
    reason = "each variant's message says what its fields are"
)]
pub enum Rejection {
    /// No such relation is declared.
    #[error("unknown relation {name:?}: {}", listing(.declared))]
    #[non_exhaustive]
    UnknownRelation { name: String, declared: Vec<String> },
    /// No such tag is declared.
    #[error("unknown tag {name:?}: {}", listing(.declared))]
    #[non_exhaustive]
    UnknownTag { name: String, declared: Vec<String> },
    /// No such kind is declared.
    #[error("unknown kind {name:?}: {}", listing(.declared))]
    #[non_exhaustive]
    UnknownKind { name: String, declared: Vec<String> },
    /// No such policy is declared.
    #[error("unknown policy {name:?}: {}", listing(.declared))]
    #[non_exhaustive]
    UnknownPolicy { name: String, declared: Vec<String> },
    /// A check-in or a link names a place that does not exist.
    #[error("unknown place {place:?}: create it first")]
    #[non_exhaustive]
    UnknownPlace { place: String },
    /// A link needs a place to have a kind that it has not, or would no longer have.
    #[error("a link of `{relation}` needs {place:?} to be of kind {kind}")]
    #[non_exhaustive]
    WrongKind {
        relation: String,
        place: String,
        kind: String,
    },
    /// A place would have a second target.
    #[error(
        "`{relation}` is functional, and {place:?} is already linked to {target:?}: unlink that first"
    )]
    #[non_exhaustive]
    NotFunctional {
        relation: String,
        place: String,
        target: String,
    },
    /// A place would have a second source.
    #[error(
        "`{relation}` is injective, and {place:?} is already linked from {origin:?}: unlink that first"
    )]
    #[non_exhaustive]
    NotInjective {
        relation: String,
        place: String,
        origin: String,
    },
    /// A place would lead back to itself.
    #[error("`{relation}` is acyclic, and a link from {from:?} to {to:?} would close a cycle")]
    #[non_exhaustive]
    Cycle {
        relation: String,
        from: String,
        to: String,
    },
    /// A check-in cannot be told when to end.
    #[error("a check-in has a ttl, but no time is known yet: give it or an earlier event a time")]
    TtlWithoutTime,
    /// An id is empty.
    #[error("the id of a {what} is empty")]
    #[non_exhaustive]
    EmptyId { what: &'static str },
    /// An id is over the limit.
    #[error("the id of a {what}, {start:?}, is longer than {MAX_ID_BYTES} bytes")]
    #[non_exhaustive]
    LongId { what: &'static str, start: String },
    /// A handle's user or place has been removed, or belongs to another engine.
    #[error("the handle's user or place is not in this engine: look it up again")]
    StaleHandle,
    /// The engine has no id left for another user, place or permission.
    #[error("the engine holds as many ids as it can")]
    Full,
    /// New policies would make a social relation spatial, or the reverse, while it has links.
    #[error(
        "`{relation}` has links, so it cannot change between social and spatial: unlink them first"
    )]
    #[non_exhaustive]
    RelationChangesSort { relation: String },
    /// One event of a batch was refused. They are counted from 0, through any nested batches, where
    /// the time of a nested batch counts as a tick before its events.
    #[error("event {} of the batch: {cause}", .index + 1)]
    #[non_exhaustive]
    InBatch { index: usize, cause: Box<Rejection> },
}

/// Why an event yielded no list of changes.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ApplyError {
    /// It was refused, and nothing changed.
    #[error(transparent)]
    Rejected(#[from] Rejection),
    /// It **took effect**, but deriving its changes went over the budget, so that nobody can keep
    /// access by making a revocation expensive. Whatever was built from earlier changes is now out
    /// of date: ask the engine again.
    #[error(
        "the event took effect, but its changes were over the budget: resynchronise from the current grants"
    )]
    Resynchronise,
}

/// A question needed more steps than the budget allows. It has no answer, not even a denial.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("the question needs more than its budget of {budget} steps")]
#[non_exhaustive]
pub struct OverBudget {
    /// The budget that was in force.
    pub budget: u64,
}

/// An event of a bulk load was refused. Those before it have taken effect.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("event {}: {rejection}", .index + 1)]
#[non_exhaustive]
pub struct BulkError {
    /// Its position, from 0.
    pub index: usize,
    /// Why.
    pub rejection: Rejection,
}
