//! Test signals and measures.

use std::process::Command;
use std::sync::OnceLock;

/// The rate at which espeak-ng speaks.
pub const SPEECH_RATE: f64 = 22_050.0;

/// About four seconds of speech from espeak-ng, at [`SPEECH_RATE`].
pub fn speech() -> &'static [f32] {
    static SPEECH: OnceLock<Vec<f32>> = OnceLock::new();
    SPEECH.get_or_init(|| {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let path = folder.path().join("speech.wav");
        let status = Command::new("espeak-ng")
            .arg("-w")
            .arg(&path)
            .arg("This voice walks all the way around the room and then rises over your head")
            .status()
            .expect("espeak-ng is needed; `cargo xtask test` installs it");
        assert!(status.success(), "espeak-ng failed");
        let reader = hound::WavReader::open(&path).expect("a WAV file from espeak-ng");
        assert_eq!(f64::from(reader.spec().sample_rate), SPEECH_RATE);
        reader
            .into_samples::<i16>()
            .map(|sample| f32::from(sample.expect("a sample")) / 32_768.0)
            .collect()
    })
}

/// White noise between -0.5 and 0.5.
pub fn noise(seed: u64, frames: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames).map(|_| random.f32() - 0.5).collect()
}

/// The sum of squares.
pub fn energy(signal: &[f32]) -> f64 {
    correlation(signal, signal)
}

/// The factor by which `signal` contains `source`, by least squares.
pub fn gain_of(source: &[f32], signal: &[f32]) -> f64 {
    correlation(source, signal) / energy(source)
}

/// The sum of products, as far as both reach.
pub fn correlation(first: &[f32], second: &[f32]) -> f64 {
    first.iter().zip(second).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

/// The largest difference between two sets of channels of one shape. It is NaN if any sample is.
pub fn largest_difference(first: &[Vec<f32>], second: &[Vec<f32>]) -> f32 {
    assert!(first.iter().map(Vec::len).eq(second.iter().map(Vec::len)), "the shapes differ");
    let differences =
        first.iter().flatten().zip(second.iter().flatten()).map(|(a, b)| (a - b).abs());
    differences.max_by(f32::total_cmp).unwrap_or(0.0)
}
