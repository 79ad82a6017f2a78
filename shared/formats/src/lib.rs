//! Audio, SOFA, layout and scene files.

pub mod sofa;
