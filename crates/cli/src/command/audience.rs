//! `geogrant audience`.

use super::query::Query;
use crate::console::Console;
use crate::failure::{Failure, Status};

#[derive(clap::Args)]
pub struct Audience {
    /// The user or resource that is asked about
    #[arg(long, value_name = "USER", allow_negative_numbers = true)]
    owner: String,
    #[command(flatten)]
    query: Query,
}

impl Audience {
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        let engine = self.query.load(&[&self.owner], console)?;
        self.query.warn_of_owner(&engine, &self.owner, console);
        self.query.print_users(
            &engine.audience(&self.owner, &self.query.permission)?,
            console,
        )
    }
}
