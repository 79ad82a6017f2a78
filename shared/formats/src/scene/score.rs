//! A scene as a function of time: which audio feeds which object, and the controls of each.

use std::collections::HashMap;

use periphon_dsp::units::wrap_degrees;
use periphon_engine::processor::Transport;
use periphon_engine::{
    AcousticNeeds, Acoustics, Controls, DVec3, DistanceLaw, Figure, Head, Motion, ObjectControls,
    Position, Response, RigSettings, Routing, TICK_SAMPLES,
};

use super::listener::ListenerMotion;
use super::path::{Curve, PathPoint, Trajectory};
use super::routes::Target;
use super::sound::{self, Part};
use super::{Object, SceneFile, Sound};
use crate::audio::AudioFile;
use crate::toml_text::Fault;
use crate::{FileError, disk, layout};

/// The most objects of the engine. Each channel that plays is one.
const MAX_OBJECTS: usize = 10_000;

/// A scene whose audio files have been found and checked.
#[derive(Clone, Debug)]
pub struct Score {
    sounds: Vec<Sound>,
    /// One for each sound.
    movers: Vec<Mover>,
    head: Head,
    listener: ListenerMotion,
    seat: ListenerMotion,
    master_gain: f64,
    acoustics: Acoustics,
    /// At the start of the scene.
    transport: Transport,
    sample_rate: f64,
    duration_frames: Option<u64>,
    warnings: Vec<FileError>,
}

#[derive(Clone, Debug)]
struct Mover {
    controls: ObjectControls,
    trajectory: Trajectory,
    turning: Option<Curve>,
    motion: Motion,
    parts: Vec<Part>,
    /// The gain vector, if it has one.
    gains: Vec<f32>,
}

impl Score {
    /// Opens the files of every object, to be played on the output that the scene names.
    pub fn new(file: &SceneFile) -> Result<Self, FileError> {
        Self::open(file, &file.own_target()?)
    }

    /// Like [`new`](Self::new), for any rig. Beds and named speakers depend on its layout.
    pub fn for_rig(file: &SceneFile, settings: &RigSettings) -> Result<Self, FileError> {
        let own_layout = file.own_target().ok().map(|own| own.layout);
        let (layout, renderer) = (settings.layout.clone(), settings.renderer);
        Self::open(file, &Target { layout, renderer, own_layout })
    }

    fn open(file: &SceneFile, target: &Target) -> Result<Self, FileError> {
        let scene = file.scene();
        let mut score = Self {
            sounds: Vec::new(),
            movers: Vec::new(),
            head: scene.output.head,
            listener: scene.listener.motion(),
            seat: scene.seat.motion(),
            master_gain: periphon_dsp::units::gain_from_db(scene.output.gain_db),
            acoustics: scene.acoustics(),
            transport: scene.tempo.map_or_else(Transport::default, Transport::at_tempo),
            sample_rate: scene.sample_rate.into(),
            duration_frames: scene.duration.map(|seconds| scene.frame_at(seconds)),
            warnings: file.warning().into_iter().collect(),
        };
        let mut opened: HashMap<&str, AudioFile> = HashMap::new();
        for (index, object) in scene.objects.iter().enumerate() {
            let key = format!("object.{index}");
            if object.input.is_some() {
                score.add(file, &key, object, &super::live::silence()?, target)?;
                continue;
            }
            let Some(name) = object.file.as_deref().filter(|name| !name.is_empty()) else {
                let remedy = "add `file = \"sound.wav\"`";
                return Err(file.locate(Fault::new(key, "this object has no `file`", remedy)));
            };
            if !opened.contains_key(name) {
                let audio = AudioFile::open(&disk::resolve(file.folder(), name))
                    .map_err(|error| file.blame(&format!("{key}.file"), error))?;
                score.warnings.extend(audio.warning());
                opened.insert(name, audio);
            }
            score.add(file, &key, object, &opened[name], target)?;
        }
        let end = score.duration_frames.or(score.last_frame()).unwrap_or(u64::MAX);
        let mut late =
            (0..score.sounds.len()).filter(|&index| score.sounds[index].start_frame >= end);
        if let Some(index) = late.next() {
            let others = match late.count() {
                0 => String::new(),
                count => format!(", as do {count} more"),
            };
            let cause = format!("this object starts after the end of the scene{others}");
            score.warnings.push(file.error_at(&format!("object.{index}.start"), cause));
        }
        Ok(score)
    }

    fn add(
        &mut self,
        file: &SceneFile,
        key: &str,
        object: &Object,
        audio: &AudioFile,
        target: &Target,
    ) -> Result<(), FileError> {
        let scene = file.scene();
        let bed = object.bed.as_deref().map(|name| layout::find(name, file.folder())).transpose();
        let bed = bed.map_err(|error| file.blame(&format!("{key}.bed"), error))?;
        let locate = |fault: Fault| file.locate(fault.under(key));
        let (first_channel, parts) = sound::parts(object, audio, bed, target).map_err(locate)?;
        let gains = object.gains.as_ref().map_or(Ok(Vec::new()), |gains| target.gains(gains));
        let gains = gains.map_err(locate)?;
        if self.objects() + parts.len() > MAX_OBJECTS {
            let cause = format!("the scene plays more than {MAX_OBJECTS} channels of sound");
            return Err(file.locate(Fault::new(key, cause, "render it in parts, and mix those")));
        }
        let controls = object.controls(&scene.attenuation);
        let start_frame = scene.frame_at(object.start);
        let is_endless = object.looping || object.input.is_some();
        let runs_out = (!is_endless).then(|| start_frame + audio.frames_at(scene.sample_rate));
        let end_frame = runs_out.into_iter().chain(object.end.map(|end| scene.frame_at(end))).min();
        self.sounds.push(Sound {
            file: audio.clone(),
            input: object.input.map(|number| number as usize - 1),
            channels: first_channel..first_channel + parts.len(),
            first_object: self.objects(),
            looping: object.looping,
            start_frame,
            end_frame,
            is_cut: end_frame != runs_out,
        });
        let path = object.path.iter().map(PathPoint::parts);
        let trajectory = Trajectory::new(object.position, path, 1.0);
        let turning = PathPoint::turning(&object.path, object.facing);
        self.movers.push(Mover {
            turning,
            controls,
            trajectory,
            motion: object.motion.clone(),
            gains,
            parts,
        });
        Ok(())
    }

    /// One for each `[[object]]`, in the order of the file.
    pub fn sounds(&self) -> &[Sound] {
        &self.sounds
    }

    /// How many objects the engine needs.
    pub fn objects(&self) -> usize {
        self.sounds.last().map_or(0, |sound| sound.first_object + sound.channels.len())
    }

    /// What a user should know, though the scene plays.
    pub fn warnings(&self) -> &[FileError] {
        &self.warnings
    }

    /// The scene's `duration`, or else the end of its last sound plus `tail_frames`. Loops without
    /// an end do not count, so a scene of nothing else gives `None`.
    pub fn frames(&self, tail_frames: u64) -> Option<u64> {
        self.duration_frames.or(self.last_frame().map(|end| end + tail_frames))
    }

    fn last_frame(&self) -> Option<u64> {
        self.sounds.iter().filter_map(|sound| sound.end_frame).max()
    }

    /// What a rig needs with every object as far from the listener as it could ever be.
    pub(super) fn acoustic_needs(&self, file: &SceneFile) -> Result<AcousticNeeds, FileError> {
        let mut controls = Controls::new(self.objects());
        self.control(0, &mut controls);
        let listener_reach = self.listener.place.reach();
        controls.listener.position = DVec3::NEG_Z * listener_reach;
        for (index, (mover, sound)) in self.movers.iter().zip(&self.sounds).enumerate() {
            let Motion { shape, size, points, .. } = &mover.motion;
            // No figure overshoots its points by as much again.
            let widest = points.iter().map(|&it| DVec3::from(it).length()).fold(1.0, f64::max);
            let figure = if *shape == Figure::Off { 0.0 } else { 2.0 * size * widest };
            for object in &mut controls.objects[sound.first_object..][..sound.channels.len()] {
                let reach =
                    (mover.trajectory.reach() + figure).max(object.position.point().length());
                object.position = Position::Cartesian(DVec3::Z * reach);
                let (it, longest) = (object.propagation, AcousticNeeds::LONGEST_DELAY_SECONDS);
                let seconds = (reach + listener_reach) / self.acoustics.speed_of_sound;
                if it.doppler && seconds * it.doppler_amount > longest {
                    let cause = format!("this sound could travel for more than {longest} seconds");
                    let remedy =
                        "keep it and the listener nearer the origin, or lower `doppler_amount`";
                    return Err(file.locate(Fault::new(
                        format!("object.{index}.doppler"),
                        cause,
                        remedy,
                    )));
                }
            }
        }
        Ok(AcousticNeeds::of(&controls))
    }

    /// Sets the listener and the first [`Self::objects`] objects for any time. It does not
    /// allocate, so an audio thread may call it.
    pub fn control(&self, time_samples: u64, controls: &mut Controls) {
        let seconds = time_samples as f64 / self.sample_rate;
        controls.head = self.head;
        controls.listener = self.listener.at(seconds);
        controls.acoustics = self.acoustics;
        (controls.seat, controls.master_gain) = (self.seat.at(seconds), self.master_gain);
        controls.listener_response = Response::Exact;
        let tick_seconds = TICK_SAMPLES as f64 / self.sample_rate;
        controls.transport = self.transport.after((seconds - tick_seconds).max(0.0));
        let song = self.transport.after(seconds);
        let mut objects = controls.objects.iter_mut().enumerate();
        for mover in &self.movers {
            let centre = mover.motion.apply(mover.trajectory.at(seconds), &song);
            for (part, (index, object)) in mover.parts.iter().zip(&mut objects) {
                *object = mover.controls;
                if let Some(angles) = mover.turning.as_ref().map(|curve| curve.at(seconds)) {
                    let facing = &mut object.propagation.facing;
                    (facing.yaw, facing.pitch) = (wrap_degrees(angles.x), angles.y);
                }
                match *part {
                    Part::Turned(0.0) => object.position = centre,
                    Part::Turned(degrees) => object.position = centre.turned(degrees),
                    Part::Fixed(position) => object.position = position,
                    Part::Outside(position) => {
                        (object.position, object.wave.plane) = (position, true);
                        object.attenuation.law = DistanceLaw::None;
                    }
                    Part::Routed(Routing::Vector) => {
                        object.routing = Routing::Vector;
                        controls.vectors.set(index, &mover.gains);
                    }
                    Part::Routed(routing) => object.routing = routing,
                    Part::Unused => object.gain = 0.0,
                }
            }
        }
    }
}
