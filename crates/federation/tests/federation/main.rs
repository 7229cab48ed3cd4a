//! A decision point over two engines, in one process.
#![expect(clippy::unwrap_used, reason = "helpers of tests")]

mod agreement;
mod faults;
mod privacy;
mod shares;
mod statements;
mod support;
