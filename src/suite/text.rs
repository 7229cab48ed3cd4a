//! Text from files, and back to terminals and snapshots.

use std::fmt::{self, Display, Write};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

/// Reads a file, or gives `None` if it has more than `limit` bytes.
pub fn read_at_most(path: &Path, limit: usize) -> io::Result<Option<Vec<u8>>> {
    // Opening a pipe could wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(Some(bytes).filter(|bytes| bytes.len() <= limit))
}

/// Whether a character is a control, is invisible or reorders its neighbours.
fn is_hidden(character: char) -> bool {
    // After a letter, so that a combining accent passes.
    character.is_control()
        || !character.is_ascii() && String::from_iter(['a', character]).escape_debug().count() > 2
}

/// Whether it may stand in an id that has no quotes. Stray punctuation must not make a new user.
pub fn is_word_character(character: char) -> bool {
    if character.is_ascii() {
        return character.is_ascii_alphanumeric() || "_-.:+@/".contains(character);
    }
    !character.is_whitespace() && !is_hidden(character) && !"“”„‘’«»，；".contains(character)
}

/// Free text on one line, with hidden characters escaped.
pub fn plain(text: &str) -> impl Display {
    fmt::from_fn(move |f| {
        text.chars()
            .try_for_each(|character| match is_hidden(character) {
                true => write!(f, "{}", character.escape_default()),
                false => f.write_char(character),
            })
    })
}

/// An id, in quotes unless it is one plain word.
pub fn id(text: &str) -> impl Display {
    fmt::from_fn(move |f| {
        if !text.is_empty() && text != "nobody" && text.chars().all(is_word_character) {
            f.write_str(text)
        } else {
            write!(f, "{text:?}")
        }
    })
}

/// The first ids of a list, for a message.
pub fn some_ids(ids: &[&str]) -> String {
    let shown: Vec<String> = ids.iter().take(12).map(|one| id(one).to_string()).collect();
    match ids.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A JSON error without its position, which is not that in the file.
pub fn json_fault(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let position = format!(" at line {} column {}", error.line(), error.column());
    message
        .strip_suffix(&position)
        .unwrap_or(&message)
        .to_owned()
}
