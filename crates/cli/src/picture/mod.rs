//! `--html`: one self-contained page. Rust gathers the data, and the scripts in `web/` draw it.

mod frame;
mod page;
mod recorder;

pub use self::frame::{Backdrop, PlaceTable, Story};
pub use self::page::{Destination, Page};
pub use self::recorder::{Pictures, Recorder};
