//! Writes a command's audio, with a progress bar, and says what was written.

use std::fs;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use periphon_formats::FileError;
use periphon_formats::audio::{Depth, WavWriter};

use crate::interrupt::Interrupt;
use crate::numbers;
use crate::report::{self, Failure};

const PIECE_FRAMES: usize = 4096;
/// Extensions that would promise something other than a WAV file.
const OTHER_KINDS: [&str; 12] =
    ["aac", "aif", "aifc", "aiff", "caf", "flac", "m4a", "mp3", "ogg", "opus", "sofa", "toml"];

#[derive(Debug, clap::Args)]
pub(crate) struct Destination {
    /// The WAV file to write; it appears only when it is whole
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,
    /// How samples are stored: 16 or 24 bits with dither, or 32-bit float
    #[arg(long, value_enum, default_value = "32")]
    bits: Bits,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Bits {
    #[value(name = "16")]
    Sixteen,
    #[value(name = "24")]
    TwentyFour,
    #[value(name = "32", alias = "float")]
    Float,
}

/// The shape of the audio to be written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) sample_rate: u32,
    pub(crate) channels: usize,
    pub(crate) channel_mask: u32,
    pub(crate) frames: u64,
}

/// Takes the audio, a piece at a time.
pub(crate) struct Sink {
    writer: WavWriter,
    frames: u64,
    peak: f32,
}

impl Sink {
    pub(crate) fn write(&mut self, channels: &[&[f32]]) -> Result<(), FileError> {
        // Sizes order as their bits do, and a maximum of integers vectorizes.
        let peak_bits =
            |channel: &&[f32]| channel.iter().map(|x| x.abs().to_bits()).fold(0, u32::max);
        self.peak =
            f32::from_bits(channels.iter().map(peak_bits).fold(self.peak.to_bits(), u32::max));
        self.frames += channels[0].len() as u64;
        self.writer.write(channels)
    }
}

/// Refuses an output that would destroy one of `inputs`.
pub(crate) fn check_is_no_input(
    output: &Path,
    inputs: &[impl AsRef<Path>],
) -> Result<(), FileError> {
    if let Ok(target) = fs::canonicalize(output)
        && inputs.iter().any(|input| fs::canonicalize(input).is_ok_and(|input| input == target))
    {
        let error = FileError::new(output, "the output would replace an input");
        return Err(error.with_remedy("choose another name"));
    }
    Ok(())
}

/// Refuses a WAV file that would destroy one of `inputs`, or whose name misleads about the format.
pub(crate) fn check_wav(output: &Path, inputs: &[impl AsRef<Path>]) -> Result<(), FileError> {
    check_is_no_input(output, inputs)?;
    let extension = output.extension().unwrap_or_default();
    if OTHER_KINDS.iter().any(|kind| extension.eq_ignore_ascii_case(kind)) {
        let error = FileError::new(output, "the output is always a WAV file");
        return Err(error.with_remedy("end its name with .wav"));
    }
    Ok(())
}

impl Destination {
    /// See [`check_wav`].
    pub(crate) fn check(&self, inputs: &[impl AsRef<Path>]) -> Result<(), FileError> {
        check_wav(&self.output, inputs)
    }

    /// Writes what `fill(buffers, time, length)` makes, without its first `latency` frames.
    pub(crate) fn write_in_pieces(
        &self,
        shape: Shape,
        latency: u64,
        mut fill: impl FnMut(&mut [Vec<f32>], u64, usize) -> Result<(), FileError>,
    ) -> Result<(), Failure> {
        let (mut buffers, mut time) = (vec![vec![0.0; PIECE_FRAMES]; shape.channels], 0);
        self.write(shape, |sink, wanted| {
            let early = latency.saturating_sub(time);
            let length = (early + wanted).min(PIECE_FRAMES as u64) as usize;
            fill(&mut buffers, time, length)?;
            time += length as u64;
            let kept = length.min(early as usize)..length;
            sink.write(&buffers.iter().map(|it| &it[kept.clone()]).collect::<Vec<_>>())
        })
    }

    /// Calls `produce`, with the number of frames still wanted, until the file is whole.
    pub(crate) fn write(
        &self,
        shape: Shape,
        produce: impl FnMut(&mut Sink, u64) -> Result<(), FileError>,
    ) -> Result<(), Failure> {
        self.write_with_chunks(shape, &[], produce)
    }

    /// Like [`Self::write`], for a file that has these chunks too.
    pub(crate) fn write_with_chunks(
        &self,
        shape: Shape,
        chunks: &[([u8; 4], Vec<u8>)],
        mut produce: impl FnMut(&mut Sink, u64) -> Result<(), FileError>,
    ) -> Result<(), Failure> {
        let interrupt = Interrupt::watch();
        let Shape { sample_rate, channels, channel_mask, frames } = shape;
        let writer = WavWriter::create(&self.output, sample_rate, channels, channel_mask)?;
        let writer = writer.with_depth(match self.bits {
            Bits::Sixteen => Depth::Integer16,
            Bits::TwentyFour => Depth::Integer24,
            Bits::Float => Depth::Float32,
        });
        let writer = chunks.iter().fold(writer, |writer, it| writer.with_chunk(it.0, &it.1));
        let mut sink = Sink { writer, frames: 0, peak: 0.0 };
        let bar = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(frames) };
        if let Ok(style) = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left") {
            bar.set_style(style);
        }
        while sink.frames < frames && !interrupt.is_pending() {
            let wanted = frames - sink.frames;
            produce(&mut sink, wanted)?;
            bar.set_position(sink.frames);
        }
        bar.finish_and_clear();
        if interrupt.is_pending() {
            drop(sink);
            interrupt.obey();
            return Err(FileError::new(&self.output, "interrupted; nothing was written").into());
        }
        let clipped = sink.writer.clipped_samples();
        sink.writer.finish()?;
        self.summarize(shape, sink.peak, clipped);
        Ok(())
    }

    fn summarize(
        &self,
        Shape { sample_rate, channels, frames, .. }: Shape,
        peak: f32,
        clipped: u64,
    ) {
        let peak_db = 20.0 * peak.log10();
        if peak > 1.0 {
            let cause = match clipped {
                0 => format!("the peak is {peak_db:+.1} dBFS; the file holds it, but players clip"),
                _ => format!("the peak is {peak_db:+.1} dBFS, so {clipped} samples were clipped"),
            };
            let remedy = format!("lower the level by {:.1} dB", (10.0 * peak_db).ceil() / 10.0);
            report::warn(&FileError::new(&self.output, cause).with_remedy(remedy));
        }
        if !self.quiet {
            report::note(&format!(
                "Wrote {}: {:.2} s, {} at {sample_rate} Hz, {}",
                self.output.display(),
                frames as f64 / f64::from(sample_rate),
                numbers::channels(channels),
                if peak > 0.0 { format!("peak {peak_db:.1} dBFS") } else { "silent".into() },
            ));
        }
    }
}
