//! What a server runs in the background, one task to a file.

mod apply;
mod follow;
mod publish;
mod take_snapshots;
mod trim;
mod watch;

pub use apply::apply_all;
pub use follow::Follower;
pub use publish::publish;
pub use take_snapshots::take_when_wanted;
pub use trim::trim_when_woken;
pub use watch::watch;
