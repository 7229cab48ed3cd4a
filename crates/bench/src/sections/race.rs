//! All contenders on one workload: timed in turns, and held to the same answers.

use anyhow::{Context, Result};
use clap::ValueEnum;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::child::Job;
use crate::contenders::{Entrant, verify_rerun};
use crate::measure::{Answers, CHUNK, Latency, Run, median_ratio};
use crate::options::Options;
use crate::system::Baseline;
use crate::workload::Workload;

#[derive(Default)]
pub struct Record {
    /// The mean microseconds of a task, in each round.
    pub rounds: Vec<f64>,
    pub solo: Option<SoloOutcome>,
}

pub struct Race {
    pub records: IndexMap<Entrant, Record>,
    /// The changes, or the checks that were granted.
    pub outputs: usize,
}

impl Race {
    pub fn run(workload: &Workload, options: &Options) -> Result<Self> {
        let pass = |entrant: Entrant| {
            Run::of(
                &mut *entrant.enter(workload)?,
                entrant.tasks(workload),
                CHUNK,
            )
        };
        // The hand-written evaluator shares no code with the rest, and barely shows in a profile.
        let reference = pass(Entrant::Hand)?.answers;
        let verify = |entrant: Entrant, answers: &Answers| {
            let agreement = answers.agree_with(&reference);
            agreement.with_context(|| format!("{}, against hand-written Rust", entrant.label()))
        };

        let entrants = Entrant::value_variants().iter().copied();
        let mut records: IndexMap<Entrant, Record> = entrants
            .filter(|&entrant| options.wants_entrant(entrant) && entrant.takes(workload))
            .map(|entrant| (entrant, Record::default()))
            .collect();
        if records.contains_key(&Entrant::Rerun) {
            verify_rerun(workload)?;
        }
        for _ in 0..options.rounds {
            for (&entrant, record) in &mut records {
                let run = pass(entrant)?;
                verify(entrant, &run.answers)?;
                record.rounds.push(run.mean_micros());
            }
        }
        for (&entrant, record) in records.iter_mut().filter(|_| !options.throughput_only) {
            let solo = Solo {
                entrant,
                workload: workload.clone(),
            }
            .perform_in_child()?;
            verify(entrant, &solo.answers)?;
            record.solo = Some(solo);
        }
        Ok(Self {
            records,
            outputs: reference.outputs,
        })
    }

    /// One entrant's time as a multiple of another's, if both took part.
    pub fn ratio(&self, entrant: Entrant, base: Entrant) -> Option<f64> {
        Some(median_ratio(
            &self.records.get(&entrant)?.rounds,
            &self.records.get(&base)?.rounds,
        ))
    }
}

/// One contender with a process to itself, and the clock read around every task.
#[derive(Deserialize, Serialize)]
pub struct Solo {
    pub entrant: Entrant,
    pub workload: Workload,
}

#[derive(Deserialize, Serialize)]
pub struct SoloOutcome {
    pub latency: Latency,
    pub megabytes: f64,
    pub answers: Answers,
}

impl Job for Solo {
    const NAME: &str = "solo";
    type Outcome = SoloOutcome;

    fn perform(self) -> Result<SoloOutcome> {
        let Self { entrant, workload } = self;
        let baseline = Baseline::now()?;
        let run = Run::of(
            &mut *entrant.enter(&workload)?,
            entrant.tasks(&workload),
            entrant.batch(),
        )?;
        Ok(SoloOutcome {
            megabytes: baseline.peak_megabytes()?,
            latency: run.latency(),
            answers: run.answers,
        })
    }
}
