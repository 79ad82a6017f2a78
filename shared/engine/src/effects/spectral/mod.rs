//! A filter whose amplitude and phase are drawn, bin by bin.
//!
//! The bins become an impulse response of twice the FFT size, which is applied by fast convolution
//! with enough padding. So it is a true linear filter, and no curve can alias in time.

mod curve;
mod designer;
mod generator;
mod settings;

use periphon_dsp::FadingConvolver;
use periphon_dsp::kernels::{mix_ramp, scale_ramp};
use periphon_dsp::units::gain_from_db;
use realfft::num_complex::Complex64;

pub use self::curve::Curve;
use self::designer::Designer;
use self::generator::Excitation;
pub use self::settings::{Band, BandShape, FftSize, Generator, PhaseMode, Spectral};
use crate::TICK_SAMPLES;
use crate::bus::Block;
use crate::filters::response_of;
use crate::processor::{Context, Format, Processor, SettingError};
use crate::smoothed::Smoothed;

pub(crate) struct SpectralProcessor {
    designer: Designer,
    convolver: FadingConvolver,
    excitation: Option<Excitation>,
    gain: Smoothed,
    sample_rate: f64,
    channels: usize,
    latency_samples: usize,
    has_played: bool,
}

impl Processor for SpectralProcessor {
    type Settings = Spectral;

    fn new(settings: &Spectral, format: &Format<'_>) -> Result<Self, SettingError> {
        let size = settings.size.samples();
        let is_late = settings.mode == PhaseMode::Linear && settings.generator == Generator::Off;
        let mut spectral = Self {
            designer: Designer::new(settings, format.sample_rate)?,
            convolver: FadingConvolver::new(2 * size, format.channels),
            excitation: match settings.generator {
                Generator::Off => None,
                Generator::Noise => Some(Excitation::noise()),
                Generator::Tones => Some(Excitation::tones(size)),
            },
            gain: Smoothed::new(gain_from_db(settings.db), format.sample_rate),
            sample_rate: format.sample_rate,
            channels: format.channels,
            latency_samples: if is_late { size } else { 0 },
            has_played: true,
        };
        spectral.reset();
        Ok(spectral)
    }

    fn can_reach(&self, built: &Spectral, wanted: &Spectral) -> bool {
        (built.size, built.mode, built.generator) == (wanted.size, wanted.mode, wanted.generator)
    }

    fn update(&mut self, settings: &Spectral) {
        self.designer.aim(settings);
        self.gain.aim(gain_from_db(settings.db));
    }

    fn process(&mut self, block: &mut Block<'_>, _: &Context<'_>) {
        let (span, gain) = (block.span, self.gain.ramp(block.span));
        self.has_played = true;
        for (channel, samples) in block.iter_mut().enumerate() {
            if let Some(excitation) = &self.excitation {
                let sound = &mut [0.0; TICK_SAMPLES][span.range()];
                excitation.fill(channel, sound);
                self.convolver.process(channel, sound);
                mix_ramp(samples, sound, gain);
            } else {
                self.convolver.process(channel, samples);
                scale_ramp(samples, gain);
            }
        }
        self.convolver.advance(span.range().len());
        self.excitation.iter_mut().for_each(|it| it.time += span.range().len() as u64);
        if span.ends_tick() {
            self.designer.tick(&mut self.convolver);
        }
    }

    fn reset(&mut self) {
        self.gain.land();
        let has_played = std::mem::take(&mut self.has_played);
        if has_played {
            self.convolver.reset();
        }
        self.designer.land(&mut self.convolver);
        let Some(excitation) = self.excitation.as_mut().filter(|_| has_played) else { return };
        // A generator has always been running, or each new curve would begin with a gap.
        excitation.time = 0;
        let sound = &mut [0.0; TICK_SAMPLES];
        while excitation.time < self.designer.taps().len() as u64 {
            for channel in 0..self.channels {
                excitation.fill(channel, sound);
                self.convolver.process(channel, sound);
            }
            self.convolver.advance(TICK_SAMPLES);
            excitation.time += TICK_SAMPLES as u64;
        }
    }

    fn latency_samples(&self) -> usize {
        self.latency_samples
    }

    fn tail_samples(&self) -> usize {
        if self.excitation.is_some() { usize::MAX } else { self.designer.taps().len() }
    }

    fn response(&self, hertz: f64) -> Option<Complex64> {
        let (taps, frequency) = (self.designer.taps(), hertz / self.sample_rate);
        let response = || response_of(taps, self.latency_samples, frequency) * self.gain.target();
        self.excitation.is_none().then(response)
    }
}
