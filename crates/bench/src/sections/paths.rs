//! `paths`: closure and complement over a large map.

use std::time::Duration;

use anyhow::{Result, ensure};
use fastrand::Rng;
use geogrant::{DEFAULT_PERMISSION, Engine, Event, Owners};
use serde::{Deserialize, Serialize};

use crate::child::Job;
use crate::measure::{micros, timed};
use crate::options::Options;
use crate::report::{Findings, Table, Target, count, figure};
use crate::system::Baseline;

const USERS: usize = 200;
const SAMPLES: usize = 200;
/// Sampling ends early after this long.
const PATIENCE: Duration = Duration::from_secs(2);

pub fn run(options: &Options) -> Result<Findings> {
    let places = options.scaled(100_000);
    let mut table = Table::new(
        format!("{USERS} users at random among {} places:", count(places)),
        &[
            "Map",
            "Policy",
            "Load, ms",
            "µs per check",
            "µs per check-in",
            "Changes per check-in",
            "Peak MB",
        ],
    );
    let mut target = Target::new(
        "100,000 places need no table of all pairs: under a quarter of a bit for each pair",
    );
    for (shape, columns) in [("chain", places), ("grid", places.isqrt())] {
        for (expression, rule) in [("`next*`", Rule::Reachable), ("`~next`", Rule::NotAdjacent)] {
            let outcome = Lattice {
                places,
                columns,
                rule,
                seed: options.seed,
            }
            .perform_in_child()?;
            let figures = [
                outcome.load_millis,
                outcome.check_micros,
                outcome.checkin_micros,
                outcome.changes,
                outcome.megabytes,
            ];
            table.row(
                [shape, expression]
                    .map(str::to_owned)
                    .into_iter()
                    .chain(figures.map(figure)),
            );
            if options.is_full_scale() {
                let bits_per_pair = outcome.megabytes * 8e6 / (places as f64).powi(2);
                target.judge(format!("{expression} on a {shape}"), bits_per_pair < 0.25);
            }
        }
    }
    Ok(Findings::new([table], [target]))
}

#[derive(Clone, Copy, Deserialize, Serialize)]
enum Rule {
    Reachable,
    NotAdjacent,
}

/// Places in rows. `next` leads to the place on the right and to the one below.
#[derive(Deserialize, Serialize)]
pub struct Lattice {
    places: usize,
    columns: usize,
    rule: Rule,
    seed: u64,
}

#[derive(Deserialize, Serialize)]
pub struct Outcome {
    load_millis: f64,
    check_micros: f64,
    checkin_micros: f64,
    changes: f64,
    megabytes: f64,
}

impl Lattice {
    fn next(&self, place: usize) -> impl Iterator<Item = usize> {
        let right = Some(place + 1).filter(|right| right % self.columns != 0);
        right
            .into_iter()
            .chain([place + self.columns])
            .filter(|&next| next < self.places)
    }

    /// What the policy says, by arithmetic.
    fn relates(&self, from: usize, to: usize) -> bool {
        match self.rule {
            Rule::Reachable => from <= to && from % self.columns <= to % self.columns,
            Rule::NotAdjacent => !self.next(from).any(|next| next == to),
        }
    }

    fn events(&self, whereabouts: &[usize]) -> impl Iterator<Item = Event> {
        let policy = match self.rule {
            Rule::Reachable => "reachable",
            Rule::NotAdjacent => "not_adjacent",
        };
        let places = (0..self.places).map(|place| Event::place(&place.to_string(), None, None));
        let links = (0..self.places).flat_map(|from| {
            self.next(from)
                .map(move |to| Event::link("next", &from.to_string(), &to.to_string()))
        });
        let users = whereabouts
            .iter()
            .enumerate()
            .map(|(user, &place)| checkin(user, place));
        places.chain(links).chain(users).chain([Event::assign(
            Owners::Everyone,
            DEFAULT_PERMISSION,
            policy,
        )])
    }

    fn changes_of_move(&self, whereabouts: &[usize], user: usize, to: usize) -> usize {
        let from = whereabouts[user];
        let others = whereabouts
            .iter()
            .enumerate()
            .filter(|&(other, _)| other != user);
        let flips = others.map(|(_, &there)| {
            usize::from(self.relates(from, there) != self.relates(to, there))
                + usize::from(self.relates(there, from) != self.relates(there, to))
        });
        flips.sum()
    }
}

fn checkin(user: usize, place: usize) -> Event {
    Event::checkin(&user.to_string(), place.to_string().as_str())
}

/// The mean microseconds of some samples, and how many there were.
fn sample(mut one: impl FnMut() -> Result<Duration>) -> Result<(f64, usize)> {
    let (mut spent, mut done) = (Duration::ZERO, 0);
    while done < SAMPLES && spent < PATIENCE {
        (spent, done) = (spent + one()?, done + 1);
    }
    Ok((micros(spent) / done as f64, done))
}

impl Job for Lattice {
    const NAME: &str = "lattice";
    type Outcome = Outcome;

    fn perform(self) -> Result<Outcome> {
        let mut rng = Rng::with_seed(self.seed);
        let mut whereabouts: Vec<usize> = (0..USERS).map(|_| rng.usize(..self.places)).collect();
        let baseline = Baseline::now()?;
        let mut engine = Engine::new(geogrant::include_bundle!("bench_paths"));
        let ((), loading) = timed(|| Ok(engine.load(self.events(&whereabouts))?))?;

        let (check_micros, _) = sample(|| {
            let pair = [rng.usize(..USERS), rng.usize(..USERS)];
            let [owner, requester] = pair.map(|user| user.to_string());
            let (allowed, lap) =
                timed(|| Ok(engine.check(&owner, &requester, DEFAULT_PERMISSION)?))?;
            let [from, to] = pair.map(|user| whereabouts[user]);
            ensure!(
                allowed == self.relates(from, to),
                "the answer from place {from} to {to} is wrong"
            );
            Ok(lap)
        })?;

        let mut total = 0;
        let (checkin_micros, checkins) = sample(|| {
            let (user, to) = (rng.usize(..USERS), rng.usize(..self.places));
            let (event, mut changes) = (checkin(user, to), 0);
            let ((), lap) = timed(|| Ok(engine.apply_with(&event, |_| changes += 1)?))?;
            let expected = self.changes_of_move(&whereabouts, user, to);
            ensure!(
                changes == expected,
                "a move to place {to} made {changes} changes, not {expected}"
            );
            (whereabouts[user], total) = (to, total + changes);
            Ok(lap)
        })?;
        Ok(Outcome {
            load_millis: loading.as_secs_f64() * 1e3,
            check_micros,
            checkin_micros,
            changes: total as f64 / checkins as f64,
            megabytes: baseline.peak_megabytes()?,
        })
    }
}
