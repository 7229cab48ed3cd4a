//! The tokens to print, each with the comments and the spacing that go before it.

use geogrant_model::Span;

use crate::syntax::lexer::{Token, lex};

/// What stood between something and the token or comment before it.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Gap {
    Space,
    NewLine,
    BlankLine,
}

pub struct Comment<'a> {
    pub text: &'a str,
    pub gap: Gap,
}

pub struct Piece<'a> {
    pub token: Token,
    pub span: Span,
    pub text: &'a str,
    pub comments: Vec<Comment<'a>>,
    pub gap: Gap,
    /// A space goes before it, unless it starts a line.
    pub spaced: bool,
}

/// The tokens of a file that parses, and the comments after the last of them.
pub fn split(text: &str) -> (Vec<Piece<'_>>, Vec<Comment<'_>>) {
    let mut pieces: Vec<Piece<'_>> = Vec::new();
    let mut comments = Vec::new();
    let mut previous_end = 0;
    let mut in_body = false;
    for lexeme in lex(text) {
        let (token, span) = (lexeme.token, lexeme.span);
        let gap = gap(&text[previous_end..span.start]);
        let text = span.of(text).trim_end();
        previous_end = span.end;
        if token.is_comment() {
            comments.push(Comment { text, gap });
            continue;
        }
        if let Some(operator) = pieces.last_mut().filter(|last| is_operator(last.token)) {
            hoist(&mut comments, operator);
        }
        // The colon of `spatial in: Area -> City` is the only one that is not an operator.
        let declares_kinds = token == Token::Colon && !in_body;
        let spaced = !declares_kinds && is_spaced(&pieces, token);
        match token {
            Token::Equals | Token::OpenRound => in_body = true,
            Token::Semicolon => in_body = false,
            _ => {}
        }
        let comments = std::mem::take(&mut comments);
        pieces.push(Piece {
            token,
            span,
            text,
            comments,
            gap,
            spaced,
        });
    }
    (pieces, comments)
}

fn gap(space: &str) -> Gap {
    match space.matches(['\r', '\n']).count() - space.matches("\r\n").count() {
        0 => Gap::Space,
        1 => Gap::NewLine,
        _ => Gap::BlankLine,
    }
}

fn is_operator(token: Token) -> bool {
    matches!(token, Token::Or | Token::And | Token::Slash)
}

/// An operator leads the line of its right operand, so comments after it go before it.
fn hoist<'a>(comments: &mut Vec<Comment<'a>>, operator: &mut Piece<'a>) {
    let operator_led_a_line = operator.gap != Gap::Space;
    if let Some(first) = comments.first_mut().filter(|_| operator_led_a_line) {
        first.gap = Gap::NewLine;
    }
    operator.comments.append(comments);
}

fn is_spaced(before: &[Piece<'_>], token: Token) -> bool {
    use Token::*;
    let back = |count: usize| Some(before.get(before.len().checked_sub(count)?)?.token);
    let Some(previous) = back(1) else {
        return false;
    };
    match (previous, token) {
        (_, Semicolon | Comma | Dot | Star | Plus | Question | Inverse | OpenCurly)
        | (_, CloseRound | CloseAngle | CloseSquare | CloseCurly)
        | (OpenRound | OpenAngle | OpenSquare | OpenCurly, _)
        | (Not | Minus | Tilde | At | DownArrow, _)
        | (CloseAngle | CloseSquare, OpenRound | OpenAngle | OpenSquare)
        | (Number, Word) => false,
        (Dot, _) => back(2) != Some(Own),
        (Comma, _) => back(3) != Some(OpenCurly),
        // `at(…)`, but `@req (…)`.
        (_, OpenRound) if previous.is_name() => back(2) == Some(At),
        _ => true,
    }
}
