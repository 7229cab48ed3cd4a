//! The bundles in `policies/`.

use crate::Bundle;

/// The compiler writes a call of this with the name of every bundle that it built.
macro_rules! all_bundles {
    ([$($name:literal),*]) => {
        const SHIPPED: &[(&str, fn() -> Bundle)] = &[$(($name, || include_bundle!($name))),*];
    };
}

include!(concat!(env!("OUT_DIR"), "/geogrant_bundles.rs"));

impl Bundle {
    /// One of the bundles that come with this crate, compiled in.
    pub fn shipped(name: &str) -> Option<Self> {
        SHIPPED
            .iter()
            .find(|(shipped, _)| *shipped == name)
            .map(|(_, bundle)| bundle())
    }

    /// The names that [`Self::shipped`] knows, sorted.
    pub fn shipped_names() -> impl Iterator<Item = &'static str> {
        SHIPPED.iter().map(|(name, _)| *name)
    }
}
