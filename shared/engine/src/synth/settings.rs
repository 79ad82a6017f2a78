//! The settings of the synth as a whole.

use std::collections::BTreeMap;

use super::{Envelope, Filter, Lfo, Mix, Oscillator, Route, Shaper, Space};
use crate::knobs::{Knobs, Scale, Value};

crate::choices! {
    /// How notes share voices.
    pub enum Mode {
        /// Each note has a voice.
        Poly = "poly",
        /// One voice, whose envelopes begin again with each note.
        Mono = "mono",
        /// One voice. A note that overlaps the last one only changes its pitch.
        Legato = "legato",
    }
}

crate::knobs! {
    /// A wavetable instrument in which each voice is an object in space.
    pub struct Synth {
        /// The level of a note at full velocity.
        gain_db: f64 = -12.0, "Gain", Scale::Linear(-60.0, 12.0), "dB";
        /// How many notes sound at once. Beyond that, the oldest released note makes room first.
        voices: u32 = 32, "Voices", Scale::Whole(1, 256), "";
        /// Poly plays chords. Mono plays the last key. Legato does too, and keeps its envelopes
        /// running between notes that overlap.
        mode: Mode = Mode::Poly, "Mode", Mode::SCALE, "";
        /// The time that the pitch takes from the last note. In legato, only if they overlap.
        portamento_ms: f64 = 0.0, "Portamento", Scale::Tapered(0.0, 5000.0), "ms";
        /// How much a soft note is quieter. At 100% the level is the square of the velocity.
        velocity: f64 = 70.0, "Velocity", Scale::Linear(0.0, 100.0), "%";
        /// The reach of the pitch wheel, until a MIDI message sets another.
        bend_range: u32 = 2, "Bend Range", Scale::Whole(0, 48), "st";
        /// Channels 2 to 16 each hold one note, bent by up to 48 semitones, and channel 1 acts on
        /// them all. A controller's own MPE configuration message works without this.
        mpe: bool = false, "MPE", Scale::Switch, "";
    }
    groups {
        /// The levels of the oscillators and the noise.
        mix: Mix = Mix::default(), "Mix";
        /// The first oscillator.
        osc1: Oscillator = Oscillator::default(), "Osc 1";
        /// The second oscillator.
        osc2: Oscillator = Oscillator::default(), "Osc 2";
        /// The waveshaper, before the filter.
        shaper: Shaper = Shaper::default(), "Shaper";
        /// The filter.
        filter: Filter = Filter::default(), "Filter";
        /// The envelope of the level.
        amp_envelope: Envelope = Envelope::default(), "Amp Envelope";
        /// The envelope of the cutoff.
        filter_envelope: Envelope = Envelope::default(), "Filter Envelope";
        /// The envelope that scans the tables.
        mod_envelope: Envelope = Envelope::default(), "Mod Envelope";
        /// The first LFO.
        lfo1: Lfo = Lfo::default(), "LFO 1";
        /// The second LFO.
        lfo2: Lfo = Lfo::default(), "LFO 2";
        /// Where the voices are.
        space: Space = Space::default(), "Space";
        /// A line of the matrix.
        route1: Route = Route::default(), "Route 1";
        /// A line of the matrix.
        route2: Route = Route::default(), "Route 2";
        /// A line of the matrix.
        route3: Route = Route::default(), "Route 3";
        /// A line of the matrix.
        route4: Route = Route::default(), "Route 4";
        /// A line of the matrix.
        route5: Route = Route::default(), "Route 5";
        /// A line of the matrix.
        route6: Route = Route::default(), "Route 6";
        /// A line of the matrix.
        route7: Route = Route::default(), "Route 7";
        /// A line of the matrix.
        route8: Route = Route::default(), "Route 8";
    }
    data {
        /// For the key of a knob, the MIDI controller that turns it.
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        cc: BTreeMap<String, u8> = BTreeMap::new();
    }
}

impl Synth {
    /// The highest controller that can turn a knob. Those above it are channel mode messages.
    pub const LAST_CONTROLLER: u8 = 119;

    /// Whether a MIDI controller can turn the knob at `index`. It cannot turn those that choose
    /// what a voice is made of.
    pub fn is_learnable(index: usize) -> bool {
        let mut synth = Self::default();
        let [low, high] = [f64::MIN, f64::MAX].map(|value| {
            synth.set(index, value);
            (synth.build(), synth.voices)
        });
        low == high
    }

    pub(super) fn oscillators(&self) -> [&Oscillator; 2] {
        [&self.osc1, &self.osc2]
    }

    pub(super) fn lfos(&self) -> [&Lfo; 2] {
        [&self.lfo1, &self.lfo2]
    }

    pub(super) fn routes(&self) -> [&Route; 8] {
        let Self { route1, route2, route3, route4, route5, route6, route7, route8, .. } = self;
        [route1, route2, route3, route4, route5, route6, route7, route8]
    }

    /// How many objects a voice is: two if its unison is spread out.
    pub(super) fn sides(&self) -> usize {
        1 + usize::from(self.space.width > 0.0 && self.osc1.unison.max(self.osc2.unison) > 1)
    }

    /// What cannot change without a click, and so takes a crossfade to a new processor.
    pub(super) fn build(&self) -> impl PartialEq + use<> {
        let oscillators = self.oscillators().map(|it| (it.table, it.unison));
        (oscillators, self.sides(), self.shaper.curve, self.filter.mode, self.filter.slope)
    }
}
