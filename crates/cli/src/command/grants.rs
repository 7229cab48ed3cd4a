//! `geogrant grants`.

use crate::console::Console;
use crate::facts::{Facts, warn_if_unassigned};
use crate::failure::{Failure, Status};
use crate::output::{Access, Format, Output};
use crate::policies::Policies;

#[derive(clap::Args)]
pub struct Grants {
    #[command(flatten)]
    policies: Policies,
    /// How to print the grants
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    facts: Facts,
}

impl Grants {
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        let engine = self.facts.load(&self.policies.bundle(console)?, console)?;
        warn_if_unassigned(&engine, None, console);
        let mut output = Output::new(console);
        for grant in engine.grants()? {
            let access = Access {
                permission: grant.permission,
                owner: grant.owner,
                requester: grant.requester,
            };
            match self.format {
                Format::Text => output.line(access.sentence("may see"))?,
                Format::Jsonl => output.line(format_args!("{{{}}}", access.json_members()))?,
            }
        }
        output.flush()?;
        Ok(Status::Success)
    }
}
