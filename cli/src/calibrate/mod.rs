//! `periphon calibrate`: measures each speaker from the seat, and proposes its chain.

mod chart;
mod measure;
mod propose;
mod sweep;

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use periphon_dsp::kernels::peak;
use periphon_dsp::units::gain_from_db;
use periphon_engine::chain::Entry;
use periphon_engine::{Layout, LayoutKind, Role, Speaker};
use periphon_formats::audio::AudioFile;
use periphon_formats::{FileError, layout};

use self::sweep::Sweep;
use crate::numbers;
use crate::output::{Destination, Shape};
use crate::report::{self, Failure};

/// The sweep reaches 21 kHz.
const LOWEST_RATE: u32 = 44_100;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Write the file to play: a sweep on each speaker in turn
    Sweep(SweepArguments),
    /// Propose delay, trim, polarity and EQ from a recording of that file at the seat
    #[command(alias = "analyse")]
    Analyze(AnalyzeArguments),
}

/// What both steps must agree on.
#[derive(Debug, clap::Args)]
struct Setup {
    /// A built-in layout or a layout file
    layout: String,
    /// The length of each sweep; twice as long gains 3 dB over the noise
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..=30))]
    seconds: u32,
}

#[derive(Debug, clap::Args)]
pub(crate) struct SweepArguments {
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    destination: Destination,
    /// The peak level, in dBFS
    #[arg(long, value_name = "DB", default_value_t = -20, allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(i32).range(-80..=0))]
    level: i32,
    /// The sample rate, in hertz
    #[arg(long, default_value_t = 48_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(i64::from(LOWEST_RATE)..=192_000))]
    rate: u32,
}

#[derive(Debug, clap::Args)]
pub(crate) struct AnalyzeArguments {
    #[command(flatten)]
    setup: Setup,
    /// What a microphone at the seat heard; it may start at any time before the first sweep
    recording: PathBuf,
    /// The layout file to write, with a chain for each speaker
    #[arg(short, long, value_name = "OUT.toml")]
    output: PathBuf,
    /// Draw each speaker's response before and after
    #[arg(long, value_name = "FILE.png", value_parser = crate::plot::path)]
    plot: Option<PathBuf>,
    /// The microphone's channel, if the recording has several
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    channel: Option<usize>,
    /// The most EQ bells for one speaker
    #[arg(long, value_name = "N", default_value_t = 4)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(0..=16))]
    bells: usize,
}

pub(crate) fn run(command: &Command) -> Result<(), Failure> {
    match command {
        Command::Sweep(arguments) => write_sweeps(arguments),
        Command::Analyze(arguments) => analyze(arguments),
    }
}

fn is_sub(speaker: &Speaker) -> bool {
    matches!(speaker.role, Role::Sub | Role::Lfe)
}

impl Setup {
    fn open(&self) -> Result<(Layout, Sweep), Failure> {
        let layout = crate::layout::open(&[&self.layout])?;
        if layout.kind() != LayoutKind::Speakers {
            let cause = format!("`{}` is not a set of loudspeakers", layout.name());
            return Err(Failure::new(cause, "name the layout of the room"));
        }
        Ok((layout, Sweep { seconds: self.seconds.into() }))
    }
}

fn write_sweeps(arguments: &SweepArguments) -> Result<(), Failure> {
    let SweepArguments { setup, destination, level, rate } = arguments;
    destination.check(&[&setup.layout])?;
    let (layout, sweep) = setup.open()?;
    let (turns, channels) = (sweep::turns(&layout), layout.channels());
    let (sample_rate, gain) = (f64::from(*rate), gain_from_db((*level).into()));
    let frames = (sweep.start_seconds(turns.len()) * sample_rate) as u64;
    let channel_mask = layout::channel_mask(&layout, &(0..channels).collect::<Vec<_>>());
    let shape = Shape { sample_rate: *rate, channels, channel_mask, frames };
    destination.write_in_pieces(shape, 0, |buffers, first_frame, length| {
        buffers.iter_mut().for_each(|buffer| buffer.fill(0.0));
        for (index, frame) in (first_frame..).take(length).enumerate() {
            let time = frame as f64 / sample_rate;
            let turn = (time / sweep.period_seconds()) as usize;
            if let Some(speaker) = turns.get(turn) {
                let sample = gain * sweep.at(time - sweep.start_seconds(turn));
                buffers[speaker.channel - 1][index] = sample as f32;
            }
        }
        Ok(())
    })
}

fn read_recording(path: &Path, channel: Option<usize>) -> Result<(Vec<f32>, f64), FileError> {
    let fail = |cause: String, remedy| FileError::new(path, cause).with_remedy(remedy);
    let file = AudioFile::open(path)?;
    file.warning().iter().for_each(report::warn);
    let (sample_rate, channels) = (file.sample_rate(), file.channels());
    let Some(channel) = channel.or((channels == 1).then_some(1)).filter(|&it| it <= channels)
    else {
        let cause = format!("it has {}", numbers::channels(channels));
        return Err(fail(cause, "name the microphone's, as in `--channel 1`"));
    };
    if sample_rate < LOWEST_RATE {
        return Err(fail(format!("its rate is {sample_rate} Hz"), "record at 44100 Hz or more"));
    }
    let frames = file.frames_at(sample_rate) as usize;
    let mut buffers = [vec![0.0; frames]];
    file.stream(sample_rate, channel - 1..channel, false)?.read(&mut buffers, 0..frames)?;
    let [samples] = buffers;
    if (0.999..=1.0).contains(&peak(&samples)) {
        report::warn(&fail(
            "it reaches full scale, and may be clipped".into(),
            "record it quieter",
        ));
    }
    Ok((samples, sample_rate.into()))
}

fn analyze(arguments: &AnalyzeArguments) -> Result<(), Failure> {
    let AnalyzeArguments { setup, recording, output, plot, channel, bells } = arguments;
    crate::output::check_is_no_input(output, &[recording, Path::new(&setup.layout)])?;
    let (layout, sweep) = setup.open()?;
    let (samples, sample_rate) = read_recording(recording, *channel)?;
    let turns = sweep::turns(&layout);
    let measurements = measure::measure((recording, &samples), sample_rate, sweep, &turns)?;
    let proposals = propose::propose(&turns, &measurements, *bells);

    let (mut speakers, mut replaced) = (layout.speakers().to_vec(), 0);
    report::note("channel  name           delay       trim  polarity  bells  above noise");
    for ((speaker, proposal), found) in speakers.iter_mut().zip(&proposals).zip(&measurements) {
        // These protect the speaker, and no measurement replaces them.
        let protects =
            |it: &Entry| matches!(it, Entry::Highpass(_) | Entry::Lowpass(_) | Entry::Limiter(_));
        let (kept, old): (Vec<_>, Vec<_>) = speaker.chain.drain(..).partition(protects);
        speaker.chain = [proposal.entries(), kept].concat();
        replaced += old.len();
        report::note(&format!(
            "{:>7}  {:<10} {:>6.3} ms  {:>6.2} dB  {:<8}  {:>5}  {:>8.0} dB",
            speaker.channel,
            speaker.name,
            proposal.delay_ms,
            proposal.trim_db,
            if proposal.flips { "flipped" } else { "kept" },
            proposal.bells.len(),
            found.signal_to_noise_db,
        ));
    }
    if replaced > 0 {
        let cause = format!("the proposal replaces {replaced} of the entries in its chains");
        let remedy = "only passes and limiters are kept; copy over any other that you need";
        report::warn(&FileError::new(&setup.layout, cause).with_remedy(remedy));
    }
    let calibrated = Layout::new(layout.name(), speakers);
    let calibrated = calibrated.map_err(|error| FileError::new(&setup.layout, error))?;
    crate::layout::save(&calibrated, output)?;
    plot.iter().try_for_each(|path| chart::draw(path, &turns, &proposals))?;
    report::note(&format!("Wrote {}", output.display()));
    Ok(())
}
