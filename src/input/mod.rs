//! The one layer through which the command line and suites read every file of facts.
//!
//! Bytes pass through `decode` (gzip, UTF-16) and `lines` (line ends, code pages), and then through
//! one reader per kind of file. What is ambiguous is an [`InputError`] that names a remedy, and
//! whatever is set aside on evidence short of proof is named in a warning.
#![cfg_attr(
    not(feature = "suite"),
    allow(dead_code, unused_imports, reason = "only suites use some of it")
)]

mod calendar;
mod checkins;
mod code_page;
mod columns;
mod coordinate;
mod date_text;
mod decimal;
mod declared;
mod decode;
mod distance;
mod duration;
mod error;
mod event_lines;
mod geojson;
mod header;
mod ids;
mod json_values;
mod layout;
mod lines;
mod names;
mod options;
mod places;
mod record;
mod sample;
mod settings;
mod spare;
mod starting;
mod table;
mod time;

pub use calendar::DateOrder;
pub use checkins::{CheckinRow, Checkins};
pub use code_page::parse_encoding;
pub use columns::{ColumnChoices, Role, TableKind};
pub use coordinate::Coordinate;
pub use declared::DeclaredNames;
pub(crate) use decode::expanded_size;
pub(crate) use distance::{DistanceUnit, distance};
pub(crate) use duration::duration;
pub use duration::parse_duration;
pub use error::{InputError, Origin, Problem, Warnings};
pub use event_lines::{EventLine, Question, next_event_line};
pub(crate) use event_lines::{current_event_line, has_op};
pub use geogrant_model::MAX_ID_BYTES;
pub(crate) use geojson::Features;
pub use ids::is_accent;
pub(crate) use json_values::json_fault;
pub use json_values::{Framing, JsonValues};
pub use lines::Lines;
pub use options::{Comments, ReadOptions};
pub use places::{PlaceReader, PlaceRow, Shape};
pub use record::Delimiter;
pub use settings::{SettingReader, SettingRow};
pub use starting::{about, creations};
pub use table::{Row, Table};
pub use time::{TimeUnit, parse_time_zone};

/// The most bytes in one row of a table.
pub const MAX_ROW_BYTES: usize = 1 << 20;
/// The most lines over which a quoted cell may run.
pub const MAX_ROW_LINES: usize = 256;
/// The most bytes in one event line or GeoJSON feature, either of which may hold a large geometry.
pub const MAX_JSON_BYTES: usize = 64 << 20;
/// The most bytes that a gzipped file may expand to, unless an option says otherwise.
pub const DEFAULT_MAX_DECOMPRESSED: u64 = 1 << 30;
