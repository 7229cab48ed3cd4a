//! Numbers in time columns.

/// A decimal number, held exactly: an `f64` would blur the nanoseconds of a Unix time.
#[derive(Clone, Copy)]
pub(super) struct Decimal {
    pub billionths: i128,
    /// It is in exponent form with no more digits than a spreadsheet shows.
    pub rounded: bool,
}

impl Decimal {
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
