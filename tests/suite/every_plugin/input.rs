//! What a broken plugin earlier in the chain may hand on.

use super::*;

const RATE: usize = 8000;

/// The output for noise on two inputs that has `burst` in it, or `None` for an instrument.
fn render(
    mut plugin: Instance,
    is_lively: bool,
    burst: &[f32],
    frames: usize,
) -> Option<Vec<Vec<f32>>> {
    if is_lively {
        enliven(&mut plugin);
    }
    plugin.start(RATE as f64, 512, true);
    let frames = plugin.latency() + frames;
    let mut inputs = noise_block(&mut plugin, frames).inputs;
    inputs.first_mut()?[200..][..burst.len()].copy_from_slice(burst);
    inputs.last_mut()?[300..][..burst.len()].copy_from_slice(burst);
    Some(play(&mut plugin, &inputs, &[]))
}

#[test]
fn nan_infinity_and_denormals_count_as_silence() {
    let burst = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, 1e-40, -1e-44].repeat(50);
    for_each_class(|create| {
        for is_lively in [false, true] {
            let Some(spoiled) = render(create(), is_lively, &burst, 2000) else { return };
            let clean = render(create(), is_lively, &vec![0.0; burst.len()], 2000).unwrap();
            assert!(clean.iter().any(|channel| energy(channel) > 0.0));
            assert_eq!(largest_difference(&spoiled, &clean), 0.0);
        }
    });
}

/// The longest memory here is the room's, which falls by 120 dB in 3 s.
#[test]
fn the_output_is_right_again_after_60_db_too_much() {
    let burst: Vec<_> = noise(9, 100).iter().map(|sample| 1000.0 * sample.signum()).collect();
    for_each_class(|create| {
        let Some(mut loud) = render(create(), true, &burst, 3 * RATE) else { return };
        let mut clean = render(create(), true, &[], 3 * RATE).unwrap();
        let excess = largest_difference(&loud, &clean);
        assert!(excess.is_finite() && excess > 1.0, "the burst makes a difference of {excess}");
        for channel in loud.iter_mut().chain(&mut clean) {
            channel.drain(..channel.len() - 500);
        }
        let left = largest_difference(&loud, &clean);
        assert!(left < 1e-3, "{left} of the burst is left");
    });
}
