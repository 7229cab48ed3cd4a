//! `growth`: what ten times the users cost, and what more grants cost.

use anyhow::Result;
use geogrant::{ChangeKind, Event};
use serde::{Deserialize, Serialize};

use super::race::Solo;
use crate::child::Job;
use crate::contenders::{Backend, Entrant, starting_engine, venue_name};
use crate::measure::{CHUNK, Run, median, median_ratio};
use crate::options::Options;
use crate::report::{Findings, Table, Target, count, figure};
use crate::system::Baseline;
use crate::workload::generated::{self, Size};
use crate::workload::{Case, Policy, SiteId, Workload};

pub fn run(options: &Options) -> Result<Findings> {
    let users = [1, 10].map(|factor| options.scaled(10_000) * factor);
    let cities =
        users.map(|users| generated::city(Size::of_users(users, options.events), options.seed));
    let mut table = Table::new(
        format!(
            "A generated city of {} users, and one of {}:",
            count(users[0]),
            count(users[1])
        ),
        &[
            "Policy",
            "Small, µs",
            "Large, µs",
            "Time ratio",
            "Small, changes",
            "Large, changes",
            "Small, MB",
            "Large, MB",
            "Memory ratio",
        ],
    );
    let mut time = Target::new("With ten times the users, a check-in costs at most 3x more");
    let mut memory = Target::new("Memory grows linearly: at most 12x for ten times the users");
    for case in options.cases(&Case::CITY) {
        let [small, large] = cities
            .each_ref()
            .map(|city| city.checkins(case.policy(), options.events));
        let (mut small, mut large) = (Series::new(small)?, Series::new(large)?);
        for _ in 0..options.rounds {
            small.round()?;
            large.round()?;
        }
        let slowdown = median_ratio(&large.rounds, &small.rounds);
        let swelling = large.megabytes / small.megabytes;
        let figures = [
            median(small.rounds),
            median(large.rounds),
            slowdown,
            small.changes,
            large.changes,
            small.megabytes,
            large.megabytes,
            swelling,
        ];
        table.row([case.to_string()].into_iter().chain(figures.map(figure)));
        time.judge(case, slowdown <= 3.0);
        memory.judge(case, swelling <= 12.0);
    }
    let (grants, flat) = against_grants(options)?;
    Ok(Findings::new([table, grants], [time, memory, flat]))
}

/// The measurements of one policy in one city.
struct Series {
    workload: Workload,
    rounds: Vec<f64>,
    /// For each check-in.
    changes: f64,
    megabytes: f64,
}

impl Series {
    fn new(workload: Workload) -> Result<Self> {
        let solo = Solo {
            entrant: Entrant::Compiled,
            workload,
        };
        let outcome = solo.perform_in_child()?;
        let tasks = solo.workload.tasks.len();
        let reference = Run::of(&mut *Entrant::Hand.enter(&solo.workload)?, tasks, CHUNK)?.answers;
        outcome.answers.agree_with(&reference)?;
        Ok(Self {
            workload: solo.workload,
            rounds: Vec::new(),
            changes: reference.outputs as f64 / tasks as f64,
            megabytes: outcome.megabytes,
        })
    }

    fn round(&mut self) -> Result<()> {
        let mut engine = Entrant::Compiled.enter(&self.workload)?;
        self.rounds
            .push(Run::of(&mut *engine, self.workload.tasks.len(), CHUNK)?.mean_micros());
        Ok(())
    }
}

fn against_grants(options: &Options) -> Result<(Table, Target)> {
    let users = options.scaled(50_000);
    let mut table = Table::new(
        format!(
            "The same {} users and friendships under `here_and_fof`, ever closer together:",
            count(users)
        ),
        &["Venues in use", "Grants", "Peak MB"],
    );
    let mut peaks = Vec::new();
    for venues in [users, 10, 1] {
        let outcome = Gathering {
            users,
            venues,
            seed: options.seed,
        }
        .perform_in_child()?;
        table.row([
            count(venues),
            count(outcome.grants),
            figure(outcome.megabytes),
        ]);
        peaks.push(outcome.megabytes);
    }
    let mut target =
        Target::new("Memory does not grow with the number of grants: by at most a fifth");
    target.judge("it grows", peaks.iter().all(|&peak| peak <= peaks[0] * 1.2));
    Ok((table, target))
}

/// Everybody checks in at one of so many venues, and every grant is announced.
#[derive(Deserialize, Serialize)]
pub struct Gathering {
    users: usize,
    venues: usize,
    seed: u64,
}

#[derive(Deserialize, Serialize)]
pub struct Outcome {
    grants: usize,
    megabytes: f64,
}

impl Job for Gathering {
    const NAME: &str = "gathering";
    type Outcome = Outcome;

    fn perform(self) -> Result<Outcome> {
        let size = Size {
            checkins: 0,
            ..Size::of_users(self.users, 0)
        };
        let state = generated::city(size, self.seed).checkins(Policy::HereAndFof, 0);
        let baseline = Baseline::now()?;
        let mut engine = starting_engine(&state, Backend::Compiled)?;
        let mut grants = 0;
        for (index, name) in state.world.names.iter().enumerate() {
            let venue = venue_name((index % self.venues) as SiteId);
            engine.apply_with(
                Event::checkin(name, venue.as_str()),
                |change| match change.kind() {
                    ChangeKind::Grant => grants += 1,
                    ChangeKind::Revoke => grants -= 1,
                },
            )?;
        }
        Ok(Outcome {
            grants,
            megabytes: baseline.peak_megabytes()?,
        })
    }
}
