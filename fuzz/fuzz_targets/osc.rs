//! OSC packets, from their bytes to the engine's controls.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| periphon_control::exercise(bytes));
