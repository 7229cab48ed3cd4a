//! Compiles the bundles that are measured, as an application would.

use geogrant_compiler::{Builder, Error};

fn main() -> Result<(), Error> {
    // `not_adjacent` is warned of as costly, which is why it is measured.
    Builder::new("policies").show_warnings(false).build()
}
