//! A project renders the same samples every time, and from the first.

use std::path::Path;

use periphon_plugin_kit::file::StoredFile;
use serde_json::json;

use super::*;
use crate::spatializer::write_wav;

const RATE: f64 = 16_000.0;
const FRAMES: usize = 4096;

/// A state and the block to play. Its automation also changes what has to be built anew.
pub(super) fn project(mut plugin: impl Hosted) -> (Vec<u8>, Block) {
    enliven(&mut plugin);
    let mut parameters = plugin.parameters().to_vec();
    parameters.retain(|it| it.name != "Bypass");
    let mut random = Rng::with_seed(11);
    let mut changes = storm(&mut random, &parameters, 12, FRAMES);
    changes.extend(storm(&mut random, &parameters[..2], 3, FRAMES));
    changes.sort_by_key(|change| change.frame);
    (plugin.save_json(), Block { changes, ..noise_block(&mut plugin, FRAMES) })
}

/// What a host does for an export.
pub(super) fn bounce(plugin: &mut impl Hosted, (state, block): &(Vec<u8>, Block)) -> Vec<Vec<f32>> {
    assert!(plugin.load_json(state));
    plugin.start(RATE, FRAMES as u32, true);
    plugin.on_audio_thread(|stream| stream.play(block))
}

fn repeats<P: Hosted>(create: &dyn Fn() -> P) {
    let (project, mut plugin) = (project(create()), create());
    let first = bounce(&mut plugin, &project);
    assert!(first.iter().any(|channel| energy(channel) > 0.0));

    // The same instance, which has played in the meantime, and now works in place.
    plugin.start(44_100.0, FRAMES as u32, false);
    plugin.on_audio_thread(|stream| stream.play(&project.1));
    let project = (project.0, Block { is_in_place: true, ..project.1 });
    assert_eq!(largest_difference(&bounce(&mut plugin, &project), &first), 0.0);

    // Without a restart, as in a host that only rewinds.
    assert!(plugin.load_json(&project.0));
    let rewound = plugin.on_audio_thread(|stream| {
        stream.reset();
        stream.play(&project.1)
    });
    assert_eq!(largest_difference(&rewound, &first), 0.0);
}

#[test]
fn the_same_project_renders_the_same_samples() {
    in_both_formats!(repeats);
}

/// The instance is active before it gets the state, and no bounce is declared.
fn play_straight_after_loading(
    plugin: &mut impl Hosted,
    state: &[u8],
    block: &Block,
) -> Vec<Vec<f32>> {
    plugin.start(RATE, FRAMES as u32, false);
    assert!(plugin.load_json(state));
    plugin.on_audio_thread(|stream| stream.play(block))
}

fn is_ready_at_once<P: Hosted>(create: &dyn Fn() -> P) {
    let mut original = create();
    // This needs the HRTF, in the classes that start without one.
    let monitor = original.parameters().iter().filter(|it| it.name == "Monitor");
    original.apply(&monitor.map(|it| change_to(it, 0.5)).collect::<Vec<_>>());
    let (state, block) = project(original);
    let project = (state, Block { changes: Vec::new(), ..block });
    let heard = play_straight_after_loading(&mut create(), &project.0, &project.1);
    assert_eq!(largest_difference(&heard, &bounce(&mut create(), &project)), 0.0);
}

#[test]
fn a_bounce_straight_after_loading_has_its_hrtf_and_its_room() {
    in_both_formats!(is_ready_at_once);
}

#[test]
fn a_bounce_straight_after_loading_has_the_impulse_response_of_a_file_that_is_gone() {
    let (folder, response) = (tempfile::tempdir().unwrap(), noise(3, 3000));
    let path = folder.path().join("response.wav");
    write_wav(&path, std::slice::from_ref(&response));
    let file = StoredFile::new(Path::new("gone.wav"), &std::fs::read(path).unwrap());

    let mut plugin = Bundle::open("Convolver").create("Periphon Convolver");
    let mut state = State::from_bytes(&plugin.save());
    state.settings["content"]["entry"]["file"] = json!("gone.wav");
    state.settings["content"]["files"] = json!({ "gone.wav": file });
    plugin.activate(48_000.0, 512);
    assert!(plugin.load(&state.to_bytes()));
    let impulse = (0..3000).map(|frame| f32::from(frame == 0)).collect();
    assert!(largest_difference(&plugin.render(&[impulse], &[])[..1], &[response]) < 1e-5);
}
