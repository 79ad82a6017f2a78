//! Chains, trims, alignment and bass management.

use periphon_tests::signals::{energy, largest_difference};

use super::*;

#[test]
fn trim_mute_and_solo_act_on_one_speaker() {
    let mut plugin = spatializer(" 16");
    set_all(&mut plugin, &[("Speaker 1 Trim", "-20"), ("Speaker 2 Mute", "On")]);
    assert_gains(&mut plugin, 1, &[(LEFT, 0.1)]);
    assert_gains(&mut plugin, 2, &[]);
    plugin.set("Speaker 3 Solo", "On");
    assert_gains(&mut plugin, 1, &[]);
}

#[test]
fn the_chains_of_objects_and_speakers_multiply_and_their_latency_is_reported() {
    let mut plugin = spatializer(" 16");
    load_setting(
        &mut plugin,
        "objects",
        json!({ "0": { "chain": [{ "type": "gain", "db": -20 }] } }),
    );
    load_setting(
        &mut plugin,
        "speaker_chains",
        json!({ "0": [{ "type": "polarity" }, { "type": "delay", "ms": 2 }] }),
    );
    assert!((impulse_response(&mut plugin, 512)[LEFT][96] + 0.1).abs() < 1e-6);
    assert_gains(&mut plugin, 2, &[(RIGHT, 1.0)]);

    load_setting(
        &mut plugin,
        "speaker_chains",
        json!({ "1": [{ "type": "limiter", "lookahead_ms": 5 }] }),
    );
    let frame = peak_frame(&impulse_response(&mut plugin, 512)[LEFT]);
    assert!(plugin.serve_requests() && plugin.latency() == frame && frame.abs_diff(240) <= 1);
}

#[test]
fn what_cannot_be_built_is_reported_and_does_not_hold_up_the_rest() {
    let mut plugin = spatializer(" 16");
    set_all(&mut plugin, &[("Layout", "quad"), ("Bass On", "On"), ("Object 1 Azimuth", "45")]);
    let chain = json!([{ "type": "fir", "file": "gone.wav" }, { "type": "gain", "db": -20 }]);
    load_setting(&mut plugin, "speaker_chains", json!({ "0": chain }));
    assert_gains(&mut plugin, 1, &[(LEFT, 0.1)]);
    assert!(
        plugin
            .text("Layout")
            .contains("left out: the speaker on channel 1, chain entry 1: gone.wav")
    );
}

#[test]
fn alignment_delays_the_speaker_that_the_seat_is_near() {
    let mut plugin = spatializer(" 16");
    set_all(&mut plugin, &[("Layout", "ring:4:2"), ("Alignment Delay", "On"), ("Seat Y", "0.5")]);
    let [front, rear] = [(0, 0), (180, 2)].map(|(azimuth, channel)| {
        plugin.set("Object 1 Azimuth", azimuth);
        peak_frame(&impulse_response(&mut plugin, 2048)[channel])
    });
    // One metre is 139.9 samples.
    assert!((front - rear).abs_diff(140) <= 1);
}

#[test]
fn bass_management_crosses_over_where_it_is_told_and_sums_flat() {
    let mut plugin = spatializer(" 16");
    plugin.set("Bass On", "On");
    for hertz in [80.0, 200.0] {
        plugin.set("Bass Crossover", hertz);
        let outputs = impulse_response(&mut plugin, 8192);
        assert!([LEFT, LFE].iter().all(|&it| (magnitude(&outputs[it], hertz) - 0.5).abs() < 0.005));
        let sum: Vec<f32> = outputs[LEFT].iter().zip(&outputs[LFE]).map(|(a, b)| a + b).collect();
        assert!(
            [30.0, hertz, 1000.0].iter().all(|&hertz| (magnitude(&sum, hertz) - 1.0).abs() < 0.005)
        );
    }
}

#[test]
fn a_headphone_filter_acts_on_each_ear_and_not_on_speakers() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("filter.wav");
    write_wav(&path, &[vec![0.5, 0.0], vec![0.0, 0.0]]);
    let file = periphon_plugin_kit::file::StoredFile::read(&path).unwrap();
    let mut plugin = spatializer("");
    let halved = bounce(&mut plugin, 1)[LEFT].iter().map(|sample| 0.5 * sample).collect();
    load_edited(&mut plugin, |settings| {
        (settings["project"]["headphone_eq"], settings["files"]) =
            (json!("filter"), json!({ "filter": file }));
    });
    let ears = bounce(&mut plugin, 1);
    assert!(largest_difference(&ears[..1], &[halved]) < 1e-5 && energy(&ears[RIGHT]) < 1e-9);
    plugin.set("Layout", "stereo");
    assert_gains(&mut plugin, 1, &[(LEFT, 1.0)]);
}
