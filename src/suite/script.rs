//! A suite, parsed.

use std::path::Path;
use std::time::Duration;

use geogrant_compiler::{Error, Source};
use geogrant_model::Span;

use super::{limits, parse, text};
use crate::{Event, Time};

/// A suite file, with what it includes.
#[derive(Debug)]
pub struct Suite {
    pub(super) source: Source,
    pub(super) statements: Vec<Statement>,
}

impl Suite {
    /// Reads a file in UTF-8 or UTF-16. The error has all of its mistakes.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let bytes = text::read_at_most(path, limits::SUITE_BYTES)
            .map_err(|error| Error::io(path, error))?
            .ok_or_else(|| {
                Error::unlocated(
                    format!("`{name}` is larger than {} bytes", limits::SUITE_BYTES),
                    "split it, or move its facts to a file of events and `include` that",
                )
            })?;
        Self::parse(
            Source::from_bytes(name, &bytes)?,
            path.parent().unwrap_or(path),
        )
    }

    /// Parses text whose `include` lines are relative to `folder`.
    pub fn parse(source: Source, folder: &Path) -> Result<Self, Error> {
        let statements = parse::statements(&source, folder)?;
        Ok(Self { source, statements })
    }
}

/// One line.
#[derive(Debug)]
pub struct Statement {
    pub action: Action,
    pub span: Span,
    /// The line as the transcript repeats it: without its comment, and evenly spaced.
    pub echo: String,
}

#[derive(Debug)]
pub enum Action {
    Step,
    Apply(Events),
    /// The events must be refused, with a message that contains the reason.
    Reject {
        events: Events,
        reason: String,
    },
    SetClock(Time),
    Wait(Duration),
    Expect {
        expectation: Expectation,
        permission: Name,
    },
}

/// The events of one line, which take effect together.
#[derive(Debug)]
pub struct Events {
    pub batch: Event,
    /// For an included file, the line or feature of each event of the batch.
    pub origins: Vec<Origin>,
}

#[derive(Clone, Copy, Debug)]
pub enum Origin {
    Line(usize),
    Feature(usize),
}

impl std::fmt::Display for Origin {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Line(number) => write!(formatter, "line {number}"),
            Self::Feature(number) => write!(formatter, "feature {number}"),
        }
    }
}

#[derive(Debug)]
pub enum Expectation {
    /// Every requester has this decision from every owner.
    Decision {
        allowed: bool,
        requesters: Vec<Name>,
        owners: Vec<Name>,
    },
    /// Exactly these users are in the list.
    List {
        question: ListQuestion,
        of: Name,
        users: Vec<Name>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum ListQuestion {
    Audience,
    Visible,
}

/// An id, and where it is written.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Action {
    /// What it counts for against [`limits::ITEMS`].
    pub fn items(&self) -> usize {
        match self {
            Self::Apply(events) | Self::Reject { events, .. } => events.batch.parts().len(),
            Self::Expect {
                expectation:
                    Expectation::Decision {
                        requesters, owners, ..
                    },
                ..
            } => requesters.len() * owners.len(),
            _ => 1,
        }
    }
}

impl Event {
    /// The events of a batch, or else itself.
    pub(super) fn parts(&self) -> &[Self] {
        match &self.op {
            crate::event::Op::Batch(events) => events,
            _ => std::slice::from_ref(self),
        }
    }
}
