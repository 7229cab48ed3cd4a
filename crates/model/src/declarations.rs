//! The vocabulary that a policy file declares, and that events are checked against.

use serde::{Deserialize, Serialize};

use crate::index_type;

index_type!(
    /// An index into [`Declarations::kinds`].
    KindId
);
index_type!(
    /// An index into [`Declarations::tags`].
    TagId
);
index_type!(
    /// An index into [`Declarations::spatial`].
    SpatialId
);
index_type!(
    /// An index into [`Declarations::social`].
    SocialId
);

/// Everything that a file declares, each list in source order.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Declarations {
    /// The kinds of place.
    pub kinds: Vec<String>,
    /// The marks that a user may carry.
    pub tags: Vec<String>,
    /// The stored relations between named places.
    pub spatial: Vec<SpatialDeclaration>,
    /// The stored relations between users.
    pub social: Vec<SocialDeclaration>,
}

/// A stored relation between named places.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct SpatialDeclaration {
    /// The declared name.
    pub name: String,
    /// The kinds that every link's source and target must have.
    pub kinds: Option<(KindId, KindId)>,
    /// Linking or unlinking one direction does both.
    pub symmetric: bool,
    /// At most one target per source.
    pub functional: bool,
    /// At most one source per target.
    pub injective: bool,
    /// No place leads back to itself.
    pub acyclic: bool,
}

/// A stored relation between users.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct SocialDeclaration {
    /// The declared name.
    pub name: String,
    /// Linking or unlinking one direction does both.
    pub symmetric: bool,
}

/// An OGC predicate on two geometries.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub enum Topology {
    /// OGC Within.
    Inside,
    /// They meet, but their interiors do not.
    Touches,
    /// OGC Crosses.
    Crosses,
    /// OGC Overlaps.
    Overlaps,
    /// They share no point.
    Disjoint,
}

impl Topology {
    /// Each at the index that rules write as `topology as u32`.
    pub const ALL: [Self; 5] = [
        Self::Inside,
        Self::Touches,
        Self::Crosses,
        Self::Overlaps,
        Self::Disjoint,
    ];

    /// Its word in the language.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Inside => "inside",
            Self::Touches => "touches",
            Self::Crosses => "crosses",
            Self::Overlaps => "overlaps",
            Self::Disjoint => "disjoint",
        }
    }
}
