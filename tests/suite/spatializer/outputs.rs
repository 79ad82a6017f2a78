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
    let peak = peak_frame(&near_ear);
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

#[test]
fn in_real_time_the_old_layout_plays_until_the_new_one_fades_in() {
    let mut plugin = Bundle::open("Spatializer").create("Periphon Spatializer 16");
    plugin.activate(48_000.0, 512);
    plugin.render(&[vec![1.0; 512]], &[]);
    plugin.set("Layout", "ring:12:2");
    let (mut share, start) = (0.0, std::time::Instant::now());
    while share < 0.999 {
        assert!(start.elapsed().as_secs() < 60, "the new layout has not arrived");
        let outputs = plugin.render(&[vec![1.0; 512]], &[]);
        for (old, new) in outputs[LEFT].iter().zip(&outputs[1]) {
            assert!((old + new - 1.0).abs() < 1e-3 && (new - share).abs() < 0.01);
            share = *new;
        }
    }
}

#[test]
fn the_monitor_plays_a_layout_that_is_wider_than_the_class() {
    let mut plugin = spatializer("");
    set_all(&mut plugin, &[("Layout", "5.1"), ("Monitor", "stereo"), ("Object 1 Azimuth", "0")]);
    assert_eq!(plugin.text("Layout"), "5.1");
    // ITU-R BS.775 gives the centre to both sides at -3 dB.
    assert_gains(&mut plugin, 1, &[(LEFT, 0.5f32.sqrt()), (RIGHT, 0.5f32.sqrt())]);

    set_all(&mut plugin, &[("Layout", "22.2"), ("Monitor", "headphones")]);
    for (yaw, near, far) in [(90, RIGHT, LEFT), (-90, LEFT, RIGHT)] {
        plugin.set("Seat Yaw", yaw);
        let ears = bounce(&mut plugin, 1);
        assert!(energy(&ears[near]) > 4.0 * energy(&ears[far]));
    }
}

#[test]
fn dbap_and_the_ambisonic_decoder_follow_their_laws_and_their_knobs() {
    let mut plugin = spatializer(" 16");
    set_all(
        &mut plugin,
        &[
            ("Layout", "ring:4:2"),
            ("Object 1 Azimuth", "0"),
            ("Renderer", "dbap"),
            ("DBAP Blur", "0"),
        ],
    );
    let gains = |plugin: &mut Instance| -> Vec<f64> {
        bounce(plugin, 1).iter().map(|output| gain_of(&noise(0, 1024), output)).collect()
    };
    // The front speaker is 1 m from the object, and the rear one 3 m.
    for (roll_off_db, ratio) in [(6.0206, 3.0), (12.0412, 9.0)] {
        plugin.set("DBAP Roll-Off", roll_off_db);
        let gains = gains(&mut plugin);
        assert!((gains[0] / gains[2] / ratio - 1.0).abs() < 0.01, "{gains:?}");
    }
    set_all(&mut plugin, &[("Layout", "ring:16:2"), ("Renderer", "ambisonic")]);
    for order in [1, 5] {
        plugin.set("Ambisonic Order", order);
        let powers: Vec<f64> = gains(&mut plugin).iter().map(|gain| gain * gain).collect();
        let towards =
            |(index, power): (usize, &f64)| power * (index as f64 * 22.5).to_radians().cos();
        let length =
            powers.iter().enumerate().map(towards).sum::<f64>() / powers.iter().sum::<f64>();
        // The energy vector of a max-rE decoder on a ring (Daniel, 2000).
        let expected = (90.0 / f64::from(order + 1)).to_radians().cos();
        assert!((length - expected).abs() < 0.06, "{length} at order {order}");
    }
}

#[test]
fn wfs_delays_each_speaker_by_its_distance_unless_the_wave_is_plane() {
    let mut plugin = spatializer(" 16");
    set_all(
        &mut plugin,
        &[
            ("Layout", "line:16:0.2"),
            ("Renderer", "wfs"),
            ("WFS Prefilter", "Off"),
            ("WFS Taper", "0"),
        ],
    );
    set_all(&mut plugin, &[("Object 1 Azimuth", "0"), ("Object 1 Distance", "3")]);
    let lag = |plugin: &mut Instance| {
        let outputs = impulse_response(plugin, 4096);
        peak_frame(&outputs[0]) as f64 - peak_frame(&outputs[7]) as f64
    };
    let expected = (1.5f64.hypot(1.0) - 0.1f64.hypot(1.0)) / 343.0 * 48_000.0;
    assert!((lag(&mut plugin) - expected).abs() <= 1.0);
    plugin.set("Object 1 Plane Wave", "On");
    assert_eq!(lag(&mut plugin), 0.0);
}

#[test]
fn transaural_cancels_with_the_far_speaker_and_says_when_it_has_none() {
    let mut plugin = spatializer("");
    set_all(&mut plugin, &[("Layout", "stereo"), ("Renderer", "transaural")]);
    // A sound from where a speaker stands needs that speaker alone, and one from the side both.
    let [at_speaker, aside] = [30, 90].map(|azimuth| {
        plugin.set("Object 1 Azimuth", azimuth);
        let outputs = impulse_response(&mut plugin, 4096);
        [1000.0, 2000.0, 3000.0]
            .map(|hertz| magnitude(&outputs[RIGHT], hertz) / magnitude(&outputs[LEFT], hertz))
    });
    assert!(
        at_speaker.iter().all(|&it| it < 0.1) && aside.iter().any(|&it| it > 0.2),
        "{at_speaker:?} {aside:?}"
    );
    plugin.set("Layout", "mono");
    assert_gains(&mut plugin, 1, &[(0, 1.0)]);
    assert!(plugin.text("Renderer").ends_with("; using vbap)"));
}
