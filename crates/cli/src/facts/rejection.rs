//! The engine's refusal of an event, as a fault of the line that it came from.

use geogrant::{Engine, Event, Rejection};
use geogrant_model::text::quoted_excerpt;

use super::wrapped_checkin;
use crate::input::{InputError, Origin, Problem, is_accent};

/// Applies an event without deriving changes.
pub fn apply_or_stop(
    engine: &mut Engine,
    event: &Event,
    origin: Origin<'_>,
) -> Result<(), InputError> {
    engine
        .apply_quietly(event)
        .map_err(|rejection| rejected_finally(engine, event, &rejection, origin))
}

/// Says nothing of a batch that stands for a row.
fn cause<'a>(engine: &Engine, event: &Event, rejection: &'a Rejection) -> &'a Rejection {
    match rejection {
        Rejection::InBatch { cause, .. } if wrapped_checkin(engine.bundle(), event).is_some() => {
            cause
        }
        _ => rejection,
    }
}

/// The error for a rejection after which the run goes on.
pub fn rejected(
    engine: &Engine,
    event: &Event,
    rejection: &Rejection,
    origin: Origin<'_>,
) -> InputError {
    let rejection = cause(engine, event, rejection);
    let remedy = match rejection {
        Rejection::UnknownPlace { .. } => {
            "use --places, a place event, or a check-in that also has lat and lon"
        }
        Rejection::WrongType { .. } => {
            "the id of a resource starts with its type and a colon; check that, and the order of the two ends"
        }
        _ => "",
    };
    Problem::new(rejection.to_string(), remedy).at(origin)
}

/// The error for a rejection that ends the run, which is worth a search of all places for a near miss.
pub fn rejected_finally(
    engine: &Engine,
    event: &Event,
    rejection: &Rejection,
    origin: Origin<'_>,
) -> InputError {
    let mut error = rejected(engine, event, rejection, origin);
    if let Rejection::UnknownPlace { place, .. } = cause(engine, event, rejection) {
        let near_miss = engine
            .places()
            .find_map(|known| Some((known, difference(known, place)?)));
        if let Some((known, difference)) = near_miss {
            error.problem.remedy = format!(
                "ids are compared exactly, and the place {} differs in {difference}",
                quoted_excerpt(known)
            );
        }
    }
    error
}

/// How two ids differ, if a person could take them for one.
fn difference(known: &str, id: &str) -> Option<&'static str> {
    // A letter with an accent becomes `?`, whether it is stored as one character or as several.
    let outline = |text: &str| {
        let mut outline = String::new();
        for c in text.chars() {
            if is_accent(c) {
                outline.pop();
            }
            outline.push(if c.is_ascii() { c } else { '?' });
        }
        outline
    };
    if known.trim().to_lowercase() == id.trim().to_lowercase() {
        Some("case or spacing")
    } else if known.contains(is_accent) != id.contains(is_accent) && outline(known) == outline(id) {
        Some("how its accents are stored; save every file in Unicode form NFC")
    } else if known.trim_start_matches('0') == id.trim_start_matches('0') {
        Some("its leading zeros, which spreadsheets drop")
    } else {
        None
    }
}
