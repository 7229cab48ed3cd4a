//! GeoJSON files: a feature collection, one feature, or a list or sequence of features.

use geogrant_model::text::quoted_excerpt;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::ids::IdWatch;
use super::table::check_id_length;
use super::{InputError, Lines, MAX_JSON_BYTES, Origin, PlaceRow, Problem, ReadOptions, Shape};
use crate::Geometry;

/// Where an id is looked for, in this order and in any case, when features have no `id` member.
const ID_PROPERTIES: [&str; 4] = ["place", "place_id", "id", "name"];

/// A top-level object. Its features stay text until their turn, so only one is a tree at a time.
#[derive(Deserialize)]
struct Document<'a> {
    #[serde(rename = "type")]
    kind: Option<String>,
    crs: Option<Value>,
    #[serde(borrow)]
    features: Option<Vec<&'a RawValue>>,
}

/// Where the features of a file keep their ids. The first feature settles it.
enum IdSource {
    Member,
    Property(String),
}

/// Finds the lines of pieces of a text, which are asked for in order.
struct Locator<'a> {
    file: &'a str,
    text: &'a str,
    offset: usize,
    line: u64,
}

impl<'a> Locator<'a> {
    fn locate(&mut self, piece: &RawValue) -> Origin<'a> {
        let offset = piece.get().as_ptr().addr() - self.text.as_ptr().addr();
        self.line +=
            memchr::memchr_iter(b'\n', &self.text.as_bytes()[self.offset..offset]).count() as u64;
        self.offset = offset;
        Origin {
            file: self.file,
            line: self.line,
        }
    }
}

pub(super) fn read_features<E: From<InputError>>(
    mut lines: Lines,
    options: &ReadOptions,
    wants_kinds: bool,
    mut visit: impl FnMut(PlaceRow<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let first_line = lines.origin().line;
    let mut text = String::new();
    while lines.advance()? {
        text.push_str(lines.text().trim_start_matches('\u{1e}'));
        text.push('\n');
    }
    let (file, warnings) = (lines.origin().file.to_owned(), lines.warnings().clone());
    drop(lines);
    let mut locator = Locator {
        file: &file,
        text: &text,
        offset: 0,
        line: first_line,
    };
    let mut id_source = None;
    let mut ids = IdWatch::default();
    let mut count = 0_u64;
    for document in serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>() {
        let document = document.map_err(|error| {
            malformed(
                &error,
                Origin {
                    file: &file,
                    line: first_line,
                },
            )
        })?;
        for feature in features_of(document, locator.locate(document))? {
            count += 1;
            let origin = locator.locate(feature);
            let in_feature = |problem: Problem| {
                Problem {
                    cause: format!("feature {count}: {}", problem.cause),
                    ..problem
                }
                .at(origin)
            };
            if feature.get().len() > MAX_JSON_BYTES {
                return Err(in_feature(Problem::new(
                    format!(
                        "it is larger than the limit of {} MiB",
                        MAX_JSON_BYTES >> 20
                    ),
                    "simplify its geometry",
                ))
                .into());
            }
            let feature: Value =
                serde_json::from_str(feature.get()).map_err(|error| malformed(&error, origin))?;
            let id = check_feature(&feature)
                .and_then(|()| feature_id(&feature, &mut id_source, options))
                .map_err(in_feature)?;
            ids.see(&id, origin, &warnings);
            let kind = wants_kinds
                .then(|| feature_kind(&feature))
                .transpose()
                .map_err(in_feature)?;
            let shape = feature
                .get("geometry")
                .filter(|geometry| !geometry.is_null())
                .map(Shape::GeoJson);
            visit(PlaceRow {
                origin,
                id: &id,
                kind: kind.flatten(),
                shape,
            })?;
        }
    }
    if count == 0 {
        warnings.general(format_args!("{file}: the file has no features"));
    }
    Ok(())
}

fn features_of<'a>(
    document: &'a RawValue,
    origin: Origin<'_>,
) -> Result<Vec<&'a RawValue>, InputError> {
    if document.get().starts_with('[') {
        return serde_json::from_str(document.get()).map_err(|error| malformed(&error, origin));
    }
    let parsed: Document<'a> =
        serde_json::from_str(document.get()).map_err(|error| malformed(&error, origin))?;
    check_crs(parsed.crs.as_ref()).map_err(|problem| problem.at(origin))?;
    match (parsed.kind.as_deref(), parsed.features) {
        (Some("FeatureCollection"), Some(features)) => Ok(features),
        (Some("FeatureCollection"), None) => Err(Problem::new(
            "the FeatureCollection has no `features`",
            "add them, or export the file again",
        )
        .at(origin)),
        (Some("Feature"), _) => Ok(vec![document]),
        (kind, _) => Err(not_a_feature(kind).at(origin)),
    }
}

fn not_a_feature(kind: Option<&str>) -> Problem {
    let found = kind.map_or("JSON with no `type`".to_owned(), |kind| {
        format!("the type {}", quoted_excerpt(kind))
    });
    Problem::new(
        format!("expected a GeoJSON Feature or FeatureCollection, but found {found}"),
        match kind {
            None => "convert it to GeoJSON or CSV, or pass events with --events",
            Some("Topology") => "convert TopoJSON to GeoJSON",
            Some(_) => "wrap each geometry in a Feature that has an id",
        },
    )
}

fn check_feature(feature: &Value) -> Result<(), Problem> {
    match feature["type"].as_str() {
        Some("Feature") if feature.get("geometry").is_none() => Err(Problem::new(
            "it has no `geometry` member",
            "write \"geometry\": null for a place without one",
        )),
        Some("Feature") => check_crs(feature.get("crs")),
        kind => Err(not_a_feature(kind)),
    }
}

fn check_crs(crs: Option<&Value>) -> Result<(), Problem> {
    let Some(crs) = crs.filter(|crs| !crs.is_null()) else {
        return Ok(());
    };
    Geometry::check_crs(&serde_json::json!({ "crs": crs }))
        .map_err(|error| Problem::new(error.to_string(), ""))
}

/// The property with this name, or else with it in another case, as converted shapefiles have it.
fn property<'a>(feature: &'a Value, name: &str) -> Option<(&'a String, &'a Value)> {
    let properties = feature["properties"].as_object()?;
    (properties.get_key_value(name)).or_else(|| {
        properties
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
    })
}

fn feature_kind(feature: &Value) -> Result<Option<&str>, Problem> {
    match property(feature, "kind") {
        None | Some((_, Value::Null)) => Ok(None),
        Some((_, Value::String(kind))) => Ok(Some(kind.as_str()).filter(|kind| !kind.is_empty())),
        Some((key, _)) => Err(Problem::new(
            format!("its property {} is not text", quoted_excerpt(key)),
            "write a declared kind there, or give the file one kind with --places KIND=FILE",
        )),
    }
}

fn feature_id(
    feature: &Value,
    source: &mut Option<IdSource>,
    options: &ReadOptions,
) -> Result<String, Problem> {
    let no_properties = Map::new();
    let properties = feature["properties"].as_object().unwrap_or(&no_properties);
    let key_like = |name: &str| property(feature, name).map(|(key, _)| key.clone());
    let source = source.get_or_insert_with(|| match options.place_id.as_deref() {
        Some("id") if key_like("id").is_none() => IdSource::Member,
        Some(name) => IdSource::Property(key_like(name).unwrap_or_else(|| name.to_owned())),
        None if !feature["id"].is_null() => IdSource::Member,
        None => ID_PROPERTIES
            .into_iter()
            .find_map(key_like)
            .map_or(IdSource::Member, IdSource::Property),
    });
    let (value, what) = match source {
        IdSource::Member => (&feature["id"], "`id`".to_owned()),
        IdSource::Property(name) => (
            &feature["properties"][name.as_str()],
            format!("property {}", quoted_excerpt(name)),
        ),
    };
    let cause = match value {
        Value::String(id) if !id.is_empty() => return check_id_length(id).map(|()| id.clone()),
        Value::Number(id) if !id.is_f64() => return Ok(id.to_string()),
        Value::Null | Value::String(_) => format!("it has no {what}"),
        _ => format!("its {what} is neither text nor an integer"),
    };
    let usable = properties
        .iter()
        .filter(|(_, value)| value.is_string() || value.is_i64());
    let usable: Vec<String> = usable
        .take(12)
        .map(|(key, _)| quoted_excerpt(key))
        .collect();
    let remedy = match &usable[..] {
        [] => "give every feature an `id`".to_owned(),
        _ => format!(
            "name the property that holds the id with --place-id; this feature has {}",
            usable.join(", ")
        ),
    };
    Err(Problem::new(cause, remedy))
}

/// `start` is where the text that was parsed begins.
fn malformed(error: &serde_json::Error, start: Origin<'_>) -> InputError {
    let line = start.line + (error.line() as u64).saturating_sub(1);
    Problem::new(
        format!("not valid GeoJSON: {}", super::event_lines::describe(error)),
        "correct the file, or export it again",
    )
    .at(Origin { line, ..start })
}
