//! The tests that cross crates, in one binary because each binary costs a link.
//! Those that host a plugin need `cargo xtask bundle` first.

#[cfg(target_os = "linux")]
mod every_editor;
mod every_plugin;
mod monitor;
mod rack;
mod server;
mod spatializer;
mod synth;
