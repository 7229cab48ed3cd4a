//! Takes apart a written date and time, leaving to the caller what its numbers mean.

use jiff::civil;

use super::header::starts_with_digit;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// A number in a date.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    pub value: i16,
    pub digits: usize,
}

/// The parts of a written date and time.
#[derive(Debug, Default)]
pub(super) struct DateText<'a> {
    /// The date's numbers, as they are ordered in the text.
    pub numbers: Vec<Number>,
    /// The month, if it is given by name.
    pub month: Option<i16>,
    pub clock: Option<civil::Time>,
    pub offset_seconds: Option<i32>,
    /// A zone's name in square brackets.
    pub zone: Option<&'a str>,
    /// A word such as `CST`, which several zones share.
    pub abbreviation: Option<&'a str>,
}

impl<'a> DateText<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut parts = Self::default();
        let mut rest = text;
        while let Some(next) = rest.chars().next() {
            rest = match next {
                '0'..='9' => parts.take_number(rest)?,
                'a'..='z' | 'A'..='Z' => parts.take_word(rest)?,
                '+' | '-' | '\u{2212}' if parts.clock.is_some() => {
                    parts.take_offset(&rest[next.len_utf8()..], next == '+')?
                }
                '[' => {
                    let (zone, after) = rest[1..].split_once(']')?;
                    parts.zone = Some(zone);
                    after
                }
                // JavaScript spells out the zone after the offset.
                '(' if parts.offset_seconds.is_some() => rest.split_once(')')?.1,
                '-' | '/' | '.' | ',' | ':' | '_' | '年' | '月' | '日' => {
                    &rest[next.len_utf8()..]
                }
                _ if next.is_whitespace() => &rest[next.len_utf8()..],
                _ => return None,
            };
        }
        Some(parts)
    }

    /// Whether it has a year, a month and a day.
    pub fn has_date(&self) -> bool {
        self.numbers.len() + usize::from(self.month.is_some()) == 3
    }

    fn take_number(&mut self, text: &'a str) -> Option<&'a str> {
        let (digits, rest) = split_digits(text);
        let date_is_whole = self.has_date();
        match digits.len() {
            1 | 2 if rest.starts_with(':') && self.clock.is_none() => {
                let (minute, rest) = split_digits(&rest[1..]);
                // `09:30.5` is how spreadsheets show minutes and seconds, with the hour left out.
                if rest.strip_prefix('.').is_some_and(starts_with_digit) {
                    return None;
                }
                let (second, rest) = rest.strip_prefix(':').map_or(("00", rest), split_digits);
                self.take_clock([digits, minute, second], rest)
            }
            1 | 2 if date_is_whole && rest.trim_start().starts_with(['a', 'A', 'p', 'P']) => {
                self.take_clock([digits, "00", "00"], rest)
            }
            4 if date_is_whole => self.take_clock([&digits[..2], &digits[2..], "00"], rest),
            6 if date_is_whole => {
                self.take_clock([&digits[..2], &digits[2..4], &digits[4..]], rest)
            }
            8 | 12 | 14 if self.numbers.is_empty() => {
                for part in [&digits[..4], &digits[4..6], &digits[6..8]] {
                    self.numbers.push(Number {
                        value: part.parse().ok()?,
                        digits: part.len(),
                    });
                }
                Some(&text[8..])
            }
            1 | 2 | 4 if !date_is_whole => {
                self.numbers.push(Number {
                    value: digits.parse().ok()?,
                    digits: digits.len(),
                });
                Some(
                    ["st", "nd", "rd", "th"]
                        .iter()
                        .find_map(|suffix| rest.strip_prefix(suffix))
                        .unwrap_or(rest),
                )
            }
            _ => None,
        }
    }

    fn take_clock(&mut self, [hour, minute, second]: [&str; 3], rest: &'a str) -> Option<&'a str> {
        let (fraction, rest) = match rest.strip_prefix(['.', ',']).map(split_digits) {
            Some((fraction, after)) if !fraction.is_empty() => (fraction, after),
            _ => ("", rest),
        };
        if self.clock.is_some() || minute.len() != 2 || second.len() != 2 {
            return None;
        }
        let nanosecond = format!("{fraction:0<9.9}").parse().ok()?;
        self.clock = Some(
            civil::Time::new(
                hour.parse().ok()?,
                minute.parse().ok()?,
                second.parse().ok()?,
                nanosecond,
            )
            .ok()?,
        );
        Some(rest)
    }

    fn take_word(&mut self, text: &'a str) -> Option<&'a str> {
        let (word, rest) = text.split_at(
            text.find(|c: char| !c.is_ascii_alphabetic())
                .unwrap_or(text.len()),
        );
        let lower = word.to_ascii_lowercase();
        let abbreviates = |name: &&str| lower.len() >= 3 && name.starts_with(&lower);
        match &*lower {
            "t" | "at" => {}
            "z" | "utc" | "gmt" | "ut" => {
                self.offset_seconds.get_or_insert(0);
            }
            "am" | "pm" => {
                let clock = self
                    .clock
                    .filter(|clock| (1..=12).contains(&clock.hour()))?;
                let hour = clock.hour() % 12 + if lower == "pm" { 12 } else { 0 };
                self.clock = Some(clock.with().hour(hour).build().ok()?);
            }
            _ if WEEKDAYS.iter().any(abbreviates) => {}
            _ => match (1..).zip(MONTHS).find(|(_, name)| abbreviates(name)) {
                Some((month, _)) if self.month.is_none() => self.month = Some(month),
                None if self.clock.is_some()
                    && (3..=5).contains(&word.len())
                    && word.bytes().all(|byte| byte.is_ascii_uppercase()) =>
                {
                    self.abbreviation = Some(word);
                }
                _ => return None,
            },
        }
        Some(rest)
    }

    fn take_offset(&mut self, text: &'a str, east: bool) -> Option<&'a str> {
        let (digits, rest) = split_digits(text);
        let (hours, (minutes, rest)) = match digits.len() {
            1 | 2 => (
                digits,
                rest.strip_prefix(':').map_or(("00", rest), split_digits),
            ),
            4 => (&digits[..2], (&digits[2..], rest)),
            _ => return None,
        };
        let (hours, minutes): (i32, i32) = (hours.parse().ok()?, minutes.parse().ok()?);
        if hours > 23 || minutes > 59 || self.offset_seconds.is_some_and(|earlier| earlier != 0) {
            return None;
        }
        self.offset_seconds = Some((hours * 3600 + minutes * 60) * if east { 1 } else { -1 });
        Some(rest)
    }
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    )
}
