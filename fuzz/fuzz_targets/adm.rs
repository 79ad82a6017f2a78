//! ADM files, read and mixed. An input that is not a WAV file becomes the `axml` of one.
#![no_main]

use std::path::Path;

use periphon_engine::{Layout, RigSettings};
use periphon_formats::adm::{Mixer, Programme, Selection};
use periphon_formats::audio::AudioFile;

fn chunk(id: &[u8], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_le_bytes(), content, &[0][..content.len() % 2]].concat()
}

/// Four tracks of 16 bits at 1 kHz, so that a few frames span many blocks.
fn wrap(axml: &[u8]) -> Vec<u8> {
    let mut chna = vec![4, 0, 4, 0];
    for track in 1..=4 {
        chna.extend([track, 0]);
        chna.extend(format!("ATU_0000000{track}AT_0001000{track}_01AP_00010003\0").bytes());
    }
    let format = chunk(b"fmt ", &[1, 0, 4, 0, 232, 3, 0, 0, 64, 31, 0, 0, 8, 0, 16, 0]);
    let rest = [chunk(b"chna", &chna), chunk(b"axml", axml), chunk(b"data", &[32; 4096])];
    chunk(b"RIFF", &[&b"WAVE"[..], &format, &rest.concat()].concat())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let name = Path::new("fuzz.wav");
    let file = if bytes.get(8..12) == Some(b"WAVE") { bytes.to_vec() } else { wrap(bytes) };
    let Ok(audio) = AudioFile::from_bytes(name, file) else { return };
    let programme = match Programme::read(name, audio, &Selection::default()) {
        Ok(programme) => programme,
        Err(error) => return drop(error.to_string()),
    };
    let layout = ["stereo", "5.1.4", "cube", "headphones"][bytes.len() % 4];
    let mut rig = RigSettings::new(Layout::built_in(layout).unwrap());
    let mut mixer = Mixer::new(&programme, &mut rig).unwrap();
    for frames in [100, 300] {
        if mixer.advance(frames).is_ok() && bytes.get(8..12) != Some(b"WAVE") {
            assert!(mixer.feeds().iter().flatten().all(|sample| sample.is_finite()));
        }
    }
});
