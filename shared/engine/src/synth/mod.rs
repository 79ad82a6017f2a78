//! A polyphonic wavetable instrument whose voices are objects in space.
//!
//! ```text
//! oscillator 1 -+
//! oscillator 2 -+-> waveshaper -> filter -> amplifier -> engine -> the layout's channels
//! noise --------+
//! ```

mod channels;
mod generator;
mod keyboard;
mod modulation;
mod modulators;
mod objects;
mod patch;
mod settings;
mod sources;
#[cfg(test)]
mod tests;
mod tone;
mod voices;

use std::ops::Range;

use periphon_dsp::scramble;

use self::generator::Recipe;
use self::keyboard::{Keyboard, Moment};
pub use self::modulators::{Envelope, Lfo, LfoShape, Route, Source, Space, Target};
use self::objects::Feed;
use self::patch::{Dials, Patch};
pub use self::settings::{Mode, Synth};
pub use self::sources::{Mix, Oscillator, Scan};
pub use self::tone::{Curve, Filter, FilterMode, Shaper, Slope};
use self::voices::Voices;
use crate::bus::Block;

use crate::processor::{Context, Format, Processor, SettingError};
use crate::{Engine, TICK_SAMPLES};

/// Number `index` of the series `seed`, from -1 to 1.
#[inline]
fn random(seed: u64, index: u64) -> f64 {
    scramble(scramble(seed).wrapping_add(index)) as i64 as f64 / (1u64 << 63) as f64
}

/// The voices that a polyphony needs, with spare ones in which stolen notes fade.
fn with_spares(voices: u32) -> usize {
    (voices + (voices / 4).max(8)) as usize
}

pub(crate) struct SynthProcessor {
    patch: Patch,
    dials: Dials,
    keyboard: Keyboard,
    voices: Voices,
    engine: Engine,
    /// From the settings that it aims at.
    release_ms: f64,
}

impl SynthProcessor {
    fn render(&mut self, block: &mut Block<'_>, frames: Range<usize>) {
        let Self { patch, keyboard, voices, engine, .. } = self;
        let width_degrees = patch.settings.space.width;
        voices.render(patch, &keyboard.channels, frames.clone(), |voices, index| {
            for object in index * voices.recipe.sides..(index + 1) * voices.recipe.sides {
                if let Some(controls) = objects::controls(voices, object, width_degrees) {
                    engine.place(object, &controls);
                }
            }
        });
        let mut feed = Feed { voices, width_degrees, block, first_frame: frames.start };
        engine.process(frames.len(), &mut feed);
    }
}

impl Processor for SynthProcessor {
    type Settings = Synth;

    fn new(settings: &Synth, format: &Format<'_>) -> Result<Self, SettingError> {
        let [first, second] =
            [("osc1", &settings.osc1), ("osc2", &settings.osc2)].map(|(key, it)| {
                let within =
                    |error: SettingError| SettingError::new(&format!("{key}.{}", error.key), error);
                it.wavetable(format.files).map_err(within)
            });
        let (unison, sides) =
            (settings.oscillators().map(|it| it.unison as usize), settings.sides());
        let recipe = Recipe { tables: [first?, second?], unison, sides };
        let patch = Patch::new(settings, format.sample_rate);
        let voices = Voices::new(&patch, recipe, with_spares(settings.voices));
        Ok(Self {
            dials: Dials::new(settings, format.sample_rate)?,
            keyboard: Keyboard::new(&patch),
            engine: objects::engine(format, voices.voices.len() * sides)?,
            release_ms: settings.amp_envelope.release_ms,
            patch,
            voices,
        })
    }

    fn can_reach(&self, built: &Synth, wanted: &Synth) -> bool {
        built.build() == wanted.build() && with_spares(wanted.voices) <= self.voices.voices.len()
    }

    fn update(&mut self, settings: &Synth) {
        self.dials.state(settings);
        self.release_ms = settings.amp_envelope.release_ms;
    }

    fn process(&mut self, block: &mut Block<'_>, context: &Context<'_>) {
        let span = block.span;
        if span.start == 0 {
            if self.dials.step(&mut self.patch) {
                self.keyboard.follow(&self.patch);
                self.voices.reshape(&self.patch);
            }
            self.patch.begin_tick(context.transport);
        }
        let mut done = span.start;
        for event in context.events {
            let offset = event.frame.saturating_sub(context.first_frame);
            let frame = span.start.saturating_add(offset).clamp(done, span.end - 1);
            if frame > done {
                self.render(block, done..frame);
                done = frame;
            }
            let Self { patch, dials, keyboard, voices, .. } = self;
            Moment { keyboard, voices, dials, patch, frame }.play(event.kind);
        }
        self.render(block, done..span.end);
        if span.ends_tick() {
            self.voices.end_tick(self.engine.tail_samples().div_ceil(TICK_SAMPLES));
            self.patch.end_tick();
        }
    }

    fn reset(&mut self) {
        self.dials.land(&mut self.patch, None);
        self.patch.lfo_cycles = [0.0; 2];
        self.keyboard.reset(&self.patch);
        self.voices.reset();
        self.engine.reset();
    }

    fn succeed(&mut self, old: &Self) {
        self.dials.land(&mut self.patch, Some(&old.dials));
        self.patch.lfo_cycles = old.patch.lfo_cycles;
        self.keyboard.succeed(&old.keyboard);
        self.keyboard.follow(&self.patch);
        self.voices.succeed(&old.voices);
        self.voices.reshape(&self.patch);
    }

    fn latency_samples(&self) -> usize {
        self.engine.latency_samples()
    }

    /// Counted from the last note's release.
    fn tail_samples(&self) -> usize {
        let release_ms = self.release_ms.max(self.patch.settings.amp_envelope.release_ms);
        (release_ms / 1000.0 * self.patch.sample_rate).ceil() as usize + self.engine.tail_samples()
    }

    fn files(settings: &mut Synth) -> Vec<&mut String> {
        let names = [&mut settings.osc1.file, &mut settings.osc2.file];
        names.into_iter().filter(|name| !name.is_empty()).collect()
    }
}
