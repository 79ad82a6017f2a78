//! Signal blocks and panning laws.
