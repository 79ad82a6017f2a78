use glam::DVec3;
use periphon_engine::{Layout, RigSettings};

use super::keys::{Keys, State};
use super::write::{self, Group, Part};
use super::*;
use crate::audio::WavWriter;

const RATE: u32 = 8000;
const FRAMES: usize = 800;

/// A file of one track that holds 1.
fn read([chna, axml]: &[Vec<u8>; 2]) -> Result<Programme, FileError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("adm.wav");
    let mut writer =
        WavWriter::create(&path, RATE, 1, 0)?.with_chunk(*b"chna", chna).with_chunk(*b"axml", axml);
    writer.write(&[&[1.0; FRAMES]])?;
    writer.finish()?;
    let audio = AudioFile::from_bytes(&path, std::fs::read(&path).unwrap())?;
    Programme::read(&path, audio, &Selection::default())
}

fn object(keys: Vec<(u64, State)>) -> [Vec<u8>; 2] {
    let members = vec![(0, Part::Object { keys, spread_degrees: 0.0 })];
    write::chunks("title", &[Group { name: "b\u{1}e".into(), members }], 1, (FRAMES as u64, RATE))
}

fn centre(programme: &Programme, batch: usize) -> Vec<f32> {
    let mut rig = RigSettings::new(Layout::built_in("5.1").unwrap());
    let mut mixer = Mixer::new(programme, &mut rig).unwrap();
    let batches = (0..FRAMES / batch).flat_map(|_| {
        mixer.advance(batch).unwrap();
        mixer.feeds()[2].clone()
    });
    batches.collect()
}

#[test]
fn written_gains_come_back_for_any_batch() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..10 {
        let (mut keys, mut gains) = (Keys::default(), vec![1.0]);
        for frame in (0..=FRAMES as u64).step_by(8) {
            let gain = if random.bool() { gains[gains.len() - 1] } else { random.f64() };
            keys.add(frame, State { point: DVec3::Y, gain });
            gains.push(gain);
        }
        let programme = read(&object(keys.finish())).unwrap();
        let whole = centre(&programme, FRAMES);
        assert_eq!(whole, centre(&programme, 5));
        for (found, wanted) in whole.iter().step_by(8).zip(&gains[1..]) {
            assert!((f64::from(*found) - wanted).abs() < 0.03, "{found} is not {wanted}");
        }
    }
}

#[test]
fn faults_are_named() {
    let [chna, axml] = object(vec![(0, State { point: DVec3::Y, gain: 0.5 })]);
    let axml = String::from_utf8(axml).unwrap();
    let cycle = "<audioObjectIDRef>AO_1001</audioObjectIDRef></audioObject>";
    for (from, to, words) in [
        ("</audioObject>", cycle, "holds itself"),
        (">AO_1001<", ">AO_1002<", "no `AO_1002`"),
        (">ATU_00000001<", ">ATU_00000009<", "gives `ATU_00000009` no track"),
        ("rtime=\"00:", "rtime=\"-1:", "not a time"),
        ("<gain>0.5", "<gain>loud", "not a number"),
        ("<gain>0.5", "<gain>1e9", "+120 dB"),
        ("\"elevation\"", "\"height\"", "no elevation"),
        ("\"Objects\"", "\"Matrix\"", "Matrix"),
        ("<ebuCoreMain", "<!DOCTYPE a [<!ENTITY b 'c'>]><ebuCoreMain", "entity"),
    ] {
        let error = read(&[chna.clone(), axml.replace(from, to).into()]).unwrap_err();
        assert!(error.cause().contains(words), "{error}");
    }
}

#[test]
fn padding_and_utf_16_change_nothing() {
    let [chna, axml] = object(vec![(0, State { point: DVec3::Y, gain: 0.5 })]);
    let wide = axml.iter().flat_map(|&byte| [byte, 0]).collect();
    for mut axml in [axml, wide] {
        axml.extend([0; 7]);
        assert_eq!(centre(&read(&[chna.clone(), axml]).unwrap(), FRAMES), [0.5; FRAMES]);
    }
}

#[test]
fn times_have_three_forms() {
    for text in ["01:00:01.50000", "01:00:01.24000S48000", "7203S2"] {
        assert_eq!(time::parse(text), Some(3601.5), "{text}");
    }
    assert_eq!(time::format(360_150_000), "01:00:01.50000");
    assert_eq!(["", "1S0", "0S0", "1e3", "1:2:3:4"].map(time::parse), [None; 5]);
}
