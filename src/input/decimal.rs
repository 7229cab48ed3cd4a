//! Numbers in time columns.

use std::time::Duration;

/// A decimal number, held exactly: an `f64` would blur the nanoseconds of a Unix time.
#[derive(Clone, Copy)]
pub(super) struct Decimal {
    pub billionths: i128,
    /// It is in exponent form with no more digits than a spreadsheet shows.
    pub rounded: bool,
}

/// Whether `text` starts with a number such as `3,600`, whose `mark` may group thousands or start a fraction.
pub(super) fn may_be_grouped(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && whole.bytes().all(|byte| byte.is_ascii_digit())
            && rest.bytes().take_while(u8::is_ascii_digit).count() == 3
    })
}

impl Decimal {
    /// The nanoseconds in so many of `unit`, unless they are too many to count.
    pub fn nanos_in(self, unit: Duration) -> Option<i128> {
        Some(self.billionths.checked_mul(unit.as_nanos().cast_signed())? / 1_000_000_000)
    }

    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        // Written dates leave here, before any of the work below.
        if !unsigned
            .bytes()
            .take(5)
            .all(|byte| byte.is_ascii_digit() || b".,eE+".contains(&byte))
        {
            return None;
        }
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, usize::from(exponent.parse::<u8>().ok()?)),
            None => (unsigned, 0),
        };
        let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
        if !(1..=20).contains(&(whole.len() + exponent))
            || !whole
                .bytes()
                .chain(fraction.bytes())
                .all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        let digits = whole
            .bytes()
            .chain(fraction.bytes())
            .chain(std::iter::repeat(b'0'))
            .take(whole.len() + exponent + 9);
        let billionths = digits.fold(0_i128, |value, digit| value * 10 + i128::from(digit - b'0'));
        Some(Self {
            billionths: if unsigned.len() < text.len() {
                -billionths
            } else {
                billionths
            },
            rounded: exponent > fraction.len() && fraction.len() <= 5,
        })
    }
}
