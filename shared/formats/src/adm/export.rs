//! A scene as an ADM file: one track for each channel that plays, and where it is heard from.

use std::path::{Path, PathBuf};

use glam::DVec3;
use periphon_dsp::units::db_from_gain;
use periphon_engine::{
    Acoustics, Controls, Layout, Propagation, Renderer, Role, Routing, TICK_SAMPLES,
};

use super::keys::{Keys, State};
use super::write::{self, Group, Part};
use crate::FileError;
use crate::scene::{Object, Overrides, Scene, SceneFile, Score, SpeakerChoice};

/// Within this distance, in metres, the engine takes a sound's direction away. ADM does so within 1.
const CENTRE_METRES: f64 = 0.5;
/// ADM has four hexadecimal digits for them, from 1001 on.
const MOST_CHANNEL_FORMATS: usize = 0xFFFF - 0x1000;

/// The name and the content of a chunk of a WAV file.
type Chunk = ([u8; 4], Vec<u8>);

/// What is needed to write a scene as ADM.
pub struct Export<'a> {
    path: PathBuf,
    file: &'a SceneFile,
    score: &'a Score,
    layout: Layout,
    /// The controls at the start. Routings stay as they are there.
    controls: Controls,
}

impl<'a> Export<'a> {
    /// `score` is that of `file`, which was read from `path`, for the scene's own output.
    pub fn new(path: &Path, file: &'a SceneFile, score: &'a Score) -> Result<Self, FileError> {
        if score.objects() > Layout::MOST_CHANNELS {
            let cause = format!("the scene needs more than {} tracks", Layout::MOST_CHANNELS);
            return Err(file.error_at("object", cause).with_remedy("export it in parts"));
        }
        let layout = file.layout(&Overrides::default())?;
        let mut controls = Controls::new(score.objects());
        score.control(0, &mut controls);
        Ok(Self { path: path.to_owned(), file, score, layout, controls })
    }

    /// Each track's `[[object]]` by its index, its channel in that object's file, and whether it
    /// is written as an ADM object. Only those have a gain in the first version of BS.2076.
    fn tracks(&self) -> impl Iterator<Item = (usize, usize, bool)> {
        let is_seated = self.file.scene().listener == Default::default();
        self.score.sounds().iter().enumerate().flat_map(move |(index, sound)| {
            let is_bed = self.file.scene().objects[index].bed.is_some() || sound.channels.len() > 2;
            sound.channels.clone().zip(sound.first_object..).map(move |(channel, track)| {
                let is_object = match self.controls.objects[track].routing {
                    Routing::Position => !(is_bed && is_seated),
                    routing => routing == Routing::Vector,
                };
                (index, channel, is_object)
            })
        })
    }

    /// A scene without chains whose output channels are the tracks.
    pub fn stems(&self) -> Result<SceneFile, FileError> {
        let (own, mut stems) = (self.file.scene(), Scene::default());
        (stems.sample_rate, stems.duration, stems.tempo) =
            (own.sample_rate, own.duration, own.tempo);
        stems.output.layout = Some(format!("ring:{}:10", self.score.objects()));
        for (track, (index, channel, is_object)) in self.tracks().enumerate() {
            let Object { file, input, start, end, looping, .. } = own.objects[index].clone();
            let gain = if is_object { 1.0 } else { state(&self.controls, track).gain };
            stems.objects.push(Object {
                file,
                input,
                start,
                end,
                looping,
                gain_db: db_from_gain(gain),
                channel: input.is_none().then_some(channel as u32 + 1),
                speaker: Some(SpeakerChoice::Channel(track as f64 + 1.0)),
                ..Object::default()
            });
        }
        SceneFile::decode(&self.path, stems.to_toml().as_bytes())
    }

    /// The `chna` and `axml` chunks for tracks of this length.
    pub fn chunks(&self, frames: u64) -> Result<[Chunk; 2], FileError> {
        let (scene, mut groups) = (self.file.scene(), Vec::<Group>::new());
        let mut bed = None;
        let tracks = self.tracks().zip(self.movements(frames)).enumerate();
        for (track, ((index, channel, is_object), keys)) in tracks {
            let (object, controls) = (&scene.objects[index], &self.controls.objects[track]);
            let stem = object.file.as_deref().and_then(|it| Path::new(it).file_stem()?.to_str());
            let name = object.name.as_deref().or(stem).unwrap_or_default().to_owned();
            let parts = match controls.routing {
                Routing::Position if is_object => {
                    vec![Part::Object {
                        keys: keys.finish(),
                        spread_degrees: controls.spread_degrees,
                    }]
                }
                Routing::Speaker(channel) => vec![self.speaker(channel.into())],
                Routing::Lfe(rank) => vec![Part::Lfe(rank.into())],
                Routing::Ambisonic(acn) => vec![Part::Harmonic(acn.into())],
                Routing::Vector => self.vector(track),
                _ => vec![Part::Speaker(controls.position.point())],
            };
            for part in parts {
                let key = (index, part.kind());
                match groups.last_mut().filter(|_| !is_object && bed == Some(key)) {
                    Some(group) => group.members.push((track, part)),
                    None => {
                        let is_one_of_many =
                            is_object && self.score.sounds()[index].channels.len() > 1;
                        let name = if is_one_of_many {
                            format!("{name} {}", channel + 1)
                        } else {
                            name.clone()
                        };
                        groups.push(Group { name, members: vec![(track, part)] });
                    }
                }
                bed = Some(key);
            }
        }
        if groups.iter().map(|group| group.members.len()).sum::<usize>() > MOST_CHANNEL_FORMATS {
            let error = self.file.error_at("object", "the scene has more `gains` than ADM has IDs");
            return Err(error.with_remedy("export it in parts"));
        }
        let title = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let chunks =
            write::chunks(&title, &groups, self.score.objects(), (frames, scene.sample_rate));
        let [chna, axml] = chunks;
        Ok([(*b"chna", chna), (*b"axml", axml)])
    }

    fn speaker(&self, channel: usize) -> Part {
        let speakers = self.layout.speakers().iter();
        match speakers.clone().find(|it| it.channel == channel + 1 && it.role == Role::Main) {
            Some(speaker) => Part::Speaker(speaker.position.normalize_or(DVec3::Y)),
            None => Part::Lfe(
                speakers.filter(|it| it.role == Role::Lfe && it.channel <= channel).count(),
            ),
        }
    }

    /// An object on each main speaker that has a gain.
    fn vector(&self, track: usize) -> Vec<Part> {
        let gains = self.controls.vectors.get(track).iter().enumerate().filter(|it| *it.1 != 0.0);
        let level = state(&self.controls, track).gain;
        let parts = gains.filter_map(|(channel, &gain)| {
            let Part::Speaker(point) = self.speaker(channel) else { return None };
            let keys = vec![(0, State { point, gain: level * f64::from(gain) })];
            Some(Part::Object { keys, spread_degrees: 0.0 })
        });
        parts.collect()
    }

    /// Follows every track, tick by tick, for as long as it sounds.
    fn movements(&self, frames: u64) -> Vec<Keys> {
        let (tick, mut controls) = (TICK_SAMPLES as u64, self.controls.clone());
        let mut keys: Vec<_> = controls.objects.iter().map(|_| Keys::default()).collect();
        for frame in (0..frames + tick).step_by(TICK_SAMPLES) {
            self.score.control(frame, &mut controls);
            for (sound, object) in self.score.sounds().iter().zip(&self.file.scene().objects) {
                let end = sound.end_frame.filter(|_| object.chain.is_empty()).unwrap_or(frames);
                if frame + tick > sound.start_frame.min(frames - 1) && frame < end + tick {
                    for track in (sound.first_object..).take(sound.channels.len()) {
                        keys[track].add(frame, state(&controls, track));
                    }
                }
            }
        }
        keys
    }

    /// What the scene has and ADM cannot hold, as warnings.
    pub fn losses(&self) -> Vec<FileError> {
        let (scene, mut losses) = (self.file.scene(), super::Warnings::default());
        let mut lose = |is_used: bool, key: &str, cause: &str| {
            if is_used {
                losses.add(self.file.error_at(key, cause));
            }
        };
        let renderer = scene.output.renderer.unwrap_or(Renderer::Vbap);
        let is_panned = matches!(renderer, Renderer::Vbap | Renderer::Binaural);
        lose(
            !is_panned,
            "output.renderer",
            "ADM does not name a renderer; players pan in their own way",
        );
        let is_live = scene.objects.iter().any(|it| it.input.is_some());
        lose(is_live, "object", "live inputs become silent tracks");
        let has_acoustics = self.controls.acoustics != Acoustics::default();
        lose(has_acoustics, "room", "air, rooms and walls are left out, as ADM has none");
        for (track, (index, ..)) in self.tracks().enumerate() {
            let (object, key) = (&self.controls.objects[track], format!("object.{index}"));
            let cause = "Doppler, cones and occlusion are left out, as ADM has none";
            lose(object.propagation != Propagation::default(), &key, cause);
            let mut gains = self.controls.vectors.get(track).iter().enumerate();
            let feeds_lfe =
                gains.any(|it| *it.1 != 0.0 && matches!(self.speaker(it.0), Part::Lfe(_)));
            let cause = "what objects send to the LFE is left out, as ADM has no such send";
            lose(object.lfe_gain != 0.0 || feeds_lfe, &key, cause);
            let cause =
                "`spread` becomes ADM's width and height, which share a sound a little differently";
            lose(object.spread_degrees > 0.0, &format!("{key}.spread"), cause);
            let is_turned = matches!(object.routing, Routing::Ambisonic(_))
                && scene.listener != Default::default();
            lose(
                is_turned,
                &key,
                "a B-format is written as it is, and not turned with the listener",
            );
        }
        losses.0
    }
}

/// An object as the listener hears it.
fn state(controls: &Controls, track: usize) -> State {
    let (object, listener) = (&controls.objects[track], controls.listener);
    let offset = listener.rotation().transpose() * (object.position.point() - listener.position);
    let is_placed = object.routing == Routing::Position;
    let attenuation = if is_placed { object.attenuation.gain(offset.length()) } else { 1.0 };
    let point = offset / offset.length().max(CENTRE_METRES);
    State { point, gain: object.gain * attenuation * controls.master_gain }
}
