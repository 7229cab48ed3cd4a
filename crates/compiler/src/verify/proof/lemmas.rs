//! The inclusions between paths that a proof about policies can use.

use geogrant_model::{
    Budget, Declarations, Relation, SocialPath, SpatialDeclaration, SpatialId, Spent,
};
use indexmap::IndexMap;

use super::Prover;
use crate::verify::law::Law;

/// Steps for one inclusion.
const STEPS: u64 = 300_000;

/// The locations between which an inclusion holds.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Ends {
    Named,
    /// Bare coordinates too.
    Any,
}

pub struct Inclusions<'a> {
    declared: &'a Declarations,
    /// The social relations, declared as if users were places.
    social: Declarations,
    /// By whether they are social.
    proved: IndexMap<(bool, [Relation; 2]), bool>,
    budget: &'a Budget,
}

impl<'a> Inclusions<'a> {
    pub fn new(declared: &'a Declarations, budget: &'a Budget) -> Self {
        let spatial = declared.social.iter().map(|it| SpatialDeclaration {
            symmetric: it.symmetric,
            functional: it.functional,
            ..SpatialDeclaration::default()
        });
        let social = Declarations {
            spatial: spatial.collect(),
            ..Declarations::default()
        };
        Self {
            declared,
            social,
            proved: IndexMap::new(),
            budget,
        }
    }

    /// Where the first is proved to imply the second, if anywhere.
    pub fn of_relations(
        &mut self,
        narrow: &Relation,
        wide: &Relation,
    ) -> Result<Option<Ends>, Spent> {
        let is_proved = self.proves(false, [narrow.clone(), wide.clone()])?;
        // A coordinate differs from a named point only in that no path passes through it.
        let is_the_same_there =
            narrow == wide || [narrow, wide].iter().all(|it| !AtCoordinate::of(it).passes);
        Ok(is_proved.then_some(if is_the_same_there {
            Ends::Any
        } else {
            Ends::Named
        }))
    }

    pub fn of_walks(&mut self, narrow: &SocialPath, wide: &SocialPath) -> Result<bool, Spent> {
        self.proves(true, [narrow, wide].map(as_relation))
    }

    /// Whether whoever is in all the first scopes is in all the second. Each is entered at a user.
    pub fn of_scopes(
        &mut self,
        narrow: &[(usize, &Relation)],
        wide: &[(usize, &Relation)],
    ) -> Result<bool, Spent> {
        self.budget.spend(10)?;
        'wide: for &(user, wider) in wide {
            for &(_, relation) in narrow.iter().filter(|(other, _)| *other == user) {
                if self.of_relations(relation, wider)? == Some(Ends::Any) {
                    continue 'wide;
                }
            }
            return Ok(false);
        }
        Ok(true)
    }

    fn proves(&mut self, is_social: bool, pair: [Relation; 2]) -> Result<bool, Spent> {
        self.budget
            .spend(20 * pair.iter().map(|it| it.parts().len()).sum::<usize>())?;
        let declared = if is_social {
            &self.social
        } else {
            self.declared
        };
        let prove = |(_, pair): &(bool, [Relation; 2])| {
            let proves = |budget: &Budget| Prover::new(declared, budget).proves(Law::Implies, pair);
            pair[0] == pair[1] || matches!(self.budget.share(STEPS, proves), Ok(true))
        };
        Ok(*self
            .proved
            .entry((is_social, pair))
            .or_insert_with_key(prove))
    }
}

fn as_relation(path: &SocialPath) -> Relation {
    match path {
        SocialPath::Link(id) => Relation::Stored(SpatialId::at(id.index())),
        SocialPath::Converse(inner) => Relation::Converse(as_relation(inner).into()),
        SocialPath::Union(parts) => Relation::Union(parts.iter().map(as_relation).collect()),
        SocialPath::Sequence(parts) => Relation::Sequence(parts.iter().map(as_relation).collect()),
        SocialPath::Repeat(inner, times) => Relation::Repeat(as_relation(inner).into(), *times),
    }
}

/// What a relation's paths might do at a bare coordinate, if they could pass through one.
#[derive(Clone, Copy, Default)]
struct AtCoordinate {
    stays: bool,
    leaves: bool,
    arrives: bool,
    passes: bool,
}

impl AtCoordinate {
    fn of(relation: &Relation) -> Self {
        let never = Self::default();
        let stay = Self {
            stays: true,
            ..never
        };
        let step = Self {
            leaves: true,
            arrives: true,
            ..never
        };
        let each = relation.operands().iter().map(Self::of);
        match relation {
            Relation::Stored(_) | Relation::Kind(_) | Relation::Place(_) => never,
            Relation::Coloc => stay,
            Relation::Within(_) | Relation::WithinSetting(_) => step.or(stay),
            Relation::Topology(_) => step,
            Relation::Converse(inner) => {
                let inner = Self::of(inner);
                Self {
                    leaves: inner.arrives,
                    arrives: inner.leaves,
                    ..inner
                }
            }
            Relation::Complement(_) | Relation::Intersection(_) => each.fold(step, Self::or),
            Relation::Union(_) => each.fold(never, Self::or),
            Relation::Sequence(_) => each.fold(stay, Self::then),
            Relation::Repeat(inner, times) => {
                let once = Self::of(inner);
                let twice = if times.max == Some(1) {
                    once
                } else {
                    once.then(once)
                };
                once.or(twice).or(if times.min == 0 { stay } else { never })
            }
        }
    }

    fn or(self, other: Self) -> Self {
        Self {
            stays: self.stays || other.stays,
            leaves: self.leaves || other.leaves,
            arrives: self.arrives || other.arrives,
            passes: self.passes || other.passes,
        }
    }

    fn then(self, next: Self) -> Self {
        Self {
            stays: self.stays && next.stays,
            leaves: self.leaves || (self.stays && next.leaves),
            arrives: next.arrives || (self.arrives && next.stays),
            passes: self.passes || next.passes || (self.arrives && next.leaves),
        }
    }
}
