//! A layout's speakers as objects of the binaural renderer.

use std::sync::Arc;

use glam::DVec3;
use periphon_dsp::units::SPEED_OF_SOUND;
use periphon_dsp::{DelayLine, Interpolation};

use crate::bus::Bus;
use crate::render::activity::Activity;
use crate::render::{Binaural, Placement, Render, Step, Voices};
use crate::{Hrtf, Layout, Pose, Role, TICK_SAMPLES, smoothed};

/// A speaker gets no louder when the seat is nearer than this, in metres.
const NEAREST_METRES: f64 = 0.25;
/// Travel times stop growing here, in metres, which bounds their memory.
const FARTHEST_METRES: f64 = 200.0;

struct VirtualSpeaker {
    channel: usize,
    /// None for an LFE or a subwoofer, which stays in front of the nose.
    position: Option<DVec3>,
    travel: Option<DelayLine>,
    activity: Activity,
}

pub(crate) struct VirtualRoom {
    speakers: Vec<VirtualSpeaker>,
    binaural: Binaural,
    /// One for each channel.
    steps: Box<[Step]>,
    /// The seat that `steps` are for.
    seat: Option<[Pose; 2]>,
    sounding: Vec<usize>,
    samples_per_metre: f64,
    /// From the centre to the nearest speaker, which is heard there as it plays.
    unity_metres: f64,
    longest_travel_samples: usize,
}

impl VirtualRoom {
    pub(crate) fn new(layout: &Layout, hrtf: Arc<Hrtf>, travels: bool) -> Self {
        let samples_per_metre = hrtf.sample_rate() / SPEED_OF_SOUND;
        let real = || layout.speakers().iter().filter(|speaker| speaker.role != Role::Imaginary);
        let reach = real().map(|speaker| speaker.position.length()).fold(0.0, f64::max);
        // Across the room, and from a seat some way outside it.
        let metres = if travels { (2.0 * reach + 10.0).min(FARTHEST_METRES) } else { 0.0 };
        let longest_travel_samples = (metres * samples_per_metre) as usize;
        let line = || DelayLine::new(longest_travel_samples, TICK_SAMPLES, Interpolation::Standard);
        let speakers = real().map(|speaker| VirtualSpeaker {
            channel: speaker.channel - 1,
            position: (speaker.role == Role::Main).then_some(speaker.position),
            travel: (travels && speaker.role == Role::Main).then(line),
            activity: Activity::default(),
        });
        Self {
            speakers: speakers.collect(),
            binaural: Binaural::new(hrtf.clone(), hrtf.common.as_deref(), layout.channels()),
            steps: vec![Step::default(); layout.channels()].into(),
            seat: None,
            sounding: Vec::with_capacity(layout.channels()),
            samples_per_metre,
            unity_metres: (real().filter(|speaker| speaker.role == Role::Main))
                .fold(FARTHEST_METRES, |least, speaker| least.min(speaker.position.length()))
                .max(NEAREST_METRES),
            longest_travel_samples,
        }
    }

    /// Adds what the ears get from `feeds` to `output`.
    pub(crate) fn play(&mut self, feeds: &mut Bus, voices: &Voices<'_>, output: &mut Bus) {
        let (span, tail_samples) = (voices.span, self.tail_samples());
        if self.seat.replace(*voices.seat) != Some(*voices.seat) {
            self.place(voices.seat);
        }
        self.sounding.clear();
        for VirtualSpeaker { channel, travel, activity, .. } in &mut self.speakers {
            if !activity.hear([feeds.channel(*channel, span)], span, tail_samples) {
                continue;
            }
            self.sounding.push(*channel);
            let Some(line) = travel else { continue };
            let (samples, step) = (feeds.channel_mut(*channel, span), &self.steps[*channel]);
            let delays = [step.from, step.to].map(|it| it.distance * self.samples_per_metre);
            smoothed::delay(line, samples, delays, span);
        }
        let (sounding, steps) = (&self.sounding[..], &self.steps[..]);
        self.binaural.render(&Voices { sounding, steps, audio: feeds, ..*voices }, output);
    }

    fn place(&mut self, seat: &[Pose; 2]) {
        let to_head = seat.map(|pose| pose.rotation().transpose());
        for speaker in &self.speakers {
            let step = &mut self.steps[speaker.channel];
            [step.from, step.to] = [0, 1].map(|end| {
                let offset = speaker
                    .position
                    .map_or(DVec3::Y, |at| to_head[end] * (at - seat[end].position));
                let distance = offset.length();
                let loss = if speaker.travel.is_some() {
                    distance.max(NEAREST_METRES) / self.unity_metres
                } else {
                    1.0
                };
                Placement { offset, distance, gain: loss.recip() as f32, ..Placement::default() }
            });
        }
    }

    pub(crate) fn reset(&mut self) {
        self.binaural.reset();
        for speaker in &mut self.speakers {
            speaker.activity = Activity::default();
            speaker.travel.iter_mut().for_each(DelayLine::reset);
        }
    }

    pub(crate) fn latency_samples(&self) -> usize {
        self.binaural.latency_samples()
    }

    pub(crate) fn tail_samples(&self) -> usize {
        let interpolation = if self.longest_travel_samples > 0 { TICK_SAMPLES } else { 0 };
        self.binaural.tail_samples() + self.longest_travel_samples + interpolation
    }
}
