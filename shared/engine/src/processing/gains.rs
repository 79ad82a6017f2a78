//! Each output's trim, and the master gain.

use periphon_dsp::kernels::{peak, scale_ramp};

use crate::bus::Block;
use crate::smoothed::Smoothed;
use crate::{Controls, EngineSize};

/// +120 dB. A larger factor, or NaN, leaves the previous one in force.
const LARGEST_GAIN: f64 = 1e6;

pub(super) struct OutputGains(Box<[Smoothed]>);

impl OutputGains {
    pub(super) fn new(size: EngineSize) -> Self {
        Self(vec![Smoothed::new(1.0, size.sample_rate); size.channels].into())
    }

    /// Also gives each channel's peak afterwards.
    pub(super) fn process(
        &mut self,
        block: &mut Block<'_>,
        controls: &Controls,
        has_trims: bool,
        peaks: &mut [f32],
    ) {
        let span = block.span;
        for (channel, (samples, gain)) in block.iter_mut().zip(&mut self.0).enumerate() {
            if span.start == 0 {
                let trim = controls.output_gains.get(channel).filter(|_| has_trims);
                let target = controls.master_gain * trim.unwrap_or(&1.0);
                if target.abs() <= LARGEST_GAIN {
                    gain.aim(target);
                }
                if span.tick == 0 {
                    gain.land();
                }
            }
            if gain.ends(span) != [1.0; 2] {
                scale_ramp(samples, gain.last_ramp(span));
            }
            peaks[channel] = peak(samples);
        }
    }
}
