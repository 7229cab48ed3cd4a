//! From the numbers of a written date to the day that they mean.

use geogrant_model::text::quoted_excerpt;
use jiff::civil;

use super::Problem;
use super::date_text::{DateText, Number};
use super::time::unreadable;

/// The order of a date's numbers.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

/// Reads the dates of one file.
pub(super) struct Calendar {
    order: Option<DateOrder>,
    /// The order that an earlier date such as 25/12/2024 has shown.
    order_seen: Option<DateOrder>,
}

impl Calendar {
    pub fn new(order: Option<DateOrder>) -> Self {
        Self {
            order,
            order_seen: None,
        }
    }

    pub fn date(&mut self, text: &str, parts: &DateText<'_>) -> Result<civil::Date, Problem> {
        let order = self.order;
        let short_year = || {
            Problem::new(
                format!("date {} has no four-digit year", quoted_excerpt(text)),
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
                    format!("time {} has no date", quoted_excerpt(text)),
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
                format!("date {} does not exist", quoted_excerpt(text)),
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
                        quoted_excerpt(text)
                    ),
                    "pass --date-order dmy or --date-order mdy",
                ));
            }
        };
        if *self.order_seen.get_or_insert(order) != order {
            return Err(Problem::new(
                format!(
                    "date {} has day and month in the other order than an earlier row",
                    quoted_excerpt(text)
                ),
                "write every date of a file in one order",
            ));
        }
        Ok(order)
    }
}

pub(super) fn date(year: i16, month: i16, day: i16) -> Option<civil::Date> {
    civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}
