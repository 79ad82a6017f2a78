//! SOFA files.
#![no_main]

libfuzzer_sys::fuzz_target!(init: periphon_fuzz::allow_caught_panics_of_dependencies(), |bytes: &[u8]| {
    _ = periphon_formats::sofa::decode(bytes).map_err(|error| error.to_string());
});
