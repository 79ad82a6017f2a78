//! `periphon render` for ADM files.

use std::ops::Range;
use std::path::Path;

use periphon_engine::processing::Planner;
use periphon_engine::{Controls, Driver, Engine, EngineSize, Rig};
use periphon_formats::adm::{Mixer, Programme, Selection};
use periphon_formats::audio::AudioFile;
use periphon_formats::scene::{Overrides, SceneFile, Score};
use periphon_formats::{FileError, chain, layout};

use crate::channels::ChannelList;
use crate::output::{Destination, Shape};
use crate::report::{self, Failure};
use crate::tail::TailLimit;

/// Small enough for every track and feed to stay in the cache.
const BATCH_FRAMES: usize = 2048;

/// What to play of an ADM file.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "ADM files")]
pub(crate) struct Choice {
    /// The programme to play, by ID or name [default: the lowest ID]
    #[arg(long, value_name = "ID")]
    programme: Option<String>,
    /// Play this object, by ID or name, in place of the default of its complementary group
    #[arg(long, value_name = "ID")]
    complementary: Vec<String>,
}

impl Choice {
    /// Refuses a choice where there is nothing to choose.
    pub(crate) fn check_is_empty(&self, scene: &Path) -> Result<(), FileError> {
        if self.programme.is_none() && self.complementary.is_empty() {
            return Ok(());
        }
        let cause = "`--programme` and `--complementary` are for ADM files, and this is a scene";
        Err(FileError::new(scene, cause).with_remedy("leave them out"))
    }
}

/// Whether a file begins as WAV, RF64 and BW64 files do.
pub(crate) fn is_wave(path: &Path) -> bool {
    use std::io::Read;
    let mut start = [0; 12];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start.ends_with(b"WAVE")
}

pub(crate) fn render(
    path: &Path,
    choice: Choice,
    overrides: &Overrides,
    (destination, speakers, tail): (&Destination, Option<ChannelList>, &TailLimit),
) -> Result<(), Failure> {
    let mut selection = Selection::default();
    (selection.programme, selection.objects) = (choice.programme, choice.complementary);
    let programme = Programme::read(path, AudioFile::open(path)?, &selection)?;
    programme.warnings().iter().for_each(report::warn);
    let sample_rate = programme.audio().sample_rate();
    // The output is that of a scene which says nothing else.
    let empty = SceneFile::decode(path, format!("sample_rate = {sample_rate}").as_bytes())?;
    destination.check(&empty.inputs(overrides))?;
    let mut settings = empty.rig_settings(overrides)?;
    for speaker in settings.layout.speakers() {
        destination.check(&chain::files(&speaker.chain))?;
    }
    crate::overrides::warn_of_unused_hrtf(overrides, &settings);
    let mut mixer = Mixer::new(&programme, &mut settings)?;
    mixer.omissions().iter().for_each(|cause| report::warn(&FileError::new(path, cause)));

    let (objects, channels) = (mixer.controls().len(), settings.channels());
    let size = EngineSize::new(sample_rate.into(), objects, channels);
    let chosen = speakers.map_or(Ok((0..channels).collect()), |list| list.indices(channels))?;
    let rig = Rig::new(&settings, size).map_err(|error| {
        Failure::new(error, "leave out `--renderer` to get one that suits the layout")
    })?;
    let mut engine = Engine::new(size, rig);
    let score = Score::for_rig(&empty, &settings)?;
    _ = engine.patch(empty.patch(&score, (&settings, overrides), &mut Planner::new(size))?);
    let frames = programme.audio().frames_at(sample_rate)
        + tail.frames(engine.tail_samples(), engine.latency_samples(), sample_rate, path);
    let channel_mask = layout::channel_mask(&settings.output_layout(), &chosen);

    let mut early = engine.latency_samples() + mixer.latency_samples();
    let mut outputs = vec![vec![0.0; BATCH_FRAMES]; channels];
    let shape = Shape { sample_rate, channels: chosen.len(), channel_mask, frames };
    destination.write(shape, |sink, wanted| {
        let frames = (wanted + early as u64).min(BATCH_FRAMES as u64) as usize;
        mixer.advance(frames)?;
        engine.process(frames, &mut Batch { mixer: &mixer, outputs: &mut outputs });
        let heard = early.min(frames)..frames;
        early -= heard.start;
        sink.write(&chosen.iter().map(|&it| &outputs[it][heard.clone()]).collect::<Vec<_>>())
    })
}

struct Batch<'a> {
    mixer: &'a Mixer<'a>,
    outputs: &'a mut [Vec<f32>],
}

impl Driver for Batch<'_> {
    fn control(&mut self, _: u64, controls: &mut Controls) {
        controls.objects.copy_from_slice(self.mixer.controls());
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        Some(&self.mixer.feeds()[object][frames])
    }

    fn output(&mut self, channel: usize, frames: Range<usize>, samples: &[f32]) {
        self.outputs[channel][frames].copy_from_slice(samples);
    }
}
