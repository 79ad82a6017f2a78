//! The one reverb, and the directions that it comes from.

use glam::DVec3;
use periphon_dsp::{Reverb, ReverbSettings, sphere};

use super::Acoustics;
use crate::bus::{Bus, Span};
use crate::render::Placement;
use crate::{LayoutKind, Renderer, RigSettings, Role};

/// Enough for the coherence of a diffuse field between the ears.
const SPHERE_DIRECTIONS: usize = 24;
/// Each plane wave costs wave field synthesis as much as an object.
const MOST_PLANE_WAVES: usize = 32;

/// Where the reverb's outputs are placed, relative to the head: one on each speaker, if the
/// renderer plays on speakers.
pub(super) fn placements(settings: &RigSettings, as_waves: bool) -> Vec<Placement> {
    let sphere = |count| sphere::even_directions(count).map(|direction| 2.0 * direction).collect();
    let offsets: Vec<DVec3> = match (settings.layout.kind(), settings.renderer) {
        (_, Renderer::Binaural | Renderer::Transaural) => sphere(SPHERE_DIRECTIONS),
        (LayoutKind::Ambisonic { order }, _) => {
            sphere(SPHERE_DIRECTIONS.max(3 * (order + 1).pow(2) / 2))
        }
        _ => {
            let mains = settings.layout.speakers().iter().filter(|it| it.role == Role::Main);
            let every = if as_waves { mains.clone().count().div_ceil(MOST_PLANE_WAVES) } else { 1 };
            let points = mains.step_by(every.max(1)).map(|speaker| speaker.position);
            points.map(|it| it.normalize_or(DVec3::Y) * it.length().max(0.5)).collect()
        }
    };
    let place = |offset: DVec3| Placement {
        point: offset,
        offset,
        distance: offset.length(),
        gain: 1.0,
        own_gain: 1.0,
        ..Placement::default()
    };
    offsets.into_iter().map(place).collect()
}

pub(super) struct Late {
    reverb: Reverb,
    sample_rate: f64,
    settings: ReverbSettings,
    /// How long it rings with its present settings.
    pub(super) tail_samples: usize,
    /// The share of its tail that is still to come.
    ringing: f64,
    /// Whether it has had input since its last reset.
    is_used: bool,
}

impl Late {
    pub(super) fn new(tail_seconds: f64, outputs: usize, sample_rate: f64) -> Self {
        let settings = ReverbSettings::default();
        Self {
            reverb: Reverb::new(&settings, sample_rate, outputs),
            sample_rate,
            settings,
            tail_samples: (tail_seconds * sample_rate) as usize,
            ringing: 0.0,
            is_used: false,
        }
    }

    pub(super) fn reset(&mut self) {
        self.ringing = 0.0;
        if std::mem::take(&mut self.is_used) {
            self.reverb.reset();
        }
    }

    pub(super) fn begin_tick(&mut self, acoustics: &Acoustics, has_changed: bool) {
        if has_changed {
            self.settings = acoustics.room.reverb();
            if acoustics.shoebox.enabled || !acoustics.room.enabled {
                self.settings.reflections_gain = 0.0;
            }
            if !acoustics.room.enabled {
                (self.settings.reverb_gain, self.settings.decay_seconds) = (0.0, 0.1);
            }
            self.tail_samples = (self.settings.tail_seconds() * self.sample_rate) as usize;
            self.reverb.aim(&self.settings);
        }
        // It runs for a third more than its tail, which leaves less than -120 dB.
        self.ringing -= 0.75 * crate::TICK_SAMPLES as f64 / self.tail_samples as f64;
    }

    /// Sets `outputs` of the bus, unless it is silent.
    pub(super) fn render(
        &mut self,
        send: &[f32],
        bus: &mut Bus,
        outputs: std::ops::Range<usize>,
        span: Span,
    ) -> bool {
        if send.iter().any(|&sample| sample != 0.0) {
            if self.ringing <= 0.0 {
                self.reset();
                self.reverb.land();
                self.reverb.write(&[0.0; crate::TICK_SAMPLES][..span.start]);
            }
            (self.ringing, self.is_used) = (1.0, true);
        }
        if self.ringing <= 0.0 {
            return false;
        }
        self.reverb.write(send);
        for (output, samples) in bus.block(outputs, span).iter_mut().enumerate() {
            samples.fill(0.0);
            self.reverb.add_output(output, samples);
        }
        true
    }
}

const _: () = assert!(Reverb::PERIOD_SAMPLES == crate::TICK_SAMPLES);
