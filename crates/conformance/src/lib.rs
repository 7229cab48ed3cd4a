//! The bundles that the conformance tests run as compiled crepe. They are a library apart from
//! the tests so that editing a test does not compile them again.
#![cfg(feature = "bundles")]

use geogrant::Bundle;

/// Every bundle that the build script compiled.
pub fn compiled_bundles() -> Vec<Bundle> {
    include!(concat!(env!("OUT_DIR"), "/all_bundles.rs"))
}

/// The compiled bundle with exactly this text, if there is one.
pub fn compiled(text: &str) -> Option<Bundle> {
    (compiled_bundles().into_iter()).find(|bundle| bundle.source() == text)
}
