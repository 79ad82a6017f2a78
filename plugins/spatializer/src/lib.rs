//! The Periphon Spatializer plugin.
