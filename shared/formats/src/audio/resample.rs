//! Sample rate conversion with no delay.

use std::ops::Range;

use rubato::audioadapter_buffers::direct::SequentialSliceOfVecs;
use rubato::{Fft, FixedSync, Resampler as _, ResamplerConstructionError};

use super::stream::Frames;
use crate::FileError;

/// The least length of the filter, in samples of the lower rate. At 44.1 kHz this keeps the
/// response flat past 20 kHz.
const FILTER_SAMPLES: usize = 512;

pub(super) struct Resampler {
    filter: Fft<f32>,
    input: Vec<Vec<f32>>,
    output: Vec<Vec<f32>>,
    /// The next frame of `output` to hand out. It starts past the end by the filter's delay.
    position: usize,
}

impl Resampler {
    pub(super) fn new(
        from: u32,
        to: u32,
        channels: usize,
    ) -> Result<Self, ResamplerConstructionError> {
        let (from, to) = (from as usize, to as usize);
        let divisor = greatest_common_divisor(from, to);
        // The delay is half a block. With an even number of periods of the two rates in a block,
        // that is a whole number of samples at both, and can be removed exactly.
        let periods = FILTER_SAMPLES.div_ceil(from.min(to) / divisor).next_multiple_of(2);
        let filter = Fft::new(from, to, periods * from / divisor, channels, FixedSync::Both)?;
        Ok(Self {
            input: vec![vec![0.0; filter.input_frames_next()]; channels],
            output: vec![vec![0.0; filter.output_frames_next()]; channels],
            position: filter.output_frames_next() + filter.output_delay(),
            filter,
        })
    }

    pub(super) fn read(
        &mut self,
        source: &mut Frames,
        outputs: &mut [Vec<f32>],
        mut range: Range<usize>,
    ) -> Result<(), FileError> {
        let (input_frames, output_frames) = (self.input[0].len(), self.output[0].len());
        while !range.is_empty() {
            if self.position >= output_frames {
                source.read(&mut self.input, 0..input_frames)?;
                self.convert().map_err(|error| FileError::new(&source.file.input.name, error))?;
                self.position -= output_frames;
            }
            let count = range.len().min(output_frames - self.position);
            for (output, ready) in outputs.iter_mut().zip(&self.output) {
                output[range.start..][..count].copy_from_slice(&ready[self.position..][..count]);
            }
            self.position += count;
            range.start += count;
        }
        Ok(())
    }

    fn convert(&mut self) -> Result<(), Box<dyn std::error::Error>> {
        let (channels, frames) = (self.input.len(), self.output[0].len());
        let input = SequentialSliceOfVecs::new(&self.input, channels, self.input[0].len())?;
        let mut output = SequentialSliceOfVecs::new_mut(&mut self.output, channels, frames)?;
        self.filter.process_into_buffer(&input, &mut output, None)?;
        Ok(())
    }
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
