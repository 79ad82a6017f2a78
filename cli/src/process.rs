//! `periphon process`: an audio file to a WAV file.

use std::path::PathBuf;

use periphon_formats::audio::AudioFile;

use crate::output::{Destination, Shape};
use crate::report::{self, Failure};

const PIECE_FRAMES: usize = 4096;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// A WAV, AIFF, FLAC, Ogg Vorbis or MP3 file
    #[arg(value_name = "IN")]
    input: PathBuf,
    #[command(flatten)]
    destination: Destination,
}

pub(crate) fn run(Arguments { input, destination }: &Arguments) -> Result<(), Failure> {
    destination.check(&[input])?;
    let file = AudioFile::open(input)?;
    file.warning().iter().for_each(report::warn);
    let (sample_rate, channels) = (file.sample_rate(), file.channels());
    let channel_mask = match channels {
        1 => 0x4,
        2 => 0x3,
        _ => 0,
    };
    let mut stream = file.stream(sample_rate, 0..channels, false)?;
    let mut buffers = vec![vec![0.0; PIECE_FRAMES]; channels];
    let shape = Shape { sample_rate, channels, channel_mask, frames: file.frames_at(sample_rate) };
    destination.write(shape, |sink, _| {
        let frames = stream.read(&mut buffers, 0..PIECE_FRAMES)?;
        sink.write(&buffers.iter().map(|buffer| &buffer[..frames]).collect::<Vec<_>>())
    })
}
