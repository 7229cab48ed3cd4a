//! GeoJSON files: a feature collection, one feature, or a list or sequence of features.

use geogrant_model::text::quoted_excerpt;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::ids::IdWatch;
use super::json_values::describe;
use super::table::check_id_length;
use super::{
    InputError, JsonValues, MAX_JSON_BYTES, Origin, PlaceReader, PlaceRow, Problem, ReadOptions,
    Shape, Warnings,
};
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

/// Reads the features of one file.
pub(crate) struct Features<'a> {
    options: &'a ReadOptions,
    /// The kind of the whole file. Map data often has a `kind` of its own, which this overrules.
    kind: Option<&'a str>,
    warnings: Warnings,
    id_source: Option<IdSource>,
    ids: IdWatch,
    has_warned_of_radius: bool,
    pub count: u64,
}

impl<'a> Features<'a> {
    pub fn new(kind: Option<&'a str>, options: &'a ReadOptions, warnings: Warnings) -> Self {
        Self {
            options,
            kind,
            warnings,
            id_source: None,
            ids: IdWatch::default(),
            has_warned_of_radius: false,
            count: 0,
        }
    }

    /// Hands each feature of the current value to `visit`, once `places` has admitted it.
    pub fn read<E: From<InputError>>(
        &mut self,
        values: &JsonValues,
        places: &mut PlaceReader<'_>,
        mut visit: impl FnMut(PlaceRow<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut rest, mut origin) = (values.text(), values.origin());
        for text in features_of(rest, origin)? {
            let (before, after) = rest.split_at(text.as_ptr().addr() - rest.as_ptr().addr());
            origin.line += memchr::memchr_iter(b'\n', before.as_bytes()).count() as u64;
            rest = after;
            self.count += 1;
            let in_feature = |problem: Problem| {
                let cause = format!("feature {}: {}", self.count, problem.cause);
                Problem { cause, ..problem }.at(origin)
            };
            if text.len() > MAX_JSON_BYTES {
                let cause = format!(
                    "it is larger than the limit of {} MiB",
                    MAX_JSON_BYTES >> 20
                );
                return Err(in_feature(Problem::new(cause, "simplify its geometry")).into());
            }
            let feature: Value =
                serde_json::from_str(text).map_err(|error| malformed(&error, origin))?;
            let id = check_feature(&feature)
                .and_then(|()| feature_id(&feature, &mut self.id_source, self.options))
                .map_err(in_feature)?;
            self.ids.see(&id, origin, &self.warnings);
            let kind = match self.kind {
                None if places.has_kinds() => feature_kind(&feature).map_err(in_feature)?,
                kind => kind,
            };
            let geometry = feature
                .get("geometry")
                .filter(|geometry| !geometry.is_null());
            if geometry.is_some_and(|geometry| geometry["type"] == "Point")
                && property(&feature, "radius").is_some_and(|(_, value)| !value.is_null())
                && !std::mem::replace(&mut self.has_warned_of_radius, true)
            {
                self.warnings.at(origin, "the property \"radius\" is ignored, so no point is a circle; make one with a place event that has lat, lon and radius");
            }
            let place = PlaceRow {
                origin,
                id: &id,
                kind,
                shape: geometry.map(Shape::GeoJson),
            };
            places
                .admit(&place, false)
                .map_err(|problem| problem.at(origin))?;
            visit(place)?;
        }
        Ok(())
    }
}

/// The text of each feature, as a slice of `document`.
fn features_of<'a>(document: &'a str, origin: Origin<'_>) -> Result<Vec<&'a str>, InputError> {
    let texts = |features: Vec<&'a RawValue>| features.into_iter().map(RawValue::get).collect();
    if document.trim_start().starts_with('[') {
        return serde_json::from_str(document)
            .map(texts)
            .map_err(|error| malformed(&error, origin));
    }
    let parsed: Document<'a> =
        serde_json::from_str(document).map_err(|error| malformed(&error, origin))?;
    check_crs(parsed.crs.as_ref()).map_err(|problem| problem.at(origin))?;
    match (parsed.kind.as_deref(), parsed.features) {
        (Some("FeatureCollection"), Some(features)) => Ok(texts(features)),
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

/// A member of a collection that has a `geometry` is a feature, whatever its `type` says.
fn check_feature(feature: &Value) -> Result<(), Problem> {
    match (feature.get("geometry"), feature["type"].as_str()) {
        (Some(_), _) => check_crs(feature.get("crs")),
        (None, Some("Feature")) => Err(Problem::new(
            "it has no `geometry` member",
            "write \"geometry\": null for a place without one",
        )),
        (None, kind) => Err(not_a_feature(kind)),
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
        format!("not valid GeoJSON: {}", describe(error)),
        "correct the file, or export it again",
    )
    .at(Origin { line, ..start })
}
