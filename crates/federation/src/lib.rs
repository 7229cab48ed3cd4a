//! Decisions from a [`LocationService`] and a [`SocialNetwork`] that different operators keep, after
//! §6.3.1 of Tarameshloo and Fong (SACMAT 2014).
//!
//! A [`DecisionPoint`] holds no facts. What it asks one service never depends on what the other
//! answered, so neither learns the other's facts from the questions. An [`Engine`](geogrant::Engine)
//! can be either service; with the feature `http`, so can a `geogrant serve`.
//!
//! ```
//! use geogrant::{Bundle, Engine, Event};
//! use geogrant_federation::{DecisionPoint, Policies};
//!
//! let bundle = Bundle::load("places", "
//!     social friend symmetric;
//!     policy friend_here = coloc : <friend> req;
//! ")?;
//! let mut locations = Engine::new(bundle.clone());
//! locations.load([
//!     Event::place("cafe", None, None),
//!     Event::checkin("ann", "cafe"),
//!     Event::checkin("bo", "cafe"),
//! ])?;
//! let mut friendships = Engine::new(bundle.clone());
//! friendships.load([Event::link("friend", "ann", "bo"), Event::link("friend", "ann", "cy")])?;
//!
//! let policies = Policies::new(&bundle)?;
//! let point = DecisionPoint::new(&policies, &locations, &friendships);
//! assert!(point.check("friend_here", "ann", "bo")?);
//! assert_eq!(point.audience("friend_here", "ann")?, ["bo"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decision;
mod error;
mod facts;
mod gather;
#[cfg(feature = "http")]
mod http;
mod ledger;
mod memory;
mod policies;
mod service;
mod unsupported;
mod walk;
#[cfg(feature = "http")]
#[doc(hidden)]
pub mod wire;

pub use decision::{DecisionPoint, assigned_policy};
pub use error::{DecisionError, Party, ServiceError};
#[cfg(feature = "http")]
pub use http::{Endpoint, EndpointError, HttpService};
pub use policies::{Policies, Region};
pub use service::{Answers, LocationService, Query, SocialNetwork, Spatial};

#[cfg(all(doctest, feature = "http"))]
#[doc = include_str!("../../../docs/federation.md")]
struct Manual;
