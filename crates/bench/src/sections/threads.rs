//! `threads`: questions on two cores against one.

use std::num::NonZeroUsize;
use std::thread;

use anyhow::{Result, anyhow, ensure};
use geogrant::{DEFAULT_PERMISSION, Engine};

use crate::contenders::{Backend, starting_engine};
use crate::measure::{median, median_ratio, timed};
use crate::options::Options;
use crate::report::{Findings, Table, Target, count, figure};
use crate::workload::generated::{self, Size};
use crate::workload::{Case, mixed_pairs};

/// Enough passes over the pairs that starting a thread does not show.
const PASSES: usize = 10;
const LEAST_SPEEDUP: f64 = 1.7;

pub fn run(options: &Options) -> Result<Findings> {
    let users = options.scaled(100_000);
    let city = generated::city(Size::of_users(users, 0), options.seed);
    let mut table = Table::new(
        format!("A generated city of {} users:", count(users)),
        &[
            "Policy",
            "Checks per s, one thread",
            "Speed-up with two",
            "Grants",
            "`grants`, one thread, ms",
            "Speed-up with two",
        ],
    );
    let mut checks_target = Target::new(format!(
        "Two threads of checks are at least {LEAST_SPEEDUP}x one"
    ));
    let mut grants_target = Target::new(format!(
        "`grants` on two cores is at least {LEAST_SPEEDUP}x one"
    ));
    for case in options.cases(&Case::CITY) {
        let state = city.checkins(case.policy(), 0);
        let name = |user| state.world.name(user).to_owned();
        let pairs = mixed_pairs(&state, options.checks, options.seed)?.into_iter();
        let pairs: Vec<_> = pairs
            .map(|pair| (name(pair.owner), name(pair.requester)))
            .collect();
        let mut engine = starting_engine(&state, Backend::Compiled)?;

        let checks = Scaling::of(options.rounds, |threads| {
            check_all(&engine, &pairs, threads)
        })?;
        let grants = Scaling::of(options.rounds, |threads| {
            engine.set_threads(threads);
            Ok(engine.grants()?.len())
        })?;
        table.row([
            case.to_string(),
            figure((pairs.len() * PASSES) as f64 / checks.seconds),
            figure(checks.speedup),
            count(grants.found),
            figure(grants.seconds * 1e3),
            figure(grants.speedup),
        ]);
        if thread::available_parallelism()?.get() >= 2 {
            checks_target.judge(case, checks.speedup >= LEAST_SPEEDUP);
            grants_target.judge(case, grants.speedup >= LEAST_SPEEDUP);
        }
    }
    Ok(Findings::new([table], [checks_target, grants_target]))
}

struct Scaling {
    /// With one thread.
    seconds: f64,
    speedup: f64,
    found: usize,
}

impl Scaling {
    /// `work` does the same work with so many threads, and says how many grants it found.
    fn of(rounds: usize, mut work: impl FnMut(NonZeroUsize) -> Result<usize>) -> Result<Self> {
        let (one, two) = (NonZeroUsize::MIN, NonZeroUsize::MIN.saturating_add(1));
        // This also fills the caches, which would otherwise slow only the first round's one thread.
        let found = work(one)?;
        let (mut alone, mut together) = (Vec::new(), Vec::new());
        for _ in 0..rounds {
            for (threads, times) in [(one, &mut alone), (two, &mut together)] {
                let (again, lap) = timed(|| work(threads))?;
                ensure!(
                    again == found,
                    "{threads} threads found {again} grants, not {found}"
                );
                times.push(lap.as_secs_f64());
            }
        }
        Ok(Self {
            speedup: median_ratio(&alone, &together),
            seconds: median(alone),
            found,
        })
    }
}

/// Shares the passes out between threads, and counts the checks that are granted.
fn check_all(engine: &Engine, pairs: &[(String, String)], threads: NonZeroUsize) -> Result<usize> {
    let share = || -> Result<usize> {
        let mut granted = 0;
        for (owner, requester) in (0..PASSES / threads).flat_map(|_| pairs) {
            granted += usize::from(engine.check(owner, requester, DEFAULT_PERMISSION)?);
        }
        Ok(granted)
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..threads.get()).map(|_| scope.spawn(share)).collect();
        let joined = workers
            .into_iter()
            .map(|worker| worker.join().map_err(|_| anyhow!("a thread panicked"))?);
        joined.sum()
    })
}
