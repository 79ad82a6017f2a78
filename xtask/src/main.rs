//! Builds, tests and packages Periphon.

fn main() {}
