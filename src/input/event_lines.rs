//! JSON Lines files of events and questions.

use geogrant_model::text::quoted_excerpt;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::error::Category;

use super::{InputError, Lines, Problem};
use crate::{DEFAULT_PERMISSION, Event};

/// What one line holds.
#[derive(Clone, Debug, PartialEq)]
pub enum EventLine {
    /// Something that happened.
    Event(Event),
    /// Something to answer.
    Question(Question),
}

/// A question about the current state.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq)]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
pub enum Question {
    /// May the requester see the owner?
    Check {
        /// Whose resource it is.
        #[serde(deserialize_with = "id")]
        owner: String,
        /// Who asks.
        #[serde(deserialize_with = "id")]
        requester: String,
        /// What is asked for.
        #[serde(default = "default_permission", deserialize_with = "id")]
        permission: String,
    },
    /// Who may see the owner?
    Audience {
        /// Whose resource it is.
        #[serde(deserialize_with = "id")]
        owner: String,
        /// What is asked for.
        #[serde(default = "default_permission", deserialize_with = "id")]
        permission: String,
    },
    /// Whom may the requester see?
    Visible {
        /// Who asks.
        #[serde(deserialize_with = "id")]
        requester: String,
        /// What is asked for.
        #[serde(default = "default_permission", deserialize_with = "id")]
        permission: String,
    },
}

impl Question {
    /// The permission that is asked about.
    pub fn permission(&self) -> &str {
        let (Self::Check { permission, .. }
        | Self::Audience { permission, .. }
        | Self::Visible { permission, .. }) = self;
        permission
    }
}

fn default_permission() -> String {
    DEFAULT_PERMISSION.to_owned()
}

fn id<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::String(id) => Ok(id),
        Value::Number(id) if !id.is_f64() => Ok(id.to_string()),
        other => Err(D::Error::custom(format_args!(
            "expected an id: a string, or an integer that fits in 64 bits, but found {other}"
        ))),
    }
}

/// The next event or question, passing over blank lines and comments. After an error that is
/// [`confined`](InputError::confined), reading may go on.
pub fn next_event_line(lines: &mut Lines) -> Result<Option<EventLine>, InputError> {
    while lines.advance()? {
        let text = lines.text().trim_end();
        let content = text.trim_start();
        if !content.is_empty()
            && !["#", "//", "```"]
                .iter()
                .any(|mark| content.starts_with(mark))
        {
            return parse(text)
                .map(Some)
                .map_err(|problem| problem.at(lines.origin()).confined());
        }
    }
    Ok(None)
}

fn parse(text: &str) -> Result<EventLine, Problem> {
    #[derive(Deserialize)]
    struct Head {
        op: String,
    }
    const ONE_PER_LINE: &str =
        "write one whole JSON object on each line; jq -c '.[]' makes that of an array";
    if !text.trim_start().starts_with('{') {
        return Err(Problem::new(
            format!("expected a JSON object, but found {}", quoted_excerpt(text)),
            ONE_PER_LINE,
        ));
    }
    let error = match serde_json::from_str(text) {
        Ok(event) => return Ok(EventLine::Event(event)),
        Err(error) => error,
    };
    let (error, what) = match serde_json::from_str::<Head>(text) {
        Ok(head) if matches!(&*head.op, "check" | "audience" | "visible") => {
            match serde_json::from_str(text) {
                Ok(question) => return Ok(EventLine::Question(question)),
                Err(error) => (error, "question"),
            }
        }
        Err(syntax) if syntax.classify() != Category::Data => (syntax, "event"),
        _ => (error, "event"),
    };
    // In a batch, or for a value of the wrong type, nothing else says where the fault is.
    let column = match error.column() {
        column if (1..text.len()).contains(&column) => format!(" (near column {column})"),
        _ => String::new(),
    };
    Err(match error.classify() {
        Category::Data => Problem::new(
            format!("not a valid {what}{column}: {}", describe(&error)),
            "correct the line; `geogrant help replay` lists the fields",
        ),
        _ => Problem::new(
            format!("not valid JSON: {}", describe(&error)),
            ONE_PER_LINE,
        ),
    })
}

/// serde_json's message without its line number, which counts from the wrong place.
pub(super) fn describe(error: &serde_json::Error) -> String {
    const SHOWN: usize = 400;
    let message = error.to_string();
    let position = format!(" at line {} column {}", error.line(), error.column());
    let mut cause = message
        .strip_suffix(&position)
        .unwrap_or(&message)
        .to_owned();
    if let Some((end, _)) = cause.char_indices().nth(SHOWN) {
        cause.replace_range(end.., "...");
    }
    match error.classify() {
        Category::Syntax => format!("{cause} at column {}", error.column()),
        _ => cause,
    }
}
