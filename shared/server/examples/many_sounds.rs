//! What sounds cost a server: `many_sounds [LAYOUT] [SOUNDS]`, by default 8,000 to stereo.
//!
//! Each plays its own stretch of a minute of noise, from its own direction. Blocks have 128 frames.

use std::error::Error;
use std::time::Instant;

use periphon_control::{Argument, Message};
use periphon_formats::audio::WavWriter;
use periphon_server::{Backend, Server, Settings};

const RATE: u32 = 48_000;
const BLOCK: usize = 128;

fn main() -> Result<(), Box<dyn Error>> {
    let layout = std::env::args().nth(1).unwrap_or("stereo".into());
    let sounds: i32 = std::env::args().nth(2).map_or(Ok(8000), |it| it.parse())?;
    let (folder, mut random) = (tempfile::tempdir()?, fastrand::Rng::with_seed(1));
    let (scene, pack) = (folder.path().join("scene.toml"), folder.path().join("kit"));
    std::fs::write(&scene, format!("output.layout = '{layout}'"))?;
    std::fs::create_dir(&pack)?;
    let mut writer = WavWriter::create(&pack.join("noise.wav"), RATE, 1, 0)?;
    writer.write(&[&(0..60 * RATE).map(|_| random.f32() - 0.5).collect::<Vec<_>>()])?;
    writer.finish()?;
    let mut settings = Settings::new(scene);
    (settings.backend, settings.packs) = (Some(Backend::Manual), vec![pack]);
    let server = Server::start(settings)?;

    let mut outputs = vec![vec![0.0; BLOCK]; server.outputs()];
    let mut measure = || {
        let block = |_| {
            let began = Instant::now();
            server.render(&[], &mut outputs);
            began.elapsed().as_secs_f64() * f64::from(RATE) / BLOCK as f64
        };
        let mut loads: Vec<f64> = (0..2000).map(block).collect();
        loads.sort_by(f64::total_cmp);
        100.0 * loads[loads.len() / 2]
    };
    println!("idle: {:.2}% of a core in the median block", measure());
    for name in 0..sounds {
        let place = [360.0 * random.f32(), 0.0, 1.0].map(Argument::from);
        let offset = Argument::from(60.0 * random.f32());
        let words = [name.into(), "kit/noise".into(), "loop".into(), "offset".into(), offset];
        let arguments = [&words[..], &["aed".into()], &place].concat();
        server.request(&Message::new("/periphon/sound/play", arguments).encode());
    }
    let (load, voices) = (measure(), server.status().voices);
    let nanoseconds = load * 1e7 / f64::from(RATE) / voices as f64;
    println!("{voices} sounds: {load:.1}%, or {nanoseconds:.2} ns for each sound and sample");
    Ok(())
}
