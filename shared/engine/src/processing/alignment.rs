//! Makes every speaker arrive at the seat at the same time and with the same level.

use periphon_dsp::kernels::{Ramp, scale_ramp};
use periphon_dsp::units::{SPEED_OF_SOUND, gain_from_db};
use periphon_dsp::{DelayLine, Interpolation};

use crate::bus::{Block, Span};
use crate::filters::LOOK_AHEAD_SAMPLES;
use crate::knobs::{Scale, Value};
use crate::smoothed::{self, Smoothed};
use crate::{DVec3, Layout, TICK_SAMPLES};

/// A speaker counts as at least this far from the seat for its gain, in metres.
const NEAREST: f64 = 0.25;
/// The most that is made up for, in metres.
const WIDEST: f64 = 200.0;
/// A changing delay bends the pitch, so a seat that jumps is followed slowly.
const GLIDE_SECONDS: f64 = 0.04;

crate::knobs! {
    /// Delays and turns down the speakers that are nearer to the seat than the furthest one.
    pub struct Alignment {
        /// Makes every speaker's sound reach the seat at the same time.
        delay: bool = false, "Delay", Scale::Switch, "";
        /// Makes every speaker equally loud at the seat.
        gain: bool = false, "Gain", Scale::Switch, "";
        /// Level kept in reserve, so that the seat can move from the centre without losing any.
        headroom_db: f64 = 3.0, "Headroom", Scale::Linear(0.0, 24.0), "dB";
    }
}

struct Aligned {
    channel: usize,
    position: DVec3,
    line: Option<DelayLine>,
    /// At the two ends of the tick.
    delays_samples: [f64; 2],
    gains: [f32; 2],
}

pub(super) struct Aligner {
    speakers: Vec<Aligned>,
    seat: [Smoothed; 3],
    /// Where the speakers are aimed; nowhere after a reset.
    aimed_at: Option<DVec3>,
    samples_per_metre: f64,
    /// The distance at which a speaker has unity gain, if gains are aligned.
    unity_distance: Option<f64>,
    pub(super) latency_samples: usize,
    pub(super) tail_samples: usize,
}

impl Aligner {
    /// `None` if it would do nothing.
    pub(super) fn new(settings: &Alignment, layout: &Layout, sample_rate: f64) -> Option<Self> {
        if !(settings.delay || settings.gain) {
            return None;
        }
        let real = || layout.speakers().iter().filter(|speaker| speaker.channel > 0);
        let radius = real().map(|speaker| speaker.position.length()).fold(NEAREST, f64::max);
        let samples_per_metre = sample_rate / SPEED_OF_SOUND;
        let latency_samples = if settings.delay { LOOK_AHEAD_SAMPLES } else { 0 };
        // Two distances from any seat differ by no more than the width of the layout.
        let longest = ((2.0 * radius).min(WIDEST) * samples_per_metre).ceil() as usize;
        let tail_samples = if settings.delay { longest + 2 * latency_samples } else { 0 };
        let line = || DelayLine::new(tail_samples, TICK_SAMPLES, Interpolation::Fine);
        let speakers = real().map(|speaker| Aligned {
            channel: speaker.channel - 1,
            position: speaker.position,
            line: settings.delay.then(line),
            delays_samples: [0.0; 2],
            gains: [1.0; 2],
        });
        Some(Self {
            speakers: speakers.collect(),
            seat: [Smoothed::with_time(0.0, GLIDE_SECONDS, sample_rate); 3],
            aimed_at: None,
            samples_per_metre,
            unity_distance: settings.gain.then(|| radius * gain_from_db(settings.headroom_db)),
            latency_samples,
            tail_samples,
        })
    }

    pub(super) fn forget_sound(&mut self) {
        self.speakers.iter_mut().flat_map(|it| &mut it.line).for_each(DelayLine::reset);
    }

    pub(super) fn forget_seat(&mut self) {
        self.aimed_at = None;
    }

    /// Begins a tick.
    pub(super) fn follow(&mut self, seat: DVec3, span: Span) {
        let is_first = self.aimed_at.is_none();
        let seat = DVec3::from([0, 1, 2].map(|axis| {
            self.seat[axis].aim(seat[axis]);
            if is_first {
                self.seat[axis].land();
            }
            self.seat[axis].ends(span)[1]
        }));
        for speaker in &mut self.speakers {
            (speaker.delays_samples[0], speaker.gains[0]) =
                (speaker.delays_samples[1], speaker.gains[1]);
        }
        if self.aimed_at.replace(seat) == Some(seat) {
            return;
        }
        let furthest =
            self.speakers.iter().map(|it| it.position.distance(seat)).fold(0.0, f64::max);
        let ends = usize::from(!is_first)..;
        for speaker in &mut self.speakers {
            let distance = speaker.position.distance(seat);
            let delay = (furthest - distance) * self.samples_per_metre;
            // Rounding errors would cost the speakers of a ring their exact, cheap delays.
            let delay = (delay * 1e4).round() / 1e4 + self.latency_samples as f64;
            speaker.delays_samples[ends.clone()].fill(delay);
            // Once the reserve is spent, all speakers fall together.
            let gain = |unity: f64| distance.max(NEAREST) / unity.max(furthest);
            speaker.gains[ends.clone()].fill(self.unity_distance.map_or(1.0, gain) as f32);
        }
    }

    pub(super) fn process(&mut self, block: &mut Block<'_>) {
        let span = block.span;
        for speaker in &mut self.speakers {
            let (samples, [from, to]) = (block.channel_mut(speaker.channel), speaker.gains);
            if let Some(line) = &mut speaker.line {
                smoothed::delay(line, samples, speaker.delays_samples, span);
            }
            scale_ramp(samples, Ramp::new(from, to, TICK_SAMPLES, span.start));
        }
    }
}
