//! `periphon process` for a MIDI file: through a synth and the effects after it.

use std::path::Path;

use periphon_engine::chain::{Chain, ChainPlayer, Entry};
use periphon_engine::processor::{Context, Format};
use periphon_formats::chain::ChainFile;
use periphon_formats::midi::Song;
use periphon_formats::{FileError, Library, layout};

use crate::channels::ChannelList;
use crate::output::{Destination, Shape};
use crate::report::{self, Failure};
use crate::tail::TailLimit;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "For a MIDI file")]
pub(crate) struct SongOptions {
    /// A built-in layout such as headphones or 7.1.4, or a layout file [default: stereo]
    #[arg(long)]
    layout: Option<String>,
    /// In hertz [default: 48000]
    #[arg(long, value_name = "HZ", value_parser = clap::value_parser!(u32).range(8_000..=384_000))]
    sample_rate: Option<u32>,
    /// Play only these MIDI channels, as in 1-9,11-16
    #[arg(long, value_name = "CHANNELS")]
    midi_channels: Option<ChannelList>,
}

impl SongOptions {
    /// Refuses them for `input`, which is no MIDI file.
    pub(crate) fn check_unused(&self, input: &Path) -> Result<(), FileError> {
        if self.layout.is_none() && self.sample_rate.is_none() && self.midi_channels.is_none() {
            return Ok(());
        }
        Err(FileError::new(input, "an audio file keeps its own channels and rate")
            .with_remedy("`--layout`, `--sample-rate` and `--midi-channels` are for MIDI files"))
    }
}

/// Without a chain, the default synth plays.
pub(crate) fn run(
    input: &Path,
    chain: Option<&ChainFile>,
    options: &SongOptions,
    tail: &TailLimit,
    destination: &Destination,
) -> Result<(), Failure> {
    let song = Song::read(input)?;
    song.warning().into_iter().for_each(report::warn);
    let layout_name = options.layout.as_deref().unwrap_or("stereo");
    let layout = crate::layout::open(&[layout_name])?;
    destination.check(&[layout_name])?;
    if layout.speakers().iter().any(|speaker| !speaker.chain.is_empty()) {
        let unused = FileError::new(layout_name, "the speakers' own chains are not applied");
        report::warn(&unused.with_remedy("they are for `periphon render` and `periphon serve`"));
    }
    let (sample_rate, channels) = (options.sample_rate.unwrap_or(48_000), layout.channels());
    let (rate, files) = (f64::from(sample_rate), Library::in_folder(""));
    let mut format = Format::new(rate, channels, &files);
    format.layout = Some(&layout);
    let chain = match chain {
        Some(file) if file.entries().iter().any(|it| matches!(it, Entry::Synth(_))) => {
            file.build_for(&format)?
        }
        Some(_) => {
            let remedy = "begin it with a [[chain]] that has `type = \"synth\"`";
            return Err(Failure::new("the chain has no synth to play the MIDI file", remedy));
        }
        None => Chain::new(&[Entry::Synth(Default::default())], &format)
            .map_err(|error| FileError::new(layout_name, error))?,
    };

    let wanted = options.midi_channels.as_ref().map(|list| list.indices(16)).transpose();
    let wanted =
        wanted.map_err(|_| Failure::new("MIDI has 16 channels", "count them from 1 to 16"))?;
    let events =
        song.events(rate, |it| wanted.as_ref().is_none_or(|list| list.contains(&it.into())));
    let latency = chain.latency_samples();
    let frames = (song.seconds() * rate).round() as u64
        + tail.frames(chain.tail_samples(), latency, sample_rate, input);
    let channel_mask = layout::channel_mask(&layout, &(0..channels).collect::<Vec<_>>());
    let mut player = ChainPlayer::new(chain, rate, channels);
    let shape = Shape { sample_rate, channels, channel_mask, frames };
    destination.write_in_pieces(shape, latency as u64, |buffers, time, length| {
        let (first, mut done) = (time as usize, 0);
        while done < length {
            let (transport, change) = song.transport(first + done, rate);
            let end = change.map_or(length, |frame| length.min(frame - first));
            let [from, to] = [done, end].map(|it| events.partition_point(|e| e.frame < first + it));
            let mut context = Context::new(transport, &events[from..to]);
            context.first_frame = first + done;
            let mut piece: Vec<_> = buffers.iter_mut().map(|it| &mut it[done..end]).collect();
            piece.iter_mut().for_each(|samples| samples.fill(0.0));
            player.process(&mut piece, &context);
            done = end;
        }
        Ok(())
    })
}
