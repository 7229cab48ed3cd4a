//! The files of a run as one stream of events and questions.

use std::error::Error;
use std::fs::File;
use std::io::{self, Read};

use geogrant::{Bundle, DEFAULT_PERMISSION, Event, Geometry, Owners, Position, Time};
use geogrant_model::text::quoted_excerpt;

use super::Facts;
use super::plan::PlannedFile;
use super::reading::FileKind;
use crate::console::Console;
use crate::failure::Failure;
use crate::input::{
    CheckinRow, Checkins, EventLine, InputError, Lines, Origin, PlaceReader, PlaceRow, Problem,
    Question, Role, Shape, Table, TableKind, next_event_line,
};

/// One thing that the facts hold. `seq` counts check-in rows and event lines from 1.
pub enum Step<'a> {
    /// Part of the starting state: a place, a link, a tag or `--policy`.
    Start { event: Event, origin: Origin<'a> },
    Event {
        seq: u64,
        event: Event,
        origin: Origin<'a>,
    },
    Question {
        seq: u64,
        question: Question,
        origin: Origin<'a>,
    },
    /// A row or line that is no valid event. Only under [`OnFault::KeepGoing`].
    Fault { seq: u64, error: InputError },
    /// The next read may block, so whatever answers are due must be sent now.
    Waiting,
}

/// What a faulty check-in row or event line does to the stream.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum OnFault {
    Stop,
    KeepGoing,
}

impl Facts {
    /// Hands every step to `visit`, in order. Only check-in rows, which must be sorted, are held in memory.
    pub fn read(
        &self,
        bundle: &Bundle,
        console: &Console,
        on_fault: OnFault,
        mut visit: impl FnMut(Step<'_>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let files = self.files(bundle)?;
        let policy = self.default_policy(bundle)?;
        // A misspelt last path should not cost the time that the files before it take.
        for file in files.iter().filter(|file| file.path != "-") {
            std::fs::metadata(file.path).map_err(|error| cannot_open(file, &error))?;
        }
        let mut places = PlaceReader::new(&bundle.declarations().kinds);
        let mut checkins = Checkins::default();
        for file in &files {
            let FileKind::Table(kind) = file.kind else {
                continue;
            };
            let lines = open(file, console)?;
            match kind {
                TableKind::Places => places.read(lines, file.label, &file.options, |place| {
                    visit(Step::Start {
                        event: place_event(&place)?,
                        origin: place.origin,
                    })
                })?,
                TableKind::Links | TableKind::Tags => {
                    read_links_or_tags(lines, kind, file, &mut visit)?
                }
                TableKind::Checkins => {
                    checkins.read(lines, &file.options, on_fault == OnFault::KeepGoing)?
                }
            }
        }
        drop(places);
        if let Some(policy) = policy {
            let event = Event::assign(Owners::Everyone, DEFAULT_PERMISSION, policy);
            visit(Step::Start {
                event,
                origin: Origin {
                    file: "--policy",
                    line: 1,
                },
            })?;
        }
        let mut seq = self.replay_checkins(checkins, console, on_fault, &mut visit)?;
        for file in files.iter().filter(|file| file.kind == FileKind::Events) {
            self.replay_events(file, &mut seq, console, on_fault, &mut visit)?;
        }
        console.end_progress();
        Ok(())
    }

    /// Returns the last `seq`.
    fn replay_checkins(
        &self,
        mut checkins: Checkins,
        console: &Console,
        on_fault: OnFault,
        visit: &mut impl FnMut(Step<'_>) -> Result<(), Failure>,
    ) -> Result<u64, Failure> {
        checkins.finish(&console.warnings());
        let count = checkins.rows().len() as u64;
        if count > 0 {
            console.begin_progress("check-ins", count);
        }
        for (seq, row) in (1..).zip(checkins.rows()) {
            let step = row.map_err(InputError::clone).and_then(|row| {
                let event = self
                    .checkin_event(&row)
                    .map_err(|error| invalid(&error, row.origin))?;
                Ok(Step::Event {
                    seq,
                    event,
                    origin: row.origin,
                })
            });
            match step {
                Ok(step) => visit(step)?,
                Err(error) if on_fault == OnFault::KeepGoing => visit(Step::Fault { seq, error })?,
                Err(error) => return Err(error.into()),
            }
            console.advance();
        }
        Ok(count)
    }

    fn checkin_event(&self, row: &CheckinRow<'_>) -> Result<Event, geogrant::GeometryError> {
        let position = match (row.place, row.coordinate) {
            (Some(place), Some(point)) => Some(Position::place_at(place, point.lat, point.lon)?),
            (Some(place), None) => Some(Position::place(place)),
            (None, Some(point)) => Some(Position::coordinate(point.lat, point.lon)?),
            (None, None) => None,
        };
        let event = match (position, row.ttl.or(self.checkin_ttl)) {
            (Some(position), Some(ttl)) => Event::checkin_for(row.user, position, ttl),
            (Some(position), None) => Event::checkin(row.user, position),
            (None, _) => Event::checkout(row.user),
        };
        Ok(match row.time {
            Some(nanos) => event.at(Time::from_unix_nanos(nanos)),
            None => event,
        })
    }

    fn replay_events(
        &self,
        file: &PlannedFile<'_>,
        seq: &mut u64,
        console: &Console,
        on_fault: OnFault,
        visit: &mut impl FnMut(Step<'_>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        visit(Step::Waiting)?;
        let may_block = size(file).is_none();
        let mut lines = open(file, console)?;
        let seq_before = *seq;
        while let Some(line) = next_event_line(&mut lines).transpose() {
            *seq += 1;
            let (seq, origin) = (*seq, lines.origin());
            visit(match (line, self.checkin_ttl) {
                (Ok(EventLine::Event(event)), Some(ttl)) => Step::Event {
                    seq,
                    event: event.with_default_ttl(ttl),
                    origin,
                },
                (Ok(EventLine::Event(event)), None) => Step::Event { seq, event, origin },
                (Ok(EventLine::Question(question)), _) => Step::Question {
                    seq,
                    question,
                    origin,
                },
                (Err(error), _) if error.confined && on_fault == OnFault::KeepGoing => {
                    Step::Fault { seq, error }
                }
                (Err(error), _) => return Err(error.into()),
            })?;
            if may_block {
                visit(Step::Waiting)?;
            }
        }
        if *seq == seq_before && !may_block {
            console.warn(format_args!("{}: the file has no events", file.path));
        }
        Ok(())
    }
}

fn read_links_or_tags(
    lines: Lines,
    kind: TableKind,
    file: &PlannedFile<'_>,
    visit: &mut impl FnMut(Step<'_>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let label = file.label.unwrap_or_default();
    let mut table = Table::open(lines, kind, &[], &file.options)?;
    while let Some(row) = table.next_row()? {
        let event = match kind {
            TableKind::Links => Event::link(label, row.id(Role::From)?, row.id(Role::To)?),
            _ => Event::tag(row.id(Role::User)?, label),
        };
        visit(Step::Start {
            event,
            origin: row.origin,
        })?;
    }
    Ok(())
}

fn place_event(place: &PlaceRow<'_>) -> Result<Event, InputError> {
    let geometry = place.shape.map(|shape| match shape {
        Shape::Point(point) => Geometry::point(point.lat, point.lon),
        Shape::GeoJson(geometry) => Geometry::from_geojson(geometry),
    });
    let geometry = geometry.transpose().map_err(|error| {
        Problem::new(format!("place {}: {error}", quoted_excerpt(place.id)), "").at(place.origin)
    })?;
    Ok(Event::place(place.id, place.kind, geometry))
}

/// The library's errors name their own remedies.
fn invalid(error: &dyn Error, origin: Origin<'_>) -> InputError {
    Problem::new(error.to_string(), "").at(origin)
}

/// `None` for standard input, a pipe or a device.
fn size(file: &PlannedFile<'_>) -> Option<u64> {
    let metadata = std::fs::metadata(file.path).ok()?;
    (file.path != "-" && metadata.is_file()).then_some(metadata.len())
}

fn open(file: &PlannedFile<'_>, console: &Console) -> Result<Lines, InputError> {
    match size(file) {
        Some(bytes) => console.begin_progress(file.path, bytes),
        None => console.end_progress(),
    }
    let (name, source): (&str, Box<dyn Read>) = match file.path {
        "-" => ("stdin", Box::new(io::stdin())),
        path => (
            path,
            console.track(File::open(path).map_err(|error| cannot_open(file, &error))?),
        ),
    };
    Lines::new(name, source, &file.options, console.warnings())
}

fn cannot_open(file: &PlannedFile<'_>, error: &io::Error) -> InputError {
    Problem::new(
        format!("cannot open it: {error}"),
        "check the path and its permissions",
    )
    .in_file(file.path)
}
