//! Small concrete worlds: what a search finds, and what a counterexample shows.

mod evaluate;
mod shape;
mod show;

use std::collections::BTreeSet;

use geogrant_model::{Declarations, Direction, KindId, SocialId, SpatialId, TagId};

pub use self::evaluate::Evaluator;
pub use self::shape::Shape;
pub use self::show::Scene;
use super::proof::{Pattern, Step, Term};
use geogrant_model::Spent;

/// The most sites or users that a world may have.
pub const CAPACITY: usize = u128::BITS as usize;

/// A named place or a bare coordinate.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Site {
    pub is_bare: bool,
    /// Its id, if expressions mention it.
    pub id: Option<String>,
    pub kind: Option<KindId>,
    pub shape: Option<Shape>,
}

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Link<Id> {
    pub relation: Id,
    pub from: usize,
    pub to: usize,
}

impl<Id: Copy> Link<Id> {
    pub fn reversed(self) -> Self {
        Self {
            from: self.to,
            to: self.from,
            ..self
        }
    }
}

/// A map, and perhaps users. A symmetric relation has each link in both directions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct World {
    pub sites: Vec<Site>,
    pub links: BTreeSet<Link<SpatialId>>,
    /// Where each user is. The first is the owner.
    pub users: Vec<Option<usize>>,
    pub requester: usize,
    pub social: BTreeSet<Link<SocialId>>,
    pub tags: BTreeSet<(usize, TagId)>,
}

impl World {
    /// The map that a pattern of links and tests spells, folded as the traits demand.
    pub fn along(pattern: &Pattern, declared: &Declarations) -> Option<Self> {
        let mut world = Self::default();
        world.sites.push(Site::default());
        let mut here = 0;
        for term in pattern {
            match term {
                Term::Kind(kind) => world.sites[here].kind = Some(*kind),
                Term::Place(id) => world.sites[here].id = Some(id.to_string()),
                Term::Step(step) => here = world.take_step(here, *step, declared)?,
                _ => return None,
            }
        }
        world.obeys(declared).then_some(world)
    }

    fn take_step(&mut self, from: usize, step: Step, declared: &Declarations) -> Option<usize> {
        let Step::Link(relation, way) = step else {
            return None;
        };
        let link = |to| match (Link { relation, from, to }, way) {
            (link, Some(Direction::Backward)) => link.reversed(),
            (link, _) => link,
        };
        let fresh = self.sites.len();
        let linked = (0..fresh).find(|&to| self.links.contains(&link(to)));
        if linked.is_some() && step.is_deterministic(declared) {
            return linked;
        }
        self.sites.push(Site::default());
        self.add_link(link(fresh), declared);
        (fresh < CAPACITY).then_some(fresh)
    }

    /// Adds a link, and gives its ends the kinds that it demands.
    pub fn add_link(&mut self, link: Link<SpatialId>, declared: &Declarations) {
        let relation = &declared.spatial[link.relation.index()];
        self.links.insert(link);
        self.links
            .extend(relation.symmetric.then(|| link.reversed()));
        if let Some((source, target)) = relation.kinds {
            self.sites[link.from].kind = Some(source);
            self.sites[link.to].kind = Some(target);
        }
    }

    /// Whether the engine would accept it.
    pub fn obeys(&self, declared: &Declarations) -> bool {
        let sites_are_sound = self.sites.iter().enumerate().all(|(index, site)| {
            let is_same = |other: &Site| (site.is_bare || site.id.is_some()) && other == site;
            let shares_id = |other: &Site| site.id.is_some() && other.id == site.id;
            let is_plain = site.id.is_none() && site.kind.is_none();
            (!site.is_bare || (is_plain && site.shape.is_some_and(Shape::is_point)))
                && !(self.sites[..index].iter()).any(|other| is_same(other) || shares_id(other))
        });
        let is_mutual = |link: &Link<SocialId>| {
            !declared.social[link.relation.index()].symmetric
                || self.social.contains(&link.reversed())
        };
        sites_are_sound
            && self.social.iter().all(is_mutual)
            && self.links.iter().all(|&link| self.allows(link, declared))
    }

    fn allows(&self, link: Link<SpatialId>, declared: &Declarations) -> bool {
        let relation = &declared.spatial[link.relation.index()];
        let (from, to) = (&self.sites[link.from], &self.sites[link.to]);
        let peers = || (self.links.iter()).filter(|other| other.relation == link.relation);
        let rivals = || peers().filter(|&&other| other != link);
        let closes_a_cycle = || {
            let mut reached = indexmap::IndexSet::from([link.to]);
            let mut next = 0;
            while let Some(&at) = reached.get_index(next) {
                next += 1;
                reached.extend(peers().filter(|it| it.from == at).map(|it| it.to));
            }
            reached.contains(&link.from)
        };
        let breaks_a_trait = (relation.symmetric && !self.links.contains(&link.reversed()))
            || (relation.functional && rivals().any(|other| other.from == link.from))
            || (relation.injective && rivals().any(|other| other.to == link.to))
            || (relation.acyclic && closes_a_cycle());
        let has_its_kinds = (relation.kinds)
            .is_none_or(|(source, target)| from.kind == Some(source) && to.kind == Some(target));
        !from.is_bare && !to.is_bare && has_its_kinds && !breaks_a_trait
    }

    /// Drops one fact after another, for as long as the world `still_shows` what it should and the
    /// budget lasts.
    pub fn shrunk(
        mut self,
        declared: &Declarations,
        still_shows: impl Fn(&Self) -> Result<bool, Spent>,
    ) -> Self {
        'smaller: loop {
            for smaller in self.reductions() {
                if smaller != self && smaller.obeys(declared) {
                    match still_shows(&smaller) {
                        Ok(true) => self = smaller,
                        Ok(false) => continue,
                        Err(Spent) => return self,
                    }
                    continue 'smaller;
                }
            }
            return self;
        }
    }

    fn reductions(&self) -> Vec<Self> {
        let mut all = Vec::new();
        let mut reduce = |change: &dyn Fn(&mut Self)| {
            let mut smaller = self.clone();
            change(&mut smaller);
            all.push(smaller);
        };
        for user in 0..self.users.len() {
            reduce(&|world| world.users[user] = None);
        }
        for site in (0..self.sites.len()).rev() {
            reduce(&|world| world.remove_site(site));
            reduce(&|world| world.sites[site].id = None);
            reduce(&|world| world.sites[site].kind = None);
            reduce(&|world| world.sites[site].is_bare = false);
            reduce(&|world| world.sites[site].shape = None);
        }
        for link in &self.links {
            reduce(&|world| {
                world
                    .links
                    .retain(|it| it != link && it.reversed() != *link)
            });
            reduce(&|world| world.links.retain(|it| it != link));
        }
        for link in &self.social {
            reduce(&|world| {
                world
                    .social
                    .retain(|it| it != link && it.reversed() != *link)
            });
            reduce(&|world| world.social.retain(|it| it != link));
        }
        for tag in &self.tags {
            reduce(&|world| world.tags.retain(|it| it != tag));
        }
        all
    }

    pub fn remove_site(&mut self, gone: usize) {
        let renumber = |site: usize| (site != gone).then(|| site - usize::from(site > gone));
        self.sites.remove(gone);
        let kept = self.links.iter().filter_map(|link| {
            let (from, to) = renumber(link.from).zip(renumber(link.to))?;
            Some(Link { from, to, ..*link })
        });
        self.links = kept.collect();
        for site in &mut self.users {
            *site = site.and_then(renumber);
        }
    }
}
