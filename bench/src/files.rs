//! Reading files, and `periphon render` as a whole.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result, ensure};
use periphon_dsp::sphere::even_directions;
use periphon_engine::{Hrirs, Hrtf, HrtfOptions, Measurement};
use periphon_formats::sofa;

use crate::timing::megabytes;
use crate::{RATE, heading, noise};

pub(crate) fn write_wav(path: &Path, channels: u16, frames: usize) -> Result<()> {
    let sample_format = hound::SampleFormat::Float;
    let format =
        hound::WavSpec { channels, sample_rate: RATE as u32, bits_per_sample: 32, sample_format };
    let mut writer = hound::WavWriter::create(path, format)?;
    noise(frames * usize::from(channels)).into_iter().try_for_each(|it| writer.write_sample(it))?;
    Ok(writer.finalize()?)
}

pub(crate) fn hrtfs() -> Result<()> {
    heading(&["HRTF", "Ready in"]);
    let row = |name: &str, read: &dyn Fn() -> Result<Hrirs>| -> Result<()> {
        let start = Instant::now();
        Hrtf::prepare(&read()?, HrtfOptions::new(RATE, true))?;
        println!("| {name} | {:.2} s |", start.elapsed().as_secs_f64());
        Ok(())
    };
    row("The built-in file", &|| Ok(sofa::built_in()?))?;
    for (directions, taps) in [(1500, 512), (15_000, 512), (41_527, 256)] {
        let set = regridded(&sofa::built_in()?, directions, taps)?;
        row(&format!("{directions} directions of {taps} taps, from memory"), &|| Ok(set.clone()))?;
    }
    let public = periphon_tests::corpus_path("sofa/latTestAziBeRTA_Resamp1_Fran.sofa");
    public.map_or(Ok(()), |path| {
        row("The BeRTA file of 41,527 directions", &|| Ok(sofa::decode(&fs::read(&path)?)?))
    })
}

/// An even grid, on which each direction has the start of the nearest response of `set`.
fn regridded(set: &Hrirs, directions: usize, taps: usize) -> Result<Hrirs> {
    let (mut measurements, mut samples) = (Vec::new(), Vec::new());
    for direction in even_directions(directions) {
        let closeness = set.measurements().iter().map(|it| it.direction.dot(direction)).enumerate();
        let (nearest, _) = closeness.max_by(|a, b| a.1.total_cmp(&b.1)).context("an empty set")?;
        let Measurement { distance, delay_samples, .. } = set.measurements()[nearest];
        measurements.push(Measurement::new(direction, distance, delay_samples));
        set.responses(nearest).iter().for_each(|response| samples.extend(&response[..taps]));
    }
    Ok(Hrirs::new(set.sample_rate(), measurements, samples)?)
}

/// The seconds and the peak megabytes of a command, which runs in `folder`.
pub(crate) fn periphon(folder: &Path, arguments: &str) -> Result<(f64, f64)> {
    let program: PathBuf = env::current_exe()?.with_file_name("periphon");
    let (start, mut peak) = (Instant::now(), 0.0);
    let mut child = Command::new(program).args(arguments.split(' ')).current_dir(folder).spawn()?;
    loop {
        peak = megabytes(child.id(), "VmHWM").unwrap_or(peak);
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "`periphon {arguments}` failed");
            return Ok((start.elapsed().as_secs_f64(), peak));
        }
        // Seldom enough not to take a core from the command.
        thread::sleep((start.elapsed() / 100).max(Duration::from_millis(1)));
    }
}

/// Writes `scene.toml`, whose objects each circle along a path of `points`.
pub(crate) fn write_scene(
    folder: &Path,
    objects: usize,
    points: usize,
    seconds: usize,
) -> Result<()> {
    write_wav(&folder.join("noise.wav"), 1, RATE as usize)?;
    let object = |index: usize| {
        let point = |point: usize| {
            let time = (point * seconds) as f64 / (points - 1) as f64;
            format!(
                "{{ time = {time}, azimuth = {}, distance = 8 }},",
                90.0 * time + 5.6 * index as f64
            )
        };
        let path: String = (0..points).map(point).collect();
        format!("[[object]]\nfile = 'noise.wav'\nloop = true\ngain_db = -20\npath = [{path}]\n")
    };
    let objects: String = (0..objects).map(object).collect();
    Ok(fs::write(folder.join("scene.toml"), format!("duration = {seconds}\n{objects}"))?)
}

pub(crate) fn scaling() -> Result<()> {
    heading(&["Input", "Time", "Peak memory", "At ten times: time", "Peak memory"]);
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    let row = |name: &str, write: &dyn Fn(usize) -> Result<()>, arguments: &str| -> Result<()> {
        let cells = |times| -> Result<String> {
            write(times)?;
            let (seconds, peak) = periphon(folder, arguments)?;
            Ok(format!("{seconds:.3} s | {peak:.0} MB"))
        };
        println!("| {name} | {} | {} |", cells(1)?, cells(10)?);
        Ok(())
    };
    let render = "render scene.toml --layout 7.1.4 -q -o /dev/null";
    row("A scene of 30 s", &|times| write_scene(folder, 16, 2, 30 * times), render)?;
    row("A scene of 100 objects", &|times| write_scene(folder, 100 * times, 2, 2), render)?;
    row("A path of 10,000 points", &|times| write_scene(folder, 1, 10_000 * times, 2), render)?;
    let audio = |times| write_wav(&folder.join("long.wav"), 2, 30 * times * RATE as usize);
    row("A stereo WAV of 30 s", &audio, "process long.wav -q -o /dev/null")?;
    let table = |times: usize| {
        let rows: String = (0..100 * times).map(|row| format!("{row},2\n")).collect();
        Ok(fs::write(folder.join("room.csv"), format!("x,y\n{rows}"))?)
    };
    row("A table of 100 speakers", &table, "layout convert room.csv -o /dev/null")
}
