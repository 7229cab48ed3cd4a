//! From one line's bytes to its text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use geogrant_model::text::quoted_excerpt;

use super::{Origin, Problem, Warnings};

const NAME_IT: &str = "save the file as UTF-8, or name its encoding, as in --encoding windows-1251";

/// The encoding with this WHATWG label or Windows code page number.
pub fn parse_encoding(name: &str) -> Result<&'static Encoding, String> {
    let lower = name.to_ascii_lowercase();
    let label = match lower
        .trim_start_matches("cp")
        .trim_start_matches("windows-")
    {
        "65001" | "utf-8-sig" => "utf-8".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        "latin-1" => "latin1".to_owned(),
        page if page == "874" || page.starts_with("125") => format!("windows-{page}"),
        _ => lower.clone(),
    };
    Encoding::for_label(label.as_bytes())
        .filter(|&encoding| {
            encoding.is_ascii_compatible() || encoding == UTF_16LE || encoding == UTF_16BE
        })
        .ok_or_else(|| {
            "expected an encoding such as utf-8, utf-16le, windows-1252 or shift_jis".to_owned()
        })
}

/// What is known so far about a file's encoding.
#[derive(Clone, Copy)]
pub(super) enum CodePage {
    /// Nothing was declared, and every line so far is ASCII.
    Unknown,
    /// Declared for several files at once, of which this may be one that is in UTF-8.
    Presumed(&'static Encoding),
    /// Nothing was declared, and every line so far reads as Western European text.
    Western,
    Known(&'static Encoding),
}

impl CodePage {
    pub fn decode<'a>(
        &mut self,
        bytes: &'a [u8],
        origin: Origin<'_>,
        warnings: &Warnings,
    ) -> Result<Cow<'a, str>, Problem> {
        let utf8 = std::str::from_utf8(bytes);
        match (*self, utf8) {
            (_, Ok(text)) if text.is_ascii() => Ok(Cow::Borrowed(text)),
            (Self::Unknown, Ok(text)) => {
                *self = Self::Known(UTF_8);
                Ok(Cow::Borrowed(text))
            }
            (Self::Presumed(encoding), Ok(_)) if encoding != UTF_8 => Err(Problem::new(
                format!(
                    "this line reads as UTF-8, but --encoding says {}",
                    encoding.name()
                ),
                format!(
                    "give each file its own encoding, as in --encoding {}:utf-8",
                    origin.file
                ),
            )),
            (Self::Presumed(encoding) | Self::Known(encoding), _) => {
                *self = Self::Known(encoding);
                let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
                text.ok_or_else(|| not_in(encoding.name(), bytes))
            }
            (Self::Western, Ok(_)) => Err(Problem::new(
                "this line is UTF-8, but an earlier one is not",
                "save the whole file in one encoding",
            )),
            (Self::Unknown | Self::Western, Err(_)) if looks_western(bytes) => {
                let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
                if matches!(self, Self::Unknown) {
                    let mut words = text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic());
                    let word =
                        quoted_excerpt(words.find(|word| !word.is_ascii()).unwrap_or_default());
                    warnings.at(origin, format_args!(
                        "the file is not UTF-8; read as windows-1252, it has {word}; confirm or correct that with --encoding"
                    ));
                }
                *self = Self::Western;
                Ok(text)
            }
            (Self::Unknown | Self::Western, Err(_)) => Err(not_in("UTF-8", bytes)),
        }
    }
}

fn not_in(encoding: &str, bytes: &[u8]) -> Problem {
    let shown = quoted_excerpt(&String::from_utf8_lossy(bytes));
    Problem::new(
        format!("the text is not valid in the encoding {encoding}: {shown}"),
        NAME_IT,
    )
}

/// Western text has accented letters in ones and twos beside ASCII letters. Other scripts make long runs.
fn looks_western(bytes: &[u8]) -> bool {
    let is_letter =
        |byte: &u8| matches!(byte, 0xc0..=0xfe | 0x8a | 0x8c | 0x8e | 0x9a | 0x9c | 0x9e);
    let is_sign = |byte: &u8| matches!(byte, 0x80 | 0x85 | 0x91..=0x97 | 0xa0 | 0xa7 | 0xa9..=0xab | 0xae | 0xb0 | 0xba | 0xbb);
    let mut start = 0_usize;
    bytes
        .chunk_by(|a, b| a.is_ascii() == b.is_ascii())
        .all(|run| {
            let before = start.checked_sub(1).and_then(|index| bytes.get(index));
            start += run.len();
            let in_word = before
                .into_iter()
                .chain(bytes.get(start))
                .any(u8::is_ascii_alphabetic);
            match run {
                _ if run.is_ascii() => true,
                [byte] if is_sign(byte) => true,
                // The French and Portuguese words of one letter.
                [0xe0 | 0xe9] => in_word || before == Some(&b' '),
                _ => {
                    run.len() <= 2
                        && in_word
                        && run.iter().all(|byte| is_letter(byte) || is_sign(byte))
                }
            }
        })
}
