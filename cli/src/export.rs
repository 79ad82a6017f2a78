//! `periphon export`: a scene file to an ADM file.

use std::path::PathBuf;

use periphon_engine::processing::{Planner, StageSettings};
use periphon_engine::{Engine, EngineSize, Rig};
use periphon_formats::Library;
use periphon_formats::adm::Export;
use periphon_formats::scene::{Overrides, SceneFile, Score};

use crate::output::{Destination, Shape};
use crate::playback::Playback;
use crate::report::{self, Failure};
use crate::tail::{TailLimit, check_that_it_ends};

const BLOCK_FRAMES: usize = 1024;

#[derive(Debug, clap::Args)]
// Many ADM readers take only integers.
#[command(mut_arg("bits", |bits| bits.default_value("24")))]
pub(crate) struct Arguments {
    /// The scene file
    scene: PathBuf,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    tail: TailLimit,
}

pub(crate) fn run(Arguments { scene, destination, tail }: &Arguments) -> Result<(), Failure> {
    let (file, overrides) = (SceneFile::read(scene)?, Overrides::default());
    destination.check(&file.inputs(&overrides))?;
    let score = Score::new(&file)?;
    check_that_it_ends(&file, &score)?;
    let export = Export::new(scene, &file, &score)?;
    score.warnings().iter().chain(&export.losses()).for_each(report::warn);

    let stems = export.stems()?;
    let settings = stems.rig_settings(&overrides)?;
    let (sample_rate, tracks) = (file.scene().sample_rate, score.objects());
    let size = EngineSize::new(sample_rate.into(), tracks, tracks);
    let rig = Rig::new(&settings, size).map_err(|error| file.error_at("object", error))?;
    let (mut engine, files) = (Engine::new(size, rig), Library::in_folder(""));
    let chains = file.object_chains(&score, &files);
    let patch = Planner::new(size).plan(&chains, &settings, &StageSettings::default(), &files);
    _ = engine.patch(patch.map_err(|error| file.error_at("object", error))?);
    let frames = tail.scene_frames((scene, &file), &score, &engine);

    let (stems, all) = (Score::new(&stems)?, Vec::from_iter(0..tracks));
    let threads = crate::threads::one_a_core();
    let mut playback = Playback::new(&stems, engine, size, BLOCK_FRAMES, threads);
    let shape = Shape { sample_rate, channels: tracks, channel_mask: 0, frames };
    destination.write_with_chunks(shape, &export.chunks(frames)?, |sink, wanted| {
        sink.write(&playback.advance(wanted, &all)?)
    })
}
