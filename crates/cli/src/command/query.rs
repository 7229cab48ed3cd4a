//! What the commands that ask one question have in common.

use geogrant::{DEFAULT_PERMISSION, Engine};
use geogrant_model::text::{self, quoted_excerpt};

use crate::console::Console;
use crate::facts::{Facts, warn_if_unassigned};
use crate::failure::{Failure, Status};
use crate::json;
use crate::output::{Format, Output};
use crate::policies::Policies;

/// The arguments of a question, less its users.
#[derive(clap::Args)]
pub struct Query {
    #[command(flatten)]
    policies: Policies,
    /// What is asked for
    #[arg(long, value_name = "NAME", default_value = DEFAULT_PERMISSION)]
    pub permission: String,
    /// How to print the answer
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    #[command(flatten)]
    facts: Facts,
}

impl Query {
    /// Loads the facts, and warns of a permission or of `users` that can only be denied.
    pub fn load(&self, users: &[&str], console: &Console) -> Result<Engine, Failure> {
        let engine = self.facts.load(&self.policies.bundle(console)?, console)?;
        warn_if_unassigned(&engine, Some(&self.permission), console);
        for user in users.iter().filter(|&user| engine.user(user).is_none()) {
            console.warn(format_args!(
                "the user {} is unknown, and so is denied",
                quoted_excerpt(user)
            ));
        }
        Ok(engine)
    }

    pub fn print_users(&self, users: &[&str], console: &Console) -> Result<Status, Failure> {
        let mut output = Output::new(console);
        match self.format {
            Format::Text => users
                .iter()
                .try_for_each(|user| output.line(text::id(user)))?,
            Format::Jsonl => {
                output.line(format_args!(r#"{{"users":{}}}"#, json::display(users)))?
            }
        }
        output.flush()?;
        Ok(Status::Success)
    }
}
