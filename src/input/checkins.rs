//! Check-in tables, gathered and put in time order.

use std::collections::HashMap;
use std::time::Duration;

use geogrant_model::text::quoted_excerpt;

use super::duration::parse_duration_in;
use super::names::{is_among, normalise, stated_unit};
use super::time::TimeReader;
use super::{
    Coordinate, InputError, Lines, Origin, Problem, ReadOptions, Role, Row, Table, TableKind,
    Warnings,
};
use crate::{Event, Position, Time};

/// Rows that put one place further apart than this probably mean two places with one name.
const PLACE_SPREAD_METRES: f64 = 1_000.0;
const ZONE_HEADINGS: &str = "tz timezone zone offset utcoffset tzoffset timezoneoffset";

/// One check-in. With neither place nor coordinate, the user is nowhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CheckinRow<'a> {
    /// Where the row is.
    pub origin: Origin<'a>,
    /// Who checks in.
    pub user: &'a str,
    /// Nanoseconds since 1970.
    pub time: Option<i64>,
    /// The named place.
    pub place: Option<&'a str>,
    /// The user's position, or that of the place.
    pub coordinate: Option<Coordinate>,
    /// How long it lasts.
    pub ttl: Option<Duration>,
}

impl CheckinRow<'_> {
    /// Its event.
    pub fn event(&self) -> Result<Event, InputError> {
        let position = match (self.place, self.coordinate) {
            (Some(place), Some(point)) => Some(Position::place_at(place, point.lat, point.lon)),
            (Some(place), None) => Some(Ok(Position::place(place))),
            (None, Some(point)) => Some(Position::coordinate(point.lat, point.lon)),
            (None, None) => None,
        };
        let position = position
            .transpose()
            .map_err(|error| Problem::new(error.to_string(), "").at(self.origin))?;
        let event = match (position, self.ttl) {
            (Some(position), Some(ttl)) => Event::checkin_for(self.user, position, ttl),
            (Some(position), None) => Event::checkin(self.user, position),
            (None, _) => Event::checkout(self.user),
        };
        Ok(match self.time {
            Some(nanos) => event.at(Time::from_unix_nanos(nanos)),
            None => event,
        })
    }
}

/// The rows of every check-in table. They must all be held to be sorted, so their ids share one buffer.
#[derive(Default)]
pub struct Checkins {
    files: Vec<String>,
    ids: String,
    rows: Vec<Stored>,
    latest: Option<i64>,
    nowhere: Count,
    at_zero: Count,
    assumed_utc: Option<usize>,
    saw_absolute: bool,
    is_strict: bool,
}

struct Stored {
    /// The row's time; without one, the latest before it, which keeps it behind those rows.
    order: i64,
    file: usize,
    line: u64,
    content: Result<Content, Box<InputError>>,
}

struct Content {
    ids_start: usize,
    user_length: u16,
    place_length: u16,
    has_time: bool,
    coordinate: Option<Coordinate>,
    ttl: Option<Duration>,
}

#[derive(Default)]
struct Count {
    rows: u64,
    first: String,
}

impl Count {
    fn add(&mut self, origin: Origin<'_>) {
        if self.rows == 0 {
            self.first = origin.to_string();
        }
        self.rows += 1;
    }

    fn describe(&self, what: &str) -> Option<String> {
        let noun = if self.rows == 1 { "row" } else { "rows" };
        (self.rows > 0).then(|| format!("{} {noun} {what} (first at {})", self.rows, self.first))
    }
}

impl Checkins {
    /// For a policy file that may say `strict;`, under which a row at 0,0 is rejected in its turn.
    pub fn new(is_strict: bool) -> Self {
        Self {
            is_strict,
            ..Self::default()
        }
    }

    /// Adds a table. With `keep_going`, a row that has a readable time but some other fault keeps its
    /// turn, and comes out of [`Self::rows`] as an error.
    pub fn read(
        &mut self,
        lines: Lines,
        options: &ReadOptions,
        keep_going: bool,
    ) -> Result<(), InputError> {
        let file = self.files.len();
        self.files.push(lines.origin().file.to_owned());
        let (warnings, first_row) = (lines.warnings().clone(), self.rows.len());
        let mut table = Table::open(lines, TableKind::Checkins, &[], options)?;
        let mut times = TimeReader::new(options, table.heading(Role::Time));
        let ttl_unit = stated_unit(table.heading(Role::Ttl)).unwrap_or(Duration::from_secs(1));
        while let Some(row) = table.next_row()? {
            let time = times
                .read(row.cell(Role::Date), row.cell(Role::Time))
                .map_err(|problem| row.fault(problem))?;
            self.latest = self.latest.max(time);
            let content = match self.content(&row, time.is_some(), ttl_unit) {
                Err(error) if !keep_going => return Err(error),
                content => content.map_err(Box::new),
            };
            self.rows.push(Stored {
                order: time.or(self.latest).unwrap_or(i64::MIN),
                file,
                line: row.origin.line,
                content,
            });
        }
        self.saw_absolute |= times.saw_absolute;
        self.assumed_utc = self.assumed_utc.or(times.assumed_utc.then_some(file));
        if times.assumed_utc
            && let Some(heading) = table
                .spare_headings()
                .find(|heading| is_among(&normalise(heading), ZONE_HEADINGS))
        {
            warnings.general(format_args!(
                "{}: column {} is ignored, and times with no offset are read as UTC; write each offset after its time, or pass --time-zone",
                self.files[file], quoted_excerpt(heading)
            ));
        }
        if !table.heading(Role::Place).is_empty() && !options.columns.mention(Role::Place) {
            self.warn_of_scattered_place(first_row, &warnings);
        }
        Ok(())
    }

    /// A column of names, such as those of a chain's shops, makes one place of several.
    fn warn_of_scattered_place(&self, first_row: usize, warnings: &Warnings) {
        let mut firsts = HashMap::new();
        for row in self.rows[first_row..]
            .iter()
            .filter_map(|row| self.row(row).ok())
        {
            let (Some(place), Some(point)) = (row.place, row.coordinate) else {
                continue;
            };
            let &mut (first, line) = firsts.entry(place).or_insert((point, row.origin.line));
            if first != point
                && let Some(metres) = first.metres_to(point)
                && metres > PLACE_SPREAD_METRES
            {
                return warnings.at(row.origin, format_args!(
                    "the place {} is {:.0} km from where line {line} has it, but everyone there is read as together; \
                     confirm the column with --columns place=NAME, or ignore it with --columns place=",
                    quoted_excerpt(place), metres / 1_000.0
                ));
            }
        }
    }

    fn content(
        &mut self,
        row: &Row<'_>,
        has_time: bool,
        ttl_unit: Duration,
    ) -> Result<Content, InputError> {
        let user = row.id(Role::User)?;
        let place = row.optional_id(Role::Place)?.unwrap_or_default();
        let coordinate = row.coordinate()?;
        let ttl = match row.cell(Role::Ttl) {
            "" => None,
            text => Some(parse_duration_in(text, ttl_unit).map_err(|remedy| {
                row.fault(Problem::new(
                    format!("cannot read {} as a ttl", quoted_excerpt(text)),
                    remedy,
                ))
            })?),
        };
        match coordinate {
            None if place.is_empty() => self.nowhere.add(row.origin),
            Some(point) if !self.is_strict && point.lat == 0.0 && point.lon == 0.0 => {
                self.at_zero.add(row.origin)
            }
            _ => {}
        }
        let ids_start = self.ids.len();
        self.ids.push_str(user);
        self.ids.push_str(place);
        const _: () = assert!(super::MAX_ID_BYTES <= u16::MAX as usize);
        Ok(Content {
            ids_start,
            user_length: user.len() as u16,
            place_length: place.len() as u16,
            has_time,
            coordinate,
            ttl,
        })
    }

    /// Sorts the rows by time, keeping file order among equals, and warns of what is suspect.
    pub fn finish(&mut self, warnings: &Warnings) {
        self.rows.sort_by_cached_key(|row| row.order);
        let counts = [
            self.nowhere.describe("with no position, read as nowhere"),
            self.at_zero.describe("at 0,0, read as a real position"),
        ];
        let counts: Vec<String> = counts.into_iter().flatten().collect();
        if !counts.is_empty() {
            warnings.general(format_args!("check-ins: {}", counts.join("; ")));
        }
        if let Some(file) = self.assumed_utc.filter(|_| self.saw_absolute) {
            warnings.general(format_args!(
                "{}: times with no offset are read as UTC and sorted among times that have one; name their zone with --time-zone", self.files[file]
            ));
        }
    }

    /// The rows, in time order once [`Self::finish`] has been called.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Result<CheckinRow<'_>, &InputError>> {
        self.rows.iter().map(|row| self.row(row))
    }

    fn row<'a>(&'a self, row: &'a Stored) -> Result<CheckinRow<'a>, &'a InputError> {
        let content = row.content.as_ref().map_err(|error| &**error)?;
        let (user, rest) = self.ids[content.ids_start..].split_at(content.user_length.into());
        Ok(CheckinRow {
            origin: Origin {
                file: &self.files[row.file],
                line: row.line,
            },
            user,
            time: content.has_time.then_some(row.order),
            place: Some(&rest[..content.place_length.into()]).filter(|place| !place.is_empty()),
            coordinate: content.coordinate,
            ttl: content.ttl,
        })
    }
}
