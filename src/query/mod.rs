//! What rules can read, and running them.
//!
//! A [`Scene`] lasts for one question, or for one changed fact. While a fact changes, the tables
//! hold the union of both states, and each [`View`] hides or overrides what is not its own.

mod ask;
mod ids;
#[cfg(feature = "load")]
mod interpret;
mod paths;
mod probe;
mod scene;
mod shapes;
mod tables;
mod walks;

pub use ask::{Answer, Answers, Ask, Asked, Cut, Seed, Seen};
pub use ids::Ids;
#[cfg(feature = "load")]
pub use interpret::Interpreter;
pub use probe::{Search, Targets};
pub use scene::{HiddenLink, Patch, Scene, Side, View};
pub use tables::together;
pub use walks::WalkTable;
