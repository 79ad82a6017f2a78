//! Layouts, renderers and the engine that runs them.
