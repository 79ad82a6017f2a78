//! The test signal: an exponential sweep on each speaker in turn (A. Farina, "Simultaneous
//! Measurement of Impulse Response and Distortion with a Swept-Sine Technique").

use std::f64::consts::TAU;

use periphon_dsp::Fourier;
use periphon_dsp::units::smooth_step;
use periphon_engine::{Layout, Speaker};
use realfft::num_complex::Complex32;

/// Where the sweep begins and ends, in hertz.
const ENDS_HERTZ: (f64, f64) = (14.0, 21_000.0);
/// The silence ahead of each sweep and after the last, in which the room dies away.
const GAP_SECONDS: f64 = 1.0;

/// The sweep is a function of time, so that it can be played and recorded at different rates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sweep {
    pub(super) seconds: f64,
}

/// The speaker of each sweep. The first plays again at the end, which shows how far the recorder's
/// clock has drifted from the player's.
pub(super) fn turns(layout: &Layout) -> Vec<&Speaker> {
    let real = || layout.speakers().iter().filter(|speaker| speaker.channel > 0);
    real().chain(real().find(|speaker| !super::is_sub(speaker))).collect()
}

impl Sweep {
    /// From the start of one sweep to that of the next.
    pub(super) fn period_seconds(self) -> f64 {
        self.seconds + GAP_SECONDS
    }

    pub(super) fn start_seconds(self, turn: usize) -> f64 {
        GAP_SECONDS + turn as f64 * self.period_seconds()
    }

    /// Its value `time` seconds after its start, with an amplitude of 1.
    pub(super) fn at(self, time: f64) -> f64 {
        if !(0.0..self.seconds).contains(&time) {
            return 0.0;
        }
        let growth_seconds = self.seconds / (ENDS_HERTZ.1 / ENDS_HERTZ.0).ln();
        let share = time / self.seconds;
        let fades = smooth_step(share / 0.03) * smooth_step((1.0 - share) / 0.005);
        fades * (TAU * ENDS_HERTZ.0 * growth_seconds * (time / growth_seconds).exp_m1()).sin()
    }

    /// The recording with every sweep turned into an impulse at its start, by overlap-save.
    pub(super) fn deconvolve(self, recording: &[f32], sample_rate: f64) -> Vec<f32> {
        let length = (self.seconds * sample_rate) as usize;
        let sweep: Vec<_> = (0..length).map(|n| self.at(n as f64 / sample_rate) as f32).collect();
        let mut fourier = Fourier::new(Fourier::fast_size(4 * length));
        let size = fourier.size();
        let invert = |(bin, value): (usize, &Complex32)| {
            // Beyond the band there is only noise to raise.
            let hertz = bin as f64 * sample_rate / size as f64;
            let band = smooth_step((hertz - 14.0) / 6.0) * smooth_step((20_500.0 - hertz) / 4000.0);
            if band > 0.0 { value.inv() * band as f32 } else { Complex32::ZERO }
        };
        let inverse: Vec<_> = fourier.forward(&sweep).iter().enumerate().map(invert).collect();
        let (margin, hop) = (size / 8, size / 2);
        let padded = [&vec![0.0; margin], recording].concat();
        let mut response = Vec::with_capacity(recording.len() + hop);
        for start in (0..recording.len()).step_by(hop) {
            let bins = fourier.forward(&padded[start..]).iter().zip(&inverse);
            let bins: Vec<_> = bins.map(|(a, b)| a * b).collect();
            response.extend(&fourier.inverse(bins)[margin..margin + hop]);
        }
        response.truncate(recording.len());
        response
    }
}
