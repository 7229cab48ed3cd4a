//! The text of a policy file, how bytes become it, and reports about it.

mod error;
mod render;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use geogrant_model::{Diagnostic, ReportKind, Span, encoding};

pub use self::error::{Error, Report};
use crate::limits;

/// Policy text, with the name that messages call it by. Clones share the text.
#[derive(Clone)]
pub struct Source(Arc<Contents>);

struct Contents {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

/// A place in a source, as an editor counts it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Position {
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
}

impl Source {
    /// Text that is already in memory. A leading byte order mark is dropped.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let mut text = text.into();
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        let bytes = text.as_bytes();
        let ends_line = |&at: &usize| {
            bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
        };
        // A longer text is refused unread, so its further lines are never looked up.
        let breaks = (0..bytes.len().min(limits::SOURCE_BYTES)).filter(ends_line);
        let line_starts = std::iter::once(0).chain(breaks.map(|at| at + 1)).collect();
        Self(Arc::new(Contents {
            name: name.into(),
            text,
            line_starts,
        }))
    }

    /// Reads a file and decodes it as [`from_bytes`](Self::from_bytes) does. Its path is its name.
    ///
    /// # Errors
    ///
    /// The file cannot be read, is over 1 MiB, or is neither UTF-8 nor UTF-16.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let enough_to_refuse = limits::SOURCE_BYTES as u64 + 1;
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(enough_to_refuse).read_to_end(&mut bytes))
            .map_err(|error| Error::io(path, error))?;
        Self::from_bytes(path.display().to_string(), &bytes)
    }

    /// Decodes UTF-8, or UTF-16 in either byte order, with or without a byte order mark.
    ///
    /// # Errors
    ///
    /// There is over 1 MiB, or it is in neither encoding.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Result<Self, Error> {
        let name = name.into();
        check_size(&name, bytes.len())?;
        let Some(decoded) = encoding::decode(bytes) else {
            let message = format!("`{name}` is neither UTF-8 nor UTF-16");
            return Err(Error::of_kind(
                ReportKind::Encoding,
                message,
                Some(SAVE_AS_UTF8),
            ));
        };
        // Counted from the end, because a byte order mark is about to go.
        let fault = decoded.fault.map(|at| decoded.text.len() - at);
        let source = Self::new(name, decoded.text);
        let Some(from_end) = fault else {
            return Ok(source);
        };
        let start = source.text().len() - from_end;
        let end = start + char::REPLACEMENT_CHARACTER.len_utf8();
        let diagnostic = Diagnostic::new(
            format!("the file is not valid {}", decoded.encoding),
            Span { start, end },
        );
        let diagnostic = diagnostic
            .label("not a character")
            .help(SAVE_AS_UTF8)
            .kind(ReportKind::Encoding);
        Err(Error::new(&source, vec![diagnostic]))
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The text, with its line endings as they were.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Where a span starts.
    #[doc(hidden)]
    pub fn position(&self, span: Span) -> Position {
        let offset = self.text().floor_char_boundary(span.start);
        let line = self.0.line_starts.partition_point(|&start| start <= offset);
        let before = &self.text()[self.0.line_starts[line - 1]..offset];
        Position {
            line,
            column: before.chars().count() + 1,
        }
    }

    /// The line with this number, less its ending.
    pub(crate) fn line(&self, number: usize) -> Option<Span> {
        let start = *self.0.line_starts.get(number.checked_sub(1)?)?;
        let next = self.0.line_starts.get(number).copied();
        let line = &self.text()[start..next.unwrap_or(self.text().len())];
        let end = start + line.trim_end_matches(['\r', '\n']).len();
        Some(Span { start, end })
    }

    pub(crate) fn check_size(&self) -> Result<(), Error> {
        check_size(self.name(), self.text().len())
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Source")
            .field("name", &self.name())
            .finish_non_exhaustive()
    }
}

/// Whether a character could command a terminal, or make text look other than it is read.
pub(crate) fn is_deceptive(character: char) -> bool {
    let reorders_or_breaks = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    reorders_or_breaks || (character.is_control() && character != '\t')
}

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

fn check_size(name: &str, bytes: usize) -> Result<(), Error> {
    if bytes <= limits::SOURCE_BYTES {
        return Ok(());
    }
    Err(Error::of_kind(
        ReportKind::Limit,
        format!("`{name}` is larger than {} bytes", limits::SOURCE_BYTES),
        Some("split it into several files; places and links belong in events, not in policies"),
    ))
}
