//! The samples in `tests/stored`, which every later release must open and understand alike.

use std::path::{Path, PathBuf};

use periphon_engine::chain::Entry;
use periphon_engine::{Controls, DVec3, Renderer, Role, Routing};
use toml::Value;

use crate::chain::{self, ChainFile};
use crate::scene::{Overrides, SceneFile, Score};
use crate::{layout, pack};

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/stored").join(name)
}

fn tables(text: &str) -> Value {
    Value::Table(text.parse().unwrap())
}

fn text(name: &str) -> String {
    std::fs::read_to_string(stored(name)).unwrap()
}

/// Every value of `sample` is in `written`, which may have more keys.
fn assert_kept(sample: &Value, written: &Value, key: &str) {
    let number = |it: &Value| it.as_float().or(it.as_integer().map(|whole| whole as f64));
    match (sample, written) {
        (Value::Table(sample), Value::Table(written)) => {
            for (name, value) in sample.iter().filter(|(name, _)| *name != "version") {
                let key = format!("{key}.{name}");
                assert_kept(value, written.get(name).expect(&key), &key);
            }
        }
        (Value::Array(sample), Value::Array(written)) => {
            assert_eq!(sample.len(), written.len(), "{key}");
            sample.iter().zip(written).for_each(|(a, b)| assert_kept(a, b, key));
        }
        _ if number(sample).is_some() => assert_eq!(number(sample), number(written), "{key}"),
        _ => assert_eq!(sample, written, "{key}"),
    }
}

/// Reads a sample as if it were in the working folder, so that the names of its files stay.
fn chain_file(name: &str) -> ChainFile {
    let sample = text(name);
    let file = ChainFile::decode(Path::new(name), sample.as_bytes()).unwrap();
    let written = chain::to_toml_with_macros(file.entries(), file.macros());
    assert_kept(&tables(&sample), &tables(&written), name);
    file
}

#[test]
fn a_scene_of_version_1_keeps_every_key_and_plays() {
    let (name, sample) = ("scene-1.toml", text("scene-1.toml"));
    let file = SceneFile::read(&stored(name)).unwrap();
    assert_kept(&tables(&sample), &tables(&file.scene().to_toml()), name);

    let folder = tempfile::tempdir().unwrap();
    for (name, channels) in [("mono.wav", 1), ("stereo.wav", 2), ("bed.wav", 4)] {
        let path = folder.path().join(name);
        let mut writer = crate::audio::WavWriter::create(&path, 44_100, channels, 0).unwrap();
        writer.write(&vec![&[0.5; 100][..]; channels]).unwrap();
        writer.finish().unwrap();
    }
    let file = SceneFile::decode(&folder.path().join(name), sample.as_bytes()).unwrap();
    let rig = file.rig_settings(&Overrides::default()).unwrap();
    assert_eq!((rig.layout.name(), rig.renderer, rig.channels()), ("7.1.4", Renderer::Dbap, 2));
    let score = Score::for_rig(&file, &rig).unwrap();
    let mut controls = Controls::new(score.objects());
    score.control(2 * 44_100, &mut controls);
    assert_eq!((score.objects(), score.frames(0)), (11, Some(4 * 44_100)));
    assert_eq!(controls.objects[0].position.polar_coordinates(), [365.0, 25.0, 2.5]);
    assert_eq!((controls.listener.yaw, controls.acoustics.room.decay_seconds), (55.0, 2.5));
    let routings = [7, 8, 9].map(|object| controls.objects[object].routing);
    assert_eq!(routings, [Routing::Speaker(2), Routing::Vector, Routing::Vector]);
}

#[test]
fn a_layout_of_version_1_keeps_its_speakers() {
    let layout = layout::decode(Path::new("a.toml"), text("layout-1.toml").as_bytes()).unwrap();
    let speakers = layout.speakers();
    let found: Vec<_> = speakers.iter().map(|it| (it.channel, &*it.name, it.role)).collect();
    let expected = [
        (1, "Left", Role::Main),
        (2, "2", Role::Main),
        (5, "LFE", Role::Lfe),
        (6, "Sub", Role::Sub),
        (0, "Floor", Role::Imaginary),
    ];
    assert_eq!((layout.name(), &found[..]), ("Studio", &expected[..]));
    assert!(speakers[0].position.abs_diff_eq(DVec3::new(-3f64.sqrt(), 0.0, 1.0), 1e-9));
    assert_eq!(speakers[1].position, DVec3::new(1.0, 2.0, 0.5));
    assert_eq!(speakers[1].facing(), DVec3::NEG_Y);
    assert_eq!([1, 3].map(|it| speakers[it].host.as_deref()), [Some("front"), Some("bass")]);
    assert!(matches!(&speakers[1].chain[..], [Entry::Delay(delay)] if delay.ms == 1.5));
}

#[test]
fn every_kind_of_chain_entry_keeps_the_keys_and_the_defaults_of_version_1() {
    let (file, all) = (chain_file("chain-1.toml"), Entry::all());
    assert_eq!(file.entries().len(), 16);
    for entry in file.entries() {
        assert!(all.contains(entry), "a default has changed in {entry:?}");
    }
}

#[test]
fn a_preset_of_version_1_keeps_what_is_no_knob() {
    let file = chain_file("preset-1.toml");
    assert!(matches!(&file.entries()[2], Entry::Echo(echo) if (echo.mix - 50.0).abs() < 1e-9 ));
    let files = chain::files(file.entries());
    assert_eq!(files, ["table.wt", "wave.wav", "hall.flac", "eq.wav"].map(PathBuf::from));
}

#[test]
fn a_pack_of_version_1_keeps_its_sounds() {
    let sounds = pack::read(&stored("pack-1.toml")).unwrap();
    let found: Vec<_> =
        sounds.iter().map(|it| (&*it.name, it.gain_db, it.looping, it.note)).collect();
    assert_eq!(found, [("rain", -6.0, true, Some(60)), ("door", 0.0, false, None)]);
    assert_eq!(sounds[0].file, stored("sounds/shower.ogg"));
}
