use super::*;
use crate::testing::{largest_difference, noise};

fn direct(response: &[f32], input: &[f32], n: usize) -> f32 {
    let products = response.iter().zip(input[..=n].iter().rev());
    products.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>() as f32
}

/// Noise with an energy of 1.
fn response(length: usize, seed: u64) -> Vec<f32> {
    noise(length, seed).iter().map(|tap| tap * (3.0 / length as f32).sqrt()).collect()
}

fn run(convolver: &mut Convolver, input: &[f32], block: usize) -> Vec<f32> {
    let mut output = input.to_vec();
    output.chunks_mut(block).for_each(|block| convolver.process(block));
    output
}

#[test]
fn any_blocks_give_the_direct_convolution() {
    let input = noise(8000, 1);
    for length in [0, 1, 127, 128, 129, 256, 1000, 6000] {
        let response = response(length, 2);
        let expected: Vec<f32> = (0..input.len()).map(|n| direct(&response, &input, n)).collect();
        let mut convolver = Convolver::new(&response);
        let outputs = [1, 100, 735].map(|block| {
            convolver.reset();
            run(&mut convolver, &input, block)
        });
        assert!(largest_difference(&outputs[0], &expected) < 3e-6, "{length} taps");
        assert!(outputs[0] == outputs[1] && outputs[0] == outputs[2], "{length} taps");
    }
}

#[test]
fn thirty_seconds_are_within_minus_100_db_of_direct_convolution() {
    let (response, input) = (response(1_440_000, 1), noise(1_600_000, 2));
    let output = run(&mut Convolver::new(&response), &input, 480);
    for n in (0..input.len()).step_by(15_991) {
        // The output's RMS is 0.58.
        assert!((output[n] - direct(&response, &input, n)).abs() < 5e-6, "sample {n}");
    }
}

#[test]
fn it_wakes_from_silence_at_any_moment() {
    let response = response(20_000, 1);
    let mut convolver = Convolver::new(&response);
    for gap in [20_000, 26_001, 33_333, 47_777, 70_001, 20_000] {
        let mut input = vec![0.0; gap];
        input[0] = 1.0;
        let mut expected = response.clone();
        expected.resize(gap, 0.0);
        assert!(largest_difference(&run(&mut convolver, &input, 100), &expected) < 1e-7, "{gap}");
    }
}

#[test]
fn a_fade_is_between_two_settled_convolutions() {
    let mut input = noise(30_000, 1);
    input[9000..27_000].fill(0.0);
    for taps in [512, 8192] {
        let (first, second) = (response(taps, 2), response(taps, 3));
        let mut convolver = FadingConvolver::new(taps, 1);
        convolver.load(&first, 0, 1);
        convolver.fade(0);
        (0..3).for_each(|share| convolver.load(&second, share, 3));
        let mut output = input.clone();
        for (index, block) in output.chunks_mut(32).enumerate() {
            if index * 32 == 4224 {
                convolver.fade(1024);
            }
            convolver.process(0, block);
            convolver.advance(block.len());
        }
        for n in (0..input.len()).step_by(7) {
            let share = ((n as f32 - 4223.0) / 1024.0).clamp(0.0, 1.0);
            let [a, b] = [&first, &second].map(|response| direct(response, &input, n));
            assert!((output[n] - a - (b - a) * share).abs() < 3e-6, "{taps} taps, sample {n}");
        }
    }
}
