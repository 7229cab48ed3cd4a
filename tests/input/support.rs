//! Reads bytes as one kind of file, and renders each row as its values joined by `|`.

use std::cell::RefCell;
use std::io::{Cursor, Read, Write};
use std::rc::Rc;

use flate2::{Compression, write::GzEncoder};
use geogrant::__input::{
    Checkins, Coordinate, InputError, Lines, PlaceReader, ReadOptions, Role, SettingReader, Shape,
    Table, TableKind, Warnings,
};

#[derive(Debug)]
pub struct Outcome {
    pub result: Result<Vec<String>, InputError>,
    pub warnings: Vec<String>,
}

impl Outcome {
    /// The rows, which must have come with no warning.
    #[track_caller]
    pub fn rows(self) -> Vec<String> {
        assert!(self.warnings.is_empty(), "{self:?}");
        self.result.unwrap()
    }

    /// The rows, which must have come with one warning that holds `words`.
    #[track_caller]
    pub fn warned(self, words: &str) -> Vec<String> {
        assert!(
            matches!(&self.warnings[..], [only] if only.contains(words)),
            "{self:?}"
        );
        self.result.unwrap()
    }

    #[track_caller]
    pub fn refused(self, words: &[&str]) {
        let message = self.result.unwrap_err().to_string();
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{message} lacks one of {words:?}"
        );
    }
}

pub fn read(kind: TableKind, bytes: impl AsRef<[u8]>) -> Outcome {
    read_with(kind, bytes, |_| {})
}

pub fn read_with(
    kind: TableKind,
    bytes: impl AsRef<[u8]>,
    adjust: impl FnOnce(&mut ReadOptions),
) -> Outcome {
    let mut options = ReadOptions::default();
    adjust(&mut options);
    read_from(
        kind,
        Box::new(Cursor::new(bytes.as_ref().to_vec())),
        &options,
    )
}

pub fn read_columns(kind: TableKind, text: &str, columns: &str) -> Outcome {
    read_with(kind, text, |options| {
        options.columns = columns.parse().unwrap()
    })
}

pub fn read_from(kind: TableKind, source: Box<dyn Read>, options: &ReadOptions) -> Outcome {
    let collected = Rc::new(RefCell::new(Vec::new()));
    let sink = Rc::clone(&collected);
    let warnings = Warnings::new(move |message| sink.borrow_mut().push(message.to_owned()));
    let result = Lines::new("f", source, options, warnings.clone())
        .and_then(|lines| rows(kind, lines, options, &warnings));
    Outcome {
        result,
        warnings: collected.take(),
    }
}

fn rows(
    kind: TableKind,
    lines: Lines,
    options: &ReadOptions,
    warnings: &Warnings,
) -> Result<Vec<String>, InputError> {
    let point = |point: Coordinate| format!("{} {}", point.lat, point.lon);
    let mut rows = Vec::new();
    match kind {
        TableKind::Links | TableKind::Tags => {
            let mut table = Table::open(lines, kind, &[], options)?;
            while let Some(row) = table.next_row()? {
                let ids: Result<Vec<&str>, _> = kind
                    .roles()
                    .iter()
                    .map(|&role: &Role| row.id(role))
                    .collect();
                rows.push(ids?.join("|"));
            }
        }
        TableKind::Places => PlaceReader::new(&["Room".to_owned(), "Place".to_owned()]).read(
            lines,
            None,
            options,
            |place| {
                let shape = place.shape.map(|shape| match shape {
                    Shape::Point(at) => point(at),
                    Shape::GeoJson(geometry) => geometry["coordinates"].to_string(),
                });
                rows.push(
                    [
                        place.id,
                        place.kind.unwrap_or_default(),
                        &shape.unwrap_or_default(),
                    ]
                    .join("|"),
                );
                Ok::<_, InputError>(())
            },
        )?,
        TableKind::Settings => SettingReader::default().read(lines, options, |row| {
            rows.push(format!("{}|{}", row.owner, row.metres));
            Ok::<_, InputError>(())
        })?,
        TableKind::Checkins => {
            let mut checkins = Checkins::default();
            checkins.read(lines, options, false)?;
            checkins.finish(warnings);
            for row in checkins.rows() {
                let row = row.map_err(InputError::clone)?;
                let time = row.time.map(|nanos| {
                    jiff::Timestamp::from_nanosecond(nanos.into())
                        .unwrap()
                        .to_string()
                });
                rows.push(
                    [
                        row.user,
                        &time.unwrap_or_default(),
                        &row.coordinate.map(point).unwrap_or_default(),
                        row.place.unwrap_or_default(),
                    ]
                    .join("|"),
                );
            }
        }
    }
    Ok(rows)
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}
