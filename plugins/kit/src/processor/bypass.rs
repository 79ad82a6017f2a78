//! Fades between a processor's output and its input, which is delayed by the same latency.

use periphon_dsp::kernels::clean;
use periphon_dsp::units::smooth_step;
use periphon_engine::TICK_SAMPLES;

const FADE_SECONDS: f64 = 0.02;

/// Works on the audio thread, a span at a time.
pub struct Bypass {
    /// The latency of each channel in turn, as rings that all stand at `position`.
    delay: Vec<f32>,
    position: usize,
    dry: Vec<[f32; TICK_SAMPLES]>,
    fade_samples: usize,
    /// From 0 for the processor to `fade_samples` for its input.
    progress: usize,
    /// Whether it heads for the input.
    pub is_on: bool,
}

impl Bypass {
    /// `delay` is silence: the latency for each channel.
    pub fn new(delay: Vec<f32>, channels: usize, sample_rate: f64) -> Self {
        let (dry, fade_samples) =
            (vec![[0.0; TICK_SAMPLES]; channels], (FADE_SECONDS * sample_rate) as usize);
        Self { delay, position: 0, dry, fade_samples, progress: 0, is_on: false }
    }

    /// Takes `delay` in exchange for its own, unless the latency is the same.
    pub fn exchange(&mut self, delay: &mut Vec<f32>) {
        if delay.len() != self.delay.len() {
            std::mem::swap(&mut self.delay, delay);
            self.position = 0;
        }
    }

    /// Forgets all sound, and ends any fade.
    pub fn reset(&mut self) {
        self.delay.fill(0.0);
        self.progress = if self.is_on { self.fade_samples } else { 0 };
    }

    fn is_heard(&self) -> bool {
        self.is_on || self.progress > 0
    }

    /// Call with at most a tick of input.
    pub fn keep(&mut self, input: &[&mut [f32]]) {
        let frames = input[0].len();
        let latency = self.delay.len() / self.dry.len();
        if latency == 0 && !self.is_heard() {
            return;
        }
        for (channel, (dry, input)) in self.dry.iter_mut().zip(input).enumerate() {
            clean(&mut dry[..frames], input);
            let ring = &mut self.delay[channel * latency..][..latency];
            let mut done = 0;
            while latency > 0 && done < frames {
                let start = (self.position + done) % latency;
                let length = (frames - done).min(latency - start);
                ring[start..][..length].swap_with_slice(&mut dry[done..][..length]);
                done += length;
            }
        }
        self.position = (self.position + frames) % latency.max(1);
    }

    /// Call with the output for that input.
    pub fn blend(&mut self, output: &mut [&mut [f32]]) {
        if !self.is_heard() {
            return;
        }
        let frames = output[0].len();
        let mut shares = [0.0; TICK_SAMPLES];
        for share in &mut shares[..frames] {
            self.progress = match self.is_on {
                true => (self.progress + 1).min(self.fade_samples),
                false => self.progress.saturating_sub(1),
            };
            *share = smooth_step(self.progress as f64 / self.fade_samples as f64) as f32;
        }
        for (output, dry) in output.iter_mut().zip(&self.dry) {
            for ((sample, dry), share) in output.iter_mut().zip(dry).zip(&shares) {
                *sample = *sample * (1.0 - share) + dry * share;
            }
        }
    }
}
