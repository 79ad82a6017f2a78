//! No setting makes a loop run away.

use super::*;

const RATE: usize = 8000;
/// The longest echo comes twice in three of these.
const PART_FRAMES: usize = 7 * RATE;

/// Words in the names of the parameters that set a loop's gain, which are put at their highest.
const GAINS: [&str; 5] = ["Feedback", "Resonance", "Room On", "Room Decay", "Treble Ratio"];
/// Words in the names of those that shape a loop, which are put anywhere.
const SHAPES: [&str; 10] = [
    "Time",
    "Change",
    "Pattern",
    " Cut",
    "Diffusion",
    "Density",
    "Treble Frequency",
    "Filter Mode",
    "Filter Slope",
    "Filter Cutoff",
];

fn named(plugin: &Instance, words: &[&str]) -> Vec<Parameter> {
    let is_named = |it: &&Parameter| words.iter().any(|word| it.name.contains(word));
    plugin.parameters().iter().filter(is_named).cloned().collect()
}

/// Under steady noise even a loop that loses nothing gains energy only in step with time, which from
/// the third part to the fourth is a factor of 1.4.
#[test]
fn steady_noise_does_not_build_up_with_every_loop_at_its_highest() {
    for_each_class(|create| {
        for seed in 0..4 {
            let (mut plugin, mut random) = (create(), Rng::with_seed(seed));
            let (gains, shapes) = (named(&plugin, &GAINS), named(&plugin, &SHAPES));
            // The Rack and the wider classes have the same loops.
            if gains.is_empty() || plugin.ports().1[0] > 16 {
                return;
            }
            plugin.apply(&gains.iter().map(|it| change_to(it, 1.0)).collect::<Vec<_>>());
            plugin.apply(&storm::scramble(&mut random, &shapes));
            plugin.start(RATE as f64, 4096, true);
            // A loop that is stable at each setting can still be pumped up by changing them.
            let mut moving = shapes.clone();
            moving.retain(|it| !it.is_stepped());
            let changes = storm(&mut random, &moving, 200, PART_FRAMES / 2);
            let outputs = play(&mut plugin, &[noise(seed, 4 * PART_FRAMES)], &changes);
            let [first, second, third, last] = [0, 1, 2, 3].map(|part| {
                outputs
                    .iter()
                    .map(|it| energy(&it[part * PART_FRAMES..][..PART_FRAMES]))
                    .sum::<f64>()
            });
            let before = first.max(second).max(third);
            assert!(before > 0.0 && last < 2.0 * before, "seed {seed}: from {before} to {last}");
            let peak = outputs.iter().flatten().fold(0.0, |peak, it| it.abs().max(peak));
            assert!(peak < 100.0, "seed {seed}: a peak of {peak}");
        }
    });
}
