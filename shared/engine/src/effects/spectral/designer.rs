//! Follows the knobs with new responses, a little work in each tick.

use std::ops::Range;

use periphon_dsp::units::{gain_from_db, wrap_degrees};
use periphon_dsp::{BinFilter, FadingConvolver};
use realfft::num_complex::Complex32;

use super::{Band, Generator, PhaseMode, Spectral};
use crate::TICK_SAMPLES;
use crate::processor::SettingError;

/// The shortest fade from one response to the next.
const FADE_SECONDS: f64 = 0.02;
/// The largest turn in one fade. Half way, the level is then only 0.3 dB down.
const MOST_TURN_DEGREES: f64 = 30.0;
/// However bands pile up, a bin gets no more than this.
const LOUDEST_DB: f64 = 48.0;
const BINS_PER_STEP: usize = 1024;

/// The knobs that shape the response.
#[derive(Clone, Copy, PartialEq)]
struct Shape {
    bands: [Band; 6],
    morph: f64,
    rotation: f64,
}

impl Shape {
    fn of(settings: &Spectral) -> Self {
        let rotation = if settings.mode == PhaseMode::Linear { settings.rotation } else { 0.0 };
        Self { bands: settings.bands(), morph: settings.morph / 100.0, rotation }
    }
}

pub(super) struct Designer {
    filter: BinFilter,
    /// At each bin: the levels and the phases of curves A and B, and its frequency in octaves.
    levels: [Vec<f32>; 2],
    phases: [Vec<f32>; 2],
    octaves: Vec<f64>,
    /// Whether the power of the response is held at 1.
    is_levelled: bool,
    designed: Shape,
    wanted: Shape,
    /// The next step, while a design is under way.
    step: Option<usize>,
    /// A design takes as long as the fade to the one before, so a sweep never stands still.
    ticks_per_design: usize,
    /// The most that the phase curves A and B differ.
    morph_degrees: f64,
}

impl Designer {
    pub(super) fn new(settings: &Spectral, sample_rate: f64) -> Result<Self, SettingError> {
        let size = settings.size.samples();
        let (bin_hertz, bins) = (sample_rate / size as f64, size / 2 + 1);
        let sample = |key: &str, curve: &super::Curve, low, high| match curve.fault(low, high) {
            Some(fault) => Err(SettingError::new(key, format!("`{key}` {fault}"))),
            None => Ok(curve.sample(bin_hertz, bins)),
        };
        let level = |key, curve| sample(key, curve, -200.0, Spectral::CEILING_DB);
        let phase = |key, curve| sample(key, curve, -36_000.0, 36_000.0);
        let phases = [phase("phase", &settings.phase)?, phase("phase_b", &settings.phase_b)?];
        let apart =
            phases[0].iter().zip(&phases[1]).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
        let mut designer = Self {
            filter: BinFilter::new(size, settings.mode == PhaseMode::Minimum),
            levels: [
                level("amplitude", &settings.amplitude)?,
                level("amplitude_b", &settings.amplitude_b)?,
            ],
            phases,
            octaves: (0..bins).map(|bin| ((bin as f64).max(0.25) * bin_hertz).log2()).collect(),
            is_levelled: settings.generator != Generator::Off,
            designed: Shape::of(settings),
            wanted: Shape::of(settings),
            step: Some(0),
            ticks_per_design: (FADE_SECONDS * sample_rate / TICK_SAMPLES as f64).ceil() as usize,
            morph_degrees: f64::from(apart).min(360.0),
        };
        designer.ticks_per_design = designer.ticks_per_design.max(designer.steps());
        Ok(designer)
    }

    pub(super) fn aim(&mut self, settings: &Spectral) {
        self.wanted = Shape::of(settings);
    }

    /// Designs what it aims at, all at once.
    pub(super) fn land(&mut self, convolver: &mut FadingConvolver) {
        if self.step.take().is_none() && self.designed == self.wanted {
            return;
        }
        self.designed = self.wanted;
        (0..self.steps()).for_each(|step| self.take(step, convolver));
        convolver.fade(0);
    }

    /// Call it as each tick ends.
    pub(super) fn tick(&mut self, convolver: &mut FadingConvolver) {
        if self.step.is_none() && self.designed != self.wanted {
            let (from, mut to) = (self.designed, self.wanted);
            let turn = wrap_degrees(to.rotation - from.rotation);
            if turn.abs() > MOST_TURN_DEGREES {
                to.rotation = wrap_degrees(from.rotation + MOST_TURN_DEGREES.copysign(turn));
            }
            let most = MOST_TURN_DEGREES / self.morph_degrees;
            to.morph = to.morph.max(from.morph - most).min(from.morph + most);
            (self.designed, self.step) = (to, Some(0));
        }
        let Some(step) = self.step else { return };
        self.take(step, convolver);
        self.step = Some(step + 1).filter(|&next| next < self.ticks_per_design);
        if self.step.is_none() {
            convolver.fade(self.ticks_per_design * TICK_SAMPLES);
        }
    }

    /// The last response that was designed.
    pub(super) fn taps(&self) -> &[f32] {
        self.filter.taps()
    }

    fn shares(&self) -> usize {
        (self.octaves.len() / BINS_PER_STEP).max(1)
    }

    fn steps(&self) -> usize {
        3 * self.shares() + self.filter.steps()
    }

    fn take(&mut self, step: usize, convolver: &mut FadingConvolver) {
        let (shares, bins) = (self.shares(), self.octaves.len());
        if step < shares {
            return self.evaluate(bins * step / shares..bins * (step + 1) / shares);
        }
        if step == shares && self.is_levelled {
            // One bin at 0 dB is as loud as the whole spectrum, and less than that is quieter.
            let gains = self.filter.gains_mut();
            let scale =
                (bins as f32 / gains.iter().map(Complex32::norm_sqr).sum::<f32>().max(1.0)).sqrt();
            gains.iter_mut().for_each(|gain| *gain *= scale);
        }
        match (step - shares).checked_sub(self.filter.steps()) {
            None => self.filter.step(step - shares),
            Some(share) if share < 2 * shares => {
                convolver.load(self.filter.taps(), share, 2 * shares)
            }
            Some(_) => {}
        }
    }

    fn evaluate(&mut self, bins: Range<usize>) {
        let Shape { bands, morph, rotation } = self.designed;
        let bands = bands.map(|it| (it.db != 0.0 || it.is_cut()).then(|| (it, it.hz.log2())));
        for bin in bins {
            let blend = |a: f32, b: f32| f64::from(a) + f64::from(b - a) * morph;
            let [a, b] = self.levels.each_ref().map(|it| it[bin].max(Spectral::FLOOR_DB as f32));
            let curve_db = blend(a, b);
            let add =
                |(band, middle): &(Band, f64)| band.db_from_middle(self.octaves[bin] - middle);
            let db = curve_db + bands.iter().flatten().map(add).sum::<f64>();
            let is_silent = db.min(curve_db) <= Spectral::FLOOR_DB + 1e-3;
            let gain = if is_silent { 0.0 } else { gain_from_db(db.min(LOUDEST_DB)) };
            let phase = wrap_degrees(blend(self.phases[0][bin], self.phases[1][bin]) + rotation);
            self.filter.gains_mut()[bin] =
                Complex32::from_polar(gain as f32, phase.to_radians() as f32);
        }
    }
}
