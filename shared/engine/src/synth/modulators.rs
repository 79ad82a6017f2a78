//! The settings of what moves in a voice: envelopes, LFOs, the matrix and its place.

use std::f64::consts::TAU;

use periphon_dsp::Adsr;
use periphon_dsp::units::smooth_step;

use super::random;
use crate::effects::Division;
use crate::knobs::{Scale, Value};

crate::knobs! {
    /// An ADSR envelope.
    pub struct Envelope {
        /// The time from silence to the peak.
        attack_ms: f64 = 2.0, "Attack", Scale::Tapered(0.0, 20_000.0), "ms";
        /// The time from the peak to the sustain level.
        decay_ms: f64 = 800.0, "Decay", Scale::Tapered(1.0, 30_000.0), "ms";
        /// The level while the key is held.
        sustain: f64 = 100.0, "Sustain", Scale::Linear(0.0, 100.0), "%";
        /// The time from the peak to silence, once the key is up.
        release_ms: f64 = 150.0, "Release", Scale::Tapered(1.0, 30_000.0), "ms";
    }
}

impl Envelope {
    /// Its curves at a sample rate.
    pub fn shape(&self, sample_rate: f64) -> Adsr {
        let [attack, decay, release] =
            [self.attack_ms, self.decay_ms, self.release_ms].map(|ms| ms * sample_rate / 1000.0);
        Adsr::new(attack, decay, self.sustain / 100.0, release)
    }
}

crate::choices! {
    /// The wave of an LFO.
    pub enum LfoShape {
        /// Rises from 0.
        Sine = "sine",
        /// Rises from 0.
        Triangle = "triangle",
        /// Rises from 0 and falls back at once. On the azimuth at 100% it is an orbit.
        Saw = "saw",
        /// Begins high.
        Square = "square",
        /// A new random value in each cycle.
        Steps = "steps",
        /// The same values, joined by curves.
        Drift = "drift",
    }
}

impl LfoShape {
    /// Its value from -1 to 1 after `cycles`. The random shapes differ with the `seed`.
    #[inline]
    pub fn at(self, cycles: f64, seed: u64) -> f64 {
        let whole = cycles.floor();
        let phase = cycles - whole;
        let drawn = |ahead: i64| random(seed, (whole as i64).wrapping_add(ahead) as u64);
        match self {
            Self::Sine => ((TAU * phase) as f32).sin().into(),
            Self::Triangle => 1.0 - 4.0 * ((phase + 0.25).fract() - 0.5).abs(),
            Self::Saw => 2.0 * (phase + 0.5).fract() - 1.0,
            Self::Square => (0.5 - phase).signum(),
            Self::Steps => drawn(0),
            Self::Drift => drawn(0) + (drawn(1) - drawn(0)) * smooth_step(phase),
        }
    }
}

crate::knobs! {
    /// A low-frequency oscillator.
    pub struct Lfo {
        /// The wave. A saw on the azimuth at 100% is an orbit.
        shape: LfoShape = LfoShape::Sine, "Shape", LfoShape::SCALE, "";
        /// The rate, unless it follows the tempo.
        hz: f64 = 2.0, "Rate", Scale::Logarithmic(0.01, 40.0), "Hz";
        /// The length of a cycle as a note value, to follow the song's tempo.
        sync: Division = Division::Off, "Sync", Division::SCALE, "";
        /// Each note has an LFO of its own that begins with it. Otherwise all share one.
        per_note: bool = true, "Per Note", Scale::Switch, "";
    }
}

impl Lfo {
    #[inline]
    pub(super) fn hertz(&self, tempo: f64) -> f64 {
        self.sync.hertz(tempo).unwrap_or(self.hz)
    }
}

crate::choices! {
    /// What a line of the matrix listens to. Those from -1 to 1 say so; the rest run from 0 to 1.
    pub enum Source {
        /// Nothing.
        None = "none",
        /// How hard the key was struck.
        Velocity = "velocity",
        /// From -1 to 1 over the three octaves on each side of middle C, and on beyond them.
        Key = "key",
        /// From -1 to 1, drawn for each note and each line of the matrix.
        Random = "random",
        /// 1 and -1 for notes in turn.
        Alternate = "alternate",
        /// From -1 to 1.
        Lfo1 = "lfo1",
        /// From -1 to 1.
        Lfo2 = "lfo2",
        /// The filter envelope.
        FilterEnvelope = "filter envelope",
        /// The mod envelope.
        ModEnvelope = "mod envelope",
        /// CC 1, or a note's vibrato.
        Wheel = "wheel",
        /// Aftertouch of the channel or the key, or a note's pressure.
        Pressure = "pressure",
        /// CC 74, or a note's brightness.
        Brightness = "brightness",
        /// CC 2, or a note's expression.
        Expression = "expression",
        /// From -1 to 1: CC 10, or a note's pan.
        Pan = "pan",
    }
}

crate::choices! {
    /// What a line of the matrix moves, and how far at 100%.
    pub enum Target {
        /// Nothing.
        None = "none",
        /// 24 semitones.
        Pitch = "pitch",
        /// One semitone.
        FinePitch = "fine pitch",
        /// 24 semitones.
        Osc2Pitch = "osc2 pitch",
        /// The whole table.
        Osc1Position = "osc1 position",
        /// The whole table.
        Osc2Position = "osc2 position",
        /// The knob's range.
        Osc1Level = "osc1 level",
        /// The knob's range.
        Osc2Level = "osc2 level",
        /// The knob's range.
        Noise = "noise",
        /// 100 cents.
        Detune = "detune",
        /// 30 dB.
        Drive = "drive",
        /// 8 octaves.
        Cutoff = "cutoff",
        /// The knob's range.
        Resonance = "resonance",
        /// From the voice's level down to silence, or up to twice that level.
        Level = "level",
        /// 4 octaves, if each note has its own.
        Lfo1Rate = "lfo1 rate",
        /// 180 degrees to the left.
        Azimuth = "azimuth",
        /// 90 degrees.
        Elevation = "elevation",
        /// 8 times as far.
        Distance = "distance",
    }
}

crate::knobs! {
    /// One line of the modulation matrix.
    pub struct Route {
        /// What this line listens to.
        source: Source = Source::None, "Source", Source::SCALE, "";
        /// What it moves.
        target: Target = Target::None, "Target", Target::SCALE, "";
        /// How far. 100% is 24 semitones of pitch, 1 of fine pitch, 8 octaves of cutoff, 180° of
        /// azimuth, 90° of elevation, 8 times the distance, or a knob's whole range.
        amount: f64 = 0.0, "Amount", Scale::Linear(-100.0, 100.0), "%";
        /// A second source that scales the first, as the wheel scales a vibrato.
        via: Source = Source::None, "Via", Source::SCALE, "";
    }
}

crate::knobs! {
    /// Where the voices are, before the matrix moves them.
    pub struct Space {
        /// The direction of middle C. Positive is left.
        azimuth: f64 = 0.0, "Azimuth", Scale::Linear(-180.0, 180.0), "°";
        /// The height above the horizon.
        elevation: f64 = 0.0, "Elevation", Scale::Linear(-90.0, 90.0), "°";
        /// Beyond 1 m the level falls by 6 dB with each doubling.
        distance: f64 = 1.0, "Distance", Scale::Logarithmic(0.25, 20.0), "m";
        /// The angle between the two halves of a unison, which are then objects of their own.
        width: f64 = 60.0, "Width", Scale::Linear(0.0, 180.0), "°";
        /// How far each octave lies to the right of the one below.
        key_spread: f64 = 0.0, "Key Spread", Scale::Linear(-90.0, 90.0), "°";
        /// How far a note may land to either side, at random.
        scatter: f64 = 0.0, "Scatter", Scale::Linear(0.0, 180.0), "°";
    }
}
