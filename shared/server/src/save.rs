//! The scene as it now stands, as a scene file. What no client has changed stays as it was written.

use std::path::Path;

use periphon_dsp::units::db_from_gain;
use periphon_engine::chain::Entry;
use periphon_engine::filters::Gain;
use periphon_engine::{Controls, Figure, Layout, ObjectControls, Pose, Position, Role, Routing};
use periphon_formats::layout;
use periphon_formats::scene::{Listener, Object, Scene, SpeakerChoice, SpeakerGains};

use crate::desk::{Hub, Mirror};
use crate::folders::Folders;
use crate::lock;
use crate::show::Supply;

/// The bottom of a gain entry's range.
const SILENCE_DB: f64 = -120.0;

/// Speakers that have been trimmed or filtered go to a layout file beside the scene.
pub(crate) fn save(hub: &Hub, folders: &Folders, name: &Path) -> Result<(), String> {
    let target = folders.target(name)?;
    let file = lock(&hub.desk).mirror.file.clone();
    let mut scene = file.seen_from(&target.with_file_name(""));
    let whole = |path: &Path| path.canonicalize().ok().map(|it| it.display().to_string());
    let overrides = &hub.settings.overrides;
    if let Some(name) = &overrides.layout {
        let is_built_in = Layout::built_in(name).is_ok();
        scene.output.layout = if is_built_in { Some(name.clone()) } else { whole(Path::new(name)) };
    }
    scene.output.hrtf = overrides.hrtf.as_deref().and_then(whole).or(scene.output.hrtf);
    let speakers = {
        let mirror = &mut lock(&hub.desk).mirror;
        if !std::sync::Arc::ptr_eq(&mirror.file, &file) {
            return Err("the scene has just been reloaded; ask again".into());
        }
        mirror.refresh(hub.time(), &hub.meters.timebase);
        let scored = mirror.scored().clone();
        write_shared(&mut scene, mirror, &scored);
        scene.objects = objects(std::mem::take(&mut scene.objects), mirror, &scored);
        changed_layout(mirror)?
    };
    if let Some(speakers) = speakers {
        let path = folders.target(&name.with_extension("layout.toml"))?;
        layout::save(&speakers, &path).map_err(|error| error.to_string())?;
        scene.output.layout = path.file_name().map(|name| name.to_string_lossy().into_owned());
    }
    scene.save(&target).map_err(|error| error.to_string())
}

fn write_shared(scene: &mut Scene, mirror: &Mirror, scored: &Controls) {
    let (now, settings, output) = (&mirror.controls, &mirror.settings, &mut scene.output);
    (output.renderer, output.monitor, output.head) =
        (Some(settings.renderer), settings.monitor, now.head);
    (output.ambisonic, output.dbap, output.wfs, output.transaural) = mirror.granted.rig;
    output.alignment = mirror.granted.stage.alignment.clone();
    output.bass_management = mirror.granted.stage.bass.clone();
    if now.master_gain != scored.master_gain {
        output.gain_db = level_db(now.master_gain);
    }
    write_pose(&mut scene.listener, now.listener, scored.listener);
    write_pose(&mut scene.seat, now.seat, scored.seat);
    if now.acoustics != scored.acoustics {
        scene.set_acoustics(&now.acoustics);
    }
}

/// Without the last digits' noise.
fn level_db(gain: f64) -> f64 {
    if gain > 0.0 { (db_from_gain(gain) * 1e6).round() / 1e6 } else { f64::NEG_INFINITY }
}

fn write_pose(listener: &mut Listener, now: Pose, scored: Pose) {
    if now != scored {
        *listener = Listener::default();
        listener.position = Some(Position::Cartesian(now.position).into());
        (listener.yaw, listener.pitch, listener.roll) = (now.yaw, now.pitch, now.roll);
    }
}

/// A sound whose channels have gone separate ways becomes one object for each, which keeps the
/// objects' numbers.
fn objects(written: Vec<Object>, mirror: &Mirror, scored: &Controls) -> Vec<Object> {
    let (show, now, mut objects) = (mirror.show(), &mirror.controls, Vec::new());
    let has_moved = |index: usize| {
        let (new, old) = (&now.objects[index], &scored.objects[index]);
        (new.position, new.routing) != (old.position, old.routing)
            || (new.routing == Routing::Vector
                && now.vectors.get(index) != scored.vectors.get(index))
    };
    let with_settings = |object: &Object, index: usize| {
        let mut object = object.clone();
        write_settings(&mut object, mirror, index, &scored.objects[index]);
        object
    };
    for (object, sound) in written.iter().zip(show.score.sounds()) {
        let indices = sound.first_object..sound.first_object + sound.channels.len();
        let mut parts: Vec<_> = indices.clone().map(|index| with_settings(object, index)).collect();
        for (part, index) in parts.iter_mut().zip(indices.clone()) {
            let chain = &mirror.project.object(index).chain;
            if mirror.written.object(index).chain != *chain {
                part.chain = whole_paths(chain);
            }
        }
        let is_field = matches!(scored.objects[indices.start].routing, Routing::Ambisonic(_));
        if is_field || (!indices.clone().any(has_moved) && parts.iter().all(|it| *it == parts[0])) {
            objects.push(parts.swap_remove(0));
            continue;
        }
        for ((mut part, index), channel) in
            parts.into_iter().zip(indices).zip(sound.channels.clone())
        {
            if sound.channels.len() > 1 {
                (part.channel, part.width, part.bed) = (Some(channel as u32 + 1), None, None);
                part.mute |= now.objects[index].gain == 0.0;
            }
            write_place(&mut part, mirror, index);
            objects.push(part);
        }
    }
    for (index, supply) in show.supplies.iter().enumerate().skip(show.score.objects()) {
        let mut object = with_settings(&Object::default(), index);
        object.input =
            if let Supply::Live(input) = supply { Some(*input as u32 + 1) } else { None };
        object.chain = whole_paths(&mirror.project.object(index).chain);
        write_place(&mut object, mirror, index);
        objects.push(object);
    }
    objects
}

fn whole_paths(chain: &[Entry]) -> Vec<Entry> {
    let mut chain = chain.to_vec();
    for name in chain.iter_mut().flat_map(Entry::files).filter(|name| !name.is_empty()) {
        *name = std::path::absolute(&*name)
            .map_or_else(|_| name.clone(), |it| it.display().to_string());
    }
    chain
}

fn write_settings(object: &mut Object, mirror: &Mirror, index: usize, scored: &ObjectControls) {
    let (now, name) = (&mirror.controls.objects[index], &mirror.project.object(index).name);
    object.name = Some(name.clone()).filter(|name| !name.is_empty());
    if now.gain != scored.gain {
        let knob_db = mirror.conductor.overlay.console().objects[index].strip.gain;
        object.mute = now.gain == 0.0;
        object.gain_db = if object.mute { knob_db } else { level_db(now.gain) };
    }
    if now.lfe_gain != scored.lfe_gain {
        object.lfe_db = (now.lfe_gain > 0.0).then(|| level_db(now.lfe_gain));
    }
    if now.attenuation != scored.attenuation {
        object.attenuation = now.attenuation.into();
    }
    if now.propagation != scored.propagation {
        object.set_propagation(&now.propagation);
    }
    if now.wave != scored.wave {
        object.wave = now.wave;
    }
    object.spread = now.spread_degrees;
}

fn write_place(object: &mut Object, mirror: &Mirror, index: usize) {
    let (now, layout) = (&mirror.controls.objects[index], &mirror.settings.layout);
    let console = mirror.conductor.overlay.console();
    (object.position, object.speaker, object.gains) = (None, None, None);
    (object.path, object.motion) = Default::default();
    let channel = |channel: usize| Some(SpeakerChoice::Channel(channel as f64));
    match now.routing {
        Routing::Speaker(index) if usize::from(index) < layout.channels() => {
            object.speaker = channel(usize::from(index) + 1);
        }
        Routing::Lfe(rank) => {
            let lfes =
                layout.speakers().iter().filter(|it| matches!(it.role, Role::Lfe | Role::Sub));
            object.speaker =
                lfes.take(usize::from(rank) + 1).last().and_then(|it| channel(it.channel));
            object.mute |= object.speaker.is_none();
        }
        Routing::Speaker(_) => object.mute = true,
        Routing::Vector => {
            let gains = mirror.controls.vectors.get(index).iter().map(|&gain| gain.into());
            let gains = gains.chain(std::iter::repeat(0.0)).take(layout.channels());
            object.gains = Some(SpeakerGains::List(gains.collect()));
        }
        _ if console.motion(index).shape != Figure::Off => {
            object.position = Some(console.home(index).into());
            object.motion = console.motion(index).clone();
        }
        _ => object.position = Some(now.position.into()),
    }
}

fn changed_layout(mirror: &Mirror) -> Result<Option<Layout>, String> {
    let (project, layout) = (&mirror.project, &mirror.settings.layout);
    let trims: Vec<_> = mirror.conductor.overlay.console().output_gains().collect();
    let mut speakers = layout.speakers().to_vec();
    for speaker in speakers.iter_mut().filter(|speaker| speaker.channel > 0) {
        speaker.chain =
            project.speaker_chains.get(&(speaker.channel - 1)).cloned().unwrap_or_default();
        let mut trim = Gain::default();
        trim.db = level_db(trims[speaker.channel - 1]).max(SILENCE_DB);
        speaker.chain.splice(..0, (trim.db != 0.0).then_some(Entry::Gain(trim)));
    }
    let changed = (speakers != layout.speakers()).then(|| Layout::new(layout.name(), speakers));
    changed.transpose().map_err(|error| error.to_string())
}
