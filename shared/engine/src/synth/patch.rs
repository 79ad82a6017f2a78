//! The settings as they are in this tick: smoothed, and turned by learned controllers.

use periphon_dsp::{Adsr, Glide, GlideRate};

use super::Synth;
use crate::TICK_SAMPLES;
use crate::knobs::{Knobs, Scale};
use crate::processor::{SettingError, Transport};
use crate::smoothed::{GLIDE_SECONDS, glide_rate};

/// What all voices read.
pub(super) struct Patch {
    pub(super) settings: Synth,
    pub(super) sample_rate: f64,
    pub(super) amp_shape: Adsr,
    /// Those of the filter envelope and the mod envelope.
    pub(super) shapes: [Adsr; 2],
    pub(super) tempo: f64,
    /// Where the shared LFOs are as the tick begins, in cycles.
    pub(super) lfo_cycles: [f64; 2],
}

impl Patch {
    pub(super) fn new(settings: &Synth, sample_rate: f64) -> Self {
        let mut patch = Self {
            settings: settings.clone(),
            sample_rate,
            amp_shape: Adsr::default(),
            shapes: Default::default(),
            tempo: Transport::default().tempo,
            lfo_cycles: [0.0; 2],
        };
        patch.reshape();
        patch
    }

    fn reshape(&mut self) {
        let Synth { amp_envelope, filter_envelope, mod_envelope, .. } = &self.settings;
        self.amp_shape = amp_envelope.shape(self.sample_rate);
        self.shapes = [filter_envelope, mod_envelope].map(|it| it.shape(self.sample_rate));
    }

    /// Where a shared LFO is `samples` into the tick.
    #[inline]
    pub(super) fn shared_lfo(&self, lfo: usize, samples: usize) -> f64 {
        let hertz = self.settings.lfos()[lfo].hertz(self.tempo);
        self.lfo_cycles[lfo] + hertz * samples as f64 / self.sample_rate
    }

    pub(super) fn begin_tick(&mut self, transport: Transport) {
        self.tempo = transport.tempo;
        for (cycles, lfo) in self.lfo_cycles.iter_mut().zip(self.settings.lfos()) {
            if let Some(beats) = lfo.sync.beats().filter(|_| transport.is_playing) {
                *cycles = transport.beats / beats;
            }
        }
    }

    pub(super) fn end_tick(&mut self) {
        self.lfo_cycles = [0, 1].map(|lfo| self.shared_lfo(lfo, TICK_SAMPLES));
    }
}

#[derive(Clone, Copy)]
struct Dial {
    scale: Scale,
    /// The controller that turns it.
    controller: Option<u8>,
    /// What the settings last said. Of them and the controller, the later one counts.
    stated: f64,
    target: f64,
    glide: Glide,
}

/// Moves the knobs of a [`Patch`].
pub(super) struct Dials {
    dials: Vec<Dial>,
    rate: GlideRate,
}

impl Dials {
    pub(super) fn new(settings: &Synth, sample_rate: f64) -> Result<Self, SettingError> {
        let knobs = settings.describe();
        let dial = |(index, knob): (usize, &crate::knobs::Knob)| {
            let value = settings.get(index);
            let (controller, glide) = (settings.cc.get(&knob.key).copied(), Glide::new(value));
            Dial { scale: knob.scale, controller, stated: value, target: value, glide }
        };
        for (key, &controller) in &settings.cc {
            let cause = match knobs.iter().position(|knob| knob.key == *key) {
                None => {
                    let keys = knobs.iter().map(|knob| knob.key.as_str());
                    let nearest = keys.min_by_key(|it| strsim::levenshtein(it, key)).unwrap_or("");
                    format!("no knob has the key `{key}`; did you mean `{nearest}`?")
                }
                Some(index) if !Synth::is_learnable(index) => {
                    format!("a controller cannot turn `{key}`; automate it in the host")
                }
                Some(_) if controller > Synth::LAST_CONTROLLER => {
                    let last = Synth::LAST_CONTROLLER;
                    format!("controller {controller} cannot turn a knob; use one from 0 to {last}")
                }
                Some(_) => continue,
            };
            return Err(SettingError::new("cc", cause));
        }
        let rate = glide_rate(GLIDE_SECONDS, sample_rate);
        Ok(Self { dials: knobs.iter().enumerate().map(dial).collect(), rate })
    }

    pub(super) fn state(&mut self, settings: &Synth) {
        for (index, dial) in self.dials.iter_mut().enumerate() {
            let value = settings.get(index);
            if value != dial.stated {
                (dial.stated, dial.target) = (value, value);
            }
        }
    }

    pub(super) fn control(&mut self, controller: u8, value: u8) {
        for dial in self.dials.iter_mut().filter(|dial| dial.controller == Some(controller)) {
            dial.target = dial.scale.at_travel(f64::from(value) / 127.0);
        }
    }

    /// Takes one tick's step. False if nothing moved.
    pub(super) fn step(&mut self, patch: &mut Patch) -> bool {
        self.turn(patch, self.rate)
    }

    /// Lands on the settings or, where a controller of `old` had the last word, on its value.
    pub(super) fn land(&mut self, patch: &mut Patch, old: Option<&Self>) {
        for (index, dial) in self.dials.iter_mut().enumerate() {
            let is_same =
                |old: &Dial| (old.stated, old.controller) == (dial.stated, dial.controller);
            let old = old.map(|old| old.dials[index]).filter(is_same);
            dial.target = old.map_or(dial.stated, |old| old.target);
        }
        self.turn(patch, GlideRate::IMMEDIATE);
    }

    fn turn(&mut self, patch: &mut Patch, rate: GlideRate) -> bool {
        let mut has_moved = false;
        for (index, dial) in self.dials.iter_mut().enumerate() {
            if !dial.glide.rests_on(dial.target) {
                // An azimuth is smoothed by the engine, which goes the short way round.
                let jumps = dial.scale.is_stepped() || dial.scale == Scale::Linear(-180.0, 180.0);
                let rate = if jumps { GlideRate::IMMEDIATE } else { rate };
                patch.settings.set(index, dial.glide.step(dial.target, rate));
                has_moved = true;
            }
        }
        if has_moved {
            patch.reshape();
        }
        has_moved
    }
}
