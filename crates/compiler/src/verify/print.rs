//! Policy text for messages.

use crate::syntax::lexer::{Lexeme, lex};

/// Policy text on one line, without its comments.
pub fn one_line(text: &str) -> String {
    let (mut line, mut end) = (String::new(), 0);
    for Lexeme { span, .. } in lex(text).filter(|lexeme| !lexeme.token.is_comment()) {
        if span.start > end {
            line.push(' ');
        }
        line += &text[span.start..span.end];
        end = span.end;
    }
    line
}
