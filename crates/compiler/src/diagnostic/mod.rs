//! Errors and warnings about a policy file.

mod render;

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use miette::Severity;

use self::render::{Palette, render};
use crate::limits;
use crate::source::Source;
use geogrant_model::Span;

/// One thing to tell a policy's author: what, where, and what to do about it.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Diagnostic {
    message: String,
    /// The first is the fault itself. There are none when it has no place in the text.
    labels: Vec<Label>,
    help: Option<String>,
}

#[derive(Clone, Debug, Eq, PartialEq)]
struct Label {
    span: Span,
    text: Option<String>,
}

impl Diagnostic {
    /// A message, in lower case and in the author's terms, about the text at `span`.
    pub fn new(message: impl Into<String>, span: Span) -> Self {
        Self {
            message: message.into(),
            labels: vec![Label { span, text: None }],
            help: None,
        }
    }

    pub(crate) fn unlocated(message: String, help: Option<&str>) -> Self {
        Self {
            message,
            labels: Vec::new(),
            help: help.map(str::to_owned),
        }
    }

    /// Writes a few words under the span.
    #[must_use]
    pub fn label(mut self, text: impl Into<String>) -> Self {
        if let Some(label) = self.labels.first_mut() {
            label.text = Some(text.into());
        }
        self
    }

    /// Points at a second place that bears on the first.
    #[must_use]
    pub fn also(mut self, span: Span, text: impl Into<String>) -> Self {
        let text = Some(text.into());
        self.labels.push(Label { span, text });
        self
    }

    /// Says what to do.
    #[must_use]
    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.help = Some(text.into());
        self
    }

    pub(crate) fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }
}

/// Why a policy file was refused: all of its mistakes, each with its place and a remedy.
///
/// `Display` and `Debug` print the same report, so it reads well when `main` returns it. The report
/// has no colour, and control characters from the file are escaped.
#[derive(Clone)]
pub struct Error {
    source: Option<Source>,
    diagnostics: Vec<Diagnostic>,
    io: Option<Arc<io::Error>>,
}

impl Error {
    /// Reports these mistakes in the order of the text.
    #[doc(hidden)]
    pub fn new(source: &Source, mut diagnostics: Vec<Diagnostic>) -> Self {
        diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
        diagnostics.dedup();
        if diagnostics.len() > limits::ERRORS {
            diagnostics.truncate(limits::ERRORS);
            let message = format!("stopped after {} errors; there are more", limits::ERRORS);
            diagnostics.push(Diagnostic::unlocated(message, None));
        }
        Self {
            source: Some(source.clone()),
            diagnostics,
            io: None,
        }
    }

    /// A file or folder could not be read or written.
    #[doc(hidden)]
    pub fn io(path: impl AsRef<Path>, error: io::Error) -> Self {
        let message = format!("cannot access `{}`: {error}", path.as_ref().display());
        Self {
            source: None,
            diagnostics: vec![Diagnostic::unlocated(message, None)],
            io: Some(Arc::new(error)),
        }
    }

    /// A mistake that has no place in any text.
    #[doc(hidden)]
    pub fn unlocated(message: impl Into<String>, help: &str) -> Self {
        Self {
            source: None,
            diagnostics: vec![Diagnostic::unlocated(message.into(), Some(help))],
            io: None,
        }
    }

    /// The failure of the operating system behind this error, if there was one.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.io.as_deref()
    }

    /// The report for a terminal.
    #[doc(hidden)]
    pub fn coloured(&self) -> String {
        self.report(Palette::Colour)
    }

    fn report(&self, palette: Palette) -> String {
        let source = self.source.as_ref();
        let reports = self.diagnostics.iter();
        let reports = reports.map(|one| render(one, source, Severity::Error, palette));
        reports.collect::<Vec<_>>().join("\n\n")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.report(Palette::Plain))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}

/// Something in a policy file that is legal but likely wrong. It prints as an [`Error`] does.
#[derive(Clone)]
pub struct Warning {
    source: Source,
    diagnostic: Diagnostic,
}

impl Warning {
    /// A warning about this source.
    #[doc(hidden)]
    pub fn new(source: &Source, diagnostic: Diagnostic) -> Self {
        Self {
            source: source.clone(),
            diagnostic,
        }
    }

    /// The report for a terminal.
    #[doc(hidden)]
    pub fn coloured(&self) -> String {
        self.report(Palette::Colour)
    }

    fn report(&self, palette: Palette) -> String {
        let source = Some(&self.source);
        render(&self.diagnostic, source, Severity::Warning, palette)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.report(Palette::Plain))
    }
}

impl fmt::Debug for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// Whether a character could command a terminal, or make text look other than it is read.
pub(crate) fn is_deceptive(character: char) -> bool {
    let reorders_or_breaks = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    reorders_or_breaks || (character.is_control() && character != '\t')
}

/// "a, b or c"
pub(crate) fn alternatives(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<String> = items.into_iter().collect();
    match items.as_slice() {
        [first @ .., last] if !first.is_empty() => format!("{} or {last}", first.join(", ")),
        _ => items.concat(),
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// Comparing two names costs the product of their lengths.
    const BUDGET: usize = 200_000;
    let length = word.chars().count();
    let tolerance = ((length + 1) / 3).min(3);
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= tolerance)
        .take(BUDGET / length.max(1).saturating_pow(2))
        .map(|candidate| {
            (
                strsim::osa_distance(&word, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
