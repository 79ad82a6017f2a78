//! Audio files, as sounds and as wavetables.
#![no_main]

use std::sync::Arc;

use periphon_engine::processor::Files;
use periphon_formats::Library;
use periphon_formats::audio::AudioFile;

const FRAMES: usize = 2048;

libfuzzer_sys::fuzz_target!(init: periphon_fuzz::allow_caught_panics_of_dependencies(), |bytes: &[u8]| {
    let bytes: Arc<[u8]> = bytes.into();
    if let Ok(file) = AudioFile::from_bytes("fuzz.wav".as_ref(), bytes.clone()) {
        let channels = file.channels().min(2);
        let mut stream = file.stream(file.sample_rate(), 0..channels, bytes.len() % 2 == 0).unwrap();
        let mut samples = vec![vec![0.0; FRAMES]; channels];
        if stream.read(&mut samples, 0..FRAMES).is_ok() {
            assert!(samples.iter().flatten().all(|sample| sample.is_finite()));
        }
    }
    _ = Library::new(move |_| Ok(bytes.clone())).wavetable("fuzz.wav", None);
});
