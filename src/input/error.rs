//! What went wrong in a file, where, and what to do about it.

use std::fmt;
use std::rc::Rc;

/// A line of a file.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Origin<'a> {
    /// The file as the user named it.
    pub file: &'a str,
    /// Counted from 1.
    pub line: u64,
}

impl fmt::Display for Origin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// A fault and its remedy, not yet tied to a file.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{cause}; {remedy}")]
pub struct Problem {
    /// What is wrong.
    pub cause: String,
    /// What the user can do. Empty if the cause already says.
    pub remedy: String,
}

impl Problem {
    /// A fault and its remedy.
    pub fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            remedy: remedy.into(),
        }
    }

    /// The fault as one of a line.
    pub fn at(self, origin: Origin<'_>) -> InputError {
        InputError {
            line: Some(origin.line),
            ..self.in_file(origin.file)
        }
    }

    /// The fault as one of a whole file.
    pub fn in_file(self, file: &str) -> InputError {
        InputError {
            file: file.to_owned(),
            line: None,
            problem: self,
            confined: false,
        }
    }
}

/// A fault in a file.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct InputError {
    /// The file as the user named it.
    pub file: String,
    /// The line, unless the fault is the whole file's.
    pub line: Option<u64>,
    /// The cause and the remedy.
    pub problem: Problem,
    /// Whether the lines after this one can still be read.
    pub confined: bool,
}

impl InputError {
    pub(super) fn confined(self) -> Self {
        Self {
            confined: true,
            ..self
        }
    }

    /// File, line and cause, without the remedy.
    pub fn headline(&self) -> String {
        match self.line {
            Some(line) => format!("{}:{line}: {}", self.file, self.problem.cause),
            None => format!("{}: {}", self.file, self.problem.cause),
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.problem.remedy {
            "" => f.write_str(&self.headline()),
            remedy => write!(f, "{}; {remedy}", self.headline()),
        }
    }
}

impl std::error::Error for InputError {}

/// Where readers send warnings.
#[derive(Clone)]
pub struct Warnings(Rc<dyn Fn(&str)>);

impl Warnings {
    /// Sends each warning to `sink`.
    pub fn new(sink: impl Fn(&str) + 'static) -> Self {
        Self(Rc::new(sink))
    }

    /// Warns about a line.
    pub fn at(&self, origin: Origin<'_>, message: impl fmt::Display) {
        self.general(format_args!("{origin}: {message}"));
    }

    /// Warns about the input as a whole.
    pub fn general(&self, message: impl fmt::Display) {
        (self.0)(&message.to_string());
    }
}
