//! The columns that no role has claimed. Ignoring one can widen access, so the likely cases get a warning.

use geogrant_compiler::internal::closest;
use geogrant_model::text::quoted_excerpt;

use super::columns::Columns;
use super::coordinate::is_number;
use super::date_text::DateText;
use super::layout::Detector;
use super::names::{is_among, normalise};
use super::record::Record;
use super::sample::{SampleRow, plain};
use super::{Coordinate, Role, TableKind};

const KINDS: &str = "type category placetype class";
const SHAPES: &str = "wkt geom geometry thegeom shape point position coordinate coordinates coords latlon latlng latlong";
const ENDS: &str = "duration expires expiry expiresin expiresat timeout timetolive lifetime until end endtime checkout checkouttime";
const SELECTORS: &str = "tag role relation relationship type kind status state";

/// A column with no role, and the cells that the sample has in it.
struct Spare<'a> {
    column: usize,
    heading: &'a str,
    name: String,
    values: Vec<&'a str>,
}

impl Spare<'_> {
    fn holds_any(&self, words: &str) -> bool {
        self.values
            .iter()
            .any(|value| is_among(&normalise(value), words))
    }

    /// With `has_date`, only a time of day adds anything.
    fn holds_times(&self, has_date: bool) -> bool {
        self.values.first().is_some_and(|value| {
            let whole = value.split(['.', ',']).next().unwrap_or_default();
            let is_unix = matches!(whole.len(), 10 | 13 | 16 | 19) && whole.starts_with('1');
            if is_number(value) {
                return is_unix;
            }
            DateText::parse(value)
                .is_some_and(|parts| parts.clock.is_some() || (!has_date && parts.has_date()))
        })
    }

    /// A column with no name and 0 and 1 in it is more likely to number the rows.
    fn holds_yes_and_no(&self) -> bool {
        !self.name.is_empty()
            && self.holds_any("false no n f 0")
            && (self.values.iter())
                .all(|value| is_among(&value.to_lowercase(), "true yes y t 1 false no n f 0"))
    }

    fn suggests_positions(&self) -> bool {
        let is_degrees =
            |value: &&str| value.contains(['.', ',']) && Coordinate::parse("0", value).is_ok();
        match &*self.name {
            "" => !self.values.is_empty() && self.values.iter().all(is_degrees),
            "altitude" => false,
            name => is_among(name, SHAPES) || closest(name, ["latitude", "longitude"]).is_some(),
        }
    }
}

impl Detector<'_> {
    /// Finds the kinds of places by their values, and warns at `first` of what else `rows` suggest.
    /// `header` is empty for a table without one.
    pub(super) fn consider_spare_columns(
        &self,
        first: &SampleRow,
        header: &Record,
        rows: &[SampleRow],
        columns: &mut Columns,
    ) {
        let mut spare: Vec<Spare<'_>> = (0..first.record.len())
            .filter(|&column| !columns.uses(column))
            .map(|column| Spare {
                column,
                heading: header.get(column),
                name: normalise(header.get(column)),
                values: plain(rows)
                    .map(|row| row.get(column))
                    .filter(|value| !value.is_empty())
                    .collect(),
            })
            .filter(|spare| !spare.heading.is_empty() || !spare.values.is_empty())
            .collect();
        if self.is_open(columns, Role::Kind)
            && let Some(at) = (spare.iter())
                .position(|spare| is_among(&spare.name, KINDS) && self.holds_kinds(spare))
        {
            columns.set(Role::Kind, spare.remove(at).column);
        }
        let warn = |column: usize, doubt: &str| {
            let name = match header.get(column) {
                "" => (column + 1).to_string(),
                heading => quoted_excerpt(heading),
            };
            self.warnings
                .at(self.origin(first), format_args!("column {name} {doubt}"));
        };
        let mut told = Vec::new();
        for spare in &spare {
            if let Some(doubt) = self
                .doubt(spare, columns)
                .filter(|doubt| !told.contains(doubt))
            {
                told.push(doubt);
                warn(spare.column, doubt);
            }
        }
        if self.kind == TableKind::Checkins
            && let Some(column) = columns.get(Role::User)
            && normalise(header.get(column)) == "id"
            && !spare.is_empty()
            && !self.options.columns.mention(Role::User)
        {
            warn(
                column,
                "is read as the user, though it may number the rows; name the user column with --columns user=NAME",
            );
        }
    }

    /// Whether the table could have a column for `role`, has none, and the user has not said so.
    fn is_open(&self, columns: &Columns, role: Role) -> bool {
        self.kind.roles().contains(&role)
            && columns.get(role).is_none()
            && !self.options.columns.mention(role)
    }

    fn holds_kinds(&self, spare: &Spare<'_>) -> bool {
        (self.place_kinds.iter()).any(|kind| spare.values.contains(&kind.as_str()))
    }

    fn doubt(&self, spare: &Spare<'_>, columns: &Columns) -> Option<&'static str> {
        let is_open = |role: Role| self.is_open(columns, role);
        let is_end = is_among(&spare.name, ENDS)
            || spare.name.starts_with("ttl")
            || is_among(&spare.name, "tll tttl tlt tl");
        let rows_are_confirmed =
            (self.kind.required().iter()).all(|&role| self.options.columns.mention(role));
        let selects_rows = !rows_are_confirmed
            && match self.kind {
                TableKind::Links | TableKind::Tags | TableKind::Settings => {
                    is_among(&spare.name, SELECTORS) || spare.holds_yes_and_no()
                }
                TableKind::Checkins => spare.holds_any("checkout checkedout out exit leave"),
                TableKind::Places => false,
            };
        let is_place_id = self.kind == TableKind::Places
            && !rows_are_confirmed
            && (self.options.place_id.as_ref())
                .is_some_and(|name| name.eq_ignore_ascii_case(spare.heading));
        Some(if selects_rows {
            "is ignored, so every row counts whatever it says; delete the rows that should not, or confirm the other columns with --columns"
        } else if is_place_id {
            "is ignored, since --place-id is for GeoJSON; name the place column with --columns place=NAME"
        } else if self.kind == TableKind::Places && spare.name.contains("radius") {
            "is ignored, so no place is a circle; make one with a place event that has lat, lon and radius"
        } else if is_open(Role::Ttl) && is_end {
            "is ignored, so it ends no check-in; name a column of durations with --columns ttl=COLUMN, or confirm with --columns ttl="
        } else if is_open(Role::Time) && spare.holds_times(!is_open(Role::Date)) {
            "looks like times but is ignored, so it does not order the rows; name the time column with --columns time=COLUMN"
        } else if is_open(Role::Kind) && self.holds_kinds(spare) {
            "holds a declared kind but is ignored; name the kind column with --columns kind=COLUMN"
        } else if is_open(Role::Lat) && spare.suggests_positions() {
            "looks like positions but is ignored; name columns of degrees with --columns lat=COLUMN,lon=COLUMN, or give shapes as GeoJSON"
        } else {
            return None;
        })
    }
}
