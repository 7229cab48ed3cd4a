//! Lengths of time.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

use super::decimal::{Decimal, may_be_grouped};

/// A length of time: seconds, or a spelling such as `90s`, `4h`, `1h30m` or `2d`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    parse_duration_in(text, Duration::from_secs(1))
}

/// [`parse_duration`], where a bare number counts `unit`.
pub(super) fn parse_duration_in(text: &str, unit: Duration) -> Result<Duration, String> {
    if may_be_grouped(text, ',') || may_be_grouped(text, '.') {
        return Err(
            "the mark could group thousands or start a fraction; write it as in 3600 or 3.6"
                .to_owned(),
        );
    }
    duration(text, unit)
        .filter(|&duration| duration <= Duration::from_nanos(u64::MAX))
        .ok_or_else(|| {
            "expected seconds, or a length of time such as 90s, 15m, 4h or 2d".to_owned()
        })
}

/// A length of time in a language whose decimal mark is always a point. A bare number counts `unit`.
pub(crate) fn duration(text: &str, unit: Duration) -> Option<Duration> {
    match Decimal::parse(text) {
        Some(count) => u64::try_from(count.nanos_in(unit)?)
            .ok()
            .map(Duration::from_nanos),
        None => {
            let span: Span = text.parse().ok()?;
            let signed = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
            signed.try_into().ok()
        }
    }
}
