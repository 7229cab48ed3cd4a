//! Geo-social access control.

#[allow(dead_code, unused_imports, reason = "the engine does not call it yet")]
mod geometry;

pub use geometry::{Geometry, GeometryError};
