//! `periphon render`: a scene file or an ADM file to a WAV file.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use periphon_engine::processing::Planner;
use periphon_engine::{Engine, EngineSize, Rig};
use periphon_formats::scene::{Overrides, SceneFile, Score};
use periphon_formats::{chain, layout};

use crate::channels::ChannelList;
use crate::output::{Destination, Shape};
use crate::overrides::{self, warn_of_unused_hrtf};
use crate::playback::Playback;
use crate::report::{self, Failure};
use crate::tail::{TailLimit, check_that_it_ends};
use crate::{adm, threads};

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The scene file, or an ADM file
    scene: PathBuf,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    overrides: overrides::Arguments,
    /// Write only these channels, as in 1-8 or 1,2,5-6
    #[arg(long, value_name = "CHANNELS")]
    speakers: Option<ChannelList>,
    /// The frames that the engine gets at a time; the output does not depend on it
    #[arg(long, value_name = "N", default_value_t = 128)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=65_536))]
    block: usize,
    /// The threads that do the work; the output does not depend on it [default: one a core]
    #[arg(long, value_name = "N", value_parser = threads::parser())]
    threads: Option<usize>,
    #[command(flatten)]
    tail: TailLimit,
    #[command(flatten)]
    adm: adm::Choice,
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments { scene, destination, overrides, speakers, block, threads, tail, adm } =
        arguments;
    let overrides = Overrides::from(overrides);
    if adm::is_wave(&scene) {
        return adm::render(&scene, adm, &overrides, (&destination, speakers, &tail));
    }
    adm.check_is_empty(&scene)?;
    let file = SceneFile::read(&scene)?;
    destination.check(&file.inputs(&overrides))?;
    let mut settings = file.rig_settings(&overrides)?;
    let score = Score::for_rig(&file, &settings)?;
    check_that_it_ends(&file, &score)?;
    for speaker in settings.layout.speakers() {
        destination.check(&chain::files(&speaker.chain))?;
    }
    score.warnings().iter().for_each(report::warn);
    if let Some(index) = score.sounds().iter().position(|sound| sound.input.is_some()) {
        let silent = file.error_at(&format!("object.{index}.input"), "live inputs are silent here");
        report::warn(&silent.with_remedy("play the scene with `periphon serve`"));
    }
    warn_of_unused_hrtf(&overrides, &settings);

    let (sample_rate, channels) = (file.scene().sample_rate, settings.channels());
    let size = EngineSize::new(sample_rate.into(), score.objects(), channels);
    let chosen = speakers.map(|list| list.indices(channels)).transpose()?;
    // Subwoofers play the bass of every main speaker, chosen or not.
    settings.wanted_channels = chosen.clone().filter(|_| !file.stage_settings().bass.enabled);
    let chosen = chosen.unwrap_or_else(|| (0..channels).collect());
    let threads = threads.unwrap_or_else(threads::one_a_core);
    settings.crew = threads::offline_crew(threads)?;
    let rig = Rig::new(&settings, size).map_err(|error| match overrides.renderer {
        Some(_) => Failure::new(error, "leave out `--renderer` to get one that suits the layout"),
        None => file.error_at("output.renderer", error).into(),
    })?;
    let mut engine = Engine::new(size, rig);
    // A new engine takes any patch, at once.
    _ = engine.patch(file.patch(&score, (&settings, &overrides), &mut Planner::new(size))?);
    let frames = tail.scene_frames((&scene, &file), &score, &engine);
    let outputs = settings.output_layout();
    let channel_mask = layout::channel_mask(&outputs, &chosen);

    let mut playback = Playback::new(&score, engine, size, block, threads);
    let shape = Shape { sample_rate, channels: chosen.len(), channel_mask, frames };
    destination.write(shape, |sink, wanted| sink.write(&playback.advance(wanted, &chosen)?))
}
