//! Compiles the shipped bundles.

fn main() {}
