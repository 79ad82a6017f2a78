//! What a sound plays: a clip in memory, or a generator.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::packs::Clip;

pub(crate) enum Source {
    Clip(Arc<Clip>),
    /// A sine whose frequency, in turns a frame, grows by `e^growth` with every frame.
    Sweep {
        turns: f64,
        growth: f64,
    },
    /// White, and even between -1 and 1.
    Noise(fastrand::Rng),
}

impl Source {
    /// Writes a channel from `frame` on. `samples` must not reach past the end of a clip.
    pub(super) fn fill(&mut self, channel: usize, frame: u64, samples: &mut [f32]) {
        match self {
            Self::Clip(clip) => {
                samples.copy_from_slice(&clip.channels[channel][frame as usize..][..samples.len()]);
            }
            Self::Sweep { turns, growth: 0.0 } => {
                let (mut sine, mut cosine) = (TAU * (*turns * frame as f64).fract()).sin_cos();
                let (step_sine, step_cosine) = (TAU * *turns).sin_cos();
                for sample in samples {
                    *sample = sine as f32;
                    (sine, cosine) = (
                        sine * step_cosine + cosine * step_sine,
                        cosine * step_cosine - sine * step_sine,
                    );
                }
            }
            Self::Sweep { turns, growth } => {
                for (sample, frame) in samples.iter_mut().zip(frame..) {
                    let phase = *turns * (*growth * frame as f64).exp_m1() / *growth;
                    *sample = (TAU * phase.fract()).sin() as f32;
                }
            }
            Self::Noise(random) => samples.fill_with(|| 2.0 * random.f32() - 1.0),
        }
    }
}
