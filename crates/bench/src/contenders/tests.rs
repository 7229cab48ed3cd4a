use clap::ValueEnum;

use super::Entrant;
use crate::measure::{CHUNK, Run};
use crate::workload::{Case, Datasets, Workload};

fn all_agree(case: Case, workload: &Workload) {
    let run = |entrant: Entrant| {
        let mut contender = entrant.enter(workload).unwrap();
        Run::of(&mut *contender, entrant.tasks(workload), CHUNK)
            .unwrap()
            .answers
    };
    let reference = run(Entrant::Compiled);
    assert!(reference.outputs > 0, "{case} produces nothing to compare");
    for &entrant in Entrant::value_variants()
        .iter()
        .filter(|entrant| entrant.takes(workload))
    {
        let agreement = run(entrant).agree_with(&reference);
        assert!(agreement.is_ok(), "{entrant:?} on {case}: {agreement:?}");
    }
}

#[test]
fn every_contender_derives_the_same_changes() {
    let datasets = Datasets::generate(0.02, 7);
    for case in Case::ALL {
        // The whole stream, so that users also arrive from nowhere.
        all_agree(case, &datasets.updates(case, 2_800));
    }
}

#[test]
fn every_contender_answers_checks_alike() {
    let datasets = Datasets::generate(0.1, 7);
    for case in Case::ALL {
        all_agree(case, &datasets.checks(case, 600).unwrap());
    }
}
