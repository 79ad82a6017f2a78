//! A delay with feedback, whose echoes can bounce from side to side or travel around the listener.

mod routes;

use periphon_dsp::kernels::{Ramp, mix_ramp};
use periphon_dsp::{DelayLine, Interpolation};

use self::routes::{Routes, Sources};
use super::Division;
use super::cuts::{CUT_SCALE, Cuts};
use super::mix::Mix;
use super::tap::Tap;
use crate::bus::{Block, Bus, Span};
use crate::knobs::{Scale, Value};
use crate::processor::{Context, Format, Processor, SettingError, Transport};
use crate::smoothed::Smoothed;
use crate::{Layout, TICK_SAMPLES};

const LONGEST_SECONDS: f64 = 10.0;
/// The samples that the interpolation needs beyond the place that it reads.
const MARGIN_SAMPLES: usize = 16;
/// What is fed back is untouched up to this level (+6 dB), and never reaches twice as much.
const KNEE: f32 = 2.0;
/// The tail ends when the echoes have fallen by this factor: 100 dB.
const INAUDIBLE: f64 = 1e-5;

crate::choices! {
    /// What happens when the time changes.
    pub enum TimeChange {
        /// The old time fades into the new one, and the pitch stays.
        Crossfade = "crossfade",
        /// The pitch bends, as on tape.
        Glide = "glide",
    }
}

crate::choices! {
    /// Where the echoes go.
    pub enum Pattern {
        /// They stay in their channels.
        Straight = "straight",
        /// They bounce between left and right.
        PingPong = "ping-pong",
        /// They go around the listener, each layer of speakers by itself.
        Travel = "travel",
    }
}

crate::knobs! {
    /// A delay with feedback.
    #[derive(Copy)]
    pub struct Echo {
        /// The time from one echo to the next, while Sync is off.
        ms: f64 = 375.0, "Time", Scale::Logarithmic(1.0, 10_000.0), "ms";
        /// Takes the time from the tempo, up to 10 s. A t marks a triplet, and a d a dotted note.
        sync: Division = Division::Off, "Sync", Division::SCALE, "";
        /// Whether a new time fades in, or glides there and bends the pitch like tape.
        change: TimeChange = TimeChange::Crossfade, "Change", TimeChange::SCALE, "";
        /// How much of each echo is left in the next. At 100% they go on for ever.
        feedback: f64 = 35.0, "Feedback", Scale::Linear(0.0, 100.0), "%";
        /// Takes more bass from each echo. It is off at 20 Hz.
        low_cut_hz: f64 = 20.0, "Low Cut", CUT_SCALE, "Hz";
        /// Takes more treble from each echo. It is off at 20 kHz.
        high_cut_hz: f64 = 20_000.0, "High Cut", CUT_SCALE, "Hz";
        /// Whether echoes stay, bounce between left and right, or travel around the layout.
        pattern: Pattern = Pattern::Straight, "Pattern", Pattern::SCALE, "";
        /// How many speakers a travelling echo moves to the left. In a B-format a step is 45°.
        step: i32 = 1, "Step", Scale::Whole(-8, 8), "";
        /// The level of the echoes.
        db: f64 = 0.0, "Level", Scale::Linear(-24.0, 12.0), "dB";
        /// From the input alone to the echoes alone.
        mix: f64 = 30.0, "Mix", Scale::Linear(0.0, 100.0), "%";
    }
}

impl Echo {
    /// The time from one echo to the next, at a tempo in quarter notes a minute.
    pub fn seconds(&self, tempo: f64) -> f64 {
        self.sync
            .beats()
            .map_or(self.ms / 1000.0, |beats| beats * 60.0 / tempo)
            .min(LONGEST_SECONDS)
    }

    /// For a picture: the gain on each channel of each echo of a sound in the first channel,
    /// before the cuts and the mix.
    pub fn echoes(&self, layout: Option<&Layout>, channels: usize, count: usize) -> Vec<Vec<f32>> {
        let routes = Routes::new(layout, channels);
        let mut last: Vec<f32> = (0..channels).map(|channel| f32::from(channel == 0)).collect();
        let next = |echo: usize| {
            let gain = if echo == 0 { 1.0 } else { self.feedback as f32 / 100.0 };
            let sum = |channel| {
                let sources = routes.sources((self.pattern, self.step), channel)[echo.min(1)];
                sources.iter().map(|&(source, share)| last[source] * share * gain).sum::<f32>()
            };
            last = (0..channels).map(sum).collect();
            last.clone()
        };
        (0..count).map(next).collect()
    }
}

pub(crate) struct EchoProcessor {
    settings: Echo,
    sample_rate: f64,
    tempo: f64,
    lines: Vec<DelayLine>,
    /// What the lines give, and what goes into them.
    echoes: Bus,
    feeds: Bus,
    tap: Tap,
    cuts: Cuts,
    routes: Routes,
    /// The pattern and step that fade out, and those that fade in by `arrival`.
    patterns: [(Pattern, i32); 2],
    arrival: Smoothed,
    has_arrived: bool,
    feedback: Smoothed,
    mix: Mix,
    has_played: bool,
}

impl EchoProcessor {
    fn delay_samples(&self) -> f64 {
        let samples = self.settings.seconds(self.tempo) * self.sample_rate;
        // Rounding in a host's parameter must not turn an exact delay into an interpolated one.
        let is_whole = (samples - samples.round()).abs() < samples * 1e-6;
        (if is_whole { samples.round() } else { samples }).max(MARGIN_SAMPLES as f64 + 4.0)
    }

    fn begin_tick(&mut self, transport: &Transport) {
        self.tempo = if transport.tempo > 0.0 { transport.tempo } else { self.tempo };
        if !std::mem::replace(&mut self.has_played, true) {
            self.tap.land(self.delay_samples());
        }
        self.tap.step(self.delay_samples(), self.settings.change == TimeChange::Glide);
        let wanted = (self.settings.pattern, self.settings.step);
        if self.has_arrived && wanted != self.patterns[1] {
            self.patterns = [self.patterns[1], wanted];
            self.arrival = Smoothed::new(0.0, self.sample_rate);
            self.arrival.aim(1.0);
        }
    }

    /// Fills the feeds for `part`, which begins `skipped` samples into the block.
    fn feed(&mut self, block: &Block<'_>, part: Span, feedback: [f64; 2], arrival: [f64; 2]) {
        let skipped = part.start - block.span.start;
        let shares = [arrival.map(|share| 1.0 - share), arrival];
        let fades = self.patterns.into_iter().zip(shares).filter(|it| it.1 != [0.0; 2]);
        let ramps = |sources: Sources, [from, to]: [f64; 2]| {
            sources.into_iter().filter(|it| it.1 != 0.0).map(move |(source, gain)| {
                (source, Ramp::new(gain * from as f32, gain * to as f32, TICK_SAMPLES, part.start))
            })
        };
        for channel in 0..self.lines.len() {
            let feed = self.feeds.channel_mut(channel, part);
            feed.fill(0.0);
            for (pattern, share) in fades.clone() {
                let gains = [share[0] * feedback[0], share[1] * feedback[1]];
                for (source, ramp) in ramps(self.routes.sources(pattern, channel)[1], gains) {
                    mix_ramp(feed, self.echoes.channel(source, part), ramp);
                }
            }
            for sample in feed.iter_mut() {
                let excess = (sample.abs() - KNEE).max(0.0);
                *sample -= (excess * excess / (excess + KNEE)).copysign(*sample);
            }
            for (pattern, share) in fades.clone() {
                for (source, ramp) in ramps(self.routes.sources(pattern, channel)[0], share) {
                    mix_ramp(feed, block.channel(source).get(skipped..).unwrap_or_default(), ramp);
                }
            }
        }
    }
}

impl Processor for EchoProcessor {
    type Settings = Echo;

    fn new(settings: &Echo, format: &Format<'_>) -> Result<Self, SettingError> {
        let Format { sample_rate, channels, layout, .. } = *format;
        let longest = (LONGEST_SECONDS * sample_rate).ceil() as usize;
        let line = |_| {
            let mut line = DelayLine::new(longest, TICK_SAMPLES, Interpolation::Fine);
            // Touches its pages here, and not on the audio thread.
            line.reset();
            line
        };
        let mut echo = Self {
            settings: *settings,
            sample_rate,
            tempo: Transport::default().tempo,
            lines: (0..channels).map(line).collect(),
            echoes: Bus::new(channels),
            feeds: Bus::new(channels),
            tap: Tap::new(sample_rate),
            cuts: Cuts::new(sample_rate, channels),
            routes: Routes::new(layout, channels),
            patterns: [(settings.pattern, settings.step); 2],
            arrival: Smoothed::new(1.0, sample_rate),
            has_arrived: true,
            feedback: Smoothed::new(0.0, sample_rate),
            mix: Mix::new(sample_rate),
            has_played: false,
        };
        echo.update(settings);
        echo.reset();
        Ok(echo)
    }

    fn can_reach(&self, _: &Echo, _: &Echo) -> bool {
        true
    }

    fn update(&mut self, settings: &Echo) {
        self.settings = *settings;
        self.cuts.aim(settings.low_cut_hz, settings.high_cut_hz);
        self.feedback.aim(settings.feedback / 100.0);
        self.mix.aim(settings.mix, settings.db);
    }

    fn process(&mut self, block: &mut Block<'_>, context: &Context<'_>) {
        let span = block.span;
        if span.start == 0 {
            self.begin_tick(&context.transport);
        }
        self.cuts.begin(span);
        let (feedback, arrival) = (self.feedback.ends(span), self.arrival.ends(span));
        self.has_arrived = arrival[1] == 1.0;
        let mix = self.mix.ramps(span);
        // An echo can only be read once its source has been written.
        let most = (self.tap.range()[0] as usize).saturating_sub(MARGIN_SAMPLES).max(1);
        for start in span.range().step_by(most) {
            let part = Span { start, end: span.end.min(start + most), ..span };
            let (skipped, length) = (start - span.start, part.range().len());
            for (channel, line) in self.lines.iter().enumerate() {
                let echo = self.echoes.channel_mut(channel, part);
                self.tap.read(line, start, length, echo);
                self.cuts.process(channel, start, echo);
            }
            self.feed(block, part, feedback, arrival);
            for (channel, (line, samples)) in
                self.lines.iter_mut().zip(block.iter_mut()).enumerate()
            {
                line.write(self.feeds.channel(channel, part));
                let echo = self.echoes.channel(channel, part);
                Mix::apply(mix, skipped, &mut samples[skipped..][..length], echo);
            }
        }
    }

    fn reset(&mut self) {
        if std::mem::take(&mut self.has_played) {
            self.lines.iter_mut().for_each(DelayLine::reset);
        }
        self.patterns = [(self.settings.pattern, self.settings.step); 2];
        self.tap.land(self.delay_samples());
        self.cuts.reset();
        self.arrival.land();
        self.feedback.land();
        self.mix.land();
    }

    fn tail_samples(&self) -> usize {
        let feedback = self.feedback.target();
        if feedback >= 1.0 {
            return usize::MAX;
        }
        let echoes = 1.0 + (INAUDIBLE.ln() / feedback.ln()).ceil();
        let delay = self.delay_samples().max(self.tap.range()[1]);
        ((echoes * delay) as usize).saturating_add(MARGIN_SAMPLES + self.cuts.tail_samples())
    }
}
