//! The `crs` member, which RFC 7946 dropped and exporters still write.

use serde_json::Value;

use super::error::{GeometryError, excerpt};

pub(super) fn check(object: &Value) -> Result<(), GeometryError> {
    let crs = &object["crs"];
    let name = ["name", "code", "href", "urn"]
        .iter()
        .find_map(|key| crs["properties"].get(key))
        .unwrap_or(crs);
    let is_wgs84 = match name {
        Value::Null => crs.is_null(),
        Value::String(text) => names_wgs84(text),
        Value::Number(code) => names_wgs84(&code.to_string()),
        _ => false,
    };
    if is_wgs84 {
        Ok(())
    } else {
        Err(GeometryError::UnsupportedCrs {
            name: excerpt(name),
        })
    }
}

/// Only the end of a name counts: `WGS 84 / UTM zone 18N` is a projection.
fn names_wgs84(name: &str) -> bool {
    const LINK_FORMATS: [&str; 4] = ["proj4", "ogcwkt", "esriwkt", "wkt"];
    let name = name.to_ascii_lowercase();
    let words: Vec<&str> = name
        .split(|character: char| !character.is_alphanumeric())
        .filter(|word| !word.is_empty() && !LINK_FORMATS.contains(word))
        .collect();
    match words.as_slice() {
        [.., "crs84" | "crs84h"] | ["wgs84"] | ["wgs" | "crs", "84"] => true,
        [authority @ .., "4326" | "4979"] => authority.is_empty() || authority.contains(&"epsg"),
        _ => false,
    }
}
