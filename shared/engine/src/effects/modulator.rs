//! Tremolo and ring modulation from a wavetable.

use std::sync::Arc;

use periphon_dsp::Wavetable;
use periphon_dsp::kernels::scale_ramp;
use periphon_dsp::units::gain_from_db;

use super::Division;
use super::rings::seats;
use crate::bus::Block;
use crate::knobs::{Scale, Value};
use crate::processor::{Context, Files, Format, Processor, SettingError, Transport};
use crate::smoothed::Smoothed;
use crate::{Layout, TICK_SAMPLES, Table};

/// After a jump in the song, a synced wave catches up with this time constant.
const CATCH_UP_SECONDS: f64 = 0.02;

crate::choices! {
    /// What the wave does to the sound.
    pub enum Modulation {
        /// It turns the level down and up again.
        Tremolo = "tremolo",
        /// It multiplies the sound, which leaves the sums and differences of their frequencies.
        Ring = "ring",
    }
}

crate::knobs! {
    /// Tremolo and ring modulation.
    pub struct Modulator {
        /// Tremolo moves the level. Ring multiplies by the wave, for metallic sidebands.
        mode: Modulation = Modulation::Tremolo, "Mode", Modulation::SCALE, "";
        /// The built-in wavetable, used unless a file is loaded.
        table: Table = Table::Sine, "Table", Table::SCALE, "";
        /// The place in a table of several cycles.
        position: f64 = 0.0, "Position", Scale::Linear(0.0, 100.0), "%";
        /// Cycles in a second, while Sync is off.
        hz: f64 = 4.0, "Rate", Scale::Logarithmic(0.01, 10_000.0), "Hz";
        /// Locks a cycle to a length in the song. A t marks a triplet, and a d a dotted note.
        sync: Division = Division::Off, "Sync", Division::SCALE, "";
        /// At 100% a tremolo touches silence, and ring modulation is pure. Beyond, a tremolo gates.
        depth: f64 = 50.0, "Depth", Scale::Linear(0.0, 200.0), "%";
        /// Where in its cycle the wave begins.
        phase: f64 = 0.0, "Phase", Scale::Linear(-180.0, 180.0), "°";
        /// Delays the wave from channel to channel. At 100% it goes once around the layout, or pans
        /// a stereo pair.
        spread: f64 = 0.0, "Spread", Scale::Linear(-100.0, 100.0), "%";
        /// Rounds the edges of a tremolo, so that they do not click.
        smoothing_ms: f64 = 1.0, "Smoothing", Scale::Tapered(0.0, 100.0), "ms";
        /// The level of the output.
        db: f64 = 0.0, "Level", Scale::Linear(-24.0, 12.0), "dB";
        /// From the input alone to the modulated sound alone.
        mix: f64 = 100.0, "Mix", Scale::Linear(0.0, 100.0), "%";
    }
    data {
        /// A wavetable in a WAV or .wt file.
        #[serde(skip_serializing_if = "Option::is_none")]
        file: Option<String> = None;
        /// The length of a cycle, for a file that does not state it.
        #[serde(skip_serializing_if = "Option::is_none")]
        frame_samples: Option<usize> = None;
    }
}

impl Modulator {
    /// Its wave, from the file or the built-in table.
    pub fn wave(&self, files: &dyn Files) -> Result<ModulatorWave, SettingError> {
        let table = match &self.file {
            None => self.table.wavetable(),
            Some(name) => files
                .wavetable(name, self.frame_samples)
                .map(|cycles| Arc::new(Wavetable::from_cycles(&cycles)))
                .map_err(|cause| SettingError::new("file", cause))?,
        };
        Ok(ModulatorWave::new(table))
    }

    /// The phase of each channel as a cycle begins, in cycles.
    pub fn phases(&self, layout: Option<&Layout>, channels: usize) -> Vec<f64> {
        let phase = |turn: f64| self.phase / 360.0 - turn * self.spread / 100.0;
        seats(layout, channels).iter().map(|seat| phase(seat.turn)).collect()
    }

    /// Cycles in a second, at a tempo in quarter notes a minute.
    pub fn hertz(&self, tempo: f64) -> f64 {
        self.sync.hertz(tempo).unwrap_or(self.hz)
    }
}

/// A wavetable with the range of each cycle, so that any wave makes a full tremolo.
#[derive(Clone, Debug)]
pub struct ModulatorWave {
    table: Arc<Wavetable>,
    ranges: Vec<[f32; 2]>,
}

impl ModulatorWave {
    fn new(table: Arc<Wavetable>) -> Self {
        let range = |frame: usize| {
            let (level, position) =
                (table.level_for(0.0), frame as f64 / (table.frames() - 1).max(1) as f64);
            // Means over short stretches, so that the ringing beside an edge does not count.
            let read = |index: usize| level.read((index as f64 + 0.5) / 2048.0, position) / 8.0;
            let means =
                (0..256).map(|stretch| (8 * stretch..8 * stretch + 8).map(read).sum::<f32>());
            means.fold([0.0f32; 2], |[low, high], mean| [low.min(mean), high.max(mean)])
        };
        Self { ranges: (0..table.frames()).map(range).collect(), table }
    }

    /// For a picture: the factor on the sound at `phase`, in cycles, before smoothing and level.
    pub fn gain(&self, settings: &Modulator, phase: f64) -> f32 {
        let position = settings.position / 100.0;
        let value = self.table.level_for(0.0).read(phase, position);
        let depth = settings.depth as f32 / 100.0;
        let cut = match settings.mode {
            Modulation::Tremolo => tremolo_cut(value, self.range(position), depth),
            Modulation::Ring => ring_cut(value, depth),
        };
        1.0 - cut * settings.mix as f32 / 100.0
    }

    fn range(&self, position: f64) -> [f32; 2] {
        let last = self.ranges.len() - 1;
        let frame = position.clamp(0.0, 1.0) * last as f64;
        let [here, next] = [0, 1].map(|ahead| self.ranges[(frame as usize + ahead).min(last)]);
        [0, 1].map(|end| here[end] + (next[end] - here[end]) * frame.fract() as f32)
    }
}

/// How far below 1 the gain is.
fn tremolo_cut(value: f32, [low, high]: [f32; 2], depth: f32) -> f32 {
    (depth * ((high - value) / (high - low).max(1e-6)).clamp(0.0, 1.0)).min(1.0)
}

fn ring_cut(value: f32, depth: f32) -> f32 {
    depth.min(1.0) * (1.0 - value)
}

pub(crate) struct ModulatorProcessor {
    wave: ModulatorWave,
    sample_rate: f64,
    sync: Division,
    /// For each channel: its place around the layout, and its smoothed tremolo.
    channels: Vec<(f64, f32)>,
    /// The rate in octaves, the position, depth, phase, spread, share of ring modulation, and mix.
    glides: [Smoothed; 7],
    level: Smoothed,
    smoothing: f32,
    /// In cycles, as the tick begins and from one sample to the next.
    phase: f64,
    increment: f64,
    has_played: bool,
}

impl ModulatorProcessor {
    fn begin_tick(&mut self, free_hertz: f64, transport: &Transport) {
        let phase = self.phase + self.increment * TICK_SAMPLES as f64;
        self.phase = phase - phase.floor();
        self.increment = free_hertz / self.sample_rate;
        let is_sane = transport.tempo.is_finite() && transport.beats.is_finite();
        let Some(beats) = self.sync.beats().filter(|_| is_sane) else { return };
        self.increment = transport.tempo / 60.0 / beats / self.sample_rate;
        let behind = transport.beats / beats - self.phase;
        let behind = behind - behind.round();
        if !self.has_played {
            self.phase += behind;
        } else if transport.is_playing && behind.abs() > 1e-7 {
            self.increment +=
                behind / (CATCH_UP_SECONDS * self.sample_rate).max(TICK_SAMPLES as f64);
        }
    }
}

impl Processor for ModulatorProcessor {
    type Settings = Modulator;

    fn new(settings: &Modulator, format: &Format<'_>) -> Result<Self, SettingError> {
        let still = Smoothed::new(0.0, format.sample_rate);
        let mut modulator = Self {
            wave: settings.wave(format.files)?,
            sample_rate: format.sample_rate,
            sync: settings.sync,
            channels: seats(format.layout, format.channels)
                .iter()
                .map(|it| (it.turn, 0.0))
                .collect(),
            glides: [still; 7],
            level: still,
            smoothing: 1.0,
            phase: 0.0,
            increment: 0.0,
            has_played: false,
        };
        modulator.update(settings);
        modulator.reset();
        Ok(modulator)
    }

    fn can_reach(&self, built: &Modulator, wanted: &Modulator) -> bool {
        built.table == wanted.table || built.file.is_some()
    }

    fn update(&mut self, settings: &Modulator) {
        let last_phase = self.glides[3].target();
        let turn = settings.phase / 360.0 - last_phase;
        let targets = [
            settings.hz.log2(),
            settings.position / 100.0,
            settings.depth / 100.0,
            last_phase + turn - turn.round(),
            settings.spread / 100.0,
            f64::from(settings.mode == Modulation::Ring),
            settings.mix / 100.0,
        ];
        self.glides.iter_mut().zip(targets).for_each(|(glide, target)| glide.aim(target));
        self.level.aim(gain_from_db(settings.db));
        self.sync = settings.sync;
        self.smoothing =
            1.0 - (-1000.0 / (settings.smoothing_ms.abs() * self.sample_rate)).exp() as f32;
    }

    fn process(&mut self, block: &mut Block<'_>, context: &Context<'_>) {
        let span = block.span;
        let [octaves, position, depth, offset, spread, ring, mix] =
            self.glides.each_mut().map(|glide| glide.ends(span));
        if span.start == 0 {
            self.begin_tick(octaves[1].exp2(), &context.transport);
        }
        let is_first = !std::mem::replace(&mut self.has_played, true);
        // Harmonics end at a quarter of the sample rate, so that sidebands of sound below do not alias.
        let wave = self.wave.table.level_for((2.0 * self.increment.abs()).min(0.49));
        let [from, to] = position.map(|position| self.wave.range(position));
        let level = self.level.ramp(span);
        let gains = &mut [0.0; TICK_SAMPLES][span.range()];
        let mut known = None;
        for ((turn, smoothed), samples) in self.channels.iter_mut().zip(block.iter_mut()) {
            let key = (spread.map(|spread| spread * *turn), *smoothed);
            if let Some((_, after)) = known.filter(|&(known, _)| known == key) {
                *smoothed = after;
            } else {
                for (gain, index) in gains.iter_mut().zip(span.range()) {
                    let time = (index + 1) as f64 / TICK_SAMPLES as f64;
                    let now = |[from, to]: [f64; 2]| from + (to - from) * time;
                    let phase =
                        self.phase + self.increment * index as f64 + now(offset) - now(key.0);
                    let (value, depth) = (wave.read(phase, now(position)), now(depth) as f32);
                    let range = [0, 1].map(|end| from[end] + (to[end] - from[end]) * time as f32);
                    let share = if is_first && index == 0 { 1.0 } else { self.smoothing };
                    *smoothed += (tremolo_cut(value, range, depth) - *smoothed) * share;
                    let cut = *smoothed + (ring_cut(value, depth) - *smoothed) * now(ring) as f32;
                    *gain = 1.0 - cut * now(mix) as f32;
                }
                scale_ramp(gains, level);
                known = Some((key, *smoothed));
            }
            samples.iter_mut().zip(&*gains).for_each(|(sample, gain)| *sample *= gain);
        }
    }

    fn reset(&mut self) {
        self.glides.iter_mut().chain([&mut self.level]).for_each(Smoothed::land);
        self.channels.iter_mut().for_each(|(_, smoothed)| *smoothed = 0.0);
        (self.phase, self.increment, self.has_played) = (0.0, 0.0, false);
    }

    fn succeed(&mut self, old: &Self) {
        (self.phase, self.increment) = (old.phase, old.increment);
    }

    fn files(settings: &mut Modulator) -> Vec<&mut String> {
        settings.file.iter_mut().collect()
    }
}
