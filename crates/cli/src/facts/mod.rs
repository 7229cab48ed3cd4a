//! The FACTS options, and the events or the engine that they yield.

mod plan;
mod reading;
mod rejection;
#[cfg(feature = "serve")]
mod sources;
mod steps;

use std::time::Duration;

use clap::ValueHint::FilePath;
use geogrant::{Bundle, Engine};

#[cfg(feature = "serve")]
pub use self::reading::parse_size;
pub use self::rejection::{apply_or_stop, rejected, rejected_finally};
pub use self::steps::{OnFault, Step};
use crate::console::Console;
use crate::failure::Failure;
use crate::input::parse_duration;

/// The FACTS options, for `#[command(flatten)]`.
#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Facts")]
pub struct Facts {
    /// The policy of every owner for the permission `default` [default: the only policy]
    #[arg(long, value_name = "NAME")]
    policy: Option<String>,
    /// Leave assignment to the events, even if there is only one policy
    #[arg(long, conflicts_with = "policy")]
    no_policy: bool,
    /// A table (place, kind, lat, lon) or GeoJSON
    #[arg(long, value_name = "[KIND=]FILE", value_hint = FilePath)]
    places: Vec<String>,
    /// A table of two columns (from, to)
    #[arg(long, value_name = "RELATION=FILE")]
    links: Vec<String>,
    /// A table of users
    #[arg(long, value_name = "TAG=FILE")]
    tags: Vec<String>,
    /// A table (user, time, lat, lon, place), replayed in time order
    #[arg(long, value_name = "FILE", value_hint = FilePath)]
    checkins: Vec<String>,
    /// How long a check-in lasts unless it says, such as 4h
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub checkin_ttl: Option<Duration>,
    /// Events as JSON Lines, after all the above; - is standard input
    #[arg(long, value_name = "FILE", value_hint = FilePath)]
    events: Vec<String>,
    /// The most steps of work for one event or question
    #[arg(long, value_name = "STEPS")]
    pub budget: Option<u64>,
    #[command(flatten)]
    reading: reading::Reading,
}

impl Facts {
    /// Whether any option names a file.
    pub fn are_given(&self) -> bool {
        let files = [
            &self.places,
            &self.links,
            &self.tags,
            &self.checkins,
            &self.events,
        ];
        files.iter().any(|files| !files.is_empty())
    }

    /// The value of `--policy`.
    pub fn chosen_policy(&self) -> Option<&str> {
        self.policy.as_deref()
    }

    /// An engine with no facts yet, under `--budget`.
    pub fn empty_engine(&self, bundle: &Bundle) -> Engine {
        let mut engine = Engine::new(bundle.clone());
        if let Some(steps) = self.budget {
            engine.set_budget(steps);
        }
        engine
    }

    /// An engine in the state that the facts end in. No changes are derived, and questions among the
    /// events are passed over.
    pub fn load(&self, bundle: &Bundle, console: &Console) -> Result<Engine, Failure> {
        let mut engine = self.empty_engine(bundle);
        self.read(bundle, console, OnFault::Stop, |step| match step {
            Step::Start { event, origin } | Step::Event { event, origin, .. } => {
                Ok(apply_or_stop(&mut engine, &event, origin)?)
            }
            Step::Fault { error, .. } => Err(error.into()),
            Step::Question { .. } | Step::Waiting => Ok(()),
        })?;
        Ok(engine)
    }
}

/// Warns if no owner has a policy for `permission`, or with `None` for any, since then all is denied.
pub fn warn_if_unassigned(engine: &Engine, permission: Option<&str>, console: &Console) {
    let assigned: Vec<&str> = engine.permissions().collect();
    match permission {
        _ if assigned.is_empty() => warn_no_policy(engine.bundle(), console),
        Some(permission) if !assigned.contains(&permission) => console.warn(format_args!(
            "no policy is assigned for the permission {permission:?}, so it is always denied; policies are assigned for {}",
            assigned.join(", ")
        )),
        _ => {}
    }
}

/// Warns that nothing can be granted.
pub fn warn_no_policy(bundle: &Bundle, console: &Console) {
    let policies: Vec<&str> = bundle.policies().collect();
    console.warn(match &policies[..] {
        [] => "no policy is in force, since none is defined, so nothing is granted".to_owned(),
        _ => format!("no policy is in force, so nothing is granted; pass --policy or an assign event with one of {}", policies.join(", ")),
    });
}
