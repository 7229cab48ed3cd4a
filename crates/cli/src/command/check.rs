//! `geogrant check`.

use geogrant::Request;

use super::query::Query;
use crate::console::Console;
use crate::failure::{Failure, Status, keep_status};
use crate::output::{Format, Output};

#[derive(clap::Args)]
pub struct Check {
    /// The user or resource that is asked about
    #[arg(long, value_name = "USER", allow_negative_numbers = true)]
    owner: String,
    /// Who asks
    #[arg(long, value_name = "USER", allow_negative_numbers = true)]
    requester: String,
    #[command(flatten)]
    query: Query,
}

impl Check {
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        let engine = self.query.load(&[&self.owner, &self.requester], console)?;
        self.query.warn_of_owner(&engine, &self.owner, console);
        Query::warn_of_requester(&engine, &self.requester, console);
        let request = Request::owner(&self.owner).requester(&self.requester);
        let allowed = engine.allows(request.permission(&self.query.permission))?;
        let output = Output::new(console);
        let written = match self.query.format {
            Format::Text => output.finish(if allowed { "allowed" } else { "denied" }),
            Format::Jsonl => output.finish(format_args!(r#"{{"allowed":{allowed}}}"#)),
        };
        keep_status(
            if allowed {
                Status::Success
            } else {
                Status::Negative
            },
            written,
        )
    }
}
