//! Draws a diagnostic with miette, from an excerpt of the source that is safe and short to print.

use std::collections::BTreeSet;
use std::fmt::Display;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, Severity,
    SourceCode, SourceSpan, SpanContents,
};

use super::{Diagnostic, Label, is_deceptive};
use crate::source::Source;
use geogrant_model::Span;

/// A line of more bytes than this is cut down to its parts near a label.
const LONG_LINE: usize = 200;
/// A message of more bytes than this quotes something huge, and loses its middle.
const LONG_MESSAGE: usize = 1_000;
/// How many bytes count as near.
const NEAR: usize = 40;

#[derive(Clone, Copy)]
pub enum Palette {
    Plain,
    Colour,
}

pub fn render(
    diagnostic: &Diagnostic,
    source: Option<&Source>,
    severity: Severity,
    palette: Palette,
) -> String {
    let report = Report {
        message: escaped(&diagnostic.message),
        help: diagnostic.help.as_deref().map(escaped),
        severity,
        excerpt: source.map(|source| Excerpt::new(source, &diagnostic.labels)),
    };
    let theme = match palette {
        Palette::Plain => GraphicalTheme::unicode_nocolor(),
        Palette::Colour => GraphicalTheme::unicode(),
    };
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_wrap_lines(false)
        .with_links(false);
    let mut text = String::new();
    match handler.render_report(&mut text, &report) {
        Ok(()) => text.trim_matches('\n').to_owned(),
        Err(_) => report.message,
    }
}

fn escaped(text: &str) -> String {
    let mut safe = String::new();
    let mut push = |part: &str| part.chars().for_each(|one| push_escaped(&mut safe, one));
    if text.len() > LONG_MESSAGE {
        push(&text[..text.floor_char_boundary(LONG_MESSAGE / 2)]);
        push("…");
        push(&text[text.floor_char_boundary(text.len() - LONG_MESSAGE / 2)..]);
    } else {
        push(text);
    }
    safe
}

fn push_escaped(text: &mut String, character: char) {
    if is_deceptive(character) {
        text.extend(character.escape_unicode());
    } else {
        text.push(character);
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Report {
    message: String,
    help: Option<String>,
    severity: Severity,
    excerpt: Option<Excerpt>,
}

impl miette::Diagnostic for Report {
    fn severity(&self) -> Option<Severity> {
        Some(self.severity)
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(self.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.excerpt.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let marks = self.excerpt.as_ref()?.marks.iter().enumerate();
        Some(Box::new(marks.map(|(index, mark)| {
            let (text, span) = (mark.text.clone(), mark.shown.start..mark.shown.end);
            match index {
                0 => LabeledSpan::new_primary_with_span(text, span),
                _ => LabeledSpan::new_with_span(text, span),
            }
        })))
    }
}

/// The lines of the source that have a label, and their neighbours.
#[derive(Debug)]
struct Excerpt {
    name: String,
    text: String,
    /// The number in the source of each line of `text`.
    line_numbers: Vec<usize>,
    marks: Vec<Mark>,
}

/// A label, cut to the line on which it starts.
#[derive(Debug)]
struct Mark {
    text: Option<String>,
    line: usize,
    column: usize,
    /// Where it is in the source.
    written: Span,
    /// Where it is in the excerpt.
    shown: Span,
}

impl Mark {
    fn new(source: &Source, label: &Label) -> Self {
        let position = source.position(label.span);
        let line = source.line(position.line).unwrap_or_default();
        let inside = |offset: usize| source.text().floor_char_boundary(offset.min(line.end));
        Self {
            text: label.text.as_deref().map(escaped),
            line: position.line,
            column: position.column,
            written: Span {
                start: inside(label.span.start),
                end: inside(label.span.end.max(label.span.start)),
            },
            shown: Span::default(),
        }
    }
}

impl Excerpt {
    fn new(source: &Source, labels: &[Label]) -> Self {
        let mut excerpt = Self {
            name: escaped(source.name()),
            text: String::new(),
            line_numbers: Vec::new(),
            marks: labels.iter().map(|one| Mark::new(source, one)).collect(),
        };
        let marks = excerpt.marks.iter();
        let numbers: BTreeSet<usize> = marks.flat_map(|one| one.line - 1..=one.line + 1).collect();
        for number in numbers {
            // What follows the last line ending is no line, unless it is marked.
            let marked = excerpt.marks.iter().any(|mark| mark.line == number);
            let exists = |line: &Span| marked || line.start < source.text().len();
            if let Some(line) = source.line(number).filter(exists) {
                excerpt.push_line(source.text(), line);
                excerpt.text.push('\n');
                excerpt.line_numbers.push(number);
            }
        }
        excerpt
    }

    fn push_line(&mut self, text: &str, line: Span) {
        let ends = self.marks.iter().map(|mark| mark.written);
        let ends = ends.flat_map(|span| [span.start, span.end]);
        let anchors = ends.filter(|offset| (line.start..=line.end).contains(offset));
        let anchors: BTreeSet<usize> = anchors.chain([line.start]).collect();
        let near = if line.end - line.start > LONG_LINE {
            NEAR
        } else {
            LONG_LINE
        };
        let mut copied = line.start;
        for anchor in anchors {
            let start = text.floor_char_boundary(anchor.saturating_sub(near));
            if start > copied {
                self.text.push('…');
                copied = start;
            }
            let end = text.floor_char_boundary((anchor + near).min(line.end));
            for (offset, character) in text[copied..end].char_indices() {
                self.place_marks(copied + offset);
                push_escaped(&mut self.text, character);
            }
            self.place_marks(end);
            copied = end;
        }
        if copied < line.end {
            self.text.push('…');
        }
    }

    /// Notes that this offset in the source corresponds to the end of the excerpt so far.
    fn place_marks(&mut self, offset: usize) {
        for mark in &mut self.marks {
            if mark.written.start == offset {
                mark.shown.start = self.text.len();
            }
            if mark.written.end == offset {
                mark.shown.end = self.text.len();
            }
        }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        lines_before: usize,
        lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let contents = self.text.read_span(span, lines_before, lines_after)?;
        let line = self.line_numbers.get(contents.line());
        // The heading must give the column in the file, in characters.
        let mut marks = self.marks.iter();
        let mark = marks.find(|mark| lines_before == 0 && mark.shown.start == span.offset());
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            contents.data(),
            *contents.span(),
            line.ok_or(MietteError::OutOfBounds)? - 1,
            mark.map_or(contents.column(), |mark| mark.column - 1),
            contents
                .data()
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count(),
        )))
    }
}
