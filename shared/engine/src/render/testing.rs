//! Rigs and measurements for the tests of ambisonics and of the renderers that end at the ears.

use std::sync::{Arc, LazyLock};

use crate::hrtf::testing::flat_head;
use crate::testing::{RATE, largest_difference, noise, play, sine, stray_energy_db};
use crate::{Controls, Engine, EngineSize, Hrtf, Layout, Response, Rig, RigSettings};

pub(crate) static HEAD: LazyLock<Arc<Hrtf>> = LazyLock::new(|| Arc::new(flat_head(RATE)));

/// An engine for a built-in layout and the made-up head.
pub(crate) fn engine(layout: &str, objects: usize, set: impl Fn(&mut RigSettings)) -> Engine {
    let mut settings = RigSettings::new(Layout::built_in(layout).unwrap());
    settings.hrtf = Some(HEAD.clone());
    set(&mut settings);
    let size = EngineSize { sample_rate: RATE, objects, channels: settings.channels() };
    Engine::new(size, Rig::new(&settings, size).unwrap())
}

/// Each output's response, from a reset, to an impulse of its own height on each object.
pub(crate) fn responses(
    engine: &mut Engine,
    heights: &[f64],
    set: impl Fn(&mut Controls),
) -> Vec<Vec<f32>> {
    let silence = vec![0.0; engine.tail_samples()];
    let inputs: Vec<_> = heights.iter().map(|&it| [&[it as f32], &silence[..]].concat()).collect();
    engine.reset();
    play(engine, &inputs, 100, |_, controls| {
        *controls = Controls::new(controls.objects.len());
        set(controls);
    })
}

/// Holds a movement, given by the time in seconds, to the two rules of every renderer: a sine of
/// 2 kHz on each object stays pure to -80 dB, and the size of the blocks does not matter.
pub(crate) fn assert_clean(
    engine: &mut Engine,
    objects: usize,
    steer: impl Fn(f64, &mut Controls),
) {
    let mut run = |input: &Vec<f32>, block| {
        engine.reset();
        play(engine, &vec![input.clone(); objects], block, |time, controls| {
            controls.listener_response = Response::Exact;
            controls.objects.iter_mut().for_each(|object| object.response = Response::Exact);
            steer(time as f64 / RATE, controls);
        })
    };
    let stray_db = stray_energy_db(&run(&sine(2000.0, 24_000), 512), 2000.0);
    assert!(stray_db < -80.0, "{stray_db} dB");
    let bursts = [vec![0.0; 77], noise(900, 1), vec![0.0; 7001], noise(900, 2)].concat();
    let whole = run(&bursts, 4096);
    assert!(whole.concat().iter().any(|sample| sample.abs() > 0.1));
    for block in [3, 735] {
        assert!(largest_difference(&run(&bursts, block), &whole) < 1e-6, "blocks of {block}");
    }
}
