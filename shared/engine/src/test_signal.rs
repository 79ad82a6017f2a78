//! A signal of known level that plays on one speaker, or walks from each to the next.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

use periphon_dsp::units::{gain_from_db, smooth_step};
use periphon_dsp::{Biquad, BiquadCoefficients};

use crate::knobs::{Scale, Value};
use crate::{Layout, ObjectControls, Role, Routing, TICK_SAMPLES};

const FADE_SECONDS: f64 = 0.02;
/// The silence between two speakers. The routing has glided to within -85 dB by its end.
const GAP_SECONDS: f64 = 0.2;
/// For main speakers, and for LFE channels and subwoofers.
const BANDS_HZ: [[f64; 2]; 2] = [[500.0, 2000.0], [40.0, 80.0]];
const SINES_HZ: [f64; 2] = [1000.0, 60.0];

crate::choices! {
    /// Where a test signal plays.
    pub enum TestMode {
        /// Nowhere.
        Off = "off",
        /// On each speaker in turn.
        Walk = "walk",
        /// On the channel [`TestSignal::speaker`].
        Hold = "hold",
    }
}

crate::choices! {
    /// What a test signal sounds like.
    pub enum TestSound {
        /// Pink noise from 20 Hz up.
        Pink = "pink",
        /// Pink noise in a narrow band.
        Band = "band",
        /// One tone.
        Sine = "sine",
    }
}

crate::knobs! {
    /// The settings of a [`Tester`].
    #[derive(Copy)]
    pub struct TestSignal {
        /// Replaces the input by a test signal, which walks from speaker to speaker or holds on one.
        mode: TestMode = TestMode::Off, "Mode", TestMode::SCALE, "";
        /// Pink noise, its band from 500 Hz to 2 kHz, or a sine at 1 kHz. LFE channels and
        /// subwoofers get the band from 40 to 80 Hz, or 60 Hz.
        sound: TestSound = TestSound::Pink, "Sound", TestSound::SCALE, "";
        /// The RMS level, ahead of the trims and the master gain.
        level: f64 = -30.0, "Level", Scale::Linear(-60.0, -12.0), "dB";
        /// How long the walk takes for each speaker.
        step: f64 = 1.5, "Step", Scale::Logarithmic(0.5, 20.0), "s";
        /// The channel that it holds on.
        speaker: u32 = 1, "Speaker", Scale::Whole(1, 128), "";
    }
}

/// A channel that a walk visits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stop {
    channel: u16,
    is_bass: bool,
}

impl Stop {
    /// Each channel of `layout` that has a speaker, in rising order.
    pub(crate) fn all(layout: &Layout) -> Vec<Self> {
        let wired = layout.speakers().iter().filter(|speaker| speaker.channel > 0);
        let mut stops: Vec<_> = wired
            .map(|it| Self { channel: it.channel as u16 - 1, is_bass: it.role != Role::Main })
            .collect();
        stops.sort_by_key(|stop| stop.channel);
        stops
    }
}

/// Turns white noise of power 1 into pink noise of power 1.
struct Colour(Vec<Biquad>);

impl Colour {
    /// A pole in every second octave with a zero an octave above it makes 3 dB an octave.
    fn new(low_hz: f64, high_hz: Option<f64>, sample_rate: f64) -> Self {
        let root = |hertz: f64| -(-TAU * hertz / sample_rate).exp();
        let poles = (0..).map(|index| 4.0 * 4f64.powi(index)).take_while(|&it| it < sample_rate);
        let slope = poles
            .map(|hz| BiquadCoefficients { b: [1.0, root(2.0 * hz), 0.0], a: [root(hz), 0.0] });
        let edges = [BiquadCoefficients::high_pass(low_hz / sample_rate, FRAC_1_SQRT_2)]
            .into_iter()
            .chain(high_hz.map(|hz| BiquadCoefficients::low_pass(hz / sample_rate, FRAC_1_SQRT_2)));
        let mut colour = Self(slope.chain(edges).map(Biquad::new).collect());
        let impulse = (0..(0.2 * sample_rate) as usize).map(|frame| f64::from(frame == 0));
        let power: f64 = impulse.map(|sample| colour.step(sample).powi(2)).sum();
        colour.0[0].coefficients.b.iter_mut().for_each(|it| *it /= power.sqrt());
        colour.0.iter_mut().for_each(Biquad::reset);
        colour
    }

    fn step(&mut self, white: f64) -> f64 {
        self.0.iter_mut().fold(white, |sample, filter| filter.step(sample))
    }
}

#[derive(Default)]
struct Progress {
    playing: Option<(Stop, TestSound)>,
    /// From 0, silent, to 1.
    fade: f64,
    gap_seconds: f64,
    /// How many speakers the walk has passed, with the part of the present one.
    steps: f64,
    phase: f64,
    seed: u64,
    /// How many samples of this tick are still to be taken.
    unread: usize,
}

/// Plays a [`TestSignal`] as one object of an engine. Only [`new`](Self::new) allocates.
pub struct Tester {
    sample_rate: f64,
    pink: Colour,
    bands: [Colour; 2],
    progress: Progress,
    samples: [f32; TICK_SAMPLES],
}

impl Tester {
    /// A silent one.
    pub fn new(sample_rate: f64) -> Self {
        Self {
            sample_rate,
            pink: Colour::new(20.0, None, sample_rate),
            bands: BANDS_HZ.map(|[low, high]| Colour::new(low, Some(high), sample_rate)),
            progress: Progress::default(),
            samples: [0.0; TICK_SAMPLES],
        }
    }

    /// Starts the walk and the noise anew.
    pub fn reset(&mut self) {
        self.progress = Progress::default();
        let colours = self.bands.iter_mut().chain([&mut self.pink]);
        colours.flat_map(|colour| &mut colour.0).for_each(Biquad::reset);
    }

    /// The channel that sounds, counted from 0.
    pub fn channel(&self) -> Option<usize> {
        let playing = self.progress.playing.filter(|_| self.progress.fade > 0.0);
        playing.map(|(stop, _)| stop.channel.into())
    }

    /// Makes a tick of sound, and sets the controls of the `object` that is to play it.
    pub(crate) fn begin_tick(
        &mut self,
        signal: &TestSignal,
        stops: &[Stop],
        object: &mut ObjectControls,
    ) {
        let (now, tick_seconds) = (&mut self.progress, TICK_SAMPLES as f64 / self.sample_rate);
        let held = Stop { channel: signal.speaker.saturating_sub(1) as u16, is_bass: false };
        let stop = match signal.mode {
            TestMode::Off => None,
            TestMode::Walk => stops.get(now.steps as usize % stops.len().max(1)),
            TestMode::Hold => stops.iter().find(|it| it.channel == held.channel).or(Some(&held)),
        };
        let is_walking = signal.mode == TestMode::Walk;
        now.steps = if is_walking { now.steps + tick_seconds / signal.step } else { 0.0 };
        now.gap_seconds -= tick_seconds;
        let wanted = stop.map(|&stop| (stop, signal.sound));
        if now.fade == 0.0 && wanted.is_some() && wanted != now.playing {
            now.gap_seconds = if now.playing.is_some() { GAP_SECONDS } else { 0.0 };
            now.playing = wanted;
        }
        let opens = wanted == now.playing && now.gap_seconds <= 0.0;
        (object.gain, now.unread) = (gain_from_db(signal.level), 0);
        let Some((stop, sound)) = now.playing else { return };
        object.routing = Routing::Speaker(stop.channel);
        if !opens && now.fade == 0.0 {
            return;
        }
        let fade_step = if opens { 1.0 } else { -1.0 } / (FADE_SECONDS * self.sample_rate);
        let range = usize::from(stop.is_bass);
        for sample in &mut self.samples {
            let value = match sound {
                TestSound::Pink => self.pink.step(white(&mut now.seed)),
                TestSound::Band => self.bands[range].step(white(&mut now.seed)),
                TestSound::Sine => {
                    now.phase = (now.phase + SINES_HZ[range] / self.sample_rate).fract();
                    SQRT_2 * (TAU * now.phase).sin()
                }
            };
            now.fade = (now.fade + fade_step).clamp(0.0, 1.0);
            *sample = (value * smooth_step(now.fade)) as f32;
        }
        now.unread = TICK_SAMPLES;
    }

    /// The next `frames` of this tick, or `None` for silence.
    pub fn take(&mut self, frames: usize) -> Option<&[f32]> {
        let start = TICK_SAMPLES - self.progress.unread;
        self.progress.unread = self.progress.unread.checked_sub(frames)?;
        Some(&self.samples[start..start + frames])
    }
}

/// Uniform noise of power 1, from the high bits of the generator of D. Knuth's MMIX.
fn white(seed: &mut u64) -> f64 {
    *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    f64::from((*seed >> 32) as i32) / f64::from(i32::MAX) * 3f64.sqrt()
}
