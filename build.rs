//! Compiles the shipped bundles, with the call that any other crate makes for its own.

#[cfg(feature = "bundles")]
fn main() -> Result<(), geogrant_compiler::Error> {
    geogrant_compiler::build("policies")
}

#[cfg(not(feature = "bundles"))]
fn main() {
    println!("cargo::rerun-if-changed=build.rs");
}
