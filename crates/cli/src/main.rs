//! The geogrant command line.

fn main() {}
