//! Seeded cities of any size. A larger one has more districts, each as dense as before.

use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::map::{Area, Site};
use super::{Checkin, Dataset, NOWHERE, SiteId, User, World, tidy};

const DISTRICT_USERS: usize = 200;
/// Users come in circles, who tend to befriend and join one another.
const CIRCLE_USERS: usize = 8;
/// In each block of so many residents, the first few are all friends and go on outings together.
const USERS_PER_PARTY: usize = 40;
const PARTY_USERS: usize = 5;
/// About a kilometre.
const DISTRICT_DEGREES: f64 = 0.01;
const FIRST_TIME: i64 = 1_700_000_000;

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Size {
    pub users: usize,
    pub friendships: usize,
    pub venues: usize,
    pub checkins: usize,
}

impl Size {
    pub const CITY: Self = Self {
        users: 7_000,
        friendships: 21_000,
        venues: 21_000,
        checkins: 140_000,
    };
    pub const NETWORK: Self = Self {
        users: 58_000,
        friendships: 214_000,
        venues: 58_000,
        checkins: 116_000,
    };

    /// As dense as [`Self::CITY`], with enough check-ins to mix everybody up and `timed` more.
    pub fn of_users(users: usize, timed: usize) -> Self {
        Self {
            users,
            friendships: users * 3,
            venues: users * 3,
            checkins: users * 4 + timed,
        }
    }

    pub fn times(self, factor: f64) -> Self {
        let scale = |size: usize| (size as f64 * factor).round() as usize;
        Self {
            users: scale(self.users),
            friendships: scale(self.friendships),
            venues: scale(self.venues),
            checkins: scale(self.checkins),
        }
    }
}

pub fn city(size: Size, seed: u64) -> Dataset {
    Generator::new(size, seed).dataset(false)
}

/// A city whose users report coordinates and name no venue.
pub fn network(size: Size, seed: u64) -> Dataset {
    Generator::new(size, seed).dataset(true)
}

/// Draws from a range, each item as often as its Pareto-distributed weight says.
struct Lottery {
    tickets: Vec<u32>,
    /// Each item's first ticket, and the end of the last item's.
    firsts: Vec<usize>,
}

impl Lottery {
    const SHAPE: f64 = 1.5;
    const MOST_TICKETS: f64 = 500.0;

    fn new(items: usize, rng: &mut Rng) -> Self {
        let (mut tickets, mut firsts) = (Vec::new(), vec![0]);
        for item in 0..items as u32 {
            let weight = (1.0 - rng.f64())
                .powf(-1.0 / Self::SHAPE)
                .min(Self::MOST_TICKETS);
            tickets.extend(std::iter::repeat_n(item, weight as usize));
            firsts.push(tickets.len());
        }
        Self { tickets, firsts }
    }

    fn draw(&self, among: Range<usize>, rng: &mut Rng) -> usize {
        self.tickets[rng.usize(self.firsts[among.start]..self.firsts[among.end])] as usize
    }
}

/// Works with residents, who are numbered district by district.
struct Generator {
    size: Size,
    districts: usize,
    rng: Rng,
    sociable: Lottery,
    popular: Lottery,
    /// Each resident's number as a user, shuffled so that neighbours are not close in memory.
    users: Vec<User>,
}

impl Generator {
    fn new(size: Size, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut users: Vec<User> = (0..size.users as User).collect();
        rng.shuffle(&mut users);
        Self {
            size,
            districts: size.users.div_ceil(DISTRICT_USERS),
            sociable: Lottery::new(size.users, &mut rng),
            popular: Lottery::new(size.venues, &mut rng),
            users,
            rng,
        }
    }

    fn dataset(mut self, bare: bool) -> Dataset {
        let (sites, areas) = self.map();
        let world = World {
            origin: "generated".to_owned(),
            names: (0..self.size.users).map(user_name).collect(),
            friendships: self.friendships(),
            sites,
            bare,
            areas: if bare { Vec::new() } else { areas },
        };
        Dataset {
            world: Arc::new(world),
            checkins: self.checkins(),
        }
    }

    fn venues_of(&self, district: usize) -> Range<usize> {
        let first = |district| district * self.size.venues / self.districts;
        first(district)..first(district + 1)
    }

    /// The residents in the same block of `block` as this one.
    fn block(&self, resident: usize, block: usize) -> Range<usize> {
        let first = resident / block * block;
        first..self.size.users.min(first + block)
    }

    /// Square districts. Each has an octagon for a neighbourhood, which leaves out its corners.
    fn map(&mut self) -> (Vec<Site>, Vec<Area>) {
        const CUT: f64 = 0.25;
        const FAR: f64 = 1.0 - CUT;
        const OCTAGON: [(f64, f64); 9] = [
            (CUT, 0.0),
            (FAR, 0.0),
            (1.0, CUT),
            (1.0, FAR),
            (FAR, 1.0),
            (CUT, 1.0),
            (0.0, FAR),
            (0.0, CUT),
            (CUT, 0.0),
        ];
        let columns = self.districts.isqrt();
        let (mut sites, mut areas) = (Vec::with_capacity(self.size.venues), Vec::new());
        for district in 0..self.districts {
            let position = |(x, y): (f64, f64)| {
                let (column, row) = ((district % columns) as f64, (district / columns) as f64);
                [
                    10.0 + (column + x) * DISTRICT_DEGREES,
                    30.0 + (row + y) * DISTRICT_DEGREES,
                ]
            };
            let outline = json!({"type": "Polygon", "coordinates": [OCTAGON.map(position)]});
            areas.push(Area {
                outline: outline.to_string(),
            });
            for _ in self.venues_of(district) {
                let (x, y) = (self.rng.f64(), self.rng.f64());
                let [lon, lat] = position((x, y));
                let inside = x.min(1.0 - x) + y.min(1.0 - y) > CUT;
                sites.push(Site {
                    lat,
                    lon,
                    area: inside.then_some(district as u32),
                });
            }
        }
        (sites, areas)
    }

    fn friendships(&mut self) -> Vec<(User, User)> {
        let mut friendships = Vec::with_capacity(self.size.friendships);
        for host in (0..self.size.users).step_by(USERS_PER_PARTY) {
            let party = &self.users[self.block(host, PARTY_USERS)];
            for (index, &a) in party.iter().enumerate() {
                friendships.extend(party[..index].iter().map(|&b| (a.min(b), a.max(b))));
            }
        }
        while friendships.len() < self.size.friendships {
            for _ in friendships.len()..self.size.friendships {
                let a = self.sociable.draw(0..self.size.users, &mut self.rng);
                let among = match self.rng.u8(..10) {
                    0..5 => self.block(a, CIRCLE_USERS),
                    5..8 => self.block(a, DISTRICT_USERS),
                    _ => 0..self.size.users,
                };
                let b = self.sociable.draw(among, &mut self.rng);
                friendships.push((self.users[a], self.users[b]));
            }
            friendships = tidy(friendships);
        }
        friendships
    }

    /// Everybody checks in once, and then at random. One check-in in a hundred arrives late.
    fn checkins(&mut self) -> Vec<Checkin> {
        let users = self.size.users;
        let mut sites = vec![NOWHERE; users];
        let mut checkins = Vec::with_capacity(self.size.checkins + PARTY_USERS);
        while checkins.len() < self.size.checkins {
            let settling = checkins.len() < users;
            let resident = if settling {
                checkins.len()
            } else {
                self.rng.usize(..users)
            };
            let site = self.destination(resident, &sites);
            let on_outing = !settling && resident % USERS_PER_PARTY == 0;
            for mover in self.block(resident, if on_outing { PARTY_USERS } else { 1 }) {
                sites[mover] = site;
                let delay = if self.rng.u8(..100) == 0 {
                    self.rng.usize(..users)
                } else {
                    0
                };
                let time = FIRST_TIME + checkins.len() as i64 - delay as i64;
                checkins.push(Checkin {
                    user: self.users[mover],
                    site,
                    time,
                });
            }
        }
        checkins.truncate(self.size.checkins);
        checkins
    }

    /// Where somebody of their circle is, or a venue in their district, or any venue.
    fn destination(&mut self, resident: usize, sites: &[SiteId]) -> SiteId {
        let circle = self.block(resident, CIRCLE_USERS);
        let companion = sites[self.rng.usize(circle)];
        let among = match self.rng.u8(..10) {
            0..3 if companion != NOWHERE => return companion,
            0..8 => self.venues_of(resident / DISTRICT_USERS),
            _ => 0..self.size.venues,
        };
        self.popular.draw(among, &mut self.rng) as SiteId
    }
}

/// Padded, so that byte order is numeric order.
pub fn user_name(user: usize) -> String {
    format!("u{user:08}")
}
