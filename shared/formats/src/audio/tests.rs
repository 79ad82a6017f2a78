use std::f64::consts::TAU;

use super::write::Header;
use super::*;

fn open(bytes: Vec<u8>) -> Result<AudioFile, FileError> {
    AudioFile::from_bytes(Path::new("test.wav"), bytes)
}

fn float_bytes(sample_rate: u32, samples: &[f32]) -> Vec<u8> {
    let header = Header {
        chunks: Vec::new(),
        depth: Depth::Float32,
        channels: 1,
        sample_rate,
        channel_mask: 0,
        frames: samples.len() as u64,
    };
    header.bytes().into_iter().chain(samples.iter().flat_map(|x| x.to_le_bytes())).collect()
}

/// A mono PCM file at 8 kHz, with `between` after its format chunk.
fn pcm(bits: u8, align: u8, between: &[u8], size: u32, data: &[u8]) -> Vec<u8> {
    let format = [16, 0, 0, 0, 1, 0, 1, 0, 0x40, 0x1F, 0, 0, 0, 0, 0, 0, align, 0, bits, 0];
    [b"RIFF\0\0\0\0WAVEfmt ", &format[..], between, b"data", &size.to_le_bytes(), data].concat()
}

fn sine(hertz: f64, sample_rate: u32, frames: usize) -> Vec<f32> {
    (0..frames).map(|n| (TAU * hertz * n as f64 / f64::from(sample_rate)).sin() as f32).collect()
}

#[test]
fn a_resampled_loop_is_the_same_sine_with_no_seam_delay_or_drift() {
    // 44,100 frames are kept in memory and 88,200 are decoded again; 21 end between two samples.
    for (from, to, frames, hertz) in [
        (44_100, 48_000, 44_100, 19_000.0),
        (44_100, 48_000, 88_200, 1000.0),
        (44_100, 96_000, 21, 2100.0),
        (96_000, 44_100, 960, 15_000.0),
        (11_025, 48_000, 441, 1000.0),
    ] {
        let file = open(float_bytes(from, &sine(hertz, from, frames))).unwrap();
        let mut stream = file.stream(to, 0..1, true).unwrap();
        let mut output = [vec![0.0; 200_000]];
        for start in (0..200_000).step_by(625) {
            assert_eq!(stream.read(&mut output, start..start + 625), Ok(625));
        }
        let pairs = output[0].iter().zip(sine(hertz, to, 200_000)).skip(4000);
        let error = pairs.map(|(actual, ideal)| (actual - ideal).abs()).fold(0.0, f32::max);
        assert!(error < 1e-5, "{from} to {to} Hz: {error}");
    }
}

#[test]
fn what_the_new_rate_cannot_hold_is_removed() {
    let output = open(float_bytes(96_000, &sine(25_000.0, 96_000, 20_000))).unwrap().decode(48_000);
    let output = &output.unwrap()[0];
    assert_eq!(output.len(), 10_000);
    assert!(output[1000..9000].iter().all(|sample| sample.abs() < 1e-5));
}

#[test]
fn an_odd_chunk_is_found_with_or_without_its_padding() {
    for between in [&b"note\x03\0\0\0abc\0"[..], b"note\x03\0\0\0abc"] {
        let file = open(pcm(12, 2, between, 4, &[0, 0x40, 0, 0x80])).unwrap();
        assert_eq!(file.decode(8000).unwrap(), [[0.5, -1.0]]);
        assert_eq!(file.chunk(*b"note").unwrap().unwrap(), b"abc");
        assert_eq!(file.warning(), None);
    }
}

#[test]
fn an_unfinished_recording_plays_as_far_as_it_goes() {
    for (size, warned) in [(0, true), (1000, true), (u32::MAX, false)] {
        let file = open(pcm(16, 2, b"", size, &[0, 0x40, 0, 0xC0, 7])).unwrap();
        assert_eq!(file.decode(8000).unwrap(), [[0.5, -0.5]]);
        assert_eq!(file.warning().is_some(), warned);
    }
}

#[test]
fn the_padding_of_24_bits_in_four_bytes_is_told_from_the_samples() {
    let values: Vec<i32> = (-50..50).map(|n| n * 160_001).collect();
    let expected: Vec<f32> = values.iter().map(|&value| value as f32 / 8_388_608.0).collect();
    for (shift, width) in [(0, 4), (8, 4), (0, 3)] {
        let bytes = |value: &i32| (value << shift).to_le_bytes().into_iter().take(width);
        let data: Vec<u8> = values.iter().flat_map(bytes).collect();
        let file = open(pcm(24, 4, b"", data.len() as u32, &data)).unwrap();
        assert_eq!(file.decode(8000).unwrap()[0], expected);
    }
}

#[test]
fn a_file_past_4_gib_is_rf64_with_a_header_of_the_same_length() {
    let header = |frames| Header {
        chunks: Vec::new(),
        depth: Depth::Float32,
        channels: 12,
        sample_rate: 48_000,
        channel_mask: 0,
        frames,
    };
    let (short, long) = (header(89_478_000).bytes(), header(89_479_000).bytes());
    assert_eq!(
        (&short[..4], &long[..4], &long[12..16]),
        (&b"RIFF"[..], &b"RF64"[..], &b"ds64"[..])
    );
    assert_eq!(short.len(), long.len());
    let size = |offset: usize| riff::number(&long[offset..offset + 8], false);
    assert_eq!((size(28), size(36)), (89_479_000 * 48, 89_479_000));
    assert_eq!(size(20), long.len() as u64 - 8 + size(28));
}

#[test]
fn a_file_appears_only_when_finished() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.wav");
    std::fs::write(&path, "old").unwrap();
    let start = || {
        let mut writer = WavWriter::create(&path, 8000, 2, 3).unwrap();
        writer.write(&[&[0.25; 70_000], &[-2.0; 70_000]]).unwrap();
        writer
    };
    drop(start());
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    start().finish().unwrap();
    let channels = AudioFile::open(&path).unwrap().decode(8000).unwrap();
    assert!(channels == [vec![0.25; 70_000], vec![-2.0; 70_000]]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_damaged_header_gives_sound_or_an_error_that_names_the_file() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut bytes = pcm(random.choice([4, 8, 24, 32]).unwrap(), 32, b"", 99, &[0x9C; 99]);
        bytes[20] = random.choice([1, 2, 3, 6, 0x11]).unwrap();
        for _ in 0..random.usize(..4) {
            bytes[random.usize(12..48)] = random.u8(..) >> random.u8(..8);
        }
        bytes.truncate(random.usize(4..400));
        match open(bytes).and_then(|file| file.decode(file.sample_rate())) {
            Ok(channels) => assert!(!channels[0].is_empty()),
            Err(error) => assert!(error.to_string().starts_with("test.wav: ")),
        }
    }
}
