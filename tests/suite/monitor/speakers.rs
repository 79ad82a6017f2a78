//! Trims, chains, alignment, bass management, and the files that they need.

use periphon_engine::{DVec3, Layout, Speaker};
use periphon_plugin_kit::file::StoredFile;
use periphon_tests::project_path;

use super::*;

/// Three speakers at 2, 3 and 4 m, on channels 1, 2 and 4.
fn load_uneven_layout(plugin: &mut Instance) {
    let places = [(1, 2.0 * DVec3::Y), (2, 3.0 * DVec3::X), (4, -4.0 * DVec3::X)];
    let speakers = places.map(|(channel, place)| Speaker::new(channel, channel.to_string(), place));
    load_setting(plugin, "custom_layout", json!(Layout::new("Mine", speakers.into()).unwrap()));
    plugin.set("Layout", "custom");
}

#[test]
fn trim_mute_solo_and_the_master_act_on_their_channels() {
    let values = [("Speaker 1 Trim", "-20"), ("Speaker 2 Mute", "On"), ("Master Gain", "-6.0206")];
    let mut plugin = monitor(" 16", &values);
    assert_gains(&mut plugin, 1, &[(0, 0.05)]);
    assert_gains(&mut plugin, 2, &[]);
    assert_gains(&mut plugin, 16, &[(15, 0.5)]);
    plugin.set("Speaker 3 Solo", "On");
    assert_gains(&mut plugin, 3, &[(2, 0.5)]);
    [1, 16].into_iter().for_each(|input| assert_gains(&mut plugin, input, &[]));
}

#[test]
fn a_chain_filters_its_speaker_and_every_channel_shares_its_latency() {
    let mut plugin = monitor(" 16", &[]);
    let chains = json!({
        "0": [{ "type": "peak", "hz": 1000, "db": -20 }],
        "1": [{ "type": "limiter", "lookahead_ms": 5 }],
    });
    load_setting(&mut plugin, "speaker_chains", chains);
    let outputs = responses(&mut plugin, &[0.1; 16], 4096);
    assert!((magnitude(&outputs[0], 1000.0) - 0.01).abs() < 1e-5);
    assert!(plugin.serve_requests() && plugin.latency().abs_diff(240) <= 1);
    let latency = plugin.latency();
    assert!(outputs.iter().all(|output| peak_frame(output) == latency));
}

/// The host fails on any allocation or release inside `process`, and the levels show that each
/// patch has been applied there: a new chain, a turned knob, a longer latency, a stage, a removal.
#[test]
fn chain_edits_while_playing_allocate_nothing_and_do_not_click() {
    let mut plugin = monitor(" 16", &[]);
    let inputs = vec![vec![0.5; 16_000]; 2];
    let mut played = plugin.render(&inputs, &[]).swap_remove(0);
    let gain = |db: f64| json!({ "type": "gain", "db": db });
    for (chain, bass, level) in [
        (json!([gain(-20.0)]), "Off", 0.05),
        (json!([gain(-6.0206)]), "Off", 0.25),
        (json!([{ "type": "polarity" }, gain(-6.0206)]), "Off", -0.25),
        (json!([{ "type": "limiter", "lookahead_ms": 5 }, gain(-20.0)]), "Off", 0.05),
        (json!([gain(-6.0206)]), "On", 0.0),
        (json!([]), "Off", 0.5),
    ] {
        plugin.set("Bass On", bass);
        load_setting(&mut plugin, "speaker_chains", json!({ "0": chain }));
        played.extend(&plugin.render(&inputs, &[])[0]);
        let last = played[played.len() - 1];
        assert!((last - level).abs() < 1e-3, "{chain} gives {last}");
    }
    assert!(largest_step(&played) < 0.005, "{}", largest_step(&played));
}

#[test]
fn alignment_evens_out_the_times_and_levels_of_a_custom_layout() {
    let mut plugin = monitor(" 16", &[("Alignment Delay", "On"), ("Alignment Gain", "On")]);
    load_uneven_layout(&mut plugin);
    let outputs = responses(&mut plugin, &[1.0; 4], 2048);
    let [near, middle, far] = [(0, 2.0), (1, 3.0), (3, 4.0)].map(|(channel, metres)| {
        let frame = peak_frame(&outputs[channel]) as f64 + metres / 343.0 * 48_000.0;
        (frame, magnitude(&outputs[channel], 500.0) / metres)
    });
    for (frame, level) in [near, middle] {
        assert!((frame - far.0).abs() < 1.0 && (level / far.1 - 1.0).abs() < 1e-3);
    }
}

#[test]
fn bass_management_is_a_linkwitz_riley_crossover() {
    let mut plugin = monitor(" 16", &[("Bass On", "On"), ("Bass Crossover", "100")]);
    let outputs = impulse_response(&mut plugin, 8192);
    for hertz in [30.0f64, 100.0, 300.0] {
        let low = 1.0 / (1.0 + (hertz / 100.0).powi(4));
        assert!((magnitude(&outputs[3], hertz) - low).abs() < 0.002);
        assert!((magnitude(&outputs[0], hertz) - (1.0 - low)).abs() < 0.002);
    }
}

#[test]
fn a_state_with_files_sounds_the_same_once_they_are_deleted() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["echo.wav", "filter.wav", "mine.sofa"].map(|it| folder.path().join(it));
    write_wav(&paths[0], &[vec![0.5, 0.0, 0.0, 0.25]]);
    write_wav(&paths[1], &[vec![1.0], vec![0.0]]);
    std::fs::copy(project_path("assets/hrtf/MIT_KEMAR_normal_pinna.sofa"), &paths[2]).unwrap();
    let mut plugin = monitor(" 16", &[]);
    load_uneven_layout(&mut plugin);
    load_edited(&mut plugin, |settings| {
        for path in &paths {
            settings["files"][path.to_str().unwrap()] = json!(StoredFile::read(path).unwrap());
        }
        let project = &mut settings["project"];
        project["speaker_chains"] = json!({ "0": [{ "type": "fir", "file": paths[0] }] });
        (project["headphone_eq"], project["hrtf"]) = (json!(paths[1]), json!(paths[2]));
    });
    let [speakers, ears] = ["off", "headphones"].map(|way| {
        plugin.set("Monitor", way);
        (impulse_response(&mut plugin, 1024), plugin.save())
    });
    assert!((speakers.0[0][peak_frame(&speakers.0[0]) + 3] - 0.25).abs() < 1e-6);
    assert!(energy(&ears.0[0]) > 0.05 && energy(&ears.0[1]) < 1e-9);
    drop((plugin, folder));
    for (heard, state) in [speakers, ears] {
        let mut reopened = monitor(" 16", &[]);
        assert!(reopened.load(&state));
        assert_eq!(largest_difference(&impulse_response(&mut reopened, 1024), &heard), 0.0);
        // A file that was missing would be named here.
        assert_eq!(reopened.text("Layout"), "custom");
    }
}
