//! A filter that is given as an impulse response.

use std::f64::consts::TAU;

use periphon_dsp::Convolver;
use realfft::num_complex::Complex64;

use crate::bus::Block;
use crate::knobs::{Scale, Value};
use crate::processor::{Clip, Context, Format, Processor, SettingError};

/// Five seconds at 48 kHz. The cost grows with the length, and filters are far shorter.
const MOST_TAPS: usize = 1 << 18;

crate::knobs! {
    /// A filter from an audio file.
    pub struct Fir {
        /// The one channel of the file to use. With 0, the file is mono or matches the sound.
        channel: u32 = 0, "Channel", Scale::Whole(0, 1024), "";
        /// Counts the time up to the largest tap as latency, as a linear-phase filter needs.
        centred: bool = false, "Centred", Scale::Switch, "";
        /// Leaves the sound as it is.
        bypass: bool = false, "Bypass", Scale::Switch, "";
    }
    data {
        /// The impulse response: mono, or one channel for each channel that it filters.
        file: String = String::new();
    }
}

/// The response of `taps` without their latency, at a frequency in cycles per sample.
pub(crate) fn response_of(taps: &[f32], latency_samples: usize, frequency: f64) -> Complex64 {
    let delay = Complex64::cis(-TAU * frequency);
    let sum = taps.iter().rev().fold(Complex64::ZERO, |sum, &tap| sum * delay + f64::from(tap));
    sum * Complex64::cis(TAU * frequency * latency_samples as f64)
}

pub(crate) struct FirProcessor {
    taps: Clip,
    convolvers: Vec<Convolver>,
    sample_rate: f64,
    largest_tap: usize,
    latency_samples: usize,
}

impl Processor for FirProcessor {
    type Settings = Fir;

    fn new(settings: &Fir, format: &Format<'_>) -> Result<Self, SettingError> {
        let (name, failed) = (&settings.file, |cause: String| SettingError::new("file", cause));
        if name.is_empty() {
            return Err(failed("the filter has no `file`; name an impulse response".into()));
        }
        let mut taps = format.files.response(name, format.sample_rate).map_err(failed)?;
        if let Some(index) = (settings.channel as usize).checked_sub(1) {
            let cause = format!("{name} has no such channel; give one from 1 to {}", taps.len());
            taps = [taps.get(index).ok_or(SettingError::new("channel", cause))?.clone()].into();
        }
        let (found, wanted) = (taps.len(), format.channels);
        if found != 1 && found != wanted {
            let cause = format!("{name} has {found} channels, and the sound has {wanted}");
            return Err(failed(format!("{cause}; choose one with `channel = 1`")));
        }
        let length = taps.first().map_or(0, Vec::len);
        if !(1..=MOST_TAPS).contains(&length) {
            return Err(failed(format!("{name} has {length} taps; give 1 to {MOST_TAPS}")));
        }
        let sizes = taps[0].iter().map(|tap| tap.abs().to_bits()).enumerate().rev();
        let largest_tap = sizes.max_by_key(|&(_, size)| size).map_or(0, |(index, _)| index);
        let latency_samples = if settings.centred { largest_tap } else { 0 };
        if settings.bypass {
            taps = [[vec![0.0; latency_samples], vec![1.0]].concat()].into();
        }
        let mut convolvers: Vec<_> = taps.iter().map(|it| Convolver::new(it)).collect();
        convolvers.resize(wanted, convolvers[0].clone());
        Ok(Self { taps, convolvers, sample_rate: format.sample_rate, largest_tap, latency_samples })
    }

    fn can_reach(&self, built: &Fir, wanted: &Fir) -> bool {
        built == wanted
    }

    fn update(&mut self, _: &Fir) {}

    fn process(&mut self, block: &mut Block<'_>, _: &Context<'_>) {
        block.iter_mut().zip(&mut self.convolvers).for_each(|(samples, it)| it.process(samples));
    }

    fn reset(&mut self) {
        self.convolvers.iter_mut().for_each(Convolver::reset);
    }

    fn latency_samples(&self) -> usize {
        self.latency_samples
    }

    fn tail_samples(&self) -> usize {
        self.taps[0].len() - 1
    }

    fn onset_samples(&self) -> usize {
        self.largest_tap
    }

    fn response(&self, hertz: f64) -> Option<Complex64> {
        Some(response_of(&self.taps[0], self.latency_samples, hertz / self.sample_rate))
    }

    fn files(settings: &mut Fir) -> Vec<&mut String> {
        vec![&mut settings.file]
    }
}
