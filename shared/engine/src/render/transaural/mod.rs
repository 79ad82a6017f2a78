//! Binaural sound over two speakers, with the crosstalk cancelled at [`Controls::seat`].
//!
//! [`Controls::seat`]: crate::Controls::seat

mod design;
#[cfg(test)]
mod tests;

use glam::{DVec3, EulerRot};
use periphon_dsp::kernels::{Bins, Ramp, mix, mix_ramp};
use periphon_dsp::sphere;

use self::design::Designer;
use super::activity::Activity;
use super::binaural::HeadScale;
use super::late::Late;
use super::mixer::{LfeSend, Mixer};
use super::tick_convolver::TickConvolver;
use super::{Render, Step, Voices};
use crate::bus::Bus;
use crate::knobs::{Scale, Value};
use crate::{Hrtf, Layout, Pose, Role, Speaker, TICK_SAMPLES};

crate::knobs! {
    /// How crosstalk is cancelled.
    #[derive(Copy)]
    pub struct Cancellation {
        /// The most that cancelling may lift any frequency, to about 1 dB. More reaches further into
        /// the bass and suits speakers that stand close together, but costs headroom.
        max_gain_db: f64 = 12.0, "Most Gain", Scale::Linear(0.0, 24.0), "dB";
    }
}

/// The two main speakers nearest to 30 degrees on the left and on the right, if there are two.
pub(crate) fn speaker_pair(layout: &Layout) -> Option<[&Speaker; 2]> {
    let nearest = |azimuth: f64, taken: usize| {
        let apart = |it: &Speaker| it.position.angle_between(sphere::direction(azimuth, 0.0));
        let free =
            layout.speakers().iter().filter(|it| it.role == Role::Main && it.channel != taken);
        free.min_by(|a, b| apart(a).total_cmp(&apart(b)))
    };
    let left = nearest(30.0, 0)?;
    let right = nearest(-30.0, left.channel)?;
    Some(if left.position.x <= right.position.x { [left, right] } else { [right, left] })
}

/// Wraps a renderer that plays to two ears. A tick is collected whole and played during the next.
pub(crate) struct Transaural {
    inner: Box<dyn Render>,
    /// What `inner` is given while the seat is not at the centre.
    steps: Box<[Step]>,
    ears: Bus,
    activity: Activity,
    head: HeadScale,
    designer: Designer,
    convolver: TickConvolver,
    /// For each speaker, as they are and as they were before the last change.
    filters: [[Vec<Bins>; 2]; 2],
    /// The seat and the size of head that the filters are for.
    aim: Option<(Pose, f32)>,
    /// Counted from 0.
    outputs: [usize; 2],
    lfe_sends: Mixer<LfeSend>,
    late_lfes: Late,
    ready: [[f32; TICK_SAMPLES]; 2],
}

impl Transaural {
    pub(crate) fn new(
        inner: Box<dyn Render>,
        voices: usize,
        hrtf: &Hrtf,
        layout: &Layout,
        pair: [&Speaker; 2],
        settings: &Cancellation,
    ) -> Self {
        let designer = Designer::new(hrtf, pair.map(|speaker| speaker.position), settings);
        let convolver = TickConvolver::new(2, designer.taps());
        let lfes = layout.lfe_outputs();
        let senders = if lfes.is_empty() { 0 } else { voices };
        let latency_samples = inner.latency_samples() + TICK_SAMPLES + designer.delay_samples();
        Self {
            lfe_sends: Mixer::new(LfeSend::new(layout), senders, layout.channels()),
            late_lfes: Late::new(lfes.into_iter(), latency_samples),
            inner,
            steps: vec![Step::default(); voices].into(),
            ears: Bus::new(2),
            activity: Activity::default(),
            head: HeadScale::new(hrtf.sample_rate()),
            designer,
            filters: [(); 2].map(|()| [(); 2].map(|()| convolver.silent_filters())),
            convolver,
            aim: None,
            outputs: pair.map(|speaker| speaker.channel - 1),
            ready: [[0.0; TICK_SAMPLES]; 2],
        }
    }

    /// Renders the objects as the head at the seat hears them, so that they stay put in the room.
    fn render_ears(&mut self, voices: &Voices<'_>) {
        self.ears.clear(voices.span);
        if *voices.seat == [Pose::default(); 2] {
            return self.inner.render(voices, &mut self.ears);
        }
        let turns = voices.seat.map(|seat| seat.rotation());
        for &index in voices.sounding {
            let step = &mut self.steps[index];
            *step = voices.steps[index];
            for (end, placement) in [&mut step.from, &mut step.to].into_iter().enumerate() {
                let offset: DVec3 = placement.offset - voices.seat[end].position;
                (placement.offset, placement.distance) =
                    (turns[end].transpose() * offset, offset.length());
            }
        }
        let listener = [0, 1].map(|end| {
            let (camera, turn) = (voices.listener[end], voices.listener[end].rotation());
            let angles: [f64; 3] = (turn * turns[end]).to_euler(EulerRot::ZXY).into();
            let [yaw, pitch, roll] = angles.map(f64::to_degrees);
            Pose { position: camera.position + turn * voices.seat[end].position, yaw, pitch, roll }
        });
        let seated = Voices { steps: &self.steps, listener: &listener, ..*voices };
        self.inner.render(&seated, &mut self.ears);
    }

    /// Says whether the filters have changed.
    fn aim_at(&mut self, seat: Pose, head_scale: f32) -> bool {
        if self.aim.replace((seat, head_scale)) == Some((seat, head_scale)) {
            return false;
        }
        self.filters.iter_mut().for_each(|filters| filters.swap(0, 1));
        self.designer.design(&seat, head_scale, |speaker, ear, response| {
            self.convolver.set_filter(&mut self.filters[speaker][0], ear, response);
        });
        true
    }

    fn own_tail_samples(&self) -> usize {
        self.designer.taps() + 3 * TICK_SAMPLES
    }
}

impl Render for Transaural {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let (span, head_scale) = (voices.span, self.head.ends(voices));
        self.lfe_sends.render(voices, self.late_lfes.input(span, output));
        self.late_lfes.finish(span, output);
        self.render_ears(voices);
        let tail_samples = self.own_tail_samples();
        if !self.activity.hear([0, 1].map(|ear| self.ears.channel(ear, span)), span, tail_samples) {
            return;
        }
        for (&channel, ready) in self.outputs.iter().zip(&self.ready) {
            mix(output.channel_mut(channel, span), &ready[span.range()], 1.0);
        }
        self.convolver.feed(&self.ears, span);
        if !span.ends_tick() {
            return;
        }
        // This first step does something only if the head has moved in silence.
        self.aim_at(voices.seat[0], head_scale[0]);
        let has_moved = self.aim_at(voices.seat[1], head_scale[1]);
        for (ready, [now, before]) in self.ready.iter_mut().zip(&self.filters) {
            ready.fill(0.0);
            let start = if has_moved { 0.0 } else { 1.0 };
            mix_ramp(ready, self.convolver.convolve(now), Ramp::new(start, 1.0, TICK_SAMPLES, 0));
            if has_moved {
                mix_ramp(
                    ready,
                    self.convolver.convolve(before),
                    Ramp::new(1.0, 0.0, TICK_SAMPLES, 0),
                );
            }
        }
    }

    fn reset(&mut self) {
        self.inner.reset();
        self.head.reset();
        self.lfe_sends.reset();
        self.late_lfes.reset();
        self.convolver.reset();
        (self.activity, self.ready) = (Activity::default(), [[0.0; TICK_SAMPLES]; 2]);
    }

    fn latency_samples(&self) -> usize {
        self.inner.latency_samples() + TICK_SAMPLES + self.designer.delay_samples()
    }

    fn tail_samples(&self) -> usize {
        self.inner.tail_samples().saturating_add(self.own_tail_samples())
    }
}
