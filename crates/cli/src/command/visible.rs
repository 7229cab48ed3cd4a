//! `geogrant visible`.

use super::query::Query;
use crate::console::Console;
use crate::failure::{Failure, Status};

#[derive(clap::Args)]
pub struct Visible {
    /// Who asks
    #[arg(long, value_name = "USER", allow_negative_numbers = true)]
    requester: String,
    #[command(flatten)]
    query: Query,
}

impl Visible {
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        let engine = self.query.load(&[&self.requester], console)?;
        Query::warn_of_requester(&engine, &self.requester, console);
        self.query.print_users(
            &engine.visible(&self.requester, &self.query.permission)?,
            console,
        )
    }
}
