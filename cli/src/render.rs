//! `periphon render`: a scene file or an ADM file to a WAV file.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use periphon_engine::processing::Planner;
use periphon_engine::{Engine, EngineSize, Renderer, Rig, RigSettings};
use periphon_formats::scene::{Overrides, SceneFile, Score};
use periphon_formats::{FileError, chain, layout};

use crate::channels::ChannelList;
use crate::output::{Destination, Shape};
use crate::playback::Playback;
use crate::report::{self, Failure};
use crate::tail::TailLimit;
use crate::{adm, threads};

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The scene file, or an ADM file
    scene: PathBuf,
    #[command(flatten)]
    destination: Destination,
    /// A built-in layout or a layout file, in place of the scene's
    #[arg(long)]
    layout: Option<String>,
    /// The renderer, in place of the scene's
    #[arg(long, ignore_case = true, value_parser = renderer_parser())]
    renderer: Option<Renderer>,
    /// A SOFA file for headphones, in place of the scene's
    #[arg(long, value_name = "FILE.sofa")]
    hrtf: Option<PathBuf>,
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

pub(crate) fn renderer_parser() -> impl TypedValueParser<Value = Renderer> {
    PossibleValuesParser::new(Renderer::ALL.iter().map(|renderer| renderer.name()))
        .try_map(|name| Renderer::from_name(&name).ok_or("there is no such renderer"))
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments {
        scene,
        destination,
        layout,
        renderer,
        hrtf,
        speakers,
        block,
        threads,
        tail,
        adm,
    } = arguments;
    let mut overrides = Overrides::default();
    (overrides.layout, overrides.renderer, overrides.hrtf) = (layout, renderer, hrtf);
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
    let rig = Rig::new(&settings, size).map_err(|error| match renderer {
        Some(_) => Failure::new(error, "leave out `--renderer` to get one that suits the layout"),
        None => file.error_at("output.renderer", error).into(),
    })?;
    let mut engine = Engine::new(size, rig);
    // A new engine takes any patch, at once.
    _ = engine.patch(file.patch(&score, (&settings, &overrides), &mut Planner::new(size))?);
    let tail_frames = match file.scene().duration {
        Some(_) => 0,
        None => tail.frames(engine.tail_samples(), engine.latency_samples(), sample_rate, &scene),
    };
    let frames = score.frames(tail_frames).unwrap_or(0);
    let outputs = settings.output_layout();
    let channel_mask = layout::channel_mask(&outputs, &chosen);

    let mut playback = Playback::new(&score, engine, size, block, threads);
    let shape = Shape { sample_rate, channels: chosen.len(), channel_mask, frames };
    destination.write(shape, |sink, wanted| sink.write(&playback.advance(wanted, &chosen)?))
}

pub(crate) fn warn_of_unused_hrtf(overrides: &Overrides, settings: &RigSettings) {
    if let Some(hrtf) = overrides.hrtf.as_ref().filter(|_| !settings.needs_hrtf()) {
        let unused = FileError::new(hrtf, "the HRTF is not used, as the output is not binaural");
        report::warn(&unused.with_remedy("add `--layout headphones`"));
    }
}

pub(crate) fn check_that_it_ends(file: &SceneFile, score: &Score) -> Result<(), FileError> {
    if score.sounds().is_empty() {
        let error = file.error_at("object", "the scene has no sounds");
        return Err(error.with_remedy("add an [[object]] with a `file`"));
    }
    if score.frames(0).is_none() {
        let error = file.error_at("object.0.loop", "every sound loops, so the scene never ends");
        return Err(error.with_remedy("put `duration = 10` on the first line, or give an `end`"));
    }
    Ok(())
}
