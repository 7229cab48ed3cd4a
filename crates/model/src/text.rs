//! Users' text on its way to a terminal or a snapshot, where it must not pass for anything else.

use std::fmt::{self, Display, Write};

/// Whether a character is a control, is invisible or reorders its neighbours.
pub fn is_hidden(character: char) -> bool {
    if character.is_ascii() {
        return character.is_control();
    }
    // Asked again after a letter, so that a combining accent passes.
    character.escape_debug().len() > 1
        && String::from_iter(['a', character]).escape_debug().count() > 2
}

/// Whether it may stand in an id that has no quotes. Stray punctuation must not make a new user.
pub fn is_word_character(character: char) -> bool {
    if character.is_ascii() {
        return character.is_ascii_alphanumeric() || "_-.:+@/".contains(character);
    }
    !character.is_whitespace() && !is_hidden(character) && !"“”„‘’«»，；".contains(character)
}

fn escaped(text: &str, also: &[char], formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    text.chars().try_for_each(|character| {
        if is_hidden(character) || also.contains(&character) {
            write!(formatter, "{}", character.escape_default())
        } else {
            formatter.write_char(character)
        }
    })
}

/// Free text on one line, with hidden characters escaped.
pub fn plain(text: &str) -> impl Display {
    fmt::from_fn(move |formatter| escaped(text, &[], formatter))
}

/// Text in double quotes, as policy files and suites read it back.
pub fn quoted(text: &str) -> impl Display {
    fmt::from_fn(move |formatter| {
        formatter.write_char('"')?;
        escaped(text, &['"', '\\'], formatter)?;
        formatter.write_char('"')
    })
}

/// The first so many characters of a text, with `...` if there are more.
pub fn shortened(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Text of any length for a message: in quotes, and cut short. Unlike [`quoted`] it spells out a
/// combining accent, which may be the very reason that an id was not found.
pub fn quoted_excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// An id, in quotes unless it is one plain word. Bare, `nobody` stands for an empty list.
pub fn id(text: &str) -> impl Display {
    fmt::from_fn(move |formatter| {
        if !text.is_empty() && text != "nobody" && text.chars().all(is_word_character) {
            formatter.write_str(text)
        } else {
            quoted(text).fmt(formatter)
        }
    })
}

/// "1 place", "2 places"
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
