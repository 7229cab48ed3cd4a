//! Works out a table's delimiter, header and columns from its first lines.

use geogrant_model::text::quoted_excerpt;

use super::columns::{Columns, list_header};
use super::coordinate::is_number;
use super::header::Headed;
use super::record::Record;
use super::sample::{Sample, SampleLine, SampleRow, plain, usual_width};
use super::{
    ColumnChoices, Delimiter, InputError, Origin, Problem, ReadOptions, Role, TableKind, Warnings,
};

/// Those that are least likely to occur inside a cell come first.
const MARKS: [Delimiter; 3] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b','),
];
/// Common inside ids, so it counts only when a header confirms it.
const PIPE: Delimiter = Delimiter::Byte(b'|');

/// How a table is laid out.
pub(super) struct Layout {
    pub delimiter: Delimiter,
    /// Empty if there is none.
    pub header: Record,
    pub columns: Columns,
    /// No row may have text beyond this many cells.
    pub width: usize,
    /// A row with fewer cells than this lacks a value that the others have.
    pub full_width: usize,
    /// Lines before this one are titles or the header.
    pub first_line: u64,
}

/// What is known of a table before its layout.
pub(super) struct Detector<'a> {
    pub file: &'a str,
    pub kind: TableKind,
    /// The kinds of place that the policies declare.
    pub place_kinds: &'a [String],
    pub options: &'a ReadOptions,
    pub warnings: &'a Warnings,
}

impl Detector<'_> {
    /// `None` if the file has no rows at all.
    pub fn detect(&self, lines: &[SampleLine]) -> Result<Option<Layout>, InputError> {
        // Excel's way of declaring the delimiter.
        let declared = lines.first().and_then(|line| {
            line.text
                .trim_matches('"')
                .strip_prefix("sep=")?
                .get(..1)?
                .parse()
                .ok()
        });
        let lines = &lines[usize::from(declared.is_some())..];
        let delimiters = match self.options.delimiter.or(declared) {
            Some(delimiter) => vec![delimiter],
            None => [&MARKS[..], &[Delimiter::None, PIPE, Delimiter::Spaces]].concat(),
        };
        let samples: Vec<Sample> = delimiters
            .iter()
            .map(|&delimiter| Sample::split(lines, delimiter, self.options))
            .collect();
        if samples.iter().any(|sample| sample.rows.is_empty()) {
            return Ok(None);
        }
        let likeliest = self.likeliest(&samples);
        if self.options.header != Some(false)
            && let Some(mut headed) = self.find_header(&samples)
        {
            if headed.header.record.len() == 1 && likeliest.delimiter != Delimiter::Spaces {
                headed.delimiter = likeliest.delimiter;
            }
            self.check_titles(&headed)?;
            return self.with_header(&headed).map(Some);
        }
        let rows = self.without_titles(likeliest);
        let Some((first, below)) = rows.split_first() else {
            return Ok(None);
        };
        if self
            .options
            .header
            .unwrap_or_else(|| self.is_unusual_header(first, below))
        {
            let headed = Headed {
                delimiter: likeliest.delimiter,
                above: &[],
                header: first,
                below,
            };
            return self.with_header(&headed).map(Some);
        }
        self.without_header(likeliest.delimiter, first, rows)
            .map(Some)
    }

    pub fn origin(&self, row: &SampleRow) -> Origin<'_> {
        Origin {
            file: self.file,
            line: row.line,
        }
    }

    fn name_columns(&self) -> String {
        format!(
            "name the columns, as in --columns {}:{}",
            self.file,
            self.kind.example_columns()
        )
    }

    /// The sample whose delimiter best explains the rows, header or no header.
    fn likeliest<'s>(&self, samples: &'s [Sample]) -> &'s Sample {
        let marked = || {
            samples
                .iter()
                .filter(|sample| MARKS.contains(&sample.delimiter))
        };
        let spaced = samples.iter().filter(|sample| {
            // Ids hold spaces too, so where one column is enough it takes a coordinate to show more.
            let ends_in_number =
                |row: &Record| row.width() >= 3 && is_number(row.get(row.width() - 1));
            sample.delimiter == Delimiter::Spaces
                && match self.kind {
                    TableKind::Tags => false,
                    TableKind::Places => plain(&sample.rows).last().is_some_and(|row| {
                        ends_in_number(row) && is_number(row.get(row.width() - 2))
                            || (row.width() == 2
                                && self.place_kinds.iter().any(|kind| kind == row.get(1)))
                    }),
                    TableKind::Links | TableKind::Settings | TableKind::Checkins => true,
                }
        });
        let split = || {
            marked()
                .chain(spaced.clone())
                .filter(|sample| usual_width(&sample.rows) >= 2)
        };
        // In `ann 40,7 -73,9` the commas are decimal ones.
        let is_degrees = |cell: &str| is_number(cell) && !cell.ends_with(',');
        let has_coordinate = |row: &Record| {
            (2..row.len()).any(|at| is_degrees(row.get(at - 1)) && is_degrees(row.get(at)))
        };
        let spaces_part_coordinates = self.kind != TableKind::Links
            && spaced
                .clone()
                .any(|sample| plain(&sample.rows).all(has_coordinate));
        let fits = |sample: &&Sample| {
            !(spaces_part_coordinates && sample.delimiter == Delimiter::Byte(b','))
        };
        (split().find(fits).or_else(|| split().next()))
            .or_else(|| marked().find(|sample| plain(&sample.rows).any(|row| row.len() > 1)))
            .or_else(|| {
                samples
                    .iter()
                    .find(|sample| sample.delimiter == Delimiter::None)
            })
            .unwrap_or(&samples[0])
    }

    fn with_header(&self, headed: &Headed<'_>) -> Result<Layout, InputError> {
        let header = &headed.header.record;
        let choices = &self.options.columns;
        let at_header = |problem: Problem| problem.at(self.origin(headed.header));
        let mut columns = Columns::chosen(choices, header).map_err(at_header)?;
        columns
            .add_by_name(self.kind, self.options, header)
            .map_err(at_header)?;
        // With no column to spare, those left over can only have the roles left over.
        if header.width() == self.kind.required().len() {
            let is_inferred =
                columns.lacks(self.kind).is_some() && *choices == ColumnChoices::default();
            for column in 0..header.width() {
                if !columns.uses(column)
                    && let Some(role) = columns.lacks(self.kind)
                {
                    columns.set(role, column);
                }
            }
            if is_inferred && columns.get(Role::From) == Some(1) {
                self.warnings.at(self.origin(headed.header), format_args!(
                    "links are read from {} to {}; confirm or correct that with --columns from=NAME,to=NAME",
                    quoted_excerpt(header.get(1)), quoted_excerpt(header.get(0))
                ));
            }
        } else if self.options.header == Some(true) && columns.used().next().is_none() {
            for (column, &role) in self
                .kind
                .by_position(header.width())
                .unwrap_or_default()
                .iter()
                .take(header.width())
                .enumerate()
            {
                columns.set(role, column);
            }
        }
        self.check_columns(&columns, header, header.len())
            .map_err(at_header)?;
        self.consider_spare_columns(headed.header, header, headed.below, &mut columns);
        Ok(Layout {
            delimiter: headed.delimiter,
            header: header.clone(),
            width: header.len(),
            full_width: columns.used().max().map_or(0, |last| last + 1),
            columns,
            first_line: headed.header.last_line + 1,
        })
    }

    fn without_header(
        &self,
        delimiter: Delimiter,
        first: &SampleRow,
        rows: &[SampleRow],
    ) -> Result<Layout, InputError> {
        let choices = &self.options.columns;
        let header = Record::default();
        let at_first = |problem: Problem| problem.at(self.origin(first));
        let mut columns = Columns::chosen(choices, &header).map_err(at_first)?;
        let usual = usual_width(rows);
        let widest = plain(rows).map(Record::width).max().unwrap_or(usual);
        let mut width = plain(rows).map(Record::len).max().unwrap_or(usual);
        if columns.lacks(self.kind).is_some() {
            let roles = [widest, usual, width]
                .into_iter()
                .find_map(|width| self.kind.by_position(width))
                .ok_or_else(|| {
                    let count = if usual == 1 {
                        "1 column".to_owned()
                    } else {
                        format!("{usual} columns")
                    };
                    at_first(Problem::new(
                        format!("cannot tell what a table of {count} and no known header holds"),
                        format!(
                            "add a header, or {}, or set --delimiter",
                            self.name_columns()
                        ),
                    ))
                })?;
            for (column, &role) in roles.iter().enumerate() {
                if !choices.mention(role) && !columns.uses(column) {
                    columns.set(role, column);
                }
            }
            width = roles.len();
        }
        self.check_columns(&columns, &header, width)
            .map_err(at_first)?;
        self.consider_spare_columns(first, &header, rows, &mut columns);
        let full_width = columns.used().max().map_or(0, |last| last + 1).min(widest);
        Ok(Layout {
            delimiter,
            header,
            columns,
            width,
            full_width,
            first_line: first.line,
        })
    }

    fn check_columns(
        &self,
        columns: &Columns,
        header: &Record,
        width: usize,
    ) -> Result<(), Problem> {
        let has = |role: Role| columns.get(role).is_some();
        if let Some(beyond) = columns.used().find(|&column| column >= width) {
            return Err(Problem::new(
                format!(
                    "--columns names column {}, but the table has {width}",
                    beyond + 1
                ),
                "correct the position, or set --delimiter",
            ));
        }
        let missing = match columns.lacks(self.kind) {
            Some(role) => role.to_string(),
            None if has(Role::Lat) && !has(Role::Lon) => Role::Lon.to_string(),
            None if has(Role::Lon) && !has(Role::Lat) => Role::Lat.to_string(),
            None if self.kind == TableKind::Checkins && !has(Role::Lat) && !has(Role::Place) => {
                "place, or lat and lon".to_owned()
            }
            None => return Ok(()),
        };
        Err(Problem::new(
            format!("there is no column for {missing}; {}", list_header(header)),
            self.name_columns(),
        ))
    }
}
