//! A table as a stream of rows whose cells are found by role.

use geogrant_model::text::quoted_excerpt;
use serde::de::IgnoredAny;

use super::columns::Columns;
use super::coordinate::Coordinate;
use super::ids::IdWatch;
use super::layout::{Detector, Layout};
use super::names::names_users;
use super::record::{Mark, Record, Split};
use super::sample::{SampleLine, read_ahead};
use super::{
    Comments, Delimiter, InputError, Lines, MAX_ID_BYTES, MAX_ROW_BYTES, MAX_ROW_LINES, Origin,
    Problem, ReadOptions, Role, TableKind,
};

/// A table being read. It holds one row at a time.
pub struct Table {
    kind: TableKind,
    lines: Lines,
    read_ahead: std::vec::IntoIter<SampleLine>,
    layout: Layout,
    comments: Option<Comments>,
    /// The user has said that there is a header, so no later row is in doubt.
    header_is_declared: bool,
    ids: IdWatch,
    /// The columns whose headings promise resources, each with the types that it may hold.
    resource_columns: Vec<(usize, Vec<String>)>,
    text: String,
    record: Record,
    line: u64,
    tally: Tally,
}

/// What is worth a warning once the table has been read.
#[derive(Default)]
struct Tally {
    rows: u64,
    short_rows: u64,
    first_short_line: u64,
    repeated_header_line: Option<u64>,
    /// The line of the latest row, if it is labelled as a total.
    total_line: Option<u64>,
}

impl Table {
    /// Works out the layout from the first lines. `place_kinds` helps to tell a place from a header.
    pub fn open(
        mut lines: Lines,
        kind: TableKind,
        place_kinds: &[String],
        options: &ReadOptions,
    ) -> Result<Self, InputError> {
        lines.set_max_bytes(MAX_ROW_BYTES);
        let mut sample = read_ahead(&mut lines, options)?;
        let file = lines.origin().file;
        refuse_other_formats(&sample, file)?;
        let detector = Detector {
            file,
            kind,
            place_kinds,
            options,
            warnings: lines.warnings(),
        };
        // With no rows in the sample, any that follow it are too wide and so are reported.
        let layout = detector.detect(&sample)?.unwrap_or_else(|| Layout {
            delimiter: Delimiter::None,
            header: Record::default(),
            columns: Columns::default(),
            width: 0,
            full_width: 0,
            first_line: u64::MAX,
        });
        sample.retain(|line| line.number >= layout.first_line);
        let types_in = |column| (options.declared_names).types_under(layout.header.get(column));
        let resource_columns = [Role::User, Role::From]
            .into_iter()
            .filter_map(|role| layout.columns.get(role))
            .map(|column| (column, types_in(column).to_vec()))
            .filter(|(_, types)| !types.is_empty())
            .collect();
        Ok(Self {
            kind,
            resource_columns,
            lines,
            read_ahead: sample.into_iter(),
            layout,
            comments: options.comments,
            header_is_declared: options.header.is_some(),
            ids: IdWatch::default(),
            text: String::new(),
            record: Record::default(),
            line: 0,
            tally: Tally::default(),
        })
    }

    /// The next row of data.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, InputError> {
        loop {
            self.text.clear();
            let Some(line) = self.append_line()? else {
                self.warn_at_end();
                return Ok(None);
            };
            self.line = line;
            if self.split_row()? && self.check_shape()? {
                self.tally.rows += 1;
                self.check_resources()?;
                self.watch_ids();
                return Ok(Some(Row {
                    record: &self.record,
                    columns: &self.layout.columns,
                    origin: self.origin(self.line),
                    may_be_header: self.tally.rows == 1 && self.layout.header.len() == 0,
                }));
            }
        }
    }

    /// The header's name for the column with this role; empty if there is none.
    pub(super) fn heading(&self, role: Role) -> &str {
        let column = self.layout.columns.get(role);
        column.map_or("", |column| self.layout.header.get(column))
    }

    /// The header's names for the columns that have no role.
    pub(super) fn spare_headings(&self) -> impl Iterator<Item = &str> {
        let Layout {
            header, columns, ..
        } = &self.layout;
        (0..header.width())
            .filter(|&column| !columns.uses(column))
            .map(|column| header.get(column))
    }

    /// The name of an ignored column that could hold nothing but users.
    pub(crate) fn spare_user_heading(&self) -> Option<&str> {
        self.spare_headings().find(|heading| names_users(heading))
    }

    /// A bare `17` under `post_id` would be a user, and what the row says would miss the post.
    fn check_resources(&self) -> Result<(), InputError> {
        for (column, types) in &self.resource_columns {
            let id = self.record.get(*column);
            let start = id.split_once(':').map(|(start, _)| start);
            if !id.is_empty() && !types.iter().any(|name| Some(name.as_str()) == start) {
                let heading = quoted_excerpt(self.layout.header.get(*column));
                return Err(self.fault(
                    format!("the column {heading} holds {}, which is not the id of such a resource", quoted_excerpt(id)),
                    format!("write ids in full, as in {}:17, or head the column \"user\" if it holds users too", types[0]),
                ));
            }
        }
        Ok(())
    }

    fn watch_ids(&mut self) {
        let origin = Origin {
            line: self.line,
            ..self.lines.origin()
        };
        for role in [Role::User, Role::Place, Role::From, Role::To] {
            if let Some(column) = self.layout.columns.get(role) {
                self.ids
                    .see(self.record.get(column), origin, self.lines.warnings());
            }
        }
    }

    fn origin(&self, line: u64) -> Origin<'_> {
        Origin {
            line,
            ..self.lines.origin()
        }
    }

    fn fault(&self, cause: impl Into<String>, remedy: impl Into<String>) -> InputError {
        Problem::new(cause, remedy).at(self.origin(self.line))
    }

    fn append_line(&mut self) -> Result<Option<u64>, InputError> {
        if let Some(line) = self.read_ahead.next() {
            self.text.push_str(&line.text);
            return Ok(Some(line.number));
        }
        if !self.lines.advance()? {
            return Ok(None);
        }
        self.text.push_str(self.lines.text());
        Ok(Some(self.lines.origin().line))
    }

    /// Splits the row that starts in `text`. False if it is a comment.
    fn split_row(&mut self) -> Result<bool, InputError> {
        let mark = Mark::of(&self.text, self.comments);
        if matches!(mark, Mark::Comment(_)) {
            return Ok(false);
        }
        let mut split = self.record.split(&self.text, self.layout.delimiter);
        if mark == Mark::Doubtful {
            if self.record.len() < self.layout.full_width.min(2)
                || self.record.width() > self.layout.width
            {
                return Ok(false);
            }
            return Err(self.fault(
                format!("{} could be a comment or a row of data", quoted_excerpt(&self.text)),
                "pass --comments always or --comments never, or put a space after the mark or quotes around the id",
            ));
        }
        for _ in 1..MAX_ROW_LINES {
            if split != Split::InsideQuotes {
                break;
            }
            let length = self.text.len();
            self.text.push('\n');
            if self.append_line()?.is_none() || self.text.len() > MAX_ROW_BYTES {
                break;
            }
            if self.text[length..].contains('"') {
                split = self.record.split(&self.text, self.layout.delimiter);
            }
        }
        if split != Split::Complete {
            return Err(self.fault(
                format!("a quote opens a cell here and does not close it within {MAX_ROW_LINES} lines and {} MiB", MAX_ROW_BYTES >> 20),
                "close the quote; inside a quoted cell, write a quote as two",
            ));
        }
        Ok(true)
    }

    /// False for a row that holds no data.
    fn check_shape(&mut self) -> Result<bool, InputError> {
        let (record, layout) = (&self.record, &self.layout);
        if record.width() == 0 {
            return Ok(false);
        }
        if record.same_cells(&layout.header) {
            self.tally.repeated_header_line.get_or_insert(self.line);
            return Ok(false);
        }
        // Files that are joined end to end may not agree on the order of their columns.
        if !self.header_is_declared && record.same_names(&layout.header) {
            return Err(self.fault(
                "the row repeats the header in another order or case",
                format!(
                    "give each table as a file of its own, or if the row is data pass --header {}",
                    self.lines.origin().file
                ),
            ));
        }
        if record.width() > layout.width {
            return Err(self.fault(
                format!("the row has {} cells, but the table has {}", record.width(), layout.width),
                "put quotes around a cell that holds the delimiter, such as a number with a decimal comma",
            ));
        }
        if record.len() < layout.full_width {
            if record.len() == 1 && !self.kind.allows_one_column() {
                return Err(self.fault(
                    format!("the row {} has 1 cell, but the table has {}", quoted_excerpt(&self.text), layout.width),
                    "complete the row with the same delimiter as the others, or start it with \"# \" to make it a comment",
                ));
            }
            self.tally.short_rows += 1;
            if self.tally.short_rows == 1 {
                self.tally.first_short_line = self.line;
            }
        }
        let is_total = ["total", "totals", "grand total"]
            .iter()
            .any(|word| record.get(0).eq_ignore_ascii_case(word));
        self.tally.total_line = is_total.then_some(self.line);
        Ok(true)
    }

    fn warn_at_end(&self) {
        let (tally, warnings) = (&self.tally, self.lines.warnings());
        if tally.rows == 0 {
            let file = self.lines.origin().file;
            warnings.general(match self.layout.header.len() {
                0 => format!("{file}: the table has no rows"),
                _ => format!("{file}: the table has no rows below its header; if that is data, pass --no-header {file}"),
            });
        }
        if tally.short_rows > 0 {
            warnings.at(self.origin(tally.first_short_line), format_args!(
                "the row ends early, and its missing cells are read as empty (rows like it: {})", tally.short_rows
            ));
        }
        if let Some(line) = tally.repeated_header_line {
            warnings.at(self.origin(line), "skipped a repeat of the header");
        }
        if let Some(line) = tally.total_line {
            warnings.at(
                self.origin(line),
                "the last row looks like a total but is read as data; delete it if it is one",
            );
        }
    }
}

/// Any text would pass for a table of one column, so other formats have to be recognised.
fn refuse_other_formats(sample: &[SampleLine], file: &str) -> Result<(), InputError> {
    let is_content = |line: &&SampleLine| {
        let text = line.text.trim();
        !text.is_empty() && !text.starts_with("/*") && Mark::of(text, None) == Mark::Absent
    };
    let Some(first) = sample.iter().find(is_content) else {
        return Ok(());
    };
    let lower = first.text.trim().to_ascii_lowercase();
    let problem = if looks_like_json(&lower) {
        Problem::new(
            "this is JSON, not a table",
            "pass events with --events, and GeoJSON, with no comment above it, with --places",
        )
    } else if ["<?xml", "<!doctype", "<html", "<kml", "<gpx", "<osm"]
        .iter()
        .any(|tag| lower.starts_with(tag))
    {
        Problem::new(
            "this is XML or HTML, not a table",
            "convert it to CSV or GeoJSON",
        )
    } else if lower.starts_with("version https://git-lfs") {
        Problem::new(
            "this is a Git LFS pointer, not the file itself",
            "run git lfs pull",
        )
    } else {
        return Ok(());
    };
    Err(problem.at(Origin {
        file,
        line: first.number,
    }))
}

/// Whether a file that starts with this line is JSON. An id in braces or brackets is not.
pub(super) fn looks_like_json(line: &str) -> bool {
    let line = line.trim_start_matches(['\u{1e}', ' ', '\t']);
    let Some(rest) = line.strip_prefix(['{', '[']).map(str::trim_start) else {
        return false;
    };
    let is_list =
        || serde_json::from_str::<Vec<IgnoredAny>>(line).is_ok_and(|items| items.len() > 1);
    rest.is_empty() || rest.starts_with(['"', '{', '}', '[', ']']) || is_list()
}

/// One row of data.
pub struct Row<'a> {
    record: &'a Record,
    columns: &'a Columns,
    /// The line on which the row starts.
    pub origin: Origin<'a>,
    may_be_header: bool,
}

impl<'a> Row<'a> {
    /// The cell with this role; empty if the table has no such column.
    pub fn cell(&self, role: Role) -> &'a str {
        self.columns
            .get(role)
            .map_or("", |column| self.record.get(column))
    }

    /// The id in the cell with this role, if the cell is not empty.
    pub fn optional_id(&self, role: Role) -> Result<Option<&'a str>, InputError> {
        let id = self.cell(role);
        check_id_length(id).map_err(|problem| self.fault(problem))?;
        Ok(Some(id).filter(|id| !id.is_empty()))
    }

    /// The id in the cell with this role.
    pub fn id(&self, role: Role) -> Result<&'a str, InputError> {
        self.optional_id(role)?.ok_or_else(|| {
            self.fault(Problem::new(
                format!("the {role} cell is empty"),
                "fill it in, or delete the row",
            ))
        })
    }

    /// The row's latitude and longitude, unless both are missing.
    pub fn coordinate(&self) -> Result<Option<Coordinate>, InputError> {
        Coordinate::parse(self.cell(Role::Lat), self.cell(Role::Lon))
            .map_err(|problem| self.fault(problem))
    }

    /// `problem` as a fault of this row.
    pub fn fault(&self, mut problem: Problem) -> InputError {
        if self.may_be_header {
            problem.remedy.push_str("; the table has no known header, so if its columns are in another order, name them with --columns");
        }
        problem.at(self.origin)
    }
}

pub(super) fn check_id_length(id: &str) -> Result<(), Problem> {
    if id.len() <= MAX_ID_BYTES {
        return Ok(());
    }
    Err(Problem::new(
        format!(
            "the id {} is longer than the limit of {MAX_ID_BYTES} bytes",
            quoted_excerpt(id)
        ),
        "use a shorter id",
    ))
}
