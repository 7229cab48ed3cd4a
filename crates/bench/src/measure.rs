//! Timing a contender, and holding its answers against another's.

use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use foldhash::quality::FixedState;
use serde::{Deserialize, Serialize};

use crate::contenders::{Contender, Output};

/// The tasks between two readings of the clock, when throughput is measured.
pub const CHUNK: usize = 1000;

/// A digest of what each task produced, in order.
#[derive(Deserialize, Serialize)]
pub struct Answers {
    digests: Vec<u64>,
    pub outputs: usize,
}

impl Answers {
    fn new(tasks: usize) -> Self {
        Self {
            digests: vec![0; tasks],
            outputs: 0,
        }
    }

    fn record(&mut self, output: Output) {
        let digest = &mut self.digests[output.task as usize];
        *digest = FixedState::default().hash_one((*digest, output));
        self.outputs += 1;
    }

    /// Fails unless the two agree on every task that both did.
    pub fn agree_with(&self, reference: &Self) -> Result<()> {
        let mut both = self.digests.iter().zip(&reference.digests);
        match both.position(|(ours, theirs)| ours != theirs) {
            Some(task) => bail!("the answers differ, first at event or check {task}"),
            None => Ok(()),
        }
    }
}

/// One pass of a contender over its tasks.
pub struct Run {
    laps: Vec<Duration>,
    pub answers: Answers,
}

impl Run {
    /// Times the first `tasks`, `chunk` at a time. Preparing and verifying are off the clock.
    pub fn of(contender: &mut dyn Contender, tasks: usize, chunk: usize) -> Result<Self> {
        let mut answers = Answers::new(tasks);
        let mut laps = Vec::with_capacity(tasks.div_ceil(chunk));
        for first in (0..tasks).step_by(chunk) {
            let range = first..tasks.min(first + chunk);
            contender.prepare(range.clone())?;
            laps.push(timed(|| contender.perform(range))?.1);
            contender.drain(&mut |output| answers.record(output));
        }
        Ok(Self { laps, answers })
    }

    pub fn mean_micros(&self) -> f64 {
        micros(self.laps.iter().sum()) / self.answers.digests.len() as f64
    }

    pub fn latency(&self) -> Latency {
        let laps = || self.laps.iter().copied().map(micros);
        Latency {
            p50: quantile(laps(), 0.5),
            p99: quantile(laps(), 0.99),
            worst: quantile(laps(), 1.0),
        }
    }
}

/// In microseconds.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Latency {
    pub p50: f64,
    pub p99: f64,
    pub worst: f64,
}

/// Never inlined, so that a profiler can be told to look at the timed work alone.
#[inline(never)]
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, Duration)> {
    let start = Instant::now();
    let outcome = work();
    let elapsed = start.elapsed();
    Ok((outcome?, elapsed))
}

pub fn micros(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e6
}

/// By nearest rank. NaN for no values, which meets no target.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let rank = (values.len() as f64 * share).ceil() as usize;
    values
        .get(rank.saturating_sub(1))
        .copied()
        .unwrap_or(f64::NAN)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The median of the rounds' own ratios, which a machine that drifts between rounds leaves alone.
pub fn median_ratio(times: &[f64], base: &[f64]) -> f64 {
    median(times.iter().zip(base).map(|(time, base)| time / base))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_by_nearest_rank() {
        let of = |share| quantile((1..=200).rev().map(f64::from), share);
        assert_eq!([of(0.5), of(0.99), of(1.0)], [100.0, 198.0, 200.0]);
        assert_eq!(median_ratio(&[2.0, 30.0, 8.0], &[1.0, 10.0, 1.0]), 3.0);
    }

    #[test]
    fn a_missing_wrong_or_reordered_change_is_a_mismatch() {
        let answers = |changes: &[(u32, bool)]| {
            let mut answers = Answers::new(2);
            for &(owner, granted) in changes {
                answers.record(Output {
                    task: 1,
                    owner,
                    requester: 0,
                    granted,
                });
            }
            answers
        };
        let reference = answers(&[(1, true), (2, true)]);
        assert!(
            answers(&[(1, true), (2, true)])
                .agree_with(&reference)
                .is_ok()
        );
        for wrong in [
            &[(1, true)][..],
            &[(1, true), (2, false)],
            &[(2, true), (1, true)],
        ] {
            assert!(answers(wrong).agree_with(&reference).is_err());
        }
    }
}
