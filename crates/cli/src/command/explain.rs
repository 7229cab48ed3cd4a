//! `geogrant explain`.

use geogrant::{Engine, Explanation, Request};

use super::query::Query;
use crate::console::Console;
use crate::failure::{Failure, Status, keep_status};
use crate::json;
use crate::output::{Format, Output};
use crate::picture::{Backdrop, Destination, Page, PlaceTable, Story};

const PRIVACY: &str = "\
An explanation reveals where people are and whom they know, third parties included, even when the
request is denied. --redact names only the policy and the failed clause, which still tells that the
clauses before it held. It never names a prohibition.";

#[derive(clap::Args)]
#[command(after_help = PRIVACY)]
pub struct Explain {
    /// The user or resource that is asked about
    #[arg(long, value_name = "USER", allow_negative_numbers = true)]
    owner: String,
    /// Who asks
    #[arg(long, value_name = "USER", allow_negative_numbers = true)]
    requester: String,
    /// Name only the policy and the clause that failed: no user, and no location
    #[arg(long, conflicts_with = "html")]
    redact: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    query: Query,
}

impl Explain {
    pub fn run(self, console: &Console) -> Result<Status, Failure> {
        // The warning about an unknown user would name them.
        let users: &[&str] = match self.redact {
            true => &[],
            false => &[&self.owner, &self.requester],
        };
        let engine = self.query.load(users, console)?;
        let (owner, requester) = (self.owner.as_str(), self.requester.as_str());
        let request = Request::owner(owner)
            .requester(requester)
            .permission(&self.query.permission);
        let (why, drawn) = if self.destination.is_wanted() {
            let backdrop = Backdrop::new(&engine, vec![owner, requester]);
            let stories = [Story::new(&engine, request, &backdrop)?];
            let drawn = self.draw(&engine, &backdrop, &stories, console);
            let [story] = stories;
            (story.explanation, drawn)
        } else {
            (engine.explain_request(request)?, Ok(()))
        };
        let status = if why.allowed() {
            Status::Success
        } else {
            Status::Negative
        };
        keep_status(status, drawn.and_then(|()| self.print(&why, console)))
    }

    fn draw(
        &self,
        engine: &Engine,
        backdrop: &Backdrop<'_>,
        stories: &[Story],
        console: &Console,
    ) -> Result<(), Failure> {
        let mut place_table = PlaceTable::default();
        let frame = place_table.frame(engine, None::<()>, backdrop, stories)?;
        let page = Page {
            bundle: engine.bundle().name(),
            is_replay: false,
            owner: Some(&self.owner),
            permission: &self.query.permission,
            places: place_table.places(),
            frames: &[frame],
            events: 0,
            omitted: 0,
        };
        self.destination.write(&page, console)
    }

    fn print(&self, why: &Explanation, console: &Console) -> Result<(), Failure> {
        if self.destination.is_stdout() {
            return Ok(());
        }
        Output::new(console).finish(match (self.query.format, self.redact) {
            (Format::Text, false) => why.to_string(),
            (Format::Text, true) => why.redacted().to_string(),
            (Format::Jsonl, false) => json::to_string(why)?,
            (Format::Jsonl, true) => json::to_string(why.redacted())?,
        })
    }
}
