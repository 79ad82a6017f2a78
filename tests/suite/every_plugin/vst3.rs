//! Where the framework's VST3 side goes wrong without the kit's.

use std::sync::atomic::{AtomicBool, Ordering};

use periphon_tests::screen;
use periphon_tests::vst3::{self, SideBuses};

use super::bounces::{bounce, project};
use super::*;
use crate::spatializer::peak_frame;

/// Calls `check` with a maker of instances, for each VST3 class.
pub(super) fn for_each_class(check: impl Fn(&dyn Fn() -> vst3::Instance)) {
    for bundle in Bundle::names().iter().map(|name| vst3::Bundle::open(name)) {
        for (class, _) in bundle.classes() {
            println!("{class} (VST3)");
            check(&|| bundle.create(&class));
        }
    }
}

fn create(class: &str) -> vst3::Instance {
    vst3::Bundle::open(class.split(' ').next().unwrap()).create(&format!("Periphon {class}"))
}

/// A block that chooses the Spectral's FFT size, and with it the latency, as it begins.
fn choosing_size(plugin: &vst3::Instance, travel: f64) -> Block {
    let size = plugin.parameters().iter().find(|it| it.name == "FFT Size").unwrap();
    Block { frames: 1, changes: vec![change_to(size, travel)], ..Block::default() }
}

#[test]
fn automation_notes_and_controllers_sound_as_in_clap() {
    for name in &Bundle::names() {
        let (clap, vst3) = (Bundle::open(name), vst3::Bundle::open(name));
        for (class, _) in vst3.classes() {
            let project = project(clap.create(&class));
            let expected = bounce(&mut clap.create(&class), &project);
            let heard = bounce(&mut vst3.create(&class), &project);
            let difference = largest_difference(&heard, &expected);
            assert!(difference < 1e-5, "{class} differs by {difference}");
        }
    }
}

/// The centre is half way from 30 to -30 degrees. The smoothing lags by 16 ms and a tick.
#[test]
fn one_point_at_the_end_of_a_block_is_a_ramp() {
    let mut plugin = create("Spatializer 16");
    let azimuth =
        plugin.parameters().iter().find(|it| it.name == "Object 1 Azimuth").unwrap().clone();
    let at = |frame, degrees: f64| Change { frame, ..change_to(&azimuth, 0.5 + degrees / 360.0) };
    plugin.apply(&[at(0, 30.0)]);
    plugin.start(48_000.0, 8192, false);
    let (inputs, changes) = (vec![vec![1.0; 8192]], vec![at(8191, -30.0)]);
    let outputs = plugin.on_audio_thread(|audio| {
        audio.is_ramping = true;
        audio.play(&Block { frames: 8192, inputs, changes, ..Block::default() })
    });
    let frame = peak_frame(&outputs[2]);
    assert!(outputs[2][frame] > 0.99 && frame.abs_diff(4096 + 768) < 256, "frame {frame}");
}

#[test]
fn the_first_bus_plays_when_the_others_have_no_buffers() {
    for class in ["Spatializer Multi-Out", "Spatializer 64"] {
        let render = |side_buses| {
            let mut plugin = create(class);
            plugin.start(8000.0, 512, true);
            let block = Block { frames: 512, inputs: vec![noise(1, 512)], ..Block::default() };
            plugin.on_audio_thread(|audio| {
                audio.side_buses = side_buses;
                audio.play(&block)
            })
        };
        let expected = render(SideBuses::Active);
        for heard in [SideBuses::Null, SideBuses::Missing].map(render) {
            assert_eq!(largest_difference(&heard, &expected[..heard.len()]), 0.0, "{class}");
        }
    }
}

/// A build may by chance be ready at once, so playback is told from a bounce by twenty tries.
#[test]
fn the_audio_thread_waits_for_a_build_only_in_a_declared_bounce() {
    let mut plugin = create("Spectral");
    let mut always_waits = |is_set_up_offline: bool, is_block_offline| {
        (0..20).all(|_| {
            // The framework would take the mode of this setup for that of the next.
            plugin.apply(&choosing_size(&plugin, 0.0).changes);
            plugin.start(48_000.0, 512, !is_set_up_offline);
            plugin.start(48_000.0, 512, is_set_up_offline);
            let (before, block) = (plugin.latency_and_tail().0, choosing_size(&plugin, 1.0));
            plugin.on_audio_thread(|audio| {
                audio.is_offline = is_block_offline;
                audio.play(&block)
            });
            plugin.latency_and_tail().0 != before
        })
    };
    assert!(always_waits(true, true));
    assert!(always_waits(false, true));
    assert!(!always_waits(false, false));
}

#[test]
fn the_tail_is_never_too_short() {
    let mut plugin = create("Delay");
    plugin.start(48_000.0, 512, false);
    assert_eq!(plugin.latency_and_tail().1, u32::MAX);
    plugin.on_audio_thread(|audio| audio.play(&Block { frames: 512, ..Block::default() }));
    // Echoes of 375 ms at 35% take seven turns to fall by 60 dB.
    assert!((7 * 18_000..20 * 18_000).contains(&plugin.latency_and_tail().1));
}

/// Each change of the latency leaves a task for the framework's background thread.
#[test]
fn an_instance_can_be_destroyed_while_its_news_is_on_the_way() {
    for _ in 0..50 {
        let mut plugin = create("Spectral");
        plugin.start(8000.0, 512, true);
        let block = choosing_size(&plugin, 0.0);
        plugin.on_audio_thread(|audio| audio.play(&block));
        assert!(plugin.latency_and_tail().0 < 1024);
        plugin.abandon();
    }
}

/// The host's main loop never turns here, as when it is held up by a bounce.
#[test]
fn an_editor_can_open_and_close_under_automation() {
    screen::alone(|screen| {
        let (mut plugin, is_done) = (create("Modulator"), AtomicBool::new(false));
        plugin.start(48_000.0, 512, false);
        let depth = plugin.parameters().iter().find(|it| it.name == "Depth").unwrap();
        let point = |frame| Change { frame, ..change_to(depth, frame as f64 / 512.0) };
        let block =
            Block { frames: 512, changes: (0..512).map(point).collect(), ..Block::default() };
        plugin.concurrently(
            |audio| {
                while !is_done.load(Ordering::Relaxed) {
                    audio.play(&block);
                    std::thread::sleep(std::time::Duration::from_millis(2));
                }
            },
            |plugin| {
                for _ in 0..3 {
                    let window = plugin.open_window(screen);
                    std::thread::sleep(std::time::Duration::from_millis(100));
                    plugin.close_window(screen, window);
                }
                is_done.store(true, Ordering::Relaxed);
            },
        );
        let saved = State::from_json(&plugin.save_json());
        assert_eq!(saved.document["params"]["depth"]["f32"].as_f64().map(f64::round), Some(200.0));
    });
}
