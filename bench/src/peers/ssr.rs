//! The SoundScape Renderer with still sources, on a JACK server of its own with no sound card.

use std::fs;
use std::path::Path;
use std::process::{self, Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use periphon_engine::Position;
use periphon_formats::audio::{AudioFile, WavWriter};

use crate::timing::cpu_seconds;
use crate::{BLOCK, OBJECTS, RATE};

const DATA: &str = "/usr/share/ssr";
const RING: &str = r#"<asdf><reproduction_setup><circular_array number="64"><first>
<position x="1.5" y="0"/><orientation azimuth="180"/></first></circular_array></reproduction_setup></asdf>"#;

/// A process that is asked to end when this is dropped.
struct Running(Child);

impl Running {
    fn start(line: &str, folder: &Path) -> Result<Self> {
        let (program, arguments) = line.split_once(' ').unwrap_or((line, ""));
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(folder);
        command.env("JACK_DEFAULT_SERVER", format!("bench{}", process::id()));
        command.envs([("JACK_NO_AUDIO_RESERVATION", "1"), ("JACK_NO_START_SERVER", "1")]);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Ok(Self(command.spawn().with_context(|| format!("{program} does not start"))?))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Killed outright, JACK would leave its shared memory behind.
        _ = Command::new("kill").arg(self.0.id().to_string()).status();
        sleep(Duration::from_millis(500));
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// `renderer` is `wfs` or `binaural`, which gets 256 taps. What it needs for one source is taken
/// for the cost of JACK, and left out.
pub(crate) fn load(renderer: &str) -> Result<f64> {
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    fs::write(folder.join("ring.asd"), RING)?;
    let hrirs = AudioFile::open(&Path::new(DATA).join("default_hrirs.wav"))?.decode(RATE as u32)?;
    let mut writer = WavWriter::create(&folder.join("hrirs.wav"), RATE as u32, hrirs.len(), 0)?;
    writer.write(&hrirs.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
    writer.finish()?;
    let _jack =
        Running::start(&format!("jackd --no-realtime -d dummy -r {RATE} -p {BLOCK}"), folder)?;
    sleep(Duration::from_secs(1));
    let (one, all) = (with_sources(renderer, 1, folder)?, with_sources(renderer, OBJECTS, folder)?);
    Ok((all - one) * OBJECTS as f64 / (OBJECTS - 1) as f64)
}

fn with_sources(renderer: &str, count: usize, folder: &Path) -> Result<f64> {
    let source = |index: usize| {
        let at = Position::polar(360.0 * index as f64 / count as f64, 0.0, 3.0).point();
        format!(r#"<source><port>1</port><position x="{:.4}" y="{:.4}"/></source>"#, at.x, at.y)
    };
    let sources: String = (0..count).map(source).collect();
    fs::write(
        folder.join("scene.asd"),
        format!("<asdf><scene_setup>{sources}</scene_setup></asdf>"),
    )?;
    let line = format!(
        "ssr-{renderer}.nox --threads=1 --no-ip-server --no-websocket-server --setup=ring.asd \
         --prefilter={DATA}/impulse_responses/wfs_prefilters/wfs_prefilter_100_1800_{RATE}.wav \
         --hrirs=hrirs.wav --hrir-size=256 scene.asd"
    );
    let mut ssr = Running::start(&line, folder)?;
    // It adds its sources one by one.
    sleep(Duration::from_secs_f64(2.0 + 0.05 * count as f64));
    let (before, start) = (cpu_seconds(ssr.0.id())?, Instant::now());
    sleep(Duration::from_secs(3));
    ensure!(ssr.0.try_wait()?.is_none(), "ssr-{renderer}.nox ended early");
    Ok((cpu_seconds(ssr.0.id())? - before) / start.elapsed().as_secs_f64())
}
