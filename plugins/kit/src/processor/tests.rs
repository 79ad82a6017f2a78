use std::sync::Arc;

use periphon_engine::processor::{Event, EventKind, Transport};

use super::runner::Runner;
use super::shell::BYPASS;
use super::workshop::Workshop;
use super::*;

/// A limiter has a latency, and a knob that changes it.
struct Limiter;

impl Described for Limiter {
    const NAME: &'static str = "Limiter";
    const ID: &'static str = "limiter";
    const DESCRIPTION: &'static str = "";
    const PRODUCT: Product = Product {
        presets: &[("very-low", "[[chain]]\ntype = 'limiter'\nceiling_db = -40\nlookahead_ms = 1")],
        ..Product::new(
            || Entry::Limiter(Default::default()),
            ClapFeature::Limiter,
            Vst3SubCategory::Dynamics,
        )
    };
}

fn start() -> (Arc<Workshop<Limiter>>, Runner<Limiter>) {
    let workshop = Workshop::new(1);
    let mut runner = Runner::new(&workshop, 48_000.0).unwrap();
    runner.is_offline = true;
    (workshop, runner)
}

fn play(runner: &mut Runner<Limiter>, input: &[f32], block: usize) -> Vec<f32> {
    let mut audio = input.to_vec();
    audio.chunks_mut(block).for_each(|part| runner.process(&mut [part], Transport::default(), &[]));
    audio
}

fn sine(amplitude: f32) -> Vec<f32> {
    (0..9000).map(|frame| amplitude * (frame as f32 * 0.02).sin()).collect()
}

#[test]
fn bypass_fades_to_the_input_at_the_same_latency() {
    let ((workshop, mut runner), input) = (start(), sine(4.0));
    let mut output = play(&mut runner, &input[..4001], 100);
    workshop.shell.own.set_override(BYPASS, 1.0);
    output.extend(play(&mut runner, &input[4001..], 333));
    let latency = runner.player.latency_samples();
    assert!(latency > 0 && output[..4001].iter().all(|sample| sample.abs() < 1.0));
    assert_eq!(output[6000..], input[6000 - latency..9000 - latency]);
    assert!(output.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 4.0 * 0.02 * 1.1));
}

#[test]
fn a_knob_out_of_reach_rebuilds_the_chain_on_the_same_sample_at_any_block_size() {
    let render = |block| {
        let ((workshop, mut runner), input) = (start(), sine(0.5));
        let mut output = play(&mut runner, &input[..1001], block);
        let lookahead = workshop.knobs.knobs().iter().position(|it| it.key == "lookahead_ms");
        workshop.knobs.set_override(lookahead.unwrap(), 10.0);
        output.extend(play(&mut runner, &input[1001..], block));
        let latency = runner.player.latency_samples();
        assert!((470..=490).contains(&latency) && output[8000] == input[8000 - latency]);
        output
    };
    assert!(render(1) == render(4096));
}

#[test]
fn a_program_change_loads_its_preset_from_the_first_sample() {
    let ((workshop, mut runner), mut audio) = (start(), sine(0.5));
    let change = |program| Event { frame: 0, kind: EventKind::Midi([0xc3, program, 0]) };
    runner.process(&mut [&mut audio], Transport::default(), &[change(0), change(5)]);
    let peak = audio.iter().copied().fold(0.0, f32::max);
    assert!((peak - 0.01).abs() < 1e-3, "{peak}");
    assert_eq!(workshop.content.get().preset.as_deref(), Some("Very low"));
}
