//! `cli`: the whole process of `geogrant replay`, from gzipped tables to JSON Lines.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cargo;
use crate::contenders::Entrant;
use crate::measure::{CHUNK, Run, median, timed};
use crate::options::{Options, data_folder};
use crate::report::{Findings, Table, Target, count, figure};
use crate::workload::{Case, real};

pub fn run(options: &Options) -> Result<Findings> {
    let Some(folder) = data_folder() else {
        return Ok(Findings::new(
            [],
            [Target::new(
                "The replay of Gowalla, which needs `GEOGRANT_DATA`",
            )],
        ));
    };
    let program = cargo::build(&cargo::workspace()?, "geogrant")?;
    let gowalla = real::gowalla(&folder)?;
    let events = gowalla.checkins.len();
    let mut table = Table::new(
        format!("All {} Gowalla check-ins:", count(events)),
        &["Policy", "Changes", "Whole process, ms"],
    );
    for case in options.cases(&Case::CITY) {
        let mut by_hand = Entrant::Hand.enter(&gowalla.checkins(case.policy(), events))?;
        let expected = Run::of(&mut *by_hand, events, CHUNK)?.answers.outputs;
        let mut millis = Vec::new();
        for _ in 0..options.rounds {
            let (printed, lap) = timed(|| cargo::output(&mut replay(&program, &folder, case)))?;
            let changes = printed.iter().filter(|&&byte| byte == b'\n').count();
            ensure!(
                changes == expected,
                "the replay of {case} has {changes} changes, not {expected}"
            );
            millis.push(lap.as_secs_f64() * 1e3);
        }
        table.row([case.to_string(), count(expected), figure(median(millis))]);
    }
    Ok(Findings::new([table], []))
}

fn replay(program: &Path, folder: &Path, case: Case) -> Command {
    let labelled = |label: &str, file: &Path| {
        OsString::from_iter([label.as_ref(), "=".as_ref(), file.as_os_str()])
    };
    let mut command = Command::new(program);
    command.args([
        "replay",
        "city",
        "--format",
        "jsonl",
        "--policy",
        case.name(),
    ]);
    command
        .arg("--links")
        .arg(labelled("friend", &folder.join(real::GOWALLA_FRIENDS)));
    command
        .arg("--checkins")
        .arg(folder.join(real::GOWALLA_CHECKINS));
    if case == Case::NeighbourViaFriend {
        command.args(["--place-id", "name"]);
        for file in real::neighbourhood_files(folder) {
            command
                .arg("--places")
                .arg(labelled("Neighbourhood", &file));
        }
    }
    command
}
