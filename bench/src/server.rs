//! What sounds cost a server. Each plays its own stretch of a minute of noise, from its own direction.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use periphon_control::{Argument, Message};
use periphon_server::{Backend, Server, Settings};

use crate::files::write_wav;
use crate::timing::Timing;
use crate::{BLOCK, RATE, heading};

const SECONDS: usize = 60;

fn time(folder: &Path, layout: &str, sounds: i32) -> Result<Timing> {
    fs::write(folder.join("scene.toml"), format!("output.layout = '{layout}'"))?;
    let mut settings = Settings::new(folder.join("scene.toml"));
    (settings.backend, settings.packs) = (Some(Backend::Manual), vec![folder.join("kit")]);
    let (server, mut random) = (Server::start(settings)?, fastrand::Rng::with_seed(1));
    for name in 0..sounds {
        let place = [360.0 * random.f32(), 0.0, 1.0].map(Argument::from);
        let offset = Argument::from(SECONDS as f32 * random.f32());
        let words = [name.into(), "kit/noise".into(), "loop".into(), "offset".into(), offset];
        let arguments = [&words[..], &["aed".into()], &place].concat();
        server.request(&Message::new("/periphon/sound/play", arguments).encode());
    }
    let mut outputs = vec![vec![0.0; BLOCK]; server.outputs()];
    let timing = Timing::of(|| server.render(&[], &mut outputs));
    ensure!(server.status().voices == sounds as usize, "not every sound plays");
    Ok(timing)
}

pub(crate) fn run() -> Result<()> {
    heading(&["Server", "Load", "Worst block"]);
    let folder = tempfile::tempdir()?;
    fs::create_dir(folder.path().join("kit"))?;
    write_wav(&folder.path().join("kit/noise.wav"), 1, SECONDS * RATE as usize)?;
    for (layout, sounds) in [("stereo", 0), ("stereo", 8000), ("7.1.4", 8000)] {
        println!(
            "| {sounds} sounds to {layout} | {} |",
            time(folder.path(), layout, sounds)?.cells()
        );
    }
    Ok(())
}
