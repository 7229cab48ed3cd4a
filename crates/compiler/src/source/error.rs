//! Errors and warnings about a source.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use geogrant_model::{Diagnostic, ReportKind};

use super::render::{Palette, render};
use super::{Position, Source};
use crate::limits;

/// One mistake or warning, as data. `Display` draws it with the lines that it concerns.
///
/// ```
/// use geogrant_compiler::{ReportKind, Source};
///
/// let source = Source::new("near.grant", "policy near = within(1km) : <friend> req");
/// let error = geogrant_compiler::format(&source).unwrap_err();
/// let report = &error.reports()[0];
/// assert_eq!(report.kind(), ReportKind::Syntax);
/// assert_eq!(report.span().map(|span| &source.text()[span]), Some("req"));
/// assert_eq!(report.position().map(|at| (at.line, at.column)), Some((1, 38)));
/// ```
#[derive(Clone)]
pub struct Report {
    pub(super) source: Option<Source>,
    pub(super) diagnostic: Diagnostic,
    pub(super) is_warning: bool,
}

impl Report {
    /// Warnings about a source, in the order given, and not too many to read.
    pub(crate) fn warnings(source: &Source, mut all: Vec<Diagnostic>, of: &str) -> Vec<Self> {
        if all.len() > limits::WARNINGS {
            let more = all.split_off(limits::WARNINGS).len();
            let message = format!("further warnings{of} not shown: {more}");
            all.push(Diagnostic::unlocated(message).kind(ReportKind::Limit));
        }
        let each = all.into_iter();
        each.map(|one| Self::warning(source, one)).collect()
    }

    pub(crate) fn warning(source: &Source, mut diagnostic: Diagnostic) -> Self {
        if diagnostic.kind == ReportKind::Invalid {
            diagnostic.kind = ReportKind::Doubtful;
        }
        Self {
            source: Some(source.clone()),
            diagnostic,
            is_warning: true,
        }
    }

    /// What sort of thing is wrong.
    pub fn kind(&self) -> ReportKind {
        self.diagnostic.kind
    }

    /// Whether the file is accepted in spite of it.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// What is wrong. It may quote the source, whose control characters only `Display` escapes.
    pub fn message(&self) -> &str {
        &self.diagnostic.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.diagnostic.help.as_deref()
    }

    /// The text that it is about, if there is one.
    pub fn source(&self) -> Option<&Source> {
        self.source.as_ref()
    }

    /// The bytes of [`Source::text`] that are at fault, if it has a place there.
    pub fn span(&self) -> Option<Range<usize>> {
        self.labels().next().map(|(span, _)| span)
    }

    /// Where [`Self::span`] starts.
    pub fn position(&self) -> Option<Position> {
        Some(self.source.as_ref()?.position(self.diagnostic.span()?))
    }

    /// Every place that it points at, [`Self::span`] first, each with any words about it.
    pub fn labels(&self) -> impl Iterator<Item = (Range<usize>, Option<&str>)> {
        let labels = self.diagnostic.labels.iter();
        labels.map(|label| (label.span.start..label.span.end, label.text.as_deref()))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&render(self, Palette::Plain))
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// Why a policy file was refused: all of its mistakes, each with its place and a remedy.
///
/// `Display` and `Debug` print the same report, so it reads well when `main` returns it. The report
/// has no colour, and control characters from the file are escaped.
#[derive(Clone)]
pub struct Error {
    reports: Vec<Report>,
    io: Option<Arc<io::Error>>,
}

impl Error {
    fn of(source: Option<&Source>, diagnostics: Vec<Diagnostic>) -> Self {
        let report = |diagnostic| Report {
            source: source.cloned(),
            diagnostic,
            is_warning: false,
        };
        Self {
            reports: diagnostics.into_iter().map(report).collect(),
            io: None,
        }
    }

    /// Reports these mistakes in the order of the text.
    #[doc(hidden)]
    pub fn new(source: &Source, mut diagnostics: Vec<Diagnostic>) -> Self {
        diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
        diagnostics.dedup();
        if diagnostics.len() > limits::ERRORS {
            diagnostics.truncate(limits::ERRORS);
            let message = format!("stopped after {} errors; there are more", limits::ERRORS);
            diagnostics.push(Diagnostic::unlocated(message).kind(ReportKind::Limit));
        }
        Self::of(Some(source), diagnostics)
    }

    /// A file or folder could not be read or written.
    #[doc(hidden)]
    pub fn io(path: impl AsRef<Path>, error: io::Error) -> Self {
        let message = format!("cannot access `{}`: {error}", path.as_ref().display());
        Self {
            io: Some(Arc::new(error)),
            ..Self::of_kind(ReportKind::Io, message, None)
        }
    }

    /// A mistake that has no place in any text.
    #[doc(hidden)]
    pub fn unlocated(message: impl Into<String>, help: &str) -> Self {
        Self::of_kind(ReportKind::Invalid, message.into(), Some(help))
    }

    pub(crate) fn of_kind(kind: ReportKind, message: String, help: Option<&str>) -> Self {
        let diagnostic = Diagnostic {
            help: help.map(str::to_owned),
            ..Diagnostic::unlocated(message).kind(kind)
        };
        Self::of(None, vec![diagnostic])
    }

    /// Its mistakes, in the order of the text. There is at least one.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }

    /// The failure of the operating system behind this error, if there was one.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.io.as_deref()
    }

    /// What `Display` prints, with colours for a terminal.
    pub fn coloured(&self) -> String {
        self.render(Palette::Colour)
    }

    fn render(&self, palette: Palette) -> String {
        let each = self.reports.iter().map(|report| render(report, palette));
        Vec::from_iter(each).join("\n\n")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(Palette::Plain))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
