mod notes;
mod sound;
mod space;

use std::f64::consts::TAU;

use super::*;
use crate::chain::{Chain, ChainPlayer, Entry};
use crate::knobs::Knobs;
use crate::processor::{Event, EventKind, Expression, NoFiles, Note, Transport};
use crate::testing::{RATE, largest_difference, stray_energy_db};
use crate::{Layout, Table};

const A4: u8 = 69;

/// A sine of amplitude 1 that follows its key closely.
fn plain() -> Synth {
    let mut synth = Synth { gain_db: 0.0, velocity: 0.0, ..Synth::default() };
    (synth.osc1.table, synth.osc2.table) = (Table::Sine, Table::Sine);
    (synth.filter.mode, synth.amp_envelope.release_ms) = (FilterMode::Off, 10.0);
    synth
}

fn with(change: impl FnOnce(&mut Synth)) -> Synth {
    let mut synth = plain();
    change(&mut synth);
    synth
}

fn route(source: Source, target: Target, amount: f64) -> Route {
    Route { source, target, amount, via: Source::None }
}

fn midi(frame: usize, message: [u8; 3]) -> Event {
    Event { frame, kind: EventKind::Midi(message) }
}

fn on(frame: usize, key: u8) -> Event {
    midi(frame, [0x90, key, 127])
}

fn off(frame: usize, key: u8) -> Event {
    midi(frame, [0x80, key, 0])
}

fn cc(frame: usize, controller: u8, value: u8) -> Event {
    midi(frame, [0xB0, controller, value])
}

fn hertz(key: impl Into<f64>) -> f64 {
    440.0 * ((key.into() - 69.0) / 12.0).exp2()
}

fn chain(synth: &Synth, layout: &Layout) -> Chain {
    let mut format = Format::new(RATE, layout.channels(), &NoFiles);
    format.layout = Some(layout);
    Chain::new(&[Entry::Synth(synth.clone())], &format).unwrap()
}

struct Stage {
    player: ChainPlayer,
    layout: Layout,
    time: usize,
}

impl Stage {
    fn new(synth: &Synth, layout: &str) -> Self {
        let layout = Layout::built_in(layout).unwrap();
        let player = ChainPlayer::new(chain(synth, &layout), RATE, layout.channels());
        Self { player, layout, time: 0 }
    }

    /// The frames of `events` count from the start of this call.
    fn run(&mut self, events: &[Event], length: usize, block: usize) -> Vec<Vec<f32>> {
        let mut audio = vec![vec![0.0; length]; self.layout.channels()];
        for start in (0..length).step_by(block) {
            let frames = start..length.min(start + block);
            let transport = Transport::default().after(self.time as f64 / RATE);
            let context = Context::new(transport, events).part(frames.clone(), RATE);
            let mut channels: Vec<_> = audio.iter_mut().map(|it| &mut it[frames.clone()]).collect();
            self.player.process(&mut channels, &context);
        }
        self.time += length;
        audio
    }
}

fn play(synth: &Synth, events: &[Event], length: usize) -> Vec<f32> {
    Stage::new(synth, "mono").run(events, length, 500).remove(0)
}

/// The amplitude of a partial, through a Hann window.
fn amplitude(samples: &[f32], hertz: f64) -> f64 {
    let (mut real, mut imaginary, length) = (0.0, 0.0, samples.len() as f64);
    for (n, &sample) in (0..).map(f64::from).zip(samples) {
        let weighted = f64::from(sample) * (1.0 - (TAU * n / length).cos());
        let (sine, cosine) = (TAU * hertz * n / RATE).sin_cos();
        (real, imaginary) = (real + weighted * cosine, imaginary + weighted * sine);
    }
    2.0 * real.hypot(imaginary) / length
}

/// Which of `keys` sound in the last 4,000 samples.
fn sounding<const N: usize>(samples: &[f32], keys: [u8; N]) -> [bool; N] {
    keys.map(|key| amplitude(&samples[samples.len() - 4000..], hertz(key)) > 0.1)
}

/// The mean pitch of a sine as a MIDI key, from its rising zero crossings.
fn pitch(samples: &[f32]) -> f64 {
    let pairs = samples.windows(2).enumerate().filter(|(_, it)| it[0] < 0.0 && it[1] >= 0.0);
    let times: Vec<f64> =
        pairs.map(|(n, it)| n as f64 + f64::from(it[0] / (it[0] - it[1]))).collect();
    let hertz = RATE * (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]);
    69.0 + 12.0 * (hertz / 440.0).log2()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

fn random_events(random: &mut fastrand::Rng, count: usize, length: usize) -> Vec<Event> {
    let mut event = |_| {
        let status = [0x90, 0x90, 0x90, 0x80, 0xA0, 0xB0, 0xD0, 0xE0][random.usize(..8)];
        let first = if status == 0xB0 { random.u8(..) } else { random.u8(50..70) };
        midi(random.usize(..length), [status | random.u8(..3), first, random.u8(..)])
    };
    let mut events: Vec<_> = (0..count).map(&mut event).collect();
    events.sort_by_key(|event| event.frame);
    events
}

#[test]
fn any_settings_and_messages_give_the_same_finite_sound_in_any_blocks() {
    let _shared: Vec<_> = Table::ALL.iter().map(|table| table.wavetable()).collect();
    let mut random = fastrand::Rng::with_seed(5);
    let mut loud_runs = 0;
    for _ in 0..24 {
        let mut synth = Synth::default();
        for (index, knob) in synth.describe().iter().enumerate() {
            synth.set(index, knob.scale.at_travel(random.f64() * 1.2 - 0.1));
        }
        (synth.voices, synth.gain_db) = (random.u32(1..12), 0.0);
        synth.cc.insert("filter.cutoff_hz".into(), 3);
        let events = random_events(&mut random, 150, 3000);
        let mut stage = Stage::new(&synth, "5.1.2");
        let whole = stage.run(&events, 3000, 3000);
        let peak = whole.concat().iter().fold(0.0, |peak, it| it.abs().max(peak));
        loud_runs += usize::from(peak > 1e-3);
        for block in [1, 77] {
            stage.player.reset();
            stage.time = 0;
            assert!(largest_difference(&whole, &stage.run(&events, 3000, block)) <= 1e-6 * peak);
        }
    }
    assert!(loud_runs > 12);
}

#[test]
fn held_notes_go_on_through_a_new_table_without_a_click() {
    let mut stage = Stage::new(&plain(), "mono");
    let mut output = stage.run(&[on(0, 45), midi(5, [0xE0, 127, 127])], 12_001, 500).remove(0);
    let drawn = with(|it| (it.osc1.harmonics, it.voices) = (vec![vec![0.0, 1.0]], 100));
    assert!(stage.player.swap(chain(&drawn, &stage.layout)).is_ok());
    output.extend(stage.run(&[], 12_000, 500).remove(0));
    assert_near(pitch(&output[18_000..]), 59.0, 0.001);
    assert!(stray_energy_db(&[output], 200.0) < -70.0);
    assert_eq!(stage.run(&[off(0, 45)], 1000, 500)[0][600..], [0.0; 400]);
}

#[test]
fn a_successor_with_the_same_sound_changes_nothing() {
    let mut synth = with(|it| (it.osc1.unison, it.mix.noise, it.voices) = (3, 20.0, 200));
    (synth.filter.mode, synth.filter.envelope_octaves) = (FilterMode::Lowpass, -4.0);
    (synth.space.scatter, synth.amp_envelope.attack_ms) = (90.0, 300.0);
    let events = random_events(&mut fastrand::Rng::with_seed(1), 40, 3000);
    let events: Vec<_> = events
        .into_iter()
        .filter(|it| matches!(it.kind, EventKind::Midi([0x80..=0x9F, ..])))
        .collect();
    let [kept, replaced] = [false, true].map(|is_replaced| {
        let mut stage = Stage::new(&synth, "quad");
        stage.run(&events, 3000, 500);
        let larger = Synth { voices: 256, ..synth.clone() };
        assert!(!is_replaced || stage.player.swap(chain(&larger, &stage.layout)).is_ok());
        stage.run(&events, 3000, 500)
    });
    assert!(kept[0].iter().any(|it| it.abs() > 0.1) && largest_difference(&kept, &replaced) < 1e-5);
}

#[test]
fn settings_that_cannot_be_played_name_their_key() {
    let refusal = |synth: Synth| {
        let built = Chain::new(&[Entry::Synth(synth)], &Format::new(RATE, 2, &NoFiles));
        built.err().map(|it| format!("{}: {it}", it.error.key)).unwrap()
    };
    let learned = |key: &str, controller| with(|it| _ = it.cc.insert(key.into(), controller));
    assert!(refusal(learned("filter.cutoff", 3)).ends_with("mean `filter.cutoff_hz`?"));
    assert!(refusal(learned("osc1.table", 3)).starts_with("cc: a controller cannot turn"));
    assert!(refusal(learned("gain_db", 120)).contains("from 0 to 119"));
    assert!(refusal(with(|it| it.osc2.file = "a.wt".into())).starts_with("osc2.file: a.wt"));
    assert!(refusal(with(|it| it.osc1.harmonics = vec![vec![f32::NAN]])).starts_with("osc1.harm"));
}
