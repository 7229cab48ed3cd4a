//! Copies pieces to the output, keeping count of the column and the indentation.

use super::pieces::{Comment, Gap, Piece};
use crate::syntax::lexer::Token;

const LINE_WIDTH: usize = 100;
const INDENT: &str = "    ";
/// Deeper levels are not indented further, which leaves them room.
const DEEPEST_LEVEL: usize = 15;

pub struct Writer<'a> {
    /// What is still to be written.
    pieces: &'a [Piece<'a>],
    ending: &'static str,
    output: String,
    /// The width of the current line so far.
    column: usize,
    /// The indentation of the current line.
    level: usize,
    /// The indentation of the line that the next piece is to start.
    next_line: Option<usize>,
    between_statements: bool,
}

impl<'a> Writer<'a> {
    pub fn new(pieces: &'a [Piece<'a>], ending: &'static str) -> Self {
        Self {
            pieces,
            ending,
            output: String::new(),
            column: 0,
            level: 0,
            next_line: Some(0),
            between_statements: true,
        }
    }

    pub fn finish(mut self, last_comments: &[Comment<'_>]) -> String {
        self.comments(last_comments, 0);
        if !self.output.is_empty() {
            self.output.push_str(self.ending);
        }
        self.output
    }

    /// The indentation of the line that the next piece will be on.
    pub fn level(&self) -> usize {
        let after_comment = self
            .pieces
            .first()
            .is_some_and(|next| !next.comments.is_empty());
        self.next_line
            .unwrap_or(self.level + usize::from(after_comment))
    }

    /// The indentation of the line that the last piece is on.
    pub fn line_level(&self) -> usize {
        self.level
    }

    /// Puts the next piece on a new line.
    pub fn break_line(&mut self, level: usize) {
        self.next_line = Some(level);
    }

    /// The offset past the next `;`.
    pub fn statement_end(&self) -> usize {
        let end = self.pieces.iter().find(|one| one.token == Token::Semicolon);
        end.map_or(0, |semicolon| semicolon.span.end)
    }

    /// The width of the unwritten pieces between two offsets, with no spaces.
    pub fn width(&self, start: usize, end: usize) -> usize {
        let index = |offset| self.pieces.partition_point(|one| one.span.start < offset);
        let pieces = &self.pieces[index(start)..index(end)];
        pieces.iter().map(|one| one.text.chars().count()).sum()
    }

    /// Whether the pieces before the offset `end`, and `tail` more columns, can share a line.
    pub fn fits(&self, end: usize, tail: usize) -> bool {
        let Some(next) = self.pieces.first() else {
            return true;
        };
        if self.next_line.is_some() || !next.comments.is_empty() {
            return self.fits_on_new_line(self.level(), end, tail);
        }
        self.fits_from(self.column + usize::from(next.spaced), end, tail)
    }

    pub fn fits_on_new_line(&self, level: usize, end: usize, tail: usize) -> bool {
        self.fits_from(level.min(DEEPEST_LEVEL) * INDENT.len(), end, tail)
    }

    fn fits_from(&self, start: usize, end: usize, tail: usize) -> bool {
        let mut column = start + tail;
        let pieces = self.pieces.iter().take_while(|one| one.span.start < end);
        pieces.enumerate().all(|(index, piece)| {
            column += usize::from(index > 0 && piece.spaced) + piece.text.chars().count();
            column <= LINE_WIDTH && (index == 0 || piece.comments.is_empty())
        })
    }

    /// Writes the pieces before the offset `end`, breaking lines only where a comment forces it.
    pub fn write_to(&mut self, end: usize) {
        while self
            .pieces
            .first()
            .is_some_and(|next| next.span.start < end)
        {
            self.write_next();
        }
    }

    pub fn write_next(&mut self) {
        let Some((piece, rest)) = self.pieces.split_first() else {
            return;
        };
        let level = self.level();
        // A comment above a closing bracket belongs to what the brackets hold.
        let closes = matches!(
            piece.token,
            Token::CloseRound | Token::CloseAngle | Token::CloseSquare
        );
        self.comments(
            &piece.comments,
            level + usize::from(closes && self.next_line.is_some()),
        );
        if self.next_line.is_some() || !piece.comments.is_empty() {
            self.start_line(level, piece.gap);
        } else if piece.spaced {
            self.push(" ");
        }
        self.push(piece.text);
        self.between_statements = piece.token == Token::Semicolon;
        self.next_line = self.between_statements.then_some(0);
        self.pieces = rest;
    }

    fn comments(&mut self, comments: &[Comment<'_>], level: usize) {
        for comment in comments {
            if comment.gap == Gap::Space && !self.output.is_empty() {
                self.output.push(' ');
            } else {
                self.start_line(level, comment.gap);
            }
            self.output.push_str(comment.text);
        }
    }

    fn start_line(&mut self, level: usize, gap: Gap) {
        if !self.output.is_empty() {
            let blank = self.between_statements && gap == Gap::BlankLine;
            self.output
                .push_str(&self.ending.repeat(1 + usize::from(blank)));
        }
        self.column = 0;
        self.level = level;
        self.push(&INDENT.repeat(level.min(DEEPEST_LEVEL)));
    }

    fn push(&mut self, text: &str) {
        self.output.push_str(text);
        self.column += text.chars().count();
    }
}
