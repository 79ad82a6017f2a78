//! What a project carries: a custom layout and a SOFA file.

use std::path::Path;

use periphon_engine::{Layout, Position, Speaker};
use periphon_plugin_kit::file::StoredFile;
use periphon_tests::signals::{energy, largest_difference};
use periphon_tests::{corpus_path, project_path};

use super::*;

/// Makes `file` the project's SOFA file.
fn load_hrtf(plugin: &mut Instance, file: &Value) {
    load_edited(plugin, |settings| {
        settings["project"]["hrtf"] = json!("mine.sofa");
        settings["files"] = json!({ "mine.sofa": file });
    });
}

/// Three speakers at 0, 120 and -120 degrees, on these channels.
fn triangle(channels: [usize; 3]) -> Value {
    let speaker = |(channel, azimuth)| {
        Speaker::new(channel, format!("At {azimuth}"), Position::polar(azimuth, 0.0, 2.0).point())
    };
    json!(
        Layout::new(
            "Triangle",
            channels.into_iter().zip([0.0, 120.0, -120.0]).map(speaker).collect()
        )
        .unwrap()
    )
}

#[test]
fn the_stored_sample_of_each_version_still_opens() {
    let sample = std::fs::read(project_path("tests/stored/spatializer-state-1.json")).unwrap();
    let sample = State::from_json(&sample);
    for suffix in [" 16", " 64", " Multi-Out"] {
        let mut plugin = spatializer(suffix);
        assert!(plugin.load(&sample.to_bytes()));
        assert_eq!(plugin.text("Layout"), "custom");
        assert_eq!(plugin.text("Renderer"), "vbap");
        assert_eq!(plugin.text("Distance Law"), "10 dB per doubling");
        assert_gains(&mut plugin, 1, &[(6, 0.1)]);
        assert_gains(&mut plugin, 2, &[(2, 0.1)]);
        let saved = State::from_bytes(&plugin.save());
        assert_eq!(saved.settings["content"]["files"], sample.settings["content"]["files"]);
        assert_eq!(saved.settings["content"]["project"]["hrtf_eq"], false);
    }
}

#[test]
fn a_custom_layout_plays_as_soon_as_it_is_loaded() {
    // Even in a host that does not announce a bounce.
    let mut plugin = Bundle::open("Spatializer").create("Periphon Spatializer 16");
    plugin.activate(48_000.0, 512);
    plugin.set("Object 1 Azimuth", 120);
    plugin.set("Layout", "custom");
    assert_eq!(plugin.text("Layout"), "custom (none is stored; playing headphones)");
    for channel in [16, 5] {
        load_setting(&mut plugin, "custom_layout", triangle([1, channel, 2]));
        assert_eq!(plugin.text("Layout"), "custom");
        assert_gains(&mut plugin, 1, &[(channel - 1, 1.0)]);
    }

    let mut broken = triangle([1, 2, 3]);
    broken["speakers"][0]["channel"] = json!(2);
    load_setting(&mut plugin, "custom_layout", broken);
    assert!(plugin.text("Layout").starts_with("custom (state refused: it is damaged"));
    assert_gains(&mut plugin, 1, &[(4, 1.0)]);

    load_setting(&mut plugin, "custom_layout", triangle([1, 17, 2]));
    assert_eq!(plugin.text("Layout"), "custom (needs 17 outputs; playing headphones)");
}

#[test]
fn layouts_that_arrive_while_playing_allocate_nothing_and_the_last_one_stays() {
    let mut plugin = spatializer(" 16");
    plugin.set("Object 1 Azimuth", 0);
    plugin.set("Layout", "custom");
    for channel in 3..=16 {
        plugin.concurrently(
            |audio| audio.render(&[noise(0, 2048)], &[]),
            |plugin| load_setting(plugin, "custom_layout", triangle([channel, 1, 2])),
        );
    }
    let outputs = plugin.render(&[vec![1.0; 12_000]], &[]);
    assert_channels(&[1.0; 1000], outputs.iter().map(|output| &output[11_000..]), &[(15, 1.0)]);
}

#[test]
fn a_sofa_file_is_heard_without_the_file() {
    let Some(path) = corpus_path("sofa/CIPIC_subject_003_hrir_final_itdInDelayField.sofa") else {
        return;
    };
    let file = StoredFile::new(Path::new("deleted.sofa"), &std::fs::read(path).unwrap());
    let mut plugin = spatializer("");
    plugin.set("Object 1 Azimuth", 80);
    let built_in = bounce(&mut plugin, 1);
    load_hrtf(&mut plugin, &json!(file));
    assert_eq!(plugin.text("Layout"), "headphones");
    let own = bounce(&mut plugin, 1);
    assert!(largest_difference(&own, &built_in) > 0.1 && energy(&own[0]) > 4.0 * energy(&own[1]));

    let state = plugin.save();
    drop(plugin);
    let mut reopened = Bundle::open("Spatializer").create("Periphon Spatializer");
    assert!(reopened.load(&state));
    reopened.activate(48_000.0, 512);
    assert_eq!(largest_difference(&bounce(&mut reopened, 1), &own), 0.0);
}

#[test]
fn a_sofa_file_that_fails_is_reported_and_stays_in_the_state() {
    let mut plugin = spatializer("");
    let built_in = bounce(&mut plugin, 1);
    let not_sofa = json!(StoredFile::new(Path::new("mine.sofa"), b"not a SOFA file"));
    let missing = json!({ "path": "mine.sofa", "sha256": "00" });
    for file in [&not_sofa, &missing] {
        load_hrtf(&mut plugin, file);
        assert!(
            plugin
                .text("Layout")
                .starts_with("headphones (using the built-in HRTF, not mine.sofa: ")
        );
        assert_eq!(largest_difference(&bounce(&mut plugin, 1), &built_in), 0.0);
        assert_eq!(
            State::from_bytes(&plugin.save()).settings["content"]["files"]["mine.sofa"],
            *file
        );
    }

    let mut damaged = not_sofa;
    damaged["content"] = json!("AAAA");
    load_hrtf(&mut plugin, &damaged);
    assert!(plugin.text("Layout").contains("state refused: it is damaged: the stored copy of"));
}

#[test]
fn a_state_from_a_newer_version_is_refused_in_words() {
    let mut plugin = spatializer("");
    let mut state = State::from_bytes(&plugin.save());
    state.settings["version"] = json!(1000);
    state.document["version"] = json!("9.0.0");
    plugin.load(&state.to_bytes());
    assert_eq!(
        plugin.text("Layout"),
        "headphones (state refused: it was saved by a newer Periphon (9.0.0); update to open it)"
    );
}
