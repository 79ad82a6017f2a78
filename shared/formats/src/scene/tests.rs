use std::path::Path;

use periphon_engine::{DVec3, Position};

use super::path::Trajectory;
use super::*;

const SCENE: &str = r#"
    version = 1
    sample_rate = 44100.0
    duration = 4
    output = { layout = "7.1.4", renderer = "VBAP", hrtf = 'a\b.sofa', hrtf_eq = false }
    attenuation = { law = "10dB", reference_distance = 2, roll_off = 0.5, max_gain_db = 6 }
    [listener]
    position = { x = 1, y = 2, z = 3 }
    pitch = 5
    path = [{ time = 1 }, { time = 3, yaw = 90, roll = -10 }]
    [[object]]
    name = "a \"bee\" 🐝"
    file = "bee.ogg"
    start = 0.5
    end = 3
    loop = true
    gain_db = -inf
    mute = true
    spread = 40
    lfe_db = -6
    channel = 2
    attenuation = { law = "linear", far_distance = 9, min_gain_db = -60 }
    path = [{ time = 1, azimuth = 0 }, { time = 3, azimuth = 720, elevation = 40, distance = 3 }]
    [[object]]
    width = 20
    path = [{ time = 0, x = -4 }, { time = 2, x = 4 }, { time = 2, y = 7 }]
    [[object]]
    bed = "quad"
"#;

fn read(text: &str) -> Scene {
    SceneFile::decode(Path::new("scene.toml"), text.as_bytes()).unwrap().scene().clone()
}

#[test]
fn a_scene_that_is_written_reads_back_the_same() {
    let scene = read(SCENE);
    assert_eq!((scene.sample_rate, scene.objects.len()), (44_100, 3));
    assert_eq!(read(&scene.to_toml()), scene);
    assert_eq!(Scene::default().to_toml(), "version = 1\nsample_rate = 48000\n");
}

#[test]
fn a_path_is_linear_in_its_own_coordinates_and_rests_at_its_ends() {
    let scene = read(SCENE);
    let at = |index: usize, seconds| {
        Trajectory::new(None, scene.objects[index].path.iter().map(PathPoint::parts), 1.0)
            .at(seconds)
    };
    assert_eq!(at(0, 0.0), Position::polar(0.0, 0.0, 1.0));
    assert_eq!(at(0, 1.5), Position::polar(180.0, 10.0, 1.5));
    assert_eq!(at(0, 9.0), Position::polar(720.0, 40.0, 3.0));
    assert_eq!(at(1, 1.5), Position::Cartesian(DVec3::new(2.0, 0.0, 0.0)));
    assert_eq!(at(1, 2.0), Position::Cartesian(DVec3::new(0.0, 7.0, 0.0)));
}

#[test]
fn a_listener_may_turn_along_a_path_while_standing_still() {
    let pose = read(SCENE).listener.motion().at(2.0);
    assert_eq!(pose.position, DVec3::new(1.0, 2.0, 3.0));
    assert_eq!([pose.yaw, pose.pitch, pose.roll], [45.0, 5.0, -5.0]);
}

#[test]
fn an_object_takes_the_distance_settings_that_it_lacks_from_the_scene() {
    let scene = read(SCENE);
    let gain = |index: usize, metres| {
        scene.objects[index].controls(&scene.attenuation).attenuation.gain(metres)
    };
    assert!((gain(0, 9.0) - 0.5).abs() < 1e-9);
    assert!((20.0 * gain(1, 4.0).log10() + 5.0).abs() < 1e-9);
}

fn refusal(text: &str) -> String {
    SceneFile::decode(Path::new("scene.toml"), text.as_bytes()).unwrap_err().to_string()
}

#[test]
fn a_later_version_is_refused_however_it_is_written() {
    for version in ["version = 2", "version = 2.0", "version = \"2\"", "Version = 0x2"] {
        let message = refusal(&format!("{version}\nnew_key = 1979-05-27"));
        assert!(message.contains("format version 2"), "{message}");
    }
}

#[test]
fn an_output_table_that_is_out_of_range_is_refused_as_the_file_is_read() {
    let message = refusal("[output]\nhead = { size = 1000 }");
    assert!(message.starts_with("scene.toml:2:17: `size` is out of range"), "{message}");
}

#[test]
fn the_filters_of_the_speakers_count_as_inputs() {
    let folder = tempfile::tempdir().unwrap();
    let speaker = "[[speaker]]\nposition = { y = 1 }\nchain = [{ type = 'fir', file = 'eq.wav' }]";
    std::fs::write(folder.path().join("room.toml"), speaker).unwrap();
    let file = SceneFile::decode(&folder.path().join("a.toml"), b"output.layout = 'room.toml'");
    assert!(file.unwrap().inputs(&Overrides::default()).contains(&folder.path().join("eq.wav")));
}
