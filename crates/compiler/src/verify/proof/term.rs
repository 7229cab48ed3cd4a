//! Spatial expressions as proofs see them: over named places, with converses pushed to the steps.

use std::rc::Rc;

use geogrant_model::{
    Declarations, Direction, Distance, KindId, Relation, Repetition, SettingId, SpatialId, Topology,
};

use crate::verify::vocabulary::limits;

/// A primitive step. One that is symmetric has no direction, so it equals its converse.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Step {
    Link(SpatialId, Option<Direction>),
    /// Both places have geometry, and lie within the distance.
    Near(Distance),
    /// The same at one owner's value of a setting, which is at most the distance.
    NearBySetting(SettingId, Distance),
    Topology(Topology, Option<Direction>),
}

impl Step {
    pub fn converse(self) -> Self {
        match self {
            Self::Link(id, way) => Self::Link(id, way.map(Direction::reversed)),
            Self::Near(_) | Self::NearBySetting(..) => self,
            Self::Topology(which, way) => Self::Topology(which, way.map(Direction::reversed)),
        }
    }

    pub fn implies(self, other: Self) -> bool {
        match (self, other) {
            (Self::Near(less) | Self::NearBySetting(_, less), Self::Near(more)) => less <= more,
            (Self::Near(radius), Self::NearBySetting(..)) => radius == Distance::default(),
            (Self::Topology(which, _), Self::Near(_) | Self::NearBySetting(..)) => {
                which != Topology::Disjoint
            }
            _ => self == other,
        }
    }

    /// The kinds of the places that it leaves and reaches.
    pub fn kinds(self, declared: &Declarations) -> Option<[KindId; 2]> {
        let Self::Link(id, way) = self else {
            return None;
        };
        let (source, target) = declared.spatial[id.index()].kinds?;
        Some(match way {
            Some(Direction::Backward) => [target, source],
            _ => [source, target],
        })
    }

    /// Whether it leads from a place to at most one.
    pub fn is_deterministic(self, declared: &Declarations) -> bool {
        let Self::Link(id, way) = self else {
            return false;
        };
        let relation = &declared.spatial[id.index()];
        (relation.functional && way != Some(Direction::Backward))
            || (relation.injective && way != Some(Direction::Forward))
    }
}

/// A relation between named places. Clones are cheap.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub enum Term {
    Kind(KindId),
    Place(Rc<str>),
    Step(Step),
    Not(Rc<Term>),
    All(Rc<[Term]>),
    Any(Rc<[Term]>),
    Sequence(Rc<[Term]>),
    Repeat(Rc<Term>, Repetition),
}

impl Term {
    pub fn new(relation: &Relation, declared: &Declarations) -> Self {
        let term = |relation| Self::new(relation, declared);
        match relation {
            Relation::Stored(id) => {
                let stored = &declared.spatial[id.index()];
                let joins_two_kinds = stored.kinds.is_some_and(|(from, to)| from != to);
                if stored.symmetric && (stored.acyclic || joins_two_kinds) {
                    return Self::any([]);
                }
                let way = (!stored.symmetric).then_some(Direction::Forward);
                Self::Step(Step::Link(*id, way))
            }
            Relation::Coloc => Self::coloc(),
            Relation::Kind(kind) => Self::Kind(*kind),
            Relation::Place(id) => Self::Place(id.as_str().into()),
            Relation::Within(radius) => Self::any([Self::coloc(), Self::Step(Step::Near(*radius))]),
            Relation::WithinSetting(id) => {
                let [_, max] = limits(&declared.settings[id.index()]);
                Self::any([Self::coloc(), Self::Step(Step::NearBySetting(*id, max))])
            }
            Relation::Topology(which) => {
                let way = (*which == Topology::Inside).then_some(Direction::Forward);
                Self::Step(Step::Topology(*which, way))
            }
            Relation::Converse(inner) => term(inner).converse(),
            Relation::Complement(inner) => match term(inner) {
                Self::Not(twice) => Rc::unwrap_or_clone(twice),
                once => Self::Not(once.into()),
            },
            Relation::Union(parts) => Self::any(parts.iter().map(term)),
            Relation::Intersection(parts) => Self::All(parts.iter().map(term).collect()),
            Relation::Sequence(parts) => Self::sequence(parts.iter().map(term)),
            Relation::Repeat(inner, times) => Self::Repeat(term(inner).into(), *times),
        }
    }

    pub fn coloc() -> Self {
        Self::sequence([])
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::Any(parts.into_iter().collect())
    }

    pub fn sequence(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::Sequence(parts.into_iter().collect())
    }

    pub fn then(&self, next: &Self) -> Self {
        Self::sequence([self.clone(), next.clone()])
    }

    pub fn converse(&self) -> Self {
        match self {
            Self::Step(step) => Self::Step(step.converse()),
            Self::Sequence(parts) => Self::sequence(parts.iter().rev().map(Self::converse)),
            _ => self.map_parts(Self::converse),
        }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Kind(_) | Self::Place(_) | Self::Step(_) => &[],
            Self::Not(inner) | Self::Repeat(inner, _) => std::slice::from_ref(inner),
            Self::All(parts) | Self::Any(parts) | Self::Sequence(parts) => parts,
        }
    }

    fn map_parts(&self, change: impl Fn(&Self) -> Self) -> Self {
        match self {
            Self::Kind(_) | Self::Place(_) | Self::Step(_) => self.clone(),
            Self::Not(inner) => Self::Not(change(inner).into()),
            Self::Repeat(inner, times) => Self::Repeat(change(inner).into(), *times),
            Self::All(parts) => Self::All(parts.iter().map(change).collect()),
            Self::Any(parts) => Self::any(parts.iter().map(change)),
            Self::Sequence(parts) => Self::sequence(parts.iter().map(change)),
        }
    }

    pub fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    /// Its primitive steps, or `None` if it has a `~` or an `&`.
    pub fn steps(&self) -> Option<Vec<Step>> {
        match self {
            Self::Not(_) | Self::All(_) => None,
            Self::Step(step) => Some(vec![*step]),
            _ => {
                let each: Option<Vec<_>> = self.parts().iter().map(Self::steps).collect();
                Some(each?.concat())
            }
        }
    }

    /// Whether it may hold with no step taken.
    pub fn may_stay(&self) -> bool {
        match self {
            Self::Step(_) => false,
            Self::Any(parts) => parts.iter().any(Self::may_stay),
            Self::Sequence(parts) => parts.iter().all(Self::may_stay),
            Self::Repeat(inner, times) => times.min == 0 || inner.may_stay(),
            Self::Kind(_) | Self::Place(_) | Self::Not(_) | Self::All(_) => true,
        }
    }

    /// Terms that include this one: itself, and some with one operand in place of each `&`.
    pub fn weakenings(&self) -> Vec<Self> {
        const CHOICES: usize = 3;
        let mut all = vec![self.clone()];
        for weaker in (0..CHOICES).map(|choice| self.weakened(choice)) {
            if !all.contains(&weaker) {
                all.push(weaker);
            }
        }
        all
    }

    fn weakened(&self, choice: usize) -> Self {
        match self {
            Self::Not(_) => self.clone(),
            Self::All(parts) => {
                let positive = parts.iter().filter(|part| !matches!(part, Self::Not(_)));
                let chosen = positive.cycle().nth(choice);
                chosen.map_or_else(|| self.clone(), |part| part.weakened(choice))
            }
            _ => self.map_parts(|part| part.weakened(choice)),
        }
    }

    /// Tests that every place which it leaves must pass.
    pub fn source_tests(&self, declared: &Declarations) -> Vec<Self> {
        match self {
            Self::Kind(_) | Self::Place(_) => vec![self.clone()],
            Self::Step(step) => Vec::from_iter(step.kinds(declared).map(|[at, _]| Self::Kind(at))),
            Self::Sequence(parts) if !parts.is_empty() => parts[0].source_tests(declared),
            Self::Repeat(inner, times) if times.min > 0 => inner.source_tests(declared),
            _ => Vec::new(),
        }
    }
}
