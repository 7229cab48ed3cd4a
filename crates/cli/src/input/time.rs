//! From a cell to an instant, in nanoseconds since 1970.

use std::time::Duration;

use jiff::tz::{Offset, TimeZone};
use jiff::{Span, SpanRelativeTo, Timestamp, civil};

use super::date_text::{DateText, Number};
use super::decimal::Decimal;
use super::{Problem, ReadOptions, quoted};

const SECOND: i128 = 1_000_000_000;
/// 1970-01-01 as spreadsheets count days.
const SPREADSHEET_EPOCH: i128 = 25_569;
/// 1982 to 2064 in those days. Only an earlier time in the file shows such a number to be seconds.
const SPREADSHEET_DAYS: std::ops::Range<i128> = 30_000..60_000;

/// The order of a date's numbers.
#[derive(Clone, Copy, Debug, Eq, PartialEq, clap::ValueEnum)]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

/// What a bare number counts.
#[derive(Clone, Copy, Debug, Eq, PartialEq, clap::ValueEnum)]
pub enum TimeUnit {
    /// Unix seconds.
    S,
    /// Unix milliseconds.
    Ms,
    /// Unix microseconds.
    Us,
    /// Unix nanoseconds.
    Ns,
    /// A spreadsheet's days since 1899-12-30, in local time.
    Days,
}

/// Reads the times of one file.
pub(super) struct TimeReader<'a> {
    options: &'a ReadOptions,
    /// The order that an earlier date such as 25/12/2024 has shown.
    order_seen: Option<DateOrder>,
    /// Whether some time was taken as UTC for want of an offset or an option.
    pub assumed_utc: bool,
    /// Whether some time had an offset or was a Unix time.
    pub saw_absolute: bool,
}

impl<'a> TimeReader<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self {
            options,
            order_seen: None,
            assumed_utc: false,
            saw_absolute: false,
        }
    }

    /// The instant that a row's date and time cells give, unless both are empty.
    pub fn read(&mut self, date: &str, time: &str) -> Result<Option<i64>, Problem> {
        let is_time_of_day = || DateText::parse(time).is_some_and(|parts| parts.numbers.is_empty());
        let joined;
        let text = match (date, time) {
            ("", "") => return Ok(None),
            ("", text) | (text, "") => text,
            _ if is_time_of_day() => {
                joined = format!("{date} {time}");
                &joined
            }
            // Beside a date, 0930 is a time of day in some spelling and not an instant in 1970.
            _ if time.len() <= 6 => return Err(unreadable(&format!("{date} {time}"))),
            _ => time,
        };
        let nanos = match Decimal::parse(text) {
            Some(number) => self.count(text, number)?,
            None => self.written(text)?,
        };
        i64::try_from(nanos)
            .map(Some)
            .map_err(|_| out_of_range(text))
    }

    fn count(&mut self, text: &str, number: Decimal) -> Result<i128, Problem> {
        if number.rounded {
            return Err(Problem::new(
                format!(
                    "time {} has been rounded, as spreadsheets do to long numbers",
                    quoted(text)
                ),
                "export the column with all its digits",
            ));
        }
        let whole = (number.billionths / SECOND).abs();
        let is_date = || {
            matches!(text.len(), 8 | 12 | 14)
                && (text.starts_with("19") || text.starts_with("20"))
                && DateText::parse(text).is_some_and(|parts| matches!(parts.numbers[..], [year, month, day] if date(year.value, month.value, day.value).is_some()))
        };
        let unit = match self.options.time_unit {
            Some(unit) => unit,
            // As milliseconds, fourteen digits would be centuries away.
            None if is_date()
                && (text.len() == 14 || self.options.date_order == Some(DateOrder::Ymd)) =>
            {
                return self.written(text);
            }
            None if is_date() => {
                return Err(Problem::new(
                    format!("time {} could be a date or a Unix time", quoted(text)),
                    "pass --date-order ymd, or --time-unit s or ms",
                ));
            }
            None if !self.saw_absolute && SPREADSHEET_DAYS.contains(&whole) => {
                return Err(Problem::new(
                    format!(
                        "time {} could be a spreadsheet's day number or Unix seconds",
                        quoted(text)
                    ),
                    "pass --time-unit days or --time-unit s",
                ));
            }
            None if whole < 10_i128.pow(11) => TimeUnit::S,
            None if whole < 10_i128.pow(14) => TimeUnit::Ms,
            None if whole < 10_i128.pow(17) => TimeUnit::Us,
            None => TimeUnit::Ns,
        };
        let per_second = match unit {
            TimeUnit::S => 1,
            TimeUnit::Ms => 1_000,
            TimeUnit::Us => 1_000_000,
            TimeUnit::Ns => SECOND,
            TimeUnit::Days => {
                // Day fractions are inexact, so round to the second.
                let seconds = ((number.billionths - SPREADSHEET_EPOCH * SECOND) * 86_400
                    + SECOND / 2)
                    .div_euclid(SECOND);
                let instant = i64::try_from(seconds)
                    .ok()
                    .and_then(|seconds| Timestamp::from_second(seconds).ok());
                return self.local(
                    text,
                    Offset::UTC.to_datetime(instant.ok_or_else(|| out_of_range(text))?),
                    None,
                );
            }
        };
        self.saw_absolute = true;
        Ok(number.billionths / per_second)
    }

    fn written(&mut self, text: &str) -> Result<i128, Problem> {
        if text.as_bytes().get(4) == Some(&b'-')
            && let Ok(instant) = text.parse::<Timestamp>()
        {
            self.saw_absolute = true;
            return Ok(instant.as_nanosecond());
        }
        let parts = DateText::parse(text).ok_or_else(|| unreadable(text))?;
        let local = self
            .date(text, &parts)?
            .to_datetime(parts.clock.unwrap_or(civil::Time::midnight()));
        let zone = match (parts.offset_seconds, parts.zone, parts.abbreviation) {
            (Some(seconds), ..) => Some(TimeZone::fixed(
                Offset::from_seconds(seconds).map_err(|_| unreadable(text))?,
            )),
            (None, Some(name), _) => Some(parse_time_zone(name).map_err(|remedy| {
                Problem::new(
                    format!("time {} names an unknown zone", quoted(text)),
                    remedy,
                )
            })?),
            (None, None, Some(abbreviation)) => return self.abbreviated(text, local, abbreviation),
            (None, None, None) => None,
        };
        self.local(text, local, zone.as_ref())
    }

    /// `EST` means something once `--time-zone` names a zone that uses it at that time.
    fn abbreviated(
        &self,
        text: &str,
        local: civil::DateTime,
        abbreviation: &str,
    ) -> Result<i128, Problem> {
        let instant = self.options.time_zone.as_ref().and_then(|zone| {
            let readings = [
                zone.to_ambiguous_timestamp(local).earlier(),
                zone.to_ambiguous_timestamp(local).later(),
            ];
            readings.into_iter().flatten().find(|&instant| {
                zone.to_datetime(instant) == local
                    && zone.to_offset_info(instant).abbreviation() == abbreviation
            })
        });
        instant.map(|instant| instant.as_nanosecond()).ok_or_else(|| Problem::new(
            format!("time {} has the zone abbreviation {abbreviation}, which does not fix an offset", quoted(text)),
            "name the zone that uses it, as in --time-zone America/New_York, or write offsets such as -05:00",
        ))
    }

    fn local(
        &mut self,
        text: &str,
        local: civil::DateTime,
        zone: Option<&TimeZone>,
    ) -> Result<i128, Problem> {
        self.saw_absolute |= zone.is_some();
        let zone = zone.or(self.options.time_zone.as_ref());
        self.assumed_utc |= zone.is_none();
        let readings = zone
            .cloned()
            .unwrap_or(TimeZone::UTC)
            .to_ambiguous_timestamp(local);
        if readings.is_ambiguous() {
            return Err(Problem::new(
                format!(
                    "time {} is skipped or repeated when the clocks change in its zone",
                    quoted(text)
                ),
                "write its offset after it, such as -05:00",
            ));
        }
        readings
            .unambiguous()
            .map(|instant| instant.as_nanosecond())
            .map_err(|_| out_of_range(text))
    }

    fn date(&mut self, text: &str, parts: &DateText<'_>) -> Result<civil::Date, Problem> {
        let order = self.options.date_order;
        let short_year = || {
            Problem::new(
                format!("date {} has no four-digit year", quoted(text)),
                "give the order of its parts with --date-order dmy, mdy or ymd",
            )
        };
        let (year, month, day) = match (parts.month, &parts.numbers[..]) {
            (
                Some(month),
                &[year @ Number { digits: 4, .. }, day] | &[day, year @ Number { digits: 4, .. }],
            ) => (year, month, day.value),
            (Some(month), &[first, second]) => match order.ok_or_else(short_year)? {
                DateOrder::Ymd => (first, month, second.value),
                DateOrder::Dmy | DateOrder::Mdy => (second, month, first.value),
            },
            (None, &[year @ Number { digits: 4, .. }, month, day]) => {
                (year, month.value, day.value)
            }
            (None, &[first, second, last]) => {
                let order = match order {
                    Some(order) => order,
                    None if last.digits == 4 => {
                        self.evident_order(text, first.value, second.value)?
                    }
                    None => return Err(short_year()),
                };
                match order {
                    DateOrder::Dmy => (last, second.value, first.value),
                    DateOrder::Mdy => (last, first.value, second.value),
                    DateOrder::Ymd => (first, second.value, last.value),
                }
            }
            (None, []) if parts.clock.is_some() => {
                return Err(Problem::new(
                    format!("time {} has no date", quoted(text)),
                    "add the date, or name its column with --columns date=COLUMN",
                ));
            }
            _ => return Err(unreadable(text)),
        };
        let century = match year {
            Number { digits: 4, .. } => 0,
            Number { value: 69.., .. } => 1900,
            _ => 2000,
        };
        date(century + year.value, month, day).ok_or_else(|| {
            Problem::new(
                format!("date {} does not exist", quoted(text)),
                "correct it, or check --date-order",
            )
        })
    }

    fn evident_order(&mut self, text: &str, first: i16, second: i16) -> Result<DateOrder, Problem> {
        let order = match (first > 12, second > 12) {
            _ if first == second => return Ok(DateOrder::Dmy),
            (true, _) => DateOrder::Dmy,
            (false, true) => DateOrder::Mdy,
            (false, false) => {
                return Err(Problem::new(
                    format!(
                        "date {} is ambiguous: the day or the month could come first",
                        quoted(text)
                    ),
                    "pass --date-order dmy or --date-order mdy",
                ));
            }
        };
        if *self.order_seen.get_or_insert(order) != order {
            return Err(Problem::new(
                format!(
                    "date {} has day and month in the other order than an earlier row",
                    quoted(text)
                ),
                "write every date of a file in one order",
            ));
        }
        Ok(order)
    }
}

fn date(year: i16, month: i16, day: i16) -> Option<civil::Date> {
    civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn unreadable(text: &str) -> Problem {
    Problem::new(
        format!("cannot read {} as a time", quoted(text)),
        "write it as 2025-03-14T09:30:00Z, or as Unix seconds",
    )
}

fn out_of_range(text: &str) -> Problem {
    Problem::new(
        format!("time {} is outside the years 1678 to 2261", quoted(text)),
        "correct it, or say what a number counts with --time-unit",
    )
}

/// The zone with this IANA name or fixed offset.
pub fn parse_time_zone(name: &str) -> Result<TimeZone, String> {
    let fixed = || {
        let text = format!("00:00{name}");
        let parts = DateText::parse(&text)
            .filter(|parts| parts.numbers.is_empty() && parts.abbreviation.is_none())?;
        Offset::from_seconds(parts.offset_seconds?)
            .ok()
            .map(TimeZone::fixed)
    };
    fixed()
        .or_else(|| TimeZone::get(name).ok())
        .ok_or_else(|| "expected a zone such as Europe/Paris, UTC or +05:30".to_owned())
}

/// A length of time: seconds, or a spelling such as `90s`, `4h`, `1h30m` or `2d`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let nanos = match Decimal::parse(text) {
        Some(seconds) => Some(seconds.billionths),
        None => text
            .parse::<Span>()
            .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()))
            .ok()
            .map(|duration| duration.as_nanos()),
    };
    let nanos = nanos.and_then(|nanos| u64::try_from(nanos).ok());
    nanos.map(Duration::from_nanos).ok_or_else(|| {
        "expected seconds, or a length of time such as 90s, 15m, 4h or 2d".to_owned()
    })
}
