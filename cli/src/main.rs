//! Renders spatial audio scenes for loudspeakers and headphones.

fn main() {}
