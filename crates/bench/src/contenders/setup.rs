//! A workload in geogrant's own terms.

use anyhow::Result;
use geogrant::{Bundle, DEFAULT_PERMISSION, Engine, Event, Geometry, Owners, Position, Time};

use crate::workload::{Checkin, Policy, SiteId, Step, Workload, World};

#[derive(Clone, Copy)]
pub enum Backend {
    Compiled,
    Loaded,
}

impl Backend {
    /// The bundle that has the policy.
    pub fn bundle(self, policy: Policy) -> Result<Bundle> {
        let compiled = match policy {
            Policy::TwoCommonFriends => geogrant::include_bundle!("bench_social"),
            _ => geogrant::include_bundle!("city"),
        };
        Ok(match self {
            Self::Compiled => compiled,
            Self::Loaded => Bundle::load(compiled.name(), compiled.source())?,
        })
    }
}

/// An engine in the workload's starting state, with its policy in force for everyone.
pub fn starting_engine(workload: &Workload, backend: Backend) -> Result<Engine> {
    let (world, policy) = (&*workload.world, workload.policy);
    let mut engine = Engine::new(backend.bundle(policy)?);
    engine.load([Event::assign(
        Owners::Everyone,
        DEFAULT_PERMISSION,
        policy.name(),
    )])?;
    if policy == Policy::NeighbourViaFriend {
        load(&mut engine, world.area_events())?;
    }
    load(&mut engine, world.fact_events())?;
    if policy == Policy::NeighbourViaFriend {
        visit_every_venue(&mut engine, world)?;
    }
    load(
        &mut engine,
        workload
            .start
            .iter()
            .map(|checkin| world.checkin_event(checkin)),
    )?;
    Ok(engine)
}

/// The peers are told each venue's neighbourhood beforehand. geogrant finds it when it first needs
/// it, so two friends call at every venue before the clock starts.
fn visit_every_venue(engine: &mut Engine, world: &World) -> Result<()> {
    let scouts = ["first scout", "second scout"];
    engine.apply(Event::link("friend", scouts[0], scouts[1]))?;
    for site in 0..world.sites.len() as SiteId {
        engine.apply(Event::checkin(
            scouts[site as usize % 2],
            venue_name(site).as_str(),
        ))?;
    }
    Ok(engine.load(scouts.map(Event::remove_user))?)
}

/// [`Engine::load`], for events that can fail to be built.
pub fn load(engine: &mut Engine, events: impl Iterator<Item = Result<Event>>) -> Result<()> {
    let mut built = Ok(());
    engine.load(events.map_while(|event| event.map_err(|error| built = Err(error)).ok()))?;
    built
}

pub fn venue_name(site: SiteId) -> String {
    site.to_string()
}

impl World {
    pub fn area_events(&self) -> impl Iterator<Item = Result<Event>> {
        self.areas.iter().enumerate().map(|(index, area)| {
            let outline: Geometry = serde_json::from_str(&area.outline)?;
            Ok(Event::place(
                &format!("area {index}"),
                Some("Neighbourhood"),
                Some(outline),
            ))
        })
    }

    /// The users, the friendships and the venues.
    pub fn fact_events(&self) -> impl Iterator<Item = Result<Event>> {
        let users = self.names.iter().map(|name| Event::user(name));
        let links = self
            .friendships
            .iter()
            .map(|&(a, b)| Event::link("friend", self.name(a), self.name(b)));
        let venues = (0..)
            .zip(&self.sites)
            .filter(|_| !self.bare)
            .map(|(id, site)| {
                Ok(Event::place(
                    &venue_name(id),
                    None,
                    Some(Geometry::point(site.lat, site.lon)?),
                ))
            });
        users.chain(links).map(Ok).chain(venues)
    }

    pub fn checkin_event(&self, checkin: &Checkin) -> Result<Event> {
        let position = if self.bare {
            let site = self.site(checkin.site);
            Position::coordinate(site.lat, site.lon)?
        } else {
            Position::place(&venue_name(checkin.site))
        };
        let time = Time::from_unix_seconds(checkin.time)?;
        Ok(Event::checkin(self.name(checkin.user), position).at(time))
    }

    pub fn event(&self, step: &Step) -> Result<Event> {
        match *step {
            Step::Checkin(checkin) => self.checkin_event(&checkin),
            Step::Friendship { a, b, linked } => {
                let event = if linked { Event::link } else { Event::unlink };
                Ok(event("friend", self.name(a), self.name(b)))
            }
        }
    }
}
