//! Motion, groups and routes, against what geometry says.

use periphon_engine::processor::Transport;
use periphon_tests::signals::largest_difference;

use super::*;

/// AmbiX has the channels W, left, up and front, so a constant input gives the direction.
fn azimuth(outputs: &[Vec<f32>], frame: usize) -> f64 {
    outputs[1][frame].atan2(outputs[3][frame]).to_degrees().into()
}

fn orbiting() -> Instance {
    let mut plugin = spatializer(" 16");
    set_all(
        &mut plugin,
        &[("Layout", "ambix1"), ("Object 1 Motion Shape", "orbit"), ("Object 1 Motion Time", "4")],
    );
    plugin
}

#[test]
fn a_free_orbit_adds_to_the_azimuth_on_time_and_runs_while_the_song_is_stopped() {
    let mut plugin = orbiting();
    for (seconds, is_playing, start) in
        [(0.0, true, 30.0), (101.0, true, 120.0), (101.0, false, 30.0)]
    {
        plugin.set_transport(Some(Transport::new(120.0, seconds, 2.0 * seconds, is_playing)));
        let outputs = play(&mut plugin, vec![1.0; 24_001]);
        for (frame, degrees) in [(0, 0.0), (12_000, 22.5), (24_000, 45.0)] {
            assert!(
                (azimuth(&outputs, frame) - start - degrees).abs() < 0.02,
                "{}",
                azimuth(&outputs, frame)
            );
        }
    }
}

#[test]
fn a_synced_orbit_follows_the_beat_at_any_tempo() {
    let mut plugin = orbiting();
    set_all(&mut plugin, &[("Object 1 Motion Sync", "On"), ("Object 1 Motion Beats", "8")]);
    for (tempo, is_playing, expected) in
        [(60.0, true, 97.5), (180.0, true, 142.5), (180.0, false, 75.0)]
    {
        plugin.set_transport(Some(Transport::new(tempo, 7.0, 17.0, is_playing)));
        let found = azimuth(&play(&mut plugin, vec![1.0; 24_001]), 24_000);
        assert!((found - expected).abs() < 0.02, "{found} at {tempo}");
    }
}

#[test]
fn every_figure_is_the_same_on_every_bounce_and_in_any_blocks() {
    let mut plugin = orbiting();
    load_setting(
        &mut plugin,
        "objects",
        json!({ "0": { "points": [[0, 0, 0], [1, 0, 1], [0, -2, 0]] } }),
    );
    plugin.set("Object 1 Motion Sync", "On");
    for shape in ["orbit", "circle", "line", "eight", "walk", "path"] {
        plugin.set("Object 1 Motion Shape", shape);
        let [first, again, cut] = [512, 512, 37].map(|block_frames| {
            plugin.activate(48_000.0, block_frames);
            plugin.set_transport(Some(Transport::at_tempo(133.0).after(3.3)));
            play(&mut plugin, vec![1.0; 6000])
        });
        assert!((azimuth(&first, 0) - azimuth(&first, 5999)).abs() > 0.05, "{shape} stands still");
        assert!(
            largest_difference(&first, &again) == 0.0 && largest_difference(&first, &cut) < 1e-6,
            "{shape}"
        );
    }
}

#[test]
fn a_group_turns_scales_and_moves_its_members_alone() {
    let mut plugin = spatializer(" 16");
    set_all(
        &mut plugin,
        &[("Object 1 Group", "3"), ("Object 3 Group", "3"), ("Group 3 Turn", "-30")],
    );
    plugin.set("Group 3 Scale", 2);
    assert_gains(&mut plugin, 1, &[(CENTRE, 0.5)]);
    assert_gains(&mut plugin, 3, &[(LEFT, 0.5)]);
    assert_gains(&mut plugin, 2, &[(RIGHT, 1.0)]);
    set_all(&mut plugin, &[("Group 3 X", "4"), ("Group 3 Y", "-2")]);
    assert_gains(&mut plugin, 1, &[(RIGHT_SIDE, 0.25)]);
}

#[test]
fn solo_silences_the_others() {
    let mut plugin = spatializer(" 16");
    plugin.set("Object 2 Solo", "On");
    assert_gains(&mut plugin, 1, &[]);
    assert_gains(&mut plugin, 2, &[(RIGHT, 1.0)]);
}

#[test]
fn routes_go_straight_to_speakers() {
    let mut plugin = spatializer(" 16");
    let objects =
        json!({ "0": { "name": "M+090", "gains": [0, 0.5, 0, 0, -0.25] }, "1": { "name": "LFE" } });
    load_setting(&mut plugin, "objects", objects);
    set_all(
        &mut plugin,
        &[("Object 1 Distance", "2"), ("Object 1 Speaker", "12"), ("Object 2 Route", "bed")],
    );
    assert_gains(&mut plugin, 2, &[(LFE, 1.0)]);
    let routes: [(_, &Gains); 3] = [
        ("speaker", &[(TOP_RIGHT_REAR, 1.0)]),
        ("gains", &[(RIGHT, 0.5), (LEFT_SIDE, -0.25)]),
        ("bed", &[(LEFT_SIDE, 1.0)]),
    ];
    for (route, expected) in routes {
        plugin.set("Object 1 Route", route);
        assert_gains(&mut plugin, 1, expected);
    }
    plugin.set("Layout", "stereo");
    assert_gains(&mut plugin, 1, &[(LEFT, 0.5)]);
}
