//! JSON on one line that is safe to print. serde_json's own leaves bidi and C1 controls raw.

use std::fmt::{self, Display};
use std::io;

use geogrant_model::text::is_hidden;
use serde::{Serialize, Serializer};
use serde_json::Value;

/// The members that read best in this order. Any others follow them.
const LEADING_KEYS: [&str; 13] = [
    "op",
    "assertion",
    "relation",
    "policy",
    "property",
    "verdict",
    "change",
    "place",
    "user",
    "kind",
    "type",
    "from",
    "to",
];

/// Any value.
pub fn to_string(value: &(impl Serialize + ?Sized)) -> serde_json::Result<String> {
    let mut text = String::new();
    serde_json::to_writer(Escaping(&mut text), value)?;
    Ok(text)
}

/// A value that always serializes, such as text or a list of ids, written with no buffer of its own.
pub fn display(value: &(impl Serialize + ?Sized)) -> impl Display {
    fmt::from_fn(move |f| serde_json::to_writer(Escaping(f), value).map_err(|_| fmt::Error))
}

/// A value whose members are ordered for a reader, with an event's `op` first.
pub fn in_reading_order(value: &Value) -> String {
    display(&InReadingOrder(value)).to_string()
}

struct InReadingOrder<'a>(&'a Value);

impl Serialize for InReadingOrder<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Array(items) => serializer.collect_seq(items.iter().map(Self)),
            Value::Object(members) => {
                let rank = |key: &str| LEADING_KEYS.iter().take_while(|&&it| it != key).count();
                let mut members = Vec::from_iter(members);
                members.sort_by_key(|(key, _)| rank(key));
                serializer.collect_map(members.into_iter().map(|(key, value)| (key, Self(value))))
            }
            scalar => scalar.serialize(serializer),
        }
    }
}

/// Takes compact JSON, in which a hidden character can stand only inside a string.
struct Escaping<W>(W);

impl<W: fmt::Write> Escaping<W> {
    fn escape(&mut self, mut rest: &str) -> fmt::Result {
        while let Some((at, hidden)) = rest.char_indices().find(|&(_, c)| is_hidden(c)) {
            self.0.write_str(&rest[..at])?;
            for unit in hidden.encode_utf16(&mut [0; 2]) {
                write!(self.0, "\\u{unit:04x}")?;
            }
            rest = &rest[at + hidden.len_utf8()..];
        }
        self.0.write_str(rest)
    }
}

impl<W: fmt::Write> io::Write for Escaping<W> {
    /// serde_json writes whole characters.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = str::from_utf8(bytes).map_err(io::Error::other)?;
        self.escape(text).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
