//! `periphon process`: an audio or MIDI file, through a chain, to a WAV file.

use std::path::PathBuf;

use periphon_engine::chain::ChainPlayer;
use periphon_engine::processor::{Context, Transport};
use periphon_formats::audio::AudioFile;
use periphon_formats::chain::ChainFile;
use periphon_formats::midi;

use crate::output::{Destination, Shape};
use crate::report::{self, Failure};
use crate::song::{self, SongOptions};
use crate::tail::TailLimit;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// A WAV, AIFF, FLAC, Ogg Vorbis, MP3 or MIDI file
    #[arg(value_name = "IN")]
    input: PathBuf,
    #[command(flatten)]
    destination: Destination,
    /// A chain file to run it through; without one audio is only decoded, and the default synth plays MIDI
    #[arg(long, value_name = "CHAIN.toml")]
    chain: Option<PathBuf>,
    #[command(flatten)]
    tail: TailLimit,
    #[command(flatten)]
    song: SongOptions,
}

pub(crate) fn run(
    Arguments { input, destination, chain, tail, song }: &Arguments,
) -> Result<(), Failure> {
    let chain = chain.as_deref().map(ChainFile::read).transpose()?;
    destination.check(&[input])?;
    destination.check(&chain.as_ref().map(ChainFile::inputs).unwrap_or_default())?;
    if midi::is_midi(input) {
        return song::run(input, chain.as_ref(), song, tail, destination);
    }
    let file = AudioFile::open(input)?;
    song.check_unused(input)?;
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
    let frames = file.frames_at(sample_rate) + tail_frames;
    let shape = Shape { sample_rate, channels, channel_mask, frames };
    destination.write_in_pieces(shape, latency, |buffers, time, length| {
        stream.read(buffers, 0..length)?;
        if let Some(player) = &mut player {
            let mut piece: Vec<_> = buffers.iter_mut().map(|it| &mut it[..length]).collect();
            let transport = Transport::default().after(time as f64 / rate);
            player.process(&mut piece, &Context::new(transport, &[]));
        }
        Ok(())
    })
}
