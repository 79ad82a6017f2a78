//! What goes through the editor's window, under Xvfb. Places are pixels of its first size.

use std::path::Path;
use std::process::Command;

use periphon_engine::processor::Transport;
use periphon_tests::clap::{Editor, Heard};
use periphon_tests::signals::{energy, largest_difference};
use periphon_tests::{project_path, screen};

use super::*;

const EXPORT: [i16; 2] = [1100, 20];
const LAYOUT_PAGE: [i16; 2] = [411, 20];
const LOAD_LAYOUT: [i16; 2] = [42, 93];
const HEADPHONES_PAGE: [i16; 2] = [570, 20];
const SOFA_FILE: [i16; 2] = [150, 93];

const LAYOUT: &str = r#"
    [[speaker]]
    position = { azimuth = 20, distance = 2 }
    chain = [{ type = "fir", file = "echo.wav" }, { type = "peak", hz = 900, db = 6 }]
    [[speaker]]
    position = { azimuth = 140, distance = 3 }
    [[speaker]]
    position = { azimuth = -100, distance = 2 }
    [[speaker]]
    position = { x = 1, y = 1, z = -1 }
    role = "sub"
"#;

fn choose(editor: &mut Editor<'_>, button: [i16; 2], path: &Path) {
    editor.click(button);
    editor.wait(0.3);
    editor.type_text(&format!("{}\n", path.display()));
}

fn project(editor: &mut Editor<'_>) -> Value {
    State::from_bytes(&editor.plugin.save()).settings["content"]["project"].take()
}

/// Loads a layout with chains and a SOFA file from a folder, which is then deleted.
fn load_files(editor: &mut Editor<'_>) {
    let folder = tempfile::tempdir().unwrap();
    let [layout, sofa, broken] =
        ["room.toml", "mine.sofa", "broken.sofa"].map(|it| folder.path().join(it));
    std::fs::write(&layout, LAYOUT).unwrap();
    std::fs::write(&broken, "not a SOFA file").unwrap();
    std::fs::copy(project_path("assets/hrtf/MIT_KEMAR_normal_pinna.sofa"), &sofa).unwrap();
    write_wav(&folder.path().join("echo.wav"), &[vec![0.5, 0.0, 0.0, 0.25]]);
    editor.click(LAYOUT_PAGE);
    choose(editor, LOAD_LAYOUT, &layout);
    editor.wait_until("the layout is chosen", |it| it.plugin.text("Layout") == "custom");
    editor.click(HEADPHONES_PAGE);
    choose(editor, SOFA_FILE, &sofa);
    editor.wait_until("the SOFA file is in force", |it| project(it)["hrtf"] == json!(sofa));
    choose(editor, SOFA_FILE, &broken);
    // The left edge of the bar that says why.
    editor.wait_until("the error shows", |it| {
        let [red, green, _] = it.picture().pixels[760 * 1200 + 9];
        red > green.saturating_add(10)
    });
    assert_eq!(project(editor)["hrtf"], json!(sofa));
}

#[test]
fn a_drag_on_the_stage_is_one_gesture_for_each_coordinate_that_moves() {
    screen::alone(|screen| {
        let mut plugin = spatializer("");
        set_all(&mut plugin, &[("Object 1 Azimuth", "0"), ("Object 1 Distance", "0.5")]);
        let [azimuth, distance] =
            ["Azimuth", "Distance"].map(|it| plugin.parameter(&format!("Object 1 {it}")).id);
        let mut editor = plugin.open_editor(screen);
        // The origin is at 559, 293, and a metre has 191 pixels.
        editor.drag([559, 198], [368, 293]);
        editor.wait_until("the gestures end", |it| {
            [azimuth, distance].iter().all(|&id| it.heard.contains(&Heard::End(id)))
        });
        let begun: Vec<_> =
            editor.heard.iter().filter(|it| matches!(it, Heard::Begin(_))).collect();
        assert_eq!(begun, [&Heard::Begin(azimuth), &Heard::Begin(distance)]);
        let number = |text: String| text.trim_end_matches(['°', 'm', ' ']).parse::<f64>().unwrap();
        assert!((number(editor.plugin.text("Object 1 Azimuth")) - 90.0).abs() < 1.0);
        assert!((number(editor.plugin.text("Object 1 Distance")) - 1.0).abs() < 0.02);
    });
}

#[test]
fn loaded_files_sound_the_same_in_a_saved_state_and_in_an_export_once_they_are_deleted() {
    screen::alone(|screen| {
        let mut plugin = spatializer(" 16");
        load_files(&mut plugin.open_editor(screen));
        let objects = json!({
            "0": { "chain": [{ "type": "lowpass", "hz": 3000 }] },
            "4": { "points": [[0, 0, 0], [1, 0, 1], [0, -1, 0]] },
            "5": { "gains": [0, 0.5, 0.25] },
        });
        load_setting(&mut plugin, "objects", objects);
        #[rustfmt::skip]
        set_all(&mut plugin, &[
            ("Object 1 Motion Shape", "orbit"), ("Object 1 Motion Sync", "On"), ("Object 1 Gain", "-3"),
            ("Object 2 Group", "1"), ("Group 1 Turn", "50"), ("Group 1 X", "1"), ("Object 2 Spread", "40"),
            ("Objects 3+4 Link", "On"), ("Object 3 Motion Shape", "walk"), ("Object 4 LFE Send", "-6"),
            ("Object 5 Motion Shape", "path"), ("Object 6 Route", "gains"), ("Object 7 Route", "speaker"),
            ("Object 8 Mute", "On"), ("Object 9 Occlusion", "0.5"), ("Listener Yaw", "25"), ("Seat X", "0.3"),
            ("Master Gain", "-2"), ("Bass On", "On"), ("Alignment Gain", "On"), ("Room On", "On"), ("Head Size", "110"),
        ]);
        let inputs: Vec<_> = (0..16)
            .map(|object| if object < 9 { noise(object, 12_000) } else { vec![0.0; 12_000] })
            .collect();
        let play_song = |plugin: &mut Instance| {
            plugin.activate(48_000.0, 512);
            plugin.set_transport(Some(Transport::at_tempo(90.0)));
            plugin.render(&inputs, &[])
        };
        for changes in [
            [("Monitor", "off"), ("Speaker 2 Trim", "-4")],
            [("Monitor", "headphones"), ("Speaker 2 Trim", "0")],
        ] {
            set_all(&mut plugin, &changes);
            let heard = play_song(&mut plugin);
            assert_eq!(plugin.text("Layout"), "custom");
            let mut reopened = spatializer(" 16");
            assert!(reopened.load(&plugin.save()));
            assert_eq!(largest_difference(&play_song(&mut reopened), &heard), 0.0);

            let folder = tempfile::tempdir().unwrap();
            let (scene, latency) = (folder.path().join("song.toml"), plugin.latency());
            let mut editor = plugin.open_editor(screen);
            choose(&mut editor, EXPORT, &scene);
            editor.wait_until("the scene is written", |_| {
                std::fs::metadata(&scene).is_ok_and(|it| it.len() > 0)
            });
            write_wav(&folder.path().join("song-input.wav"), &inputs);
            let rendered = render(&scene);
            assert_eq!(rendered.len(), if changes[0].1 == "off" { 4 } else { 2 });
            for (heard, rendered) in heard.iter().zip(rendered) {
                let difference: Vec<f32> =
                    heard[latency..].iter().zip(rendered).map(|(a, b)| a - b).collect();
                let level_db = 10.0 * (energy(&difference) / energy(heard)).log10();
                println!("{changes:?}: the export differs by {level_db:.0} dB");
                assert!(level_db < -70.0);
            }
        }
    });
}

/// The channels that `periphon render` gives.
fn render(scene: &Path) -> Vec<Vec<f32>> {
    let (output, mut command) =
        (scene.with_extension("wav"), Command::new(project_path("target/release/periphon")));
    assert!(command.arg("render").arg(scene).arg("-o").arg(&output).status().unwrap().success());
    let reader = hound::WavReader::open(output).unwrap();
    let channels = usize::from(reader.spec().channels);
    let samples: Vec<f32> = reader.into_samples().map(Result::unwrap).collect();
    (0..channels)
        .map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect())
        .collect()
}
