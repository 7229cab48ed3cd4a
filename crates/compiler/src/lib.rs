//! Compiles geogrant policies to crepe Datalog.

mod checked;
mod diagnostic;
mod format;
mod limits;
mod lint;
mod resolve;
mod source;
mod syntax;

pub use diagnostic::{Error, Warning};
pub use format::format;
pub use source::Source;

/// What the other geogrant crates need of the compiler. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::diagnostic::Diagnostic;
    pub use crate::resolve::{Checked, check};
    pub use crate::source::Position;

    /// The checked form of a policy file.
    pub mod checked {
        pub use crate::checked::*;
    }
}
