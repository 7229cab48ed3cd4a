//! Compiles the bundles of the conformance tests, when those are being built.

#[cfg(feature = "bundles")]
mod bundles;

#[cfg(feature = "bundles")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    bundles::compile()
}

#[cfg(not(feature = "bundles"))]
fn main() {
    println!("cargo::rerun-if-changed=build");
}
