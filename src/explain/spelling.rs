//! Pieces of a policy as one line of text.

use geogrant_model::{Declarations, Topology};
use geogrant_model::{Relation, Repetition, Span};

/// Characters with their offsets and whether they are in a string. Comments are left out.
fn code(text: &str) -> impl Iterator<Item = (usize, char, bool)> {
    let (mut in_string, mut in_comment, mut escaped) = (false, false, false);
    text.char_indices().filter_map(move |(at, c)| {
        let quoted = in_string;
        if in_string {
            in_string = escaped || c != '"';
            escaped = !escaped && c == '\\';
        } else {
            in_comment = (in_comment || text[at..].starts_with("//")) && !matches!(c, '\n' | '\r');
            in_string = !in_comment && c == '"';
        }
        (!in_comment).then_some((at, c, quoted))
    })
}

/// The part of `span` after the first of `openers`, if any are given, and before the next of `closers`.
pub fn between(source: &str, span: Span, openers: &[char], closers: &[char]) -> Span {
    let mut signs = code(&source[span.start..span.end])
        .filter(|&(_, c, quoted)| !quoted && !c.is_whitespace())
        .map(|(at, c, _)| (span.start + at, c));
    if !openers.is_empty() {
        signs.find(|(_, c)| openers.contains(c));
    }
    let mut inside = signs.take_while(|(_, c)| !closers.contains(c));
    let Some(first) = inside.next() else {
        return span;
    };
    let (at, c) = inside.last().unwrap_or(first);
    Span {
        start: first.0,
        end: span.end.min(closing_quote(source, at, c)),
    }
}

/// One past the character at `at`, or past the string that it opens.
fn closing_quote(source: &str, at: usize, c: char) -> usize {
    let string = code(&source[at..]).skip(1);
    let last = string.take_while(|&(_, _, quoted)| quoted).last();
    at + last.map_or(c.len_utf8(), |(offset, c, _)| offset + c.len_utf8())
}

/// The text of a span without its comments and line breaks, and safe to print.
pub fn one_line(source: &str, span: Span) -> String {
    let mut line = String::new();
    for (_, c, quoted) in code(&source[span.start..span.end]) {
        if quoted || !c.is_whitespace() {
            push_visibly(&mut line, c);
        } else if !line.ends_with(' ') {
            line.push(' ');
        }
    }
    line
}

/// Writes controls and invisible characters as escapes.
pub fn push_visibly(text: &mut String, c: char) {
    // An accent is escaped only at the start of a string.
    let after_a_letter = String::from_iter(['a', c]);
    if matches!(c, '"' | '\'' | '\\') {
        text.push(c);
    } else {
        text.extend(after_a_letter.escape_debug().skip(1));
    }
}

/// An id in double quotes.
pub fn quoted(id: &str) -> String {
    let mut text = String::from('"');
    for c in id.chars() {
        if matches!(c, '"' | '\\') {
            text.push('\\');
        }
        push_visibly(&mut text, c);
    }
    text + "\""
}

/// A spatial expression with its definitions expanded.
pub fn spell(relation: &Relation, declared: &Declarations) -> String {
    let operand = |inner: &Relation| match inner {
        Relation::Union(_) | Relation::Intersection(_) | Relation::Sequence(_) => {
            format!("({})", spell(inner, declared))
        }
        _ => spell(inner, declared),
    };
    let chain = |parts: &[Relation], sign| parts.iter().map(operand).collect::<Vec<_>>().join(sign);
    match relation {
        Relation::Stored(id) => declared.spatial[id.index()].name.clone(),
        Relation::Coloc => "coloc".into(),
        Relation::Kind(kind) => declared.kinds[kind.index()].clone(),
        Relation::Place(id) => quoted(id),
        Relation::Within(distance) => format!("within({}m)", distance.metres()),
        Relation::Topology(Topology::Inside) => "inside".into(),
        Relation::Topology(Topology::Touches) => "touches".into(),
        Relation::Topology(Topology::Crosses) => "crosses".into(),
        Relation::Topology(Topology::Overlaps) => "overlaps".into(),
        Relation::Topology(Topology::Disjoint) => "disjoint".into(),
        Relation::Converse(inner) => format!("-{}", operand(inner)),
        Relation::Complement(inner) => format!("~{}", operand(inner)),
        Relation::Union(parts) => chain(parts, " | "),
        Relation::Intersection(parts) => chain(parts, " & "),
        Relation::Sequence(parts) => chain(parts, " / "),
        Relation::Repeat(inner, Repetition { min, max }) => {
            let inner = match **inner {
                Relation::Converse(_) | Relation::Complement(_) => format!("({})", operand(inner)),
                _ => operand(inner),
            };
            match (min, max) {
                (0, None) => format!("{inner}*"),
                (1, None) => format!("{inner}+"),
                (0, Some(1)) => format!("{inner}?"),
                (_, None) => format!("{inner}{{{min},}}"),
                (_, Some(max)) if max == min => format!("{inner}{{{min}}}"),
                (_, Some(max)) => format!("{inner}{{{min},{max}}}"),
            }
        }
    }
}
