//! The code of the `geogrant` binary. It is no API: any release may change it.
#![doc(hidden)]

mod command;
mod console;
mod escape;
mod facts;
mod failure;
pub mod input;
mod output;
mod picture;
mod policies;
mod scene;

use std::process::ExitCode;

use clap::Parser;

use crate::console::Console;
use crate::failure::Status;

/// Decides who may see what from where people are and whom they know.
#[derive(Parser)]
#[command(
    name = "geogrant",
    version,
    after_help = "Exit status: 0 success or allowed; 1 denied, refuted or a failed check; 2 bad input."
)]
struct Cli {
    #[command(subcommand)]
    command: command::Command,
}

/// Runs the command that the process's arguments give.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    let console = Console::new();
    let outcome = cli.command.run(&console);
    console.end_progress();
    let status = outcome.unwrap_or_else(|failure| {
        console.report(&failure);
        failure.status()
    });
    ExitCode::from(match status {
        Status::Success => 0,
        Status::Negative => 1,
        Status::BadInput => 2,
    })
}
