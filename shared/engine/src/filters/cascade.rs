//! Runs every filter that is a row of biquads.

use periphon_dsp::{Biquad, BiquadCoefficients};
use realfft::num_complex::Complex64;

use crate::TICK_SAMPLES;
use crate::bus::Block;
use crate::processor::{Context, Format, Processor, SettingError};
use crate::smoothed::Smoothed;

/// A tail ends where the slowest pole has fallen by 160 dB.
const TAIL_GAIN: f64 = 1e-8;
/// Slower than a gain, because a band that sweeps past a tone changes its level many times over.
const GLIDE_SECONDS: f64 = 0.02;

/// The settings that glide.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// In hertz from [`Design::tuning`], and in cycles per sample for [`Design::section`].
    pub(super) frequency: f64,
    pub(super) q: f64,
    pub(super) db: f64,
    pub(super) bypass: bool,
}

/// Settings that come down to biquads.
pub(crate) trait Design: super::Settings {
    fn tuning(&self) -> Tuning;

    fn section(&self, index: usize, tuning: Tuning) -> BiquadCoefficients;

    fn sections(&self) -> Result<usize, SettingError> {
        Ok(1)
    }

    /// Whether the two differ only in their tuning.
    fn has_shape_of(&self, _other: &Self) -> bool {
        true
    }
}

pub(crate) struct Cascade<D> {
    design: D,
    sample_rate: f64,
    /// The logarithms of the frequency and of Q, the gain, and how far it is bypassed.
    glides: [Smoothed; 4],
    is_gliding: bool,
    /// For each section, its coefficients at the two ends of the tick.
    ends: Vec<[BiquadCoefficients; 2]>,
    /// The sections of the first channel, then those of the next.
    filters: Vec<Biquad>,
    tail_samples: usize,
}

impl<D: Design> Cascade<D> {
    fn targets(design: &D) -> [f64; 4] {
        let Tuning { frequency, q, db, bypass } = design.tuning();
        [frequency.ln(), q.ln(), db, u8::from(bypass).into()]
    }

    fn coefficients(&self, section: usize, [hertz, q, db, bypass]: [f64; 4]) -> BiquadCoefficients {
        let frequency = hertz.exp() / self.sample_rate;
        let wet = self.design.section(section, Tuning { frequency, q: q.exp(), db, bypass: false });
        // Zeros that lie on the poles pass the sound, so this mixes it with the filtered one.
        between(wet, BiquadCoefficients { b: [1.0, wet.a[0], wet.a[1]], ..wet }, bypass)
    }

    fn aimed_at(&self) -> impl Iterator<Item = BiquadCoefficients> {
        let targets = self.glides.map(|glide| glide.target());
        (0..self.ends.len()).map(move |section| self.coefficients(section, targets))
    }

    /// Gives every section the coefficients for `values` at the end of the tick.
    fn step(&mut self, values: [f64; 4]) {
        for section in 0..self.ends.len() {
            self.ends[section] = [self.ends[section][1], self.coefficients(section, values)];
        }
    }

    fn rest(&mut self) {
        self.is_gliding = false;
        for (filter, [_, to]) in self.filters.iter_mut().zip(self.ends.iter().cycle()) {
            filter.coefficients = *to;
        }
    }
}

/// Stable if both ends are, since the stable denominators form a triangle.
#[inline]
fn between(from: BiquadCoefficients, to: BiquadCoefficients, share: f64) -> BiquadCoefficients {
    let mix = |from: f64, to: f64| from * (1.0 - share) + to * share;
    BiquadCoefficients {
        b: [0, 1, 2].map(|tap| mix(from.b[tap], to.b[tap])),
        a: [0, 1].map(|tap| mix(from.a[tap], to.a[tap])),
    }
}

/// How long a section rings.
pub(crate) fn ring_samples(BiquadCoefficients { a: [a1, a2], .. }: BiquadCoefficients) -> usize {
    let discriminant = a1 * a1 - 4.0 * a2;
    let radius =
        if discriminant < 0.0 { a2.sqrt() } else { (a1.abs() + discriminant.sqrt()) / 2.0 };
    (TAIL_GAIN.ln() / radius.min(1.0 - 1e-7).ln()) as usize + 2
}

impl<D: Design> Processor for Cascade<D> {
    type Settings = D;

    fn new(design: &D, format: &Format<'_>) -> Result<Self, SettingError> {
        let (sections, identity) = (design.sections()?, BiquadCoefficients::IDENTITY);
        let mut cascade = Self {
            design: design.clone(),
            sample_rate: format.sample_rate,
            glides: [Smoothed::with_time(0.0, GLIDE_SECONDS, format.sample_rate); 4],
            is_gliding: false,
            ends: vec![[identity; 2]; sections],
            filters: vec![Biquad::new(identity); sections * format.channels],
            tail_samples: 0,
        };
        cascade.update(design);
        cascade.reset();
        Ok(cascade)
    }

    fn can_reach(&self, built: &D, wanted: &D) -> bool {
        built.has_shape_of(wanted)
    }

    fn update(&mut self, design: &D) {
        self.glides.iter_mut().zip(Self::targets(design)).for_each(|(glide, it)| glide.aim(it));
        self.is_gliding = true;
        self.tail_samples = self.aimed_at().map(ring_samples).sum();
    }

    fn process(&mut self, block: &mut Block<'_>, _: &Context<'_>) {
        let span = block.span;
        if self.is_gliding && span.start == 0 {
            let values = self.glides.each_mut().map(|glide| glide.ends(span)[1]);
            self.step(values);
        }
        for (samples, filters) in block.iter_mut().zip(self.filters.chunks_mut(self.ends.len())) {
            for (filter, &[from, to]) in filters.iter_mut().zip(&self.ends) {
                if !self.is_gliding {
                    filter.process(samples);
                    continue;
                }
                for (sample, count) in samples.iter_mut().zip(span.start + 1..) {
                    filter.coefficients = between(from, to, count as f64 / TICK_SAMPLES as f64);
                    *sample = filter.step((*sample).into()) as f32;
                }
            }
        }
        if self.is_gliding && span.ends_tick() && self.glides.iter().all(Smoothed::is_resting) {
            self.rest();
        }
    }

    fn biquads(&mut self) -> Option<&mut [Biquad]> {
        (!self.is_gliding).then_some(&mut self.filters)
    }

    fn reset(&mut self) {
        self.glides.iter_mut().for_each(Smoothed::land);
        self.step(self.glides.map(|glide| glide.target()));
        self.rest();
        self.filters.iter_mut().for_each(Biquad::reset);
    }

    fn tail_samples(&self) -> usize {
        self.tail_samples
    }

    fn response(&self, hertz: f64) -> Option<Complex64> {
        Some(self.aimed_at().map(|section| section.response(hertz / self.sample_rate)).product())
    }
}
