//! Searching the spatial indexes for candidates. The rules test whatever is found.

use std::ops::ControlFlow::{self, Break, Continue};

use geogrant_model::{Direction, Guard, KindId, PathId, Probe, RelationId};

use super::{Ids, View};
use crate::facts::{Half, NONE, Shelf, SiteId, Waypoint};
use crate::geometry::Bounds;

/// Which locations a search is for.
#[derive(Clone, Copy, Debug)]
pub enum Targets<'a> {
    /// Those where at least so many users are listed, which is one or more.
    Occupied(u32),
    /// Named places: of these kinds, if the others would be of no use.
    Named(Option<&'a [KindId]>),
}

/// How many users a location must have for any of them to be of use.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
struct Company {
    least: u32,
    most: u32,
}

impl Company {
    const ANY: Self = Self {
        least: 1,
        most: u32::MAX,
    };
}

/// A search for users that broke off.
#[derive(Clone, Copy, Debug)]
pub(super) struct Abandoned {
    relation: RelationId,
    company: Company,
    site: SiteId,
    allowance: usize,
}

/// A search that breaks off once it has done more work than it is allowed.
pub struct Search<'a> {
    view: View<'a>,
    targets: Targets<'a>,
    found: Vec<SiteId>,
    work: usize,
    allowance: usize,
}

impl<'a> Search<'a> {
    pub fn new(view: View<'a>, targets: Targets<'a>, allowance: usize) -> Self {
        let affordable = usize::try_from(view.scene.steps_left())
            .unwrap_or(0)
            .saturating_add(1);
        Self {
            view,
            targets,
            found: Vec::new(),
            work: 0,
            allowance: allowance.min(affordable),
        }
    }

    /// Runs it. Gives the distinct locations found, or none if it broke off.
    pub fn run(mut self, search: impl FnOnce(&mut Self) -> ControlFlow<()>) -> Option<Vec<SiteId>> {
        let outcome = search(&mut self);
        self.view.spend(self.work.min(self.allowance));
        outcome.is_continue().then(|| {
            self.found.sort_unstable();
            self.found.dedup();
            self.found
        })
    }

    fn visit(&mut self, site: SiteId) -> ControlFlow<()> {
        let (wanted, work) = match self.targets {
            Targets::Occupied(least) => {
                let occupants = self.view.facts().sites.occupants(site).len();
                if occupants >= least as usize {
                    (true, occupants)
                } else {
                    (false, 1)
                }
            }
            Targets::Named(kinds) => {
                let place = self.view.place(site);
                let fits =
                    kinds.is_none_or(|kinds| place.kind.is_some_and(|kind| kinds.contains(&kind)));
                (place.named && fits, 1)
            }
        };
        if wanted {
            self.found.push(site);
        }
        self.work = self.work.saturating_add(work);
        if self.work > self.allowance {
            Break(())
        } else {
            Continue(())
        }
    }

    /// The indexes describe the tables, so they may miss a place that the view overrides.
    fn visit_patched(&mut self) -> ControlFlow<()> {
        self.view
            .patch
            .place
            .map_or(Continue(()), |(site, _)| self.visit(site))
    }

    /// Looks for whatever a relation leads to from a location.
    fn along(&mut self, relation: RelationId, from: SiteId) -> ControlFlow<()> {
        self.probe(&self.view.schema().relations[relation.index()].probe, from)
    }

    fn probe(&mut self, probe: &Probe, from: SiteId) -> ControlFlow<()> {
        let view = self.view;
        let geometry = view.place(from).geometry.as_ref();
        match probe {
            Probe::Here => self.visit(from),
            Probe::Links(relation, direction) => {
                let targets = view.facts().spatial[relation.index()].neighbours(*direction, from);
                targets.iter().try_for_each(|&site| self.visit(site))
            }
            Probe::Meeting => {
                geometry.map_or(Continue(()), |geometry| self.inside(geometry.bounds()))
            }
            Probe::Near(radius) => {
                let reach = geometry
                    .map(|geometry| geometry.reach(&view.scene.rules.radii[radius.index()]));
                reach
                    .into_iter()
                    .flatten()
                    .try_for_each(|bounds| self.inside(bounds))
            }
            Probe::Beyond(path) => self.beyond(*path, view.reach(*path, Half::Ahead, from)),
            Probe::FromMarked(guard, relation) => {
                self.leading_from(&view.schema().guards[guard.index()], *relation)
            }
            Probe::Union(parts) => parts.iter().try_for_each(|part| self.probe(part, from)),
            Probe::Anywhere => self.anywhere(),
        }
    }

    /// Looks one last step beyond each waypoint.
    pub fn beyond(&mut self, path: PathId, waypoints: &[Waypoint]) -> ControlFlow<()> {
        let path = &self.view.schema().paths[path.index()];
        waypoints.iter().try_for_each(|waypoint| {
            self.work += 1;
            let step = path.nodes[waypoint.node as usize].step;
            step.map_or(Continue(()), |step| {
                self.along(path.steps[step as usize].relation, waypoint.site)
            })
        })
    }

    fn leading_from(&mut self, guard: &Guard, relation: RelationId) -> ControlFlow<()> {
        let sites = &self.view.facts().sites;
        let marked = guard
            .0
            .iter()
            .flat_map(|mark| match (mark.place, mark.kind) {
                (Some(place), _) => std::slice::from_ref(&sites.pinned[place.index()]),
                (None, kind) => kind.map_or(&[][..], |kind| sites.of_kind(kind)),
            });
        let patched = self.view.patch.place.map(|(site, _)| site);
        marked.copied().chain(patched).try_for_each(|site| {
            self.work += 1;
            if self.work > self.allowance {
                Break(())
            } else {
                self.along(relation, site)
            }
        })
    }

    fn inside(&mut self, bounds: Bounds) -> ControlFlow<()> {
        let (sites, targets) = (&self.view.facts().sites, self.targets);
        self.visit_patched()?;
        let mut shelf = |kind, points| {
            sites.search_shelf(Shelf { kind, points }, bounds, |site| self.visit(site))
        };
        match targets {
            Targets::Occupied(_) => {
                sites.kinds().try_for_each(|kind| shelf(kind, false))?;
                sites.search_occupied_points(bounds, |site| self.visit(site))
            }
            Targets::Named(Some(kinds)) => kinds.iter().try_for_each(|&kind| {
                shelf(Some(kind), false)?;
                shelf(Some(kind), true)
            }),
            Targets::Named(None) => sites.kinds().try_for_each(|kind| {
                shelf(kind, false)?;
                shelf(kind, true)
            }),
        }
    }

    fn anywhere(&mut self) -> ControlFlow<()> {
        let sites = &self.view.facts().sites;
        match self.targets {
            Targets::Occupied(_) => Break(()),
            Targets::Named(None) => sites.ids().try_for_each(|site| self.visit(site)),
            Targets::Named(Some(kinds)) => {
                self.visit_patched()?;
                kinds
                    .iter()
                    .flat_map(|&kind| sites.of_kind(kind))
                    .try_for_each(|&site| self.visit(site))
            }
        }
    }
}

impl<'a> View<'a> {
    /// Offers the users to whose locations a relation may lead, and who are one of
    /// `least` to `most` there.
    #[inline]
    pub fn around(
        self,
        fewest: Ids<'a>,
        origin: u32,
        relation: u32,
        least: u32,
        most: u32,
        site: SiteId,
    ) -> Ids<'a> {
        if fewest.are_few() {
            return fewest;
        }
        self.search_around(
            fewest,
            origin,
            RelationId(relation),
            Company { least, most },
            site,
        )
    }

    fn search_around(
        self,
        fewest: Ids<'a>,
        origin: u32,
        relation: RelationId,
        company: Company,
        site: SiteId,
    ) -> Ids<'a> {
        // Inner loops ask about one anchor again and again; what was too much stays too much.
        let abandoned = &self.scene.abandoned[self.patch.side as usize];
        let attempt = Abandoned {
            relation,
            company,
            site,
            allowance: fewest.allowance(),
        };
        if abandoned.get().is_some_and(|last| {
            (last.relation, last.company, last.site) == (relation, company, site)
                && last.allowance >= attempt.allowance
        }) {
            return fewest;
        }
        let users = self.gather(relation, company, site, attempt.allowance);
        users.map_or_else(
            || {
                abandoned.set(Some(attempt));
                fewest
            },
            |users| fewest.or(origin, users),
        )
    }

    /// Offers the users of whose locations an `at` may hold.
    pub fn arriving(self, fewest: Ids<'a>, origin: u32, relation: u32) -> Ids<'a> {
        let allowance = fewest.allowance().min(self.facts().users.present.len());
        let users = self.gather(RelationId(relation), Company::ANY, NONE, allowance);
        users.map_or(fewest, |users| fewest.or(origin, users))
    }

    fn gather(
        self,
        relation: RelationId,
        company: Company,
        from: SiteId,
        allowance: usize,
    ) -> Option<&'a [u32]> {
        if from == NONE
            && !matches!(
                self.schema().relations[relation.index()].probe,
                Probe::FromMarked(..)
            )
        {
            return Some(&[]);
        }
        let sites = Search::new(self, Targets::Occupied(company.least), allowance)
            .run(|search| search.along(relation, from))?;
        let mut users = Vec::with_capacity(
            sites
                .iter()
                .map(|&site| self.listed_at(site, company.most).len())
                .sum(),
        );
        for site in sites {
            let absentee = self.absentee(site);
            users.extend(
                self.listed_at(site, company.most)
                    .iter()
                    .filter(|&&user| user != absentee),
            );
        }
        Some(self.keep(users))
    }

    /// Offers the named places to which a path's step may lead, or from which it may come.
    pub fn places(
        self,
        fewest: Ids<'a>,
        origin: u32,
        path: u32,
        step: u32,
        direction: u32,
        site: SiteId,
    ) -> Ids<'a> {
        let schema = self.schema();
        let step = &schema.paths[path as usize].steps[step as usize];
        let (relation, kinds) = match Direction::from_code(direction) {
            Direction::Forward => (step.relation, &step.kinds_after),
            Direction::Backward => (
                schema.relations[step.relation.index()].converse,
                &step.kinds_before,
            ),
        };
        // Only named places have links, so that list serves as it stands.
        if let Probe::Links(stored, direction) = schema.relations[relation.index()].probe {
            return fewest.or(
                origin,
                self.facts().spatial[stored.index()].neighbours(direction, site),
            );
        }
        let search = Search::new(self, Targets::Named(kinds.as_deref()), usize::MAX);
        // Without an allowance, a search breaks off only when the budget is spent.
        fewest.or(
            origin,
            self.keep(
                search
                    .run(|search| search.along(relation, site))
                    .unwrap_or_default(),
            ),
        )
    }
}
