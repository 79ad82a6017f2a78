//! The server's audio thread, driven by hand. `tests/python/test_serve_*.py` test the command.

use std::time::{Duration, Instant};

use periphon_control::{Argument, Message};
use periphon_formats::audio::WavWriter;
use periphon_server::{Backend, Lead, Server, Settings};
use periphon_tests::allocations;
use tempfile::TempDir;

const OBJECT: &str = "[[object]]\nfile = 'kit/pair.wav'\nloop = true\n";

fn start(layout: &str) -> (Server, TempDir) {
    start_with(layout, None)
}

fn start_with(layout: &str, lead: Option<Lead>) -> (Server, TempDir) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let (scene, pack) = (folder.path().join("scene.toml"), folder.path().join("kit"));
    std::fs::create_dir(&pack).unwrap();
    let [left, right] = [(); 2].map(|()| (0..3001).map(|_| random.f32() - 0.5).collect::<Vec<_>>());
    let mut writer = WavWriter::create(&pack.join("pair.wav"), 48_000, 2, 3).unwrap();
    writer.write(&[&left, &right]).unwrap();
    writer.finish().unwrap();
    std::fs::write(&scene, format!("output.layout = '{layout}'\n{OBJECT}")).unwrap();
    let mut settings = Settings::new(scene);
    (settings.backend, settings.packs, settings.places) = (Some(Backend::Manual), vec![pack], 8);
    (settings.record, settings.lead) = (Some(folder.path().join("live.wav")), lead);
    (Server::start(settings).unwrap(), folder)
}

/// Sends lines of words as one bundle.
fn send(server: &Server, lines: impl IntoIterator<Item = impl AsRef<str>>) {
    let mut packet = [&b"#bundle\0"[..], &1_u64.to_be_bytes()].concat();
    for line in lines {
        let mut words = line.as_ref().split(' ');
        let address = format!("/periphon/{}", words.next().unwrap());
        let argument = |it: &str| it.parse().map_or(it.into(), Argument::Double);
        let bytes = Message::new(address, words.map(argument).collect::<Vec<_>>()).encode();
        packet.extend((bytes.len() as u32).to_be_bytes().into_iter().chain(bytes));
    }
    server.request(&packet);
}

fn errors(server: &Server) -> Vec<String> {
    let errors = server.replies().into_iter().filter(|it| it.address == "/periphon/error");
    errors.map(|it| it.text(1).unwrap().into()).collect()
}

/// Fails if the audio thread allocates or frees.
fn render(server: &Server, frames: usize) -> Vec<Vec<f32>> {
    let mut outputs = vec![vec![0.0; frames]; server.outputs()];
    assert_eq!(allocations::count(|| server.render(&[], &mut outputs)).1, 0);
    outputs
}

const CUES: [&str; 17] = [
    "at 100",
    "sound/play a kit/pair loop fade_in 0.02 curve quadratic",
    "sound/play b sweep duration 0.1 fade_out 0.05 aed 30 0 1",
    "sound/play c noise seed 1 gains 1 0.5 chain chain=[{type='delay',ms=3}]",
    "at 1001",
    "sound/set a aed 200 30 2 seconds 0.1 gain_db -6",
    "sound/set b gains 0.1 0.2",
    "sound/set c xyz 1 1 0",
    "object/1/aed -90 0 1 0.05",
    "listener/ypr 40 0 0",
    "at 3333",
    "sound/pause a",
    "sound/stop c 0.01",
    "at 5000",
    "sound/resume a 0.01",
    "at 999999",
    "sound/set c gains 1 1",
];

#[test]
fn the_output_depends_on_the_orders_and_not_on_the_blocks() {
    for layout in ["stereo", "headphones"] {
        let [whole, cut] = [9600, 75].map(|block| {
            let (server, _folder) = start(layout);
            send(&server, CUES);
            let left = (0..9600 / block).flat_map(|_| render(&server, block).swap_remove(0));
            let left: Vec<f32> = left.collect();
            assert_eq!((errors(&server), server.status().voices), (vec![], 1));
            left
        });
        let worst = whole.iter().zip(&cut).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
        assert!(worst < 1e-6 && whole.iter().any(|sample| sample.abs() > 0.5), "{layout}: {worst}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_leader_notes_its_controls_and_audio_without_an_allocation() {
    // With three channels the sounds travel as places, and are too many.
    for channels in [3, 4] {
        let mut lead = Lead::default();
        lead.address.set_port(0);
        lead.channels = Some(channels);
        let (server, _folder) = start_with("stereo", Some(lead));
        send(&server, CUES);
        let left: Vec<f32> = (0..128).flat_map(|_| render(&server, 75).swap_remove(0)).collect();
        assert!(left.iter().any(|sample| sample.abs() > 0.5) && server.status().dropouts == 0);
    }
}

#[test]
fn new_chains_rigs_and_scenes_come_in_without_an_allocation() {
    let (server, folder) = start("stereo");
    send(&server, CUES);
    let play_until = |address: &str, count: usize| {
        let (began, mut seen) = (Instant::now(), 0);
        while seen < count {
            assert!(began.elapsed() < Duration::from_secs(60), "no {address}");
            render(&server, 512);
            seen += server.replies().iter().filter(|it| it.address == address).count();
            std::thread::sleep(Duration::from_millis(2));
        }
    };
    send(&server, ["subscribe", "object/1/chain/add lowpass", "renderer dbap", "room/enabled 1"]);
    play_until("/periphon/ok", CUES.len() + 4);
    let scene = format!("output.layout = 'stereo'\n{OBJECT}channel = 1\n{OBJECT}");
    std::fs::write(folder.path().join("scene.toml"), scene).unwrap();
    play_until("/periphon/scene/reloaded", 1);
    assert_eq!(server.status().objects, 3);
}

#[test]
fn full_queues_refuse_and_recover() {
    let (server, _folder) = start("mono");
    let flood = |line: &str, packets: usize| {
        let packet = || ["at 99999999"].into_iter().chain([line; 512]);
        let refused = |_| {
            send(&server, packet());
            errors(&server)
        };
        (0..packets).flat_map(refused).collect::<Vec<_>>()
    };
    send(&server, ["sound/play alone sine"]);
    let refused = flood("sound/play a sine", 32);
    assert!(refused.len() == 1 && refused[0].contains("16384 sounds"), "{refused:?}");
    let refused = flood("sound/set alone gain_db -1", 65);
    assert!(refused.len() == 512 && refused[0].contains("49152 changes"), "{}", refused.len());
    let refused = flood("object/1/gain -1", 33);
    assert!(refused.len() == 512 && refused[0].contains("timed changes"), "{}", refused.len());
    send(&server, ["sound/panic"]);
    render(&server, 512);
    assert_eq!((errors(&server), server.status().voices), (vec![], 0));
    assert_eq!(flood("sound/play a sine", 32), [""; 0]);
}
