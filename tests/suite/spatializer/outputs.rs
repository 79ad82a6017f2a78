//! Layouts, renderers and latency.

use periphon_tests::clap::Change;
use periphon_tests::signals::{energy, largest_difference};

use super::*;

#[test]
fn a_new_layout_is_heard_from_the_first_sample_of_a_bounce() {
    let mut plugin = spatializer(" 128");
    plugin.set("Object 1 Azimuth", -90);
    for (layout, channel) in
        [("mono", 0), ("ring:8:2", 6), ("7.1", RIGHT_SIDE), ("ring:128:4", 96), ("ring:8:2", 6)]
    {
        plugin.set("Layout", layout);
        assert_gains(&mut plugin, 1, &[(channel, 1.0)]);
    }

    let mut plugin = spatializer(" 16");
    let changes = [plugin.change(0, "Layout", "ring:12:2")];
    let outputs = plugin.render(&[noise(0, 512)], &changes);
    assert_channels(&noise(0, 512), outputs.iter().map(Vec::as_slice), &[(1, 1.0)]);
}

#[test]
fn switching_layouts_while_playing_fades_and_ends_on_the_last_one() {
    let mut plugin = spatializer(" 16");
    let layouts =
        [(1000, "ring:12:2"), (1010, "5.1"), (1500, "7.1.4"), (9000, "mono"), (9001, "ring:12:2")];
    let changes = layouts.map(|(frame, layout)| plugin.change(frame, "Layout", layout));
    let outputs = plugin.render(&[vec![1.0; 24_000]], &changes);
    let steps =
        outputs.iter().flat_map(|output| output.windows(2)).map(|pair| (pair[1] - pair[0]).abs());
    assert!(steps.fold(0.0, f32::max) < 0.01);
    assert_channels(&[1.0; 1000], outputs.iter().map(|output| &output[23_000..]), &[(1, 1.0)]);
}

#[test]
fn every_layout_and_renderer_sounds_without_allocating() {
    let mut plugin = spatializer(" 128");
    plugin.set_offline();
    plugin.activate(48_000.0, 512);
    let (layout, renderer) =
        (plugin.parameter("Layout").clone(), plugin.parameter("Renderer").clone());
    let set = |parameter, value: u32| Change {
        frame: 0,
        parameter,
        value: value.into(),
        is_modulation: false,
    };
    let each_layout = (0..=layout.max as u32).map(|index| (index, 0));
    let each_renderer =
        (1..=renderer.max as u32).map(|index| (layout.default.round() as u32, index));
    for (layout_index, renderer_index) in each_layout.chain(each_renderer) {
        plugin.apply(&[set(layout.id, layout_index), set(renderer.id, renderer_index)]);
        let total: f64 = bounce(&mut plugin, 1).iter().map(|output| energy(output)).sum();
        assert!(total > 1.0, "{} with {}", plugin.text("Layout"), plugin.text("Renderer"));
    }
}

#[test]
fn a_layout_that_is_too_wide_is_reported_and_heard_on_headphones() {
    for (suffix, layout, note) in [
        ("", "5.1", "5.1 (needs 6 outputs; playing headphones)"),
        (" 16", "22.2", "22.2 (needs 24 outputs; playing headphones)"),
    ] {
        let mut plugin = spatializer(suffix);
        plugin.set("Layout", "headphones");
        assert_eq!(plugin.text("Layout"), "headphones");
        let headphones = bounce(&mut plugin, 1);
        plugin.set("Layout", layout);
        assert_eq!(plugin.text("Layout"), note);
        assert_eq!(largest_difference(&bounce(&mut plugin, 1), &headphones), 0.0);
        plugin.set("Layout", "stereo");
        assert_eq!(plugin.text("Layout"), "stereo");
        plugin.set("Layout", note);
        assert_eq!(plugin.text("Layout"), note);
    }
}

#[test]
fn the_renderer_can_be_chosen_and_one_that_does_not_suit_is_reported() {
    let mut plugin = spatializer(" 16");
    plugin.set("Layout", "headphones");
    let headphones = bounce(&mut plugin, 1);
    plugin.set("Renderer", "vbap");
    assert_gains(&mut plugin, 1, &[(LEFT, 1.0)]);
    plugin.set("Layout", "ambix1");
    assert_eq!(plugin.text("Renderer"), "vbap (not for this layout; using ambisonic)");
    // AmbiX has the channels W, left, up and front.
    assert_gains(&mut plugin, 1, &[(0, 1.0), (1, 0.5), (3, 0.75f32.sqrt())]);
    plugin.set("Layout", "5.1");
    assert_eq!(plugin.text("Renderer"), "vbap");
    assert_gains(&mut plugin, 1, &[(LEFT, 1.0)]);
    plugin.set("Renderer", "binaural");
    assert_eq!(largest_difference(&bounce(&mut plugin, 1), &headphones), 0.0);
}

#[test]
fn the_host_is_told_the_latency_of_what_is_playing() {
    let mut plugin = spatializer("");
    plugin.serve_requests();
    let latency = plugin.latency();
    assert!(latency <= 128);
    plugin.set("Object 1 Azimuth", 90);
    let mut click = vec![0.0; 1024];
    click[0] = 1.0;
    let near_ear = plugin.render(&[click], &[]).swap_remove(0);
    let peak = (0..1024).max_by(|&a, &b| near_ear[a].abs().total_cmp(&near_ear[b].abs())).unwrap();
    assert!(
        peak.abs_diff(latency) <= 24,
        "the click comes at {peak}, and the latency is {latency}"
    );

    plugin.set("Layout", "stereo");
    bounce(&mut plugin, 1);
    assert_eq!(plugin.latency(), latency, "CLAP lets it change only during activation");
    assert_eq!(plugin.serve_requests(), latency != 0);
    assert_eq!(plugin.latency(), 0);
}
