//! Files: audio, ADM, SOFA, MIDI, wavetables, layouts, scenes, chains and sound packs.

pub mod adm;
pub mod audio;
pub mod chain;
mod coordinates;
mod disk;
mod error;
pub mod layout;
mod lenient;
mod library;
pub mod midi;
mod number;
pub mod pack;
pub mod scene;
pub mod sofa;
#[cfg(test)]
mod stored_tests;
mod suggest;
mod text;
mod toml_text;
mod wavetable;
mod xml;

pub use coordinates::Coordinates;
pub use disk::write_file;
pub use error::{FileError, Place};
pub use library::Library;
