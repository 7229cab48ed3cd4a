//! The facts as compact bytes, for the store's snapshots. None of it is public API.
//!
//! Stores hold these bytes, so **the layout is frozen**: another needs a new [`VERSION`], and this
//! reader stays. It names relations, tags, kinds and policies, and owes nothing to the engine's ids.
//!
//! ```text
//! image      version, users, places, spatial, social, tags, assignments, stays, optional clock,
//!            and from version 2: pins, settings, type assignments
//! users      list of names, resources among them; a rank is a position in it
//! places     list of (name, kind or "", shape); likewise ranked
//! spatial,   list of (name, ranks for each source in turn); a symmetric link is under its lower end
//! social
//! tags       list of (name, ranks)
//! assignments  list of (owner or "", permission, policy)
//! stays      for each user: 0 nowhere | 1 shape | 2 + a place's rank; optional since; optional until
//! shape      0 none | 1 latitude, longitude | 2 GeoJSON text | 3 latitude, longitude, radius
//! pins       list of (name, ranks of places for each user in turn)
//! settings   list of (name, list of (rank, metres))
//! type assignments  list of (type, permission, policy)
//! ranks      list of differences between ascending ranks
//! ```
//!
//! Counts and ranks are LEB128, text and lists have their length first, an optional value follows a
//! 1 or is a 0, and times (in nanoseconds), degrees and metres are eight bytes, little-endian.

mod read;
mod write;

const VERSION: u64 = 2;

const NO_SHAPE: u64 = 0;
const POINT: u64 = 1;
const FIGURE: u64 = 2;
const CIRCLE: u64 = 3;

const NOWHERE: u64 = 0;
const AT_COORDINATE: u64 = 1;
const AT_FIRST_PLACE: u64 = 2;
