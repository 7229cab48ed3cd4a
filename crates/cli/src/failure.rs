//! How a command ends.

use std::io;

use crate::input::{InputError, Problem};

/// The exit status.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Status {
    /// Success, or allowed.
    Success,
    /// Denied, refuted, or a failed check.
    Negative,
    BadInput,
}

/// Why a command stopped early.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Policy(#[from] geogrant_compiler::Error),
    /// A fault that belongs to no file, such as one in the options.
    #[error(transparent)]
    Other(#[from] Problem),
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    /// Whoever read the output has stopped, as `head` does. That is no error.
    #[error("the output was closed")]
    Closed,
}

impl Failure {
    pub fn status(&self) -> Status {
        match self {
            Self::Closed => Status::Success,
            _ => Status::BadInput,
        }
    }
}

/// Keeps a status that is already decided when the output turns out to be closed: a denial must
/// not exit as success because nobody read the word.
pub fn keep_status(status: Status, written: Result<(), Failure>) -> Result<Status, Failure> {
    match written {
        Ok(()) | Err(Failure::Closed) => Ok(status),
        Err(failure) => Err(failure),
    }
}

impl From<geogrant::OverBudget> for Failure {
    fn from(error: geogrant::OverBudget) -> Self {
        Self::Other(Problem::new(
            format!("no answer: {error}"),
            "raise --budget",
        ))
    }
}

impl From<geogrant::ExplainError> for Failure {
    fn from(error: geogrant::ExplainError) -> Self {
        match error {
            geogrant::ExplainError::OverBudget(error) => error.into(),
            _ => Problem::new(
                error.to_string(),
                "`geogrant check` still gives the decision",
            )
            .into(),
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::Output(error.into())
    }
}
