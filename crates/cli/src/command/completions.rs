//! `geogrant completions`.

use clap::CommandFactory;

use super::Cli;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Completions {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        // The generator panics when a write fails, so it gets a buffer.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "geogrant", &mut script);
        Output::new(console).finish(String::from_utf8_lossy(&script).trim_end())?;
        Ok(Status::Success)
    }
}
