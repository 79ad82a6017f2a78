//! Writes what a plugin plays as files for the command line.
//!
//! Beside `NAME.toml` go `NAME-layout.toml` and a folder `NAME-files`, if they are needed.

use std::collections::HashMap;
use std::path::Path;

use periphon_engine::chain::Entry;
use periphon_engine::console::{Console, Output, Project};
use periphon_engine::filters::Gain;
use periphon_engine::knobs::Knobs;
use periphon_engine::{Figure, Layout, Position, RigSettings, Role, Routing};
use periphon_formats::layout as layout_file;
use periphon_formats::scene::{Object, Scene, SpeakerChoice, SpeakerGains};

use super::Settings;
use super::errands::in_words;

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn write(path: &Path, bytes: &[u8]) -> Result<(), String> {
    periphon_formats::write_file(path, bytes).map_err(in_words)
}

/// Writes the files that `project` names beside `path`, and names those instead.
fn unpack(path: &Path, project: &mut Project, settings: &Settings) -> Result<(), String> {
    let (folder, mut written) = (format!("{}-files", stem(path)), HashMap::new());
    for name in project.files() {
        if !written.contains_key(name) {
            let file = settings
                .files
                .get(name)
                .ok_or_else(|| format!("The project does not hold {name}."))?;
            let own = file.path().file_name().unwrap_or_default().display();
            let (relative, folder) =
                (format!("{folder}/{}-{own}", written.len() + 1), path.with_file_name(&folder));
            std::fs::create_dir_all(&folder)
                .map_err(|error| format!("{} cannot be made: {error}.", folder.display()))?;
            write(
                &path.with_file_name("").join(&relative),
                &file.bytes().map_err(|error| error.to_string())?,
            )?;
            written.insert(name.clone(), relative);
        }
        *name = written[name].clone();
    }
    Ok(())
}

/// Saves the chosen layout with its chains, and returns what to tell the user.
pub(super) fn layout(
    path: &Path,
    console: &Console,
    settings: &Settings,
) -> Result<String, String> {
    let layout = console.output.layout(&settings.project).ok_or("There is no layout to save.")?;
    let mut project = Project::default();
    project.speaker_chains.clone_from(&settings.project.speaker_chains);
    unpack(path, &mut project, settings)?;
    let layout = project.with_chains(layout);
    layout_file::save(&layout, path).map_err(in_words)?;
    let losses = layout_file::losses(&layout, path).into_iter().map(in_words);
    Ok(losses.fold(format!("Saved {}.", path.display()), |news, loss| news + "\n" + &loss))
}

/// Saves the scene as the knobs stand, and returns what to tell the user.
pub(super) fn scene(
    path: &Path,
    console: &Console,
    settings: &Settings,
    sample_rate: f64,
    tempo: f64,
) -> Result<String, String> {
    let (mut project, (rig, _)) =
        (settings.project.clone(), console.rig_settings(&settings.project));
    unpack(path, &mut project, settings)?;
    let input = format!("{}-input.wav", stem(path));
    let mut scene = Scene::default();
    scene.sample_rate = sample_rate.round() as u32;
    scene.tempo = Some(tempo);
    scene.attenuation = console.distance.attenuation().into();
    scene.set_acoustics(&console.acoustics);
    for (table, stance) in
        [(&mut scene.listener, console.listener), (&mut scene.seat, console.seat)]
    {
        let pose = stance.pose();
        table.position = (pose.position != Default::default())
            .then(|| Position::Cartesian(pose.position).into());
        (table.yaw, table.pitch, table.roll) = (pose.yaw, pose.pitch, pose.roll);
    }
    let objects = console.heard().enumerate();
    scene.objects = objects
        .map(|(index, is_heard)| object(console, &project, &rig.layout, index, is_heard, &input))
        .collect();

    let output = &mut scene.output;
    output.layout = Some(layout_name(path, console, &mut project, &rig)?);
    (output.renderer, output.monitor, output.gain_db) =
        (Some(rig.renderer), rig.monitor, level_db(console.master.gain));
    (output.ambisonic, output.dbap, output.wfs, output.transaural) =
        (rig.decoding, rig.dbap, rig.wfs, rig.transaural);
    output.head = console.head;
    (output.alignment, output.bass_management) =
        (console.stage.alignment.clone(), console.stage.bass.clone());
    [output.hrtf, output.headphone_eq] =
        [project.hrtf, project.headphone_eq].map(|it| Some(it).filter(|it| !it.is_empty()));
    output.hrtf_eq = (!project.hrtf_eq).then_some(false);
    write(path, scene.to_toml().as_bytes())?;
    let channels = console.objects.len();
    Ok(format!(
        "Saved {}. It plays {input}: save the plugin's {channels} input channels there as one file.",
        path.display()
    ))
}

/// The bottom of a level knob is silence.
fn level_db(knob_db: f64) -> f64 {
    if knob_db <= periphon_dsp::units::SILENCE_DB { f64::NEG_INFINITY } else { knob_db }
}

/// A built-in name if that will do, or else that of a file in which trims have become gains.
fn layout_name(
    path: &Path,
    console: &Console,
    project: &mut Project,
    rig: &RigSettings,
) -> Result<String, String> {
    for (channel, factor) in console.output_gains().enumerate().filter(|it| it.1 != 1.0) {
        let mut gain = Gain::default();
        gain.set(0, 20.0 * factor.log10());
        project.speaker_chains.entry(channel).or_default().insert(0, Entry::Gain(gain));
    }
    let layout = project.with_chains(&rig.layout);
    let is_custom = console.output.layout == Output::CUSTOM
        && project.custom_layout.as_ref() == Some(&rig.layout);
    if layout == rig.layout && !is_custom {
        return Ok(layout.name().into());
    }
    let name = format!("{}-layout.toml", stem(path));
    layout_file::save(&layout, &path.with_file_name(&name)).map_err(in_words)?;
    Ok(name)
}

fn object(
    console: &Console,
    project: &Project,
    layout: &Layout,
    index: usize,
    is_heard: bool,
    input: &str,
) -> Object {
    let (knobs, data, mut object) =
        (&console.objects[index], project.object(index), Object::default());
    object.name = Some(data.name.clone()).filter(|name| !name.is_empty());
    (object.file, object.channel) = (Some(input.into()), Some(index as u32 + 1));
    (object.gain_db, object.mute, object.spread) =
        (level_db(knobs.strip.gain), !is_heard, knobs.strip.spread);
    object.lfe_db = Some(level_db(knobs.strip.lfe_send)).filter(|level_db| level_db.is_finite());
    (object.wave, object.chain) = (knobs.wave, data.chain.clone());
    object.set_propagation(&knobs.propagation);
    let channels =
        |role| layout.speakers().iter().filter(move |it| it.role == role).map(|it| it.channel);
    let channel = match console.routing(index) {
        Routing::Speaker(channel) => Some(usize::from(channel) + 1)
            .filter(|&it| layout.speakers().iter().any(|s| s.channel == it)),
        Routing::Lfe(rank) => {
            channels(Role::Lfe).take(usize::from(rank) + 1).last().or(channels(Role::Sub).next())
        }
        Routing::Vector => {
            let gain = |channel| data.gains.get(channel).map_or(0.0, |&gain| f64::from(gain));
            object.gains = Some(SpeakerGains::List((0..layout.channels()).map(gain).collect()));
            return object;
        }
        _ => {
            let motion = console.motion(index);
            object.position = Some(console.home(index).into());
            if motion.shape != Figure::Off
                && (motion.shape != Figure::Path || !motion.points.is_empty())
            {
                object.motion = motion.clone();
            }
            return object;
        }
    };
    object.speaker = channel.map(|channel| SpeakerChoice::Channel(channel as f64));
    object.mute |= channel.is_none();
    object
}
