//! Files of places: tables and GeoJSON, with ids that are unique over all of them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use geogrant_model::text::quoted_excerpt;
use serde_json::Value;

use super::table::looks_like_json;
use super::{
    Coordinate, Features, Framing, InputError, JsonValues, Lines, Origin, Problem, ReadOptions,
    Role, Table, TableKind,
};
use crate::{Event, Geometry};

/// One place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlaceRow<'a> {
    /// Where its row or feature starts.
    pub origin: Origin<'a>,
    /// Its id.
    pub id: &'a str,
    /// Its kind.
    pub kind: Option<&'a str>,
    /// Its geometry.
    pub shape: Option<Shape<'a>>,
}

impl PlaceRow<'_> {
    /// The event that creates it, unless its geometry is invalid.
    pub fn event(&self) -> Result<Event, InputError> {
        let geometry = self.shape.map(|shape| match shape {
            Shape::Point(point) => Geometry::point(point.lat, point.lon),
            Shape::GeoJson(geometry) => Geometry::from_geojson(geometry),
        });
        let geometry = geometry.transpose().map_err(|error| {
            Problem::new(format!("place {}: {error}", quoted_excerpt(self.id)), "").at(self.origin)
        })?;
        Ok(Event::place(self.id, self.kind, geometry))
    }
}

/// A place's geometry as its file gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape<'a> {
    /// A table's latitude and longitude.
    Point(Coordinate),
    /// A feature's `geometry` member.
    GeoJson(&'a Value),
}

/// Reads all the place files of a run.
pub struct PlaceReader<'a> {
    kinds: &'a [String],
    files: Vec<String>,
    seen: HashMap<Box<str>, Seen>,
}

struct Seen {
    file: usize,
    line: u64,
    /// What a table row said, since saying the same again is harmless. `None` for a feature.
    row: Option<(Option<usize>, Option<Coordinate>)>,
}

impl<'a> PlaceReader<'a> {
    /// A reader for policies that declare these kinds.
    pub fn new(kinds: &'a [String]) -> Self {
        Self {
            kinds,
            files: Vec::new(),
            seen: HashMap::new(),
        }
    }

    /// Hands each place of a file to `visit`. `kind` is that of the whole file.
    pub fn read<E: From<InputError>>(
        &mut self,
        mut lines: Lines,
        kind: Option<&str>,
        options: &ReadOptions,
        mut visit: impl FnMut(PlaceRow<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        // GeoJSON is often one long line.
        lines.set_max_bytes(
            usize::try_from(options.max_decompressed)
                .unwrap_or(usize::MAX)
                .max(super::MAX_JSON_BYTES),
        );
        while lines.advance()? {
            if !lines.text().trim().is_empty() {
                lines.hold();
                break;
            }
        }
        if looks_like_json(lines.text()) {
            let warnings = lines.warnings().clone();
            let mut features = Features::new(kind, options, warnings.clone());
            let max_bytes = usize::MAX;
            let mut values = JsonValues::new(lines, Framing::Brackets { max_bytes });
            while values.advance()? {
                features.read(&values, self, &mut visit)?;
            }
            if features.count == 0 {
                let file = values.origin().file;
                warnings.general(format_args!("{file}: the file has no features"));
            }
            return Ok(());
        }
        let mut table = Table::open(lines, TableKind::Places, self.kinds, options)?;
        while let Some(row) = table.next_row()? {
            let own_kind = Some(row.cell(Role::Kind)).filter(|kind| !kind.is_empty());
            if let (Some(own), Some(given)) = (own_kind, kind)
                && own != given
            {
                return Err(row
                    .fault(Problem::new(
                        format!(
                            "the row has the kind {}, but --places says {given}",
                            quoted_excerpt(own)
                        ),
                        "leave the kind out of --places, or ignore the column with --columns kind=",
                    ))
                    .into());
            }
            let place = PlaceRow {
                origin: row.origin,
                id: row.id(Role::Place)?,
                kind: kind.or(own_kind),
                shape: row.coordinate()?.map(Shape::Point),
            };
            self.admit(&place, true)
                .map_err(|problem| row.fault(problem))?;
            visit(place)?;
        }
        Ok(())
    }

    pub(super) fn has_kinds(&self) -> bool {
        !self.kinds.is_empty()
    }

    /// Refuses an undeclared kind, and an id that is taken.
    pub(super) fn admit(&mut self, place: &PlaceRow<'_>, is_row: bool) -> Result<(), Problem> {
        if self
            .files
            .last()
            .is_none_or(|file| file != place.origin.file)
        {
            self.files.push(place.origin.file.to_owned());
        }
        let kind = place
            .kind
            .map(|kind| {
                self.kinds
                    .iter()
                    .position(|known| known == kind)
                    .ok_or_else(|| {
                        let declared = if self.kinds.is_empty() {
                            "none".to_owned()
                        } else {
                            self.kinds.join(", ")
                        };
                        let other = if is_row {
                            "ignore the column with --columns kind="
                        } else {
                            "give the file one kind with --places KIND=FILE"
                        };
                        Problem::new(
                            format!(
                                "unknown kind {} (the policies declare {declared})",
                                quoted_excerpt(kind)
                            ),
                            format!("declare it with `kind`, or {other}"),
                        )
                    })
            })
            .transpose()?;
        let point = match place.shape {
            Some(Shape::Point(point)) => Some(point),
            _ => None,
        };
        let row = is_row.then_some((kind, point));
        match self.seen.entry(place.id.into()) {
            Entry::Vacant(entry) => {
                entry.insert(Seen {
                    file: self.files.len() - 1,
                    line: place.origin.line,
                    row,
                });
                Ok(())
            }
            Entry::Occupied(entry) if is_row && entry.get().row == row => Ok(()),
            Entry::Occupied(entry) => {
                let first = Origin {
                    file: &self.files[entry.get().file],
                    line: entry.get().line,
                };
                let option = if is_row {
                    "--columns place=COLUMN"
                } else {
                    "--place-id PROPERTY"
                };
                Err(Problem::new(
                    format!(
                        "duplicate place id {}, already used at {first}",
                        quoted_excerpt(place.id)
                    ),
                    format!("rename one of the two, or choose unique ids with {option}"),
                ))
            }
        }
    }
}
