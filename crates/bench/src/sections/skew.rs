//! `skew`: a user with very many friends, and very many users at one venue.
//!
//! Each operation is timed with the large side at full size and at a hundredth of it. A cost that
//! followed the large side would grow a hundredfold.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use fastrand::Rng;
use geogrant::{ApplyError, DEFAULT_PERMISSION, Engine, Event};

use crate::contenders::{Backend, starting_engine, venue_name};
use crate::measure::{median, micros, timed};
use crate::options::Options;
use crate::report::{Findings, Table, Target, count, figure};
use crate::workload::generated::{self, Size, user_name};
use crate::workload::{Case, Checkin, Dataset, Policy, SiteId, User, Workload, World};

const PROBES: usize = 200;
/// A round ends early after this long, so that a costly operation is reported and not waited for.
const PATIENCE: Duration = Duration::from_millis(100);
/// What deeper searches and a colder cache may account for.
const MOST_GROWTH: f64 = 5.0;

/// Something to time that leaves the state as it was.
enum Probe {
    ThereAndBack(Vec<Event>),
    BothWays(String, String),
}

struct Operation {
    name: &'static str,
    probes: Vec<Probe>,
}

impl Operation {
    fn new(name: &'static str, probe: impl FnMut() -> Probe) -> Self {
        Self {
            name,
            probes: std::iter::repeat_with(probe).take(PROBES).collect(),
        }
    }
}

struct Scene {
    state: Workload,
    operations: Vec<Operation>,
}

/// For one event or check.
#[derive(Clone, Copy)]
struct Cost {
    micros: f64,
    changes: f64,
}

pub fn run(options: &Options) -> Result<Findings> {
    let (hub, hub_target) = compare(options, "friends of one user", 100_000, celebrity)?;
    let (crowd, crowd_target) = compare(options, "users at one venue", 50_000, stadium)?;
    Ok(Findings::new([hub, crowd], [hub_target, crowd_target]))
}

fn compare(
    options: &Options,
    what: &str,
    full: usize,
    scene: fn(usize, u64) -> Result<Scene>,
) -> Result<(Table, Target)> {
    // The generator needs a district's worth of users.
    let sizes = [options.scaled(full / 100).max(200), options.scaled(full)];
    let (small, large) = (
        scene(sizes[0], options.seed)?,
        scene(sizes[1], options.seed)?,
    );
    let mut table = Table::new(
        format!("{} and {} {what}:", count(sizes[0]), count(sizes[1])),
        &[
            "Policy",
            "Operation",
            "Small, µs",
            "Large, µs",
            "Small, changes",
            "Large, changes",
            "Growth",
        ],
    );
    let mut target = Target::new(format!(
        "With {} {what}, cost follows the smaller side and the changes: growth of at most {MOST_GROWTH}x",
        count(full)
    ));
    for case in options.cases(&Case::CITY) {
        let costs = small.costs(case.policy(), options.rounds)?.into_iter();
        let costs = costs.zip(large.costs(case.policy(), options.rounds)?);
        for (operation, (small, large)) in large.operations.iter().zip(costs) {
            let mut row = vec![case.to_string(), operation.name.to_owned()];
            let mut met = false;
            if let Some((small, large)) = small.zip(large) {
                // More changes may cost more. Fewer are no reason to cost less.
                let allowance = ((1.0 + large.changes) / (1.0 + small.changes)).max(1.0);
                let growth = large.micros / small.micros / allowance;
                row.extend(
                    [
                        small.micros,
                        large.micros,
                        small.changes,
                        large.changes,
                        growth,
                    ]
                    .map(figure),
                );
                met = growth <= MOST_GROWTH;
            } else {
                row.extend(["–", "–", "–", "–", "over budget"].map(str::to_owned));
            }
            table.row(row);
            if options.is_full_scale() {
                target.judge(format!("{case} ({})", operation.name), met);
            }
        }
    }
    Ok((table, target))
}

/// A city, and one more user who is the friend of everybody in it.
fn celebrity(friends: usize, seed: u64) -> Result<Scene> {
    let mut rng = Rng::with_seed(seed);
    let Dataset {
        world,
        mut checkins,
    } = generated::city(Size::of_users(friends, 0), seed);
    let mut world = Arc::into_inner(world).context("the world is shared")?;
    let hub = friends as User;
    world.names.push(user_name(friends));
    world.friendships.extend((0..hub).map(|fan| (fan, hub)));
    let home = Checkin {
        user: hub,
        ..*checkins.last().context("there are no check-ins")?
    };
    checkins.push(home);

    let state = Dataset {
        world: Arc::new(world),
        checkins,
    }
    .checkins(Policy::HereAndFof, 0);
    let (world, fans) = (&*state.world, &state.start[..friends]);
    let mut fan = || fans[rng.usize(..fans.len())];
    let mut beside = fans.iter().filter(|fan| fan.site == home.site).cycle();
    let operations = vec![
        Operation::new("the user checks in", || trip(world, home, fan().site)),
        Operation::new("a friend checks in there", || trip(world, fan(), home.site)),
        Operation::new("the user unlinks and links", || {
            falling_out(world, (hub, fan().user))
        }),
        Operation::new("check, with any friend", || {
            question(world, (hub, fan().user))
        }),
        Operation::new("check, with a friend there", || {
            question(world, (hub, beside.next().map_or(hub, |fan| fan.user)))
        }),
    ];
    Ok(Scene { state, operations })
}

/// A city whose users are all at one venue.
fn stadium(users: usize, seed: u64) -> Result<Scene> {
    let mut rng = Rng::with_seed(seed);
    let mut dataset = generated::city(Size::of_users(users, 0), seed);
    let sites = &dataset.world.sites;
    let venue = sites
        .iter()
        .position(|site| site.area.is_some())
        .context("no venue is in a neighbourhood")?;
    let far = sites.len() as SiteId - 1;
    dataset
        .checkins
        .iter_mut()
        .for_each(|checkin| checkin.site = venue as SiteId);

    let state = dataset.checkins(Policy::HereAndFof, 0);
    let (world, crowd) = (&*state.world, &state.start);
    let friendship = |rng: &mut Rng| world.friendships[rng.usize(..world.friendships.len())];
    let visitor = |rng: &mut Rng| crowd[rng.usize(..crowd.len())];
    let operations = vec![
        Operation::new("one leaves and returns", || {
            trip(world, visitor(&mut rng), far)
        }),
        Operation::new("two unlink and link", || {
            falling_out(world, friendship(&mut rng))
        }),
        Operation::new("check, any two", || {
            question(world, (visitor(&mut rng).user, visitor(&mut rng).user))
        }),
        Operation::new("check, two friends", || {
            question(world, friendship(&mut rng))
        }),
    ];
    Ok(Scene { state, operations })
}

fn trip(world: &World, from: Checkin, to: SiteId) -> Probe {
    let checkin = |site| Event::checkin(world.name(from.user), venue_name(site).as_str());
    Probe::ThereAndBack(vec![checkin(to), checkin(from.site)])
}

fn falling_out(world: &World, (a, b): (User, User)) -> Probe {
    let (a, b) = (world.name(a), world.name(b));
    Probe::ThereAndBack(vec![
        Event::unlink("friend", a, b),
        Event::link("friend", a, b),
    ])
}

fn question(world: &World, (a, b): (User, User)) -> Probe {
    Probe::BothWays(world.name(a).to_owned(), world.name(b).to_owned())
}

impl Scene {
    /// For each operation; nothing for one that went over the engine's budget.
    fn costs(&self, policy: Policy, rounds: usize) -> Result<Vec<Option<Cost>>> {
        let mut engine = starting_engine(
            &Workload {
                policy,
                ..self.state.clone()
            },
            Backend::Compiled,
        )?;
        let mut cost = |operation: &Operation| {
            let mut costs = Vec::new();
            for _ in 0..rounds {
                let Some(cost) = round(&mut engine, &operation.probes)? else {
                    return Ok(None);
                };
                costs.push(cost);
            }
            Ok(Some(Cost {
                micros: median(costs.iter().map(|cost| cost.micros)),
                changes: median(costs.iter().map(|cost| cost.changes)),
            }))
        };
        self.operations.iter().map(&mut cost).collect()
    }
}

fn round(engine: &mut Engine, probes: &[Probe]) -> Result<Option<Cost>> {
    let (mut spent, mut done, mut changes) = (Duration::ZERO, 0, 0);
    for some in probes.chunks(10) {
        let (within_budget, lap) = timed(|| {
            for probe in some {
                if !perform(engine, probe, &mut changes)? {
                    return Ok(false);
                }
            }
            Ok(true)
        })?;
        if !within_budget {
            return Ok(None);
        }
        (spent, done) = (spent + lap, done + 2 * some.len());
        if spent > PATIENCE {
            break;
        }
    }
    Ok(Some(Cost {
        micros: micros(spent) / done as f64,
        changes: changes as f64 / done as f64,
    }))
}

/// Whether it fitted in the budget.
fn perform(engine: &mut Engine, probe: &Probe, changes: &mut usize) -> Result<bool> {
    let mut within_budget = true;
    match probe {
        Probe::ThereAndBack(events) => {
            for event in events {
                match engine.apply_with(event, |_| *changes += 1) {
                    Err(ApplyError::Resynchronise) => within_budget = false,
                    outcome => outcome?,
                }
            }
        }
        Probe::BothWays(a, b) => {
            for (owner, requester) in [(a, b), (b, a)] {
                within_budget &=
                    black_box(engine.check(owner, requester, DEFAULT_PERMISSION)).is_ok();
            }
        }
    }
    Ok(within_budget)
}
