//! The responses that a convolver uses, and which channels they connect.

use periphon_dsp::{Path, Reverb};

use super::{Convolver, ResponseChannels};
use crate::effects::rings::is_ambisonic;
use crate::processor::{Clip, Format, SettingError};
use crate::{Layout, LayoutKind, Role, Room};

const LONGEST_SECONDS: f64 = 30.0;
/// In a stereo room, the far side hears an input this much weaker than the near side.
const CROSS_GAIN: f32 = 0.7;

/// Impulse responses before they are trimmed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// The responses, at the format's rate.
    pub clip: Clip,
    /// How they are connected, in words.
    pub description: &'static str,
    pub(super) paths: Vec<Path>,
    /// The channels whose sum is the only input, if they are not convolved apart.
    pub(super) summed: Option<Vec<usize>>,
}

fn path(input: usize, output: usize, response: usize) -> Path {
    Path { input, output, response }
}

/// Left to left, left to right, right to left and right to right, on each pair of channels.
fn true_stereo(channels: usize) -> Vec<Path> {
    let pair = |left: usize| (0..4).map(move |it| path(left + it / 2, left + it % 2, it));
    (0..channels).step_by(2).flat_map(pair).collect()
}

impl Convolver {
    /// Its responses: the room's, the file's, or a single impulse if it has neither.
    pub fn source(&self, format: &Format<'_>) -> Result<Source, SettingError> {
        if let Some(preset) = self.space.preset() {
            let mut room = preset.room();
            room.decay_seconds *= self.decay / 100.0;
            return Ok(from_room(&room, format));
        }
        let Some(name) = &self.file else {
            let paths = (0..format.channels).map(|channel| path(channel, channel, 0)).collect();
            let (clip, description) = ([vec![1.0]].into(), "no response");
            return Ok(Source { clip, description, paths, summed: None });
        };
        let clip = format.files.response(name, format.sample_rate);
        let clip = clip.map_err(|cause| SettingError::new("file", cause))?;
        let seconds = clip.first().map_or(0, Vec::len) as f64 / format.sample_rate;
        if seconds == 0.0 || seconds > LONGEST_SECONDS + 0.01 {
            let cause = format!("{name} lasts {seconds:.1} s; give a response of up to 30 s");
            return Err(SettingError::new("file", cause));
        }
        self.connect(clip, name, format.channels)
    }

    fn connect(&self, clip: Clip, name: &str, channels: usize) -> Result<Source, SettingError> {
        use ResponseChannels::{Auto, Each, Mono, TrueStereo};
        let (count, is_paired) = (clip.len(), channels.is_multiple_of(2));
        let straight =
            |of: &dyn Fn(usize) -> usize| (0..channels).map(|it| path(it, it, of(it))).collect();
        let (description, paths) = match self.channels {
            Mono => ("the first response on every channel", straight(&|_| 0)),
            Auto if count == 1 => ("one response on every channel", straight(&|_| 0)),
            Auto if count == 2 && channels > 1 => ("stereo", straight(&|channel| channel % 2)),
            Auto if count == 4 && channels == 2 => ("true stereo", true_stereo(channels)),
            TrueStereo if count == 4 && is_paired => ("true stereo", true_stereo(channels)),
            // A channel beyond the file's takes the single impulse that follows them.
            Each => ("one response for each channel", straight(&|channel| channel.min(count))),
            Auto if count <= channels => {
                ("one response for each channel", straight(&|channel| channel.min(count)))
            }
            Auto | TrueStereo => {
                let cause = format!(
                    "{name} has {count} channels, which `{}` cannot put on {channels}; \
                     set `channels` to \"mono\" or \"each\"",
                    self.channels.name()
                );
                return Err(SettingError::new("channels", cause));
            }
        };
        Ok(Source { clip, description, paths, summed: None })
    }

    /// The gain of the trims at a place in the response as it plays, from 0 to 1.
    pub fn trim_gain(&self, place: f64) -> f32 {
        let (start, end) = (self.start / 100.0, self.end / 100.0);
        let fade = (end - start) * self.fade / 100.0;
        if place < start || place >= end {
            0.0
        } else if place > end - fade {
            (std::f64::consts::FRAC_PI_2 * (end - place) / fade).sin().powi(2) as f32
        } else {
            1.0
        }
    }

    /// The responses as they play, and a single impulse after them.
    pub(super) fn shape(&self, source: &Source) -> Vec<Vec<f32>> {
        if self.space.preset().is_none() && self.file.is_none() {
            return vec![vec![1.0]];
        }
        let length = source.clip[0].len();
        let [start, end] =
            [self.start, self.end].map(|it| (it / 100.0 * length as f64).ceil() as usize);
        let trim = |response: &Vec<f32>| {
            let tap = |index: usize| {
                let tap = response[if self.reverse { length - 1 - index } else { index }];
                tap * self.trim_gain((index as f64 + 1e-6) / length as f64)
            };
            (start..end.min(length)).map(tap).collect()
        };
        let used = source.paths.iter().map(|path| path.response + 1).max().unwrap_or(0);
        let mut responses: Vec<Vec<f32>> = source.clip.iter().take(used).map(trim).collect();
        if self.normalize || self.space.preset().is_some() {
            let energy = |it: &Vec<f32>| it.iter().map(|&tap| f64::from(tap).powi(2)).sum::<f64>();
            let energies: Vec<f64> = responses.iter().map(energy).collect();
            let mut by_input =
                vec![0.0; source.paths.iter().map(|it| it.input + 1).max().unwrap_or(0)];
            for path in &source.paths {
                by_input[path.input] += energies.get(path.response).unwrap_or(&0.0);
            }
            // A response that is all but silent stays so.
            let scale = by_input.into_iter().fold(1e-12, f64::max).sqrt().recip() as f32;
            responses.iter_mut().flatten().for_each(|tap| *tap *= scale);
        }
        responses.push(vec![1.0]);
        responses
    }
}

fn from_room(room: &Room, format: &Format<'_>) -> Source {
    let render = |outputs| {
        let mut clip = Reverb::impulse_response(&room.reverb(), format.sample_rate, outputs);
        clip.iter_mut().for_each(|it| it.truncate((LONGEST_SECONDS * format.sample_rate) as usize));
        clip
    };
    let is_ambisonic = is_ambisonic(format.layout);
    let mut outputs: Vec<usize> = match format.layout {
        Some(layout) if layout.kind() == LayoutKind::Speakers => layout.outputs(Role::Main),
        layout => (0..layout.map_or(format.channels, Layout::channels)).collect(),
    };
    outputs.retain(|&channel| channel < format.channels);
    let mut clip = render(if outputs == [0, 1] { 4 } else { outputs.len().max(1) });
    if outputs == [0, 1] {
        clip[1..3].iter_mut().flatten().for_each(|tap| *tap *= CROSS_GAIN);
        let (clip, paths) = (clip.into(), true_stereo(2));
        return Source { clip, description: "true stereo", paths, summed: None };
    }
    for (channel, response) in clip.iter_mut().enumerate().filter(|_| is_ambisonic) {
        // In a diffuse field, an SN3D channel of order n has 1 / (2n + 1) of the power of W.
        let gain = ((2 * channel.isqrt() + 1) as f32).sqrt().recip();
        response.iter_mut().for_each(|tap| *tap *= gain);
    }
    Source {
        clip: clip.into(),
        description: "all channels into one room",
        paths: outputs.iter().enumerate().map(|(index, &output)| path(0, output, index)).collect(),
        summed: Some(if is_ambisonic { vec![0] } else { outputs }),
    }
}
