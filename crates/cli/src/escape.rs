//! Keeps users' text from acting on a terminal or passing for something else.

use std::fmt::{self, Write};

/// Controls, line separators, and characters that are invisible or reorder their neighbours.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}' | '\u{e0000}'..='\u{e007f}')
}

/// Free text, with what is unsafe written as an escape.
pub struct Text<'a>(pub &'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| {
            if is_unsafe(c) {
                write!(f, "{}", c.escape_default())
            } else {
                f.write_char(c)
            }
        })
    }
}

/// An id as one word: in quotes if it holds a space, a quote or anything that needs an escape.
pub struct Id<'a>(pub &'a str);

impl fmt::Display for Id<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.0.is_empty()
            && !self.0.contains(|c: char| {
                c.is_whitespace() || matches!(c, '"' | '\\' | ',') || is_unsafe(c)
            })
        {
            return f.write_str(self.0);
        }
        write!(
            f,
            "\"{}\"",
            Text(&self.0.replace('\\', "\\\\").replace('"', "\\\""))
        )
    }
}

/// A JSON string that is also safe to print, which serde_json's are not: it leaves bidi and C1 controls raw.
pub struct Json<'a>(pub &'a str);

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        let mut rest = self.0;
        while let Some((at, c)) = rest
            .char_indices()
            .find(|&(_, c)| matches!(c, '"' | '\\') || is_unsafe(c))
        {
            f.write_str(&rest[..at])?;
            match c {
                '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default())?,
                _ => c
                    .encode_utf16(&mut [0; 2])
                    .iter()
                    .try_for_each(|unit| write!(f, "\\u{unit:04x}"))?,
            }
            rest = &rest[at + c.len_utf8()..];
        }
        f.write_str(rest)?;
        f.write_char('"')
    }
}

/// A value as JSON that is safe to print, as [`Json`] is.
pub fn json(value: &impl serde::Serialize) -> serde_json::Result<String> {
    let mut safe = String::new();
    // In compact JSON, whatever is unsafe stands inside a string.
    for c in serde_json::to_string(value)?.chars() {
        if is_unsafe(c) {
            let units = &mut [0; 2];
            safe.extend(
                c.encode_utf16(units)
                    .iter()
                    .map(|unit| format!("\\u{unit:04x}")),
            );
        } else {
            safe.push(c);
        }
    }
    Ok(safe)
}
