//! All that moves in one note, and what it comes to at one instant.

use periphon_dsp::Envelope;
use periphon_dsp::kernels::StripTone;
use periphon_dsp::units::gain_from_db;

use super::channels::Touch;
use super::patch::Patch;
use super::{Source, Synth, Target, random};
use crate::{Position, TICK_SAMPLES};

const MIDDLE_C: f64 = 60.0;
/// The time constant that rounds the steps of controllers.
const TOUCH_SECONDS: f64 = 0.003;
/// Full pan takes a voice to a stereo speaker.
const PAN_DEGREES: f64 = 30.0;

/// The parts of a note that draw random numbers.
#[derive(Clone, Copy)]
pub(super) enum Draw {
    Scatter,
    Route,
    Lfo,
    Scan,
    Phase,
    Noise,
}

#[derive(Clone, Copy)]
pub(super) struct Modulation {
    /// Counts notes since the last reset, and seeds all that is random in this one.
    pub(super) serial: u64,
    pub(super) velocity: f32,
    /// The filter envelope and the mod envelope.
    pub(super) envelopes: [Envelope; 2],
    pub(super) touch: Touch,
    pub(super) touch_aim: Touch,
    /// In MIDI keys.
    pub(super) pitch: f64,
    key: f64,
    keys_per_second: f64,
    lfo_cycles: [f64; 2],
    lfo1_speed: f64,
    pub(super) scan_passes: [f64; 2],
}

/// What a note's oscillator does at one instant.
pub(super) struct Playing {
    pub(super) cycles_per_sample: f64,
    pub(super) detune_cents: f64,
    pub(super) position: f32,
    pub(super) level: f32,
}

/// What a note does at one instant.
pub(super) struct Instant {
    pub(super) oscillators: [Playing; 2],
    pub(super) noise: f32,
    pub(super) strip: StripTone,
    pub(super) position: Position,
}

impl Modulation {
    /// A note at `frame` of the tick, before its envelopes are triggered.
    pub(super) fn new(patch: &Patch, frame: usize, key: f64) -> Self {
        let cycles = |lfo: usize| match patch.settings.lfos()[lfo].per_note {
            true => 0.0,
            false => patch.shared_lfo(lfo, frame),
        };
        Self {
            serial: 0,
            velocity: 0.0,
            envelopes: Default::default(),
            touch: Touch::NEUTRAL,
            touch_aim: Touch::NEUTRAL,
            pitch: key,
            key,
            keys_per_second: 0.0,
            lfo_cycles: [cycles(0), cycles(1)],
            lfo1_speed: 1.0,
            scan_passes: [0.0; 2],
        }
    }

    /// Begins envelopes, scans and its own LFOs.
    pub(super) fn trigger(&mut self, patch: &Patch, serial: u64, velocity: f32) {
        (self.serial, self.velocity, self.scan_passes) = (serial, velocity, [0.0; 2]);
        for (envelope, shape) in self.envelopes.iter_mut().zip(&patch.shapes) {
            envelope.trigger();
            envelope.advance(shape, 0.0);
        }
        for (cycles, lfo) in self.lfo_cycles.iter_mut().zip(patch.settings.lfos()) {
            *cycles = if lfo.per_note { 0.0 } else { *cycles };
        }
    }

    pub(super) fn glide_to(&mut self, key: f64, seconds: f64) {
        self.key = key;
        if seconds > 0.0 {
            self.keys_per_second = (key - self.pitch).abs() / seconds;
        } else {
            self.pitch = key;
        }
    }

    pub(super) fn seed(&self, draw: Draw, index: usize) -> u64 {
        self.serial << 8 | (draw as u64) << 4 | index as u64
    }

    /// Moves over some frames of the tick.
    #[inline]
    pub(super) fn advance(&mut self, patch: &Patch, frames: std::ops::Range<usize>) {
        let seconds = frames.len() as f64 / patch.sample_rate;
        for (envelope, shape) in self.envelopes.iter_mut().zip(&patch.shapes) {
            envelope.advance(shape, frames.len() as f32);
        }
        if self.touch != self.touch_aim {
            self.touch =
                self.touch.towards(self.touch_aim, (-seconds / TOUCH_SECONDS).exp() as f32);
        }
        let reach = self.keys_per_second * seconds;
        self.pitch = self.key.max(self.pitch - reach).min(self.pitch + reach);
        for (index, speed) in [self.lfo1_speed, 1.0].into_iter().enumerate() {
            let lfo = patch.settings.lfos()[index];
            self.lfo_cycles[index] = match lfo.per_note {
                true => self.lfo_cycles[index] + lfo.hertz(patch.tempo) * speed * seconds,
                false => patch.shared_lfo(index, frames.end),
            };
            self.scan_passes[index] += seconds / patch.settings.oscillators()[index].scan_seconds;
        }
    }

    #[inline]
    fn source(&self, settings: &Synth, source: Source, route: usize) -> f64 {
        let lfo = |index: usize| {
            let lfo = settings.lfos()[index];
            let seed = if lfo.per_note { self.seed(Draw::Lfo, index) } else { index as u64 };
            lfo.shape.at(self.lfo_cycles[index], seed)
        };
        match source {
            Source::None => 1.0,
            Source::Velocity => self.velocity.into(),
            Source::Key => (self.pitch - MIDDLE_C) / 36.0,
            Source::Random => random(self.seed(Draw::Route, route), 0),
            Source::Alternate => 1.0 - 2.0 * (self.serial % 2) as f64,
            Source::Lfo1 => lfo(0),
            Source::Lfo2 => lfo(1),
            Source::FilterEnvelope => self.envelopes[0].level().into(),
            Source::ModEnvelope => self.envelopes[1].level().into(),
            Source::Wheel => self.touch.wheel.into(),
            Source::Pressure => self.touch.pressure.into(),
            Source::Brightness => self.touch.brightness.into(),
            Source::Expression => self.touch.expression.into(),
            Source::Pan => self.touch.pan.into(),
        }
    }

    /// Runs the matrix, which also sets the speed of the first LFO from here on.
    pub(super) fn evaluate(&mut self, patch: &Patch) -> Instant {
        let settings = &patch.settings;
        let mut sums = [0.0; Target::ALL.len()];
        for (index, route) in settings.routes().into_iter().enumerate() {
            if route.source != Source::None && route.amount != 0.0 {
                let via = self.source(settings, route.via, index + 8);
                let value = self.source(settings, route.source, index);
                sums[route.target as usize] += route.amount / 100.0 * value * via;
            }
        }
        let sum = |target: Target| sums[target as usize];
        let doubled = |times: f64| if times == 0.0 { 1.0 } else { times.exp2() };
        self.lfo1_speed = doubled(4.0 * sum(Target::Lfo1Rate).clamp(-1.0, 1.0));

        let bent = self.pitch + f64::from(self.touch.semitones);
        let pitch = bent + 24.0 * sum(Target::Pitch) + sum(Target::FinePitch);
        let level = |percent: f64, target| (percent / 100.0 + sum(target)).clamp(0.0, 1.0) as f32;
        let playing = |index: usize, semitones: f64, position: Target, level: f32| {
            let it = settings.oscillators()[index];
            let key = pitch + semitones + f64::from(it.semitones) + it.cents / 100.0;
            let envelope = self.envelopes[1].level().into();
            let place = it.place(self.scan_passes[index], envelope, self.seed(Draw::Scan, index));
            Playing {
                cycles_per_sample: 440.0 / patch.sample_rate * ((key - 69.0) / 12.0).exp2(),
                detune_cents: (it.detune + 100.0 * sum(Target::Detune)).clamp(0.0, 100.0),
                position: (place + sum(position)).clamp(0.0, 1.0) as f32,
                level,
            }
        };
        let Synth { mix, filter, shaper, space, .. } = settings;
        let second_semitones = 24.0 * sum(Target::Osc2Pitch);
        let oscillators = [
            playing(0, 0.0, Target::Osc1Position, level(mix.osc1, Target::Osc1Level)),
            playing(1, second_semitones, Target::Osc2Position, level(mix.osc2, Target::Osc2Level)),
        ];

        let octaves = filter.key_tracking / 100.0 * (bent - MIDDLE_C) / 12.0
            + filter.envelope_octaves * f64::from(self.envelopes[0].level())
            + 8.0 * sum(Target::Cutoff);
        let (cutoff, damping) = filter.tuning(octaves, sum(Target::Resonance), patch.sample_rate);
        let drive = gain_from_db((shaper.drive_db + 30.0 * sum(Target::Drive)).clamp(0.0, 30.0));
        let struck = 1.0 + settings.velocity / 100.0 * (f64::from(self.velocity).powi(2) - 1.0);
        let gain =
            gain_from_db(settings.gain_db) * struck * (1.0 + sum(Target::Level)).clamp(0.0, 2.0);
        let (drive, gain) = (drive as f32, gain as f32 * self.touch.volume);

        let azimuth = space.azimuth - space.key_spread * (self.pitch - MIDDLE_C) / 12.0
            + space.scatter * random(self.seed(Draw::Scatter, 0), 0)
            - PAN_DEGREES * f64::from(self.touch.pan)
            + 180.0 * sum(Target::Azimuth);
        let elevation = (space.elevation + 90.0 * sum(Target::Elevation)).clamp(-90.0, 90.0);
        let distance = space.distance * doubled(3.0 * sum(Target::Distance));
        Instant {
            oscillators,
            noise: level(mix.noise, Target::Noise),
            strip: StripTone { drive, cutoff, damping, gain },
            position: Position::polar(azimuth, elevation, distance),
        }
    }
}

impl Synth {
    /// Where a held note of middling velocity is, every `step_seconds` from its start. `serial` is
    /// the number of notes that were played before it. It is for editors to draw.
    pub fn path(
        &self,
        key: u8,
        serial: u64,
        step_seconds: f64,
        tempo: f64,
    ) -> impl Iterator<Item = Position> + use<> {
        let mut patch = Patch::new(self, TICK_SAMPLES as f64 / step_seconds);
        patch.tempo = tempo;
        let mut note = Modulation::new(&patch, 0, key.into());
        note.trigger(&patch, serial, 0.75);
        std::iter::repeat_with(move || {
            let position = note.evaluate(&patch).position;
            note.advance(&patch, 0..TICK_SAMPLES);
            patch.end_tick();
            position
        })
    }
}
