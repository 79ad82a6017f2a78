//! MIDI files, with their tempo maps.
#![no_main]

use periphon_formats::midi::Song;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(song) = Song::decode("fuzz.mid".as_ref(), bytes) {
        assert!(song.seconds().is_finite());
        song.events(48_000.0, |_| true);
        for frame in [0, 48_000, 1 << 30] {
            song.transport(frame, 48_000.0);
        }
    }
});
