//! `periphon process`: an audio file, through a chain, to a WAV file.

use std::path::PathBuf;

use periphon_engine::chain::ChainPlayer;
use periphon_engine::processor::{Context, Transport};
use periphon_formats::audio::AudioFile;
use periphon_formats::chain::ChainFile;

use crate::output::{Destination, Shape};
use crate::report::{self, Failure};
use crate::tail::TailLimit;

const PIECE_FRAMES: usize = 4096;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// A WAV, AIFF, FLAC, Ogg Vorbis or MP3 file
    #[arg(value_name = "IN")]
    input: PathBuf,
    #[command(flatten)]
    destination: Destination,
    /// A chain file to run it through; without one it is only decoded
    #[arg(long, value_name = "CHAIN.toml")]
    chain: Option<PathBuf>,
    #[command(flatten)]
    tail: TailLimit,
}

pub(crate) fn run(
    Arguments { input, destination, chain, tail }: &Arguments,
) -> Result<(), Failure> {
    let chain = chain.as_deref().map(ChainFile::read).transpose()?;
    destination.check(&[input])?;
    destination.check(&chain.as_ref().map(ChainFile::inputs).unwrap_or_default())?;
    let file = AudioFile::open(input)?;
    file.warning().iter().for_each(report::warn);
    let (sample_rate, channels) = (file.sample_rate(), file.channels());
    let channel_mask = match channels {
        1 => 0x4,
        2 => 0x3,
        _ => 0,
    };
    let rate = f64::from(sample_rate);
    let chain = chain.map(|chain| chain.build(rate, channels)).transpose()?;
    let (latency, tail_frames) = chain.as_ref().map_or((0, 0), |chain| {
        let latency = chain.latency_samples();
        (latency as u64, tail.frames(chain.tail_samples(), latency, sample_rate, input))
    });
    let mut player = chain.map(|chain| ChainPlayer::new(chain, rate, channels));
    let mut stream = file.stream(sample_rate, 0..channels, false)?;
    let mut buffers = vec![vec![0.0; PIECE_FRAMES]; channels];
    let frames = file.frames_at(sample_rate) + tail_frames;
    let mut time = 0;
    destination.write(Shape { sample_rate, channels, channel_mask, frames }, |sink, wanted| {
        let early = latency.saturating_sub(time);
        let length = (early + wanted).min(PIECE_FRAMES as u64) as usize;
        stream.read(&mut buffers, 0..length)?;
        let mut piece: Vec<_> = buffers.iter_mut().map(|buffer| &mut buffer[..length]).collect();
        if let Some(player) = &mut player {
            let transport = Transport::default().after(time as f64 / rate);
            player.process(&mut piece, &Context::new(transport, &[]));
        }
        time += length as u64;
        sink.write(&piece.iter().map(|it| &it[length.min(early as usize)..]).collect::<Vec<_>>())
    })
}
