//! Tests that cross crates: real hosts, references, the command line.
