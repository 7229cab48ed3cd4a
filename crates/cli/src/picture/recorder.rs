//! Follows a replay, and keeps a frame for each event of interest.

use std::collections::BTreeSet;

use geogrant::{
    ApplyError, ChangeKind, ChangeRef, DEFAULT_PERMISSION, Engine, ExplainError, Request,
};
use geogrant_model::text::quoted_excerpt;
use serde::Serialize;
use serde_json::value::RawValue;

use super::frame::Whereabouts;
use super::{Backdrop, Destination, Page, PlaceTable, Story};
use crate::console::Console;
use crate::failure::Failure;

/// Up to this many users and resources are all drawn, after every event.
const FEW_USERS: usize = 24;
/// The changes, and the standing grants, that a frame lists. The rest are counted.
const MOST_LISTED: usize = 40;
/// The pairs that a frame explains.
const MOST_STORIES: usize = 12;
const MOST_STORIES_IN_A_CROWD: usize = 6;
/// The data past which frames are only counted, so that a browser can still open the page.
const MOST_BYTES: usize = 32 << 20;

/// The options of `replay` that concern its page.
#[derive(clap::Args)]
#[command(next_help_heading = "Picture")]
pub struct Pictures {
    #[command(flatten)]
    pub destination: Destination,
    /// The owner whose grants the page follows [default: every owner]
    #[arg(
        long,
        value_name = "USER",
        requires = "html",
        allow_negative_numbers = true
    )]
    owner: Option<String>,
    /// The permission that the page follows
    #[arg(long, value_name = "NAME", requires = "html", default_value = DEFAULT_PERMISSION)]
    pub permission: String,
}

/// A grant. Those of owners to themselves are of least interest, and sort last.
#[derive(Clone, Eq, Ord, PartialEq, PartialOrd, Serialize)]
struct Pair {
    #[serde(skip)]
    is_own: bool,
    owner: String,
    requester: String,
}

impl Pair {
    fn new(owner: &str, requester: &str) -> Self {
        Self {
            is_own: owner == requester,
            owner: owner.into(),
            requester: requester.into(),
        }
    }
}

#[derive(Serialize)]
struct Listing<'a> {
    listed: Vec<&'a Pair>,
    total: usize,
}

impl<'a> Listing<'a> {
    fn of(pairs: &'a BTreeSet<Pair>) -> Self {
        Self {
            listed: pairs.iter().take(MOST_LISTED).collect(),
            total: pairs.len(),
        }
    }
}

/// `Moment` in web/types.d.ts.
#[derive(Serialize)]
struct Moment<'a> {
    seq: u64,
    event: &'a str,
    is_crowd: bool,
    granted: Listing<'a>,
    revoked: Listing<'a>,
    standing: Listing<'a>,
}

pub struct Recorder<'a> {
    options: &'a Pictures,
    place_table: PlaceTable,
    frames: Vec<Box<RawValue>>,
    frame_bytes: usize,
    omitted: u64,
    events: u64,
    standing: BTreeSet<Pair>,
    /// The changes of the event in hand.
    granted: BTreeSet<Pair>,
    revoked: BTreeSet<Pair>,
    owner_location: Option<Whereabouts>,
}

impl<'a> Recorder<'a> {
    /// None without `--html`.
    pub fn new(options: &'a Pictures) -> Option<Self> {
        options.destination.is_wanted().then(|| Self {
            options,
            place_table: PlaceTable::default(),
            frames: Vec::new(),
            frame_bytes: 0,
            omitted: 0,
            events: 0,
            standing: BTreeSet::new(),
            granted: BTreeSet::new(),
            revoked: BTreeSet::new(),
            owner_location: None,
        })
    }

    fn current_grants(&self, engine: &Engine) -> Result<BTreeSet<Pair>, Failure> {
        let owners = match &self.options.owner {
            Some(owner) => vec![owner.as_str()],
            None => users_and_resources(engine).collect(),
        };
        let mut grants = BTreeSet::new();
        for owner in owners {
            let audience = engine.audience(owner, &self.options.permission)?;
            grants.extend(audience.iter().map(|user| Pair::new(owner, user)));
        }
        Ok(grants)
    }

    /// Records the starting state, if that has not been done.
    pub fn begin(&mut self, engine: &Engine) -> Result<(), Failure> {
        if self.frames.is_empty() {
            self.standing = self.current_grants(engine)?;
            self.record(engine, 0, "Before any event")?;
        }
        Ok(())
    }

    pub fn change(&mut self, change: ChangeRef<'_>) {
        let Pictures {
            owner, permission, ..
        } = self.options;
        if change.permission() == permission && owner.as_ref().is_none_or(|it| it == change.owner())
        {
            let pair = Pair::new(change.owner(), change.requester());
            match change.kind() {
                ChangeKind::Grant => self.granted.insert(pair),
                ChangeKind::Revoke => self.revoked.insert(pair),
            };
        }
    }

    /// Ends an event, which came to `applied`.
    pub fn event(
        &mut self,
        engine: &Engine,
        seq: u64,
        applied: &Result<(), ApplyError>,
        narrate: impl FnOnce() -> String,
    ) -> Result<(), Failure> {
        match applied {
            Ok(()) => {}
            Err(ApplyError::Rejected(_)) => return Ok(()),
            // It took effect, but its changes have to be worked out here.
            Err(_) => {
                let now = self.current_grants(engine)?;
                (self.granted, self.revoked) = (&now - &self.standing, &self.standing - &now);
            }
        }
        self.events += 1;
        self.standing.extend(self.granted.iter().cloned());
        for pair in &self.revoked {
            self.standing.remove(pair);
        }
        let location = (self.options.owner.as_ref()).and_then(|it| Whereabouts::of(engine, it));
        let has_moved = location != self.owner_location;
        self.owner_location = location;
        if has_moved || !self.granted.is_empty() || !self.revoked.is_empty() || is_small(engine) {
            if self.frame_bytes + self.place_table.bytes < MOST_BYTES {
                self.record(engine, seq, &narrate())?;
            } else {
                self.omitted += 1;
            }
        }
        self.granted.clear();
        self.revoked.clear();
        Ok(())
    }

    fn record(&mut self, engine: &Engine, seq: u64, event: &str) -> Result<(), Failure> {
        let changed = self.granted.iter().chain(&self.revoked);
        let (own, others): (Vec<_>, Vec<_>) = changed.partition(|pair| pair.is_own);
        let unchanged = self.standing.iter().filter(|it| !self.granted.contains(it));
        let pairs = others.into_iter().chain(own).chain(unchanged);
        let drawn: Vec<&str> = match self.options.owner.as_deref() {
            _ if is_small(engine) => users_and_resources(engine).collect(),
            None => Vec::new(),
            Some(owner) => {
                let holders = self.standing.iter().map(|pair| pair.requester.as_str());
                holders.take(MOST_LISTED).chain([owner]).collect()
            }
        };
        let backdrop = Backdrop::new(engine, drawn);
        // A pair that is too costly to explain is still listed, and the page says that it has no reasons.
        let mut stories = Vec::new();
        let most = if is_small(engine) {
            MOST_STORIES
        } else {
            MOST_STORIES_IN_A_CROWD
        };
        for pair in pairs.take(most) {
            let request = Request::owner(&pair.owner).requester(&pair.requester);
            match Story::new(
                engine,
                request.permission(&self.options.permission),
                &backdrop,
            ) {
                Err(ExplainError::OverBudget(_)) => {}
                story => stories.push(story?),
            }
        }
        let moment = Moment {
            seq,
            event,
            is_crowd: !is_small(engine),
            granted: Listing::of(&self.granted),
            revoked: Listing::of(&self.revoked),
            standing: Listing::of(&self.standing),
        };
        let frame = self
            .place_table
            .frame(engine, Some(moment), &backdrop, &stories)?;
        self.frame_bytes += frame.get().len();
        self.frames.push(frame);
        Ok(())
    }

    pub fn finish(mut self, engine: &Engine, console: &Console) -> Result<(), Failure> {
        self.begin(engine)?;
        let Pictures {
            destination,
            owner,
            permission,
        } = self.options;
        if let Some(owner) = owner.as_ref().filter(|&it| engine.user(it).is_none()) {
            console.warn(format_args!(
                "the owner {} is unknown at the end of the replay",
                quoted_excerpt(owner)
            ));
        }
        if engine.permissions().next().is_some() {
            crate::facts::warn_if_unassigned(engine, Some(permission), console);
        }
        if self.omitted > 0 {
            console.warn(format_args!(
                "the page is full, and leaves out the last {} events of interest; pass --owner, or replay fewer events",
                self.omitted
            ));
        }
        let page = Page {
            bundle: engine.bundle().name(),
            is_replay: true,
            owner: owner.as_deref(),
            permission,
            places: self.place_table.places(),
            frames: &self.frames,
            events: self.events,
            omitted: self.omitted,
        };
        destination.write(&page, console)
    }
}

fn users_and_resources(engine: &Engine) -> impl Iterator<Item = &str> {
    engine.users().chain(engine.resources())
}

fn is_small(engine: &Engine) -> bool {
    users_and_resources(engine).nth(FEW_USERS).is_none()
}
