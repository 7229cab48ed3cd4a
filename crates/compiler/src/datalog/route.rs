//! Spatial expressions in a normal form, so that equal ones share their rules and caches.

use geogrant_model::{Direction, Mark, RadiusId, Repetition, SettingId, SpatialId, Topology};

/// A spatial expression with converse pushed down to its steps, and unions flat and sorted.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Route {
    /// No step.
    Same,
    /// No step, at a place that bears the mark.
    Marked(Mark),
    Stored(SpatialId, Direction),
    /// Both have geometry, and lie within the distance.
    Near(RadiusId),
    /// `within` at the owner's setting, the case of one location included. No relation is made of
    /// a route that holds one.
    Setting(SettingId),
    Topology(Topology, Direction),
    /// Both have geometry, and share a point.
    Intersects,
    /// It has geometry. Only ever tested on one location.
    Shaped,
    /// One step, whatever it holds; so a double complement does not cancel.
    Not(Box<Route>),
    /// One step, whatever it holds; so it is kept even around a single part.
    Both(Vec<Route>),
    Either(Vec<Route>),
    Sequence(Vec<Route>),
    Repeat(Box<Route>, u32, Option<u32>),
    /// `at`: the route leads from here to some named place. Only ever tested on one location.
    Arrives(Box<Route>),
}

impl Route {
    pub fn either(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| match part {
            Self::Either(inner) => inner,
            other => vec![other],
        });
        let mut flat = sorted(flat);
        if flat.iter().any(|part| matches!(part, Self::Setting(_))) {
            flat.retain(|part| *part != Self::Same);
        }
        match <[Self; 1]>::try_from(flat) {
            Ok([only]) => only,
            Err(several) => Self::Either(several),
        }
    }

    pub fn both(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::Both(sorted(parts))
    }

    pub fn repeat(inner: Self, Repetition { min, max }: Repetition) -> Self {
        Self::Repeat(Box::new(inner), min, max)
    }

    /// The converse. A symmetric step is its own, and so always runs `Forward`.
    pub fn reversed(&self, symmetric: &impl Fn(SpatialId) -> bool) -> Self {
        let reverse = |part: &Self| part.reversed(symmetric);
        match self {
            Self::Stored(id, direction) if !symmetric(*id) => {
                Self::Stored(*id, direction.reversed())
            }
            Self::Topology(topology @ (Topology::Inside | Topology::Crosses), direction) => {
                Self::Topology(*topology, direction.reversed())
            }
            Self::Not(inner) => Self::Not(Box::new(reverse(inner))),
            Self::Both(parts) => Self::both(parts.iter().map(reverse)),
            Self::Either(parts) => Self::either(parts.iter().map(reverse)),
            Self::Sequence(parts) => Self::Sequence(parts.iter().rev().map(reverse).collect()),
            Self::Repeat(inner, min, max) => Self::Repeat(Box::new(reverse(inner)), *min, *max),
            _ => self.clone(),
        }
    }

    /// The settings that it reads. None is ever inside a path.
    pub fn settings(&self) -> Vec<SettingId> {
        match self {
            Self::Setting(id) => vec![*id],
            Self::Not(inner) => inner.settings(),
            Self::Both(parts) | Self::Either(parts) => {
                parts.iter().flat_map(Self::settings).collect()
            }
            Self::Same
            | Self::Marked(_)
            | Self::Stored(..)
            | Self::Near(_)
            | Self::Topology(..)
            | Self::Intersects
            | Self::Shaped
            | Self::Sequence(_)
            | Self::Repeat(..)
            | Self::Arrives(_) => Vec::new(),
        }
    }

    /// Whether it plainly relates every location to itself, as the relation of a scope does.
    pub fn is_reflexive(&self) -> bool {
        match self {
            Self::Either(parts) => parts.contains(&Self::Same),
            other => *other == Self::Same,
        }
    }
}

fn sorted(parts: impl IntoIterator<Item = Route>) -> Vec<Route> {
    let mut parts: Vec<_> = parts.into_iter().collect();
    parts.sort();
    parts.dedup();
    parts
}
