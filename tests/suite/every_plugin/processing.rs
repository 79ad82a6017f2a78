//! Bypass, block sizes and the allocator.

use clack_extensions::params::ParamInfoFlags;
use periphon_tests::allocations;

use super::*;

#[test]
fn bypass_gives_the_input_at_the_reported_latency() {
    for_each_class(|create| {
        let mut plugin = create();
        let switch =
            plugin.parameters().iter().find(|it| it.flags.contains(ParamInfoFlags::IS_BYPASS));
        let Some(name) = switch.map(|it| it.name.clone()) else { return };
        plugin.set(&name, "On");
        plugin.activate(44_100.0, 500);
        let (latency, has_inputs) = (plugin.latency(), !plugin.ports().0.is_empty());
        let inputs = noise_on_every_input(&mut plugin, latency + 1000);
        for (channel, output) in play(&mut plugin, &inputs, &[]).iter().enumerate() {
            let expected = if has_inputs { &inputs[channel][..1000] } else { &[0.0; 1000] };
            assert!(output[latency..] == *expected, "channel {channel}");
        }
    });
}

#[test]
fn the_allocation_check_sees_into_the_bundle() {
    if !allocations::IS_COUNTED {
        return eprintln!("skipped: counting allocations needs glibc");
    }
    let bundle = Bundle::open(&Bundle::names()[0]);
    let mut plugin = bundle.create(&bundle.classes()[0].name);
    let number = plugin.parameters().iter().find(|it| !it.is_stepped());
    let id = clack_host::prelude::ClapId::new(number.unwrap().id);
    let (parameters, handle) = plugin.extension::<clack_extensions::params::PluginParams>();
    // Both calls go straight into the bundle, and only the second builds a string there.
    assert_eq!(allocations::count(|| parameters.get_value(&handle, id)).1, 0);
    assert!(
        allocations::count(|| parameters.value_to_text(&handle, id, 0.3, &mut [0; 64]).is_ok()).1
            >= 2
    );
}

#[test]
fn a_storm_of_automation_modulation_and_states_allocates_nothing_and_stays_finite() {
    for_each_class(|create| {
        let (mut plugin, mut other, mut random) = (create(), create(), Rng::with_seed(2));
        scramble(&mut other, 1);
        let states = [other.save(), plugin.save()];
        plugin.activate(48_000.0, 256);
        let inputs = noise_on_every_input(&mut plugin, 4096);
        let mut changes = storm(&mut random, plugin.parameters(), 1200, 4096);
        for change in changes.iter_mut().step_by(6) {
            (change.is_modulation, change.value) = (true, -change.value);
        }
        for state in &states {
            let outputs = plugin.concurrently(
                |audio| audio.render_with_midi(&inputs, &changes, CHORD),
                |plugin| assert!(plugin.load(state)),
            );
            assert!(outputs.iter().flatten().all(|sample| sample.is_finite()));
            plugin.on_audio_thread(|audio| audio.reset());
        }
    });
}

#[test]
fn the_block_size_does_not_change_automated_output() {
    for_each_class(|create| {
        let render = |block_frames| {
            let mut plugin = create();
            plugin.set_offline();
            plugin.activate(48_000.0, block_frames);
            let frames = plugin.latency() + 2500;
            let inputs = noise_on_every_input(&mut plugin, frames);
            let mut numbers = plugin.parameters().to_vec();
            numbers.retain(|it| !it.is_stepped());
            let changes = storm(&mut Rng::with_seed(4), &numbers, 100, 2500);
            play(&mut plugin, &inputs, &changes)
        };
        let expected = render(128);
        assert!(expected.iter().any(|channel| energy(channel) > 0.0));
        for block_frames in [1, 735, 4096] {
            let difference = largest_difference(&render(block_frames), &expected);
            assert!(difference < 1e-6, "blocks of {block_frames} differ by {difference}");
        }
    });
}
