//! Why there is no decision. No message names a user, since that could say who is where.

use std::error::Error;
use std::fmt;

/// One of the two services.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Party {
    /// The [`LocationService`](crate::LocationService).
    LocationService,
    /// The [`SocialNetwork`](crate::SocialNetwork).
    SocialNetwork,
}

impl fmt::Display for Party {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::LocationService => "the location service",
            Self::SocialNetwork => "the social network",
        })
    }
}

/// Why a service gave no usable answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ServiceError {
    /// Its policy file is not the asker's, so the question could mean something else to it.
    #[error("it runs a different policy file")]
    OtherPolicies,
    /// It took too long.
    #[error("it did not answer in time")]
    TimedOut,
    /// Its answer cannot be right.
    #[error("its answer {0}")]
    Nonsense(&'static str),
    /// Anything else.
    #[error(transparent)]
    Failed(Box<dyn Error + Send + Sync>),
}

impl ServiceError {
    /// A failure, from an error or a message.
    pub fn failed(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::Failed(cause.into())
    }
}

/// Why a request was neither allowed nor denied.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DecisionError {
    /// A service gave no usable answer.
    #[error("{0} failed: {1}")]
    Service(Party, ServiceError),
    /// The decision needs more steps than this.
    #[error("the decision is over the budget of {0} steps")]
    OverBudget(u64),
    /// The file has no policy of this name.
    #[error("unknown policy {0:?}")]
    UnknownPolicy(String),
    /// The file has no tag of this name.
    #[error("unknown tag {0:?}")]
    UnknownTag(String),
    /// A fault in this crate.
    #[error("the decision needed a fact that was not asked for; this is a fault in geogrant")]
    Unasked,
    /// The prohibition of this name is only for some permissions, and the decision point was given
    /// none by [`with_permission`](crate::DecisionPoint::with_permission).
    #[error(
        "the prohibition {0:?} is only for some permissions, so a decision needs its permission"
    )]
    PermissionNeeded(String),
}
