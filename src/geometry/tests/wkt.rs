//! Planar WKT, scaled by a power of two, and so without rounding, into the range of degrees.

use serde_json::Value;

use super::{Geometry, geometry};

const SCALE: f64 = 1.0 / 16.0;

pub(super) fn wkt(text: &str) -> Geometry {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let spaced = spaced.replace(',', " , ");
    let mut tokens = spaced.split_whitespace();
    let keyword = tokens.next().unwrap();
    let body = members(&mut tokens).remove(0);
    let unwrap_point = |member: &Value| match &member[0] {
        inner @ Value::Array(_) => inner.clone(),
        _ => member.clone(),
    };
    match keyword {
        "POINT" => geometry("Point", unwrap_point(&body)),
        "MULTIPOINT" => {
            let points = body.as_array().unwrap().iter().map(unwrap_point);
            geometry("MultiPoint", points.collect::<Value>())
        }
        "LINESTRING" | "LINEARRING" => geometry("LineString", body),
        "MULTILINESTRING" => geometry("MultiLineString", body),
        "POLYGON" => geometry("Polygon", body),
        "MULTIPOLYGON" => geometry("MultiPolygon", body),
        other => panic!("unknown WKT type {other}"),
    }
}

fn members<'a>(tokens: &mut impl Iterator<Item = &'a str>) -> Vec<Value> {
    let mut list = Vec::new();
    while let Some(token) = tokens.next() {
        match token {
            ")" => break,
            "," => {}
            "(" => list.push(members(tokens).into()),
            "EMPTY" => list.push(Value::Array(Vec::new())),
            x => {
                let numbers = [x, tokens.next().unwrap()].map(|n| n.parse::<f64>().unwrap());
                list.push(numbers.iter().map(|number| number * SCALE).collect());
            }
        }
    }
    list
}
