//! Audio, SOFA, layout and scene files.
