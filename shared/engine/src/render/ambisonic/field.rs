//! An AmbiX field on its way out: turned against a head, then decoded.

use periphon_dsp::Convolver;
use periphon_dsp::kernels::{Bins, Ramp, mix, mix_ramp};
use periphon_dsp::panning::{FieldRotation, harmonics};

use super::Decoder;
use crate::bus::{Bus, Span};
use crate::render::activity::Activity;
use crate::render::tick_convolver::TickConvolver;
use crate::{Hrtf, Pose, TICK_SAMPLES};

/// Where a field goes.
pub(crate) enum Outlet {
    /// To the channels of an AmbiX layout, as far as both have them.
    Ambix {
        order: usize,
    },
    Speakers(Decoder),
    Ears(Box<Ears>),
}

impl Outlet {
    /// To the ears through `hrtf`, and through `common` after it.
    pub(crate) fn ears(hrtf: &Hrtf, common: Option<&[f32]>, order: usize) -> Self {
        let responses = hrtf.field_filters(order);
        let taps = responses[0][0].len();
        let mut convolver = TickConvolver::new(harmonics::channels(order), taps);
        let filters = responses.map(|responses| {
            let mut filters = convolver.silent_filters();
            for (input, response) in responses.iter().enumerate() {
                convolver.set_filter(&mut filters, input, response);
            }
            filters
        });
        Self::Ears(Box::new(Ears {
            convolver,
            filters,
            common: [(); 2].map(|()| common.map(Convolver::new)),
            tail_samples: 3 * TICK_SAMPLES + taps + common.map_or(0, <[f32]>::len),
            ready: [[0.0; TICK_SAMPLES]; 2],
        }))
    }
}

/// A tick is collected whole and played during the next one, as the binaural renderer does.
pub(crate) struct Ears {
    convolver: TickConvolver,
    filters: [Vec<Bins>; 2],
    common: [Option<Convolver>; 2],
    tail_samples: usize,
    ready: [[f32; TICK_SAMPLES]; 2],
}

impl Ears {
    fn play(&mut self, field: &Bus, span: Span, output: &mut Bus) {
        self.convolver.feed(field, span);
        for (ear, ready) in self.ready.iter_mut().enumerate() {
            mix(output.channel_mut(ear, span), &ready[span.range()], 1.0);
            if span.ends_tick() {
                ready.copy_from_slice(self.convolver.convolve(&self.filters[ear]));
                self.common[ear].iter_mut().for_each(|common| common.process(ready));
            }
        }
    }
}

/// Costs nearly nothing while it is silent, and nothing for turning while the head faces the front.
pub(crate) struct Field {
    /// To be filled before each call of [`play`](Self::play), which leaves it as it is.
    pub(crate) input: Bus,
    turned: Bus,
    /// At both ends of the tick, each with the yaw, pitch and roll that it undoes.
    rotations: [([f64; 3], FieldRotation); 2],
    outlet: Outlet,
    activity: Activity,
}

impl Field {
    pub(crate) fn new(order: usize, outlet: Outlet) -> Self {
        Self {
            input: Bus::new(harmonics::channels(order)),
            turned: Bus::new(harmonics::channels(order)),
            rotations: [(); 2].map(|()| ([0.0; 3], FieldRotation::new(order))),
            outlet,
            activity: Activity::default(),
        }
    }

    /// Adds a span to `output`, as it is heard by a head with these poses at the ends of the tick.
    pub(crate) fn play(&mut self, head: &[Pose; 2], span: Span, output: &mut Bus) {
        let channels = (0..self.input.channels()).map(|channel| self.input.channel(channel, span));
        if !self.activity.hear(channels, span, self.tail_samples()) {
            return;
        }
        let field = if self.turn(head, span) { &self.turned } else { &self.input };
        match &mut self.outlet {
            Outlet::Ambix { order } => (0..harmonics::channels(*order)).for_each(|channel| {
                mix(output.channel_mut(channel, span), field.channel(channel, span), 1.0);
            }),
            Outlet::Speakers(decoder) => {
                for (channel, column) in &decoder.columns {
                    for (speaker, &gain) in column.iter().enumerate().filter(|it| *it.1 != 0.0) {
                        mix(output.channel_mut(speaker, span), field.channel(*channel, span), gain);
                    }
                }
            }
            Outlet::Ears(ears) => ears.play(field, span, output),
        }
    }

    /// Fills `turned`, unless there is nothing to turn.
    fn turn(&mut self, head: &[Pose; 2], span: Span) -> bool {
        let angles = head.map(|pose| [pose.yaw, pose.pitch, pose.roll]);
        if angles == [[0.0; 3]; 2] {
            return false;
        }
        if self.rotations[0].0 != angles[0] {
            self.rotations.swap(0, 1);
        }
        for (end, (known, rotation)) in self.rotations.iter_mut().enumerate() {
            if std::mem::replace(known, angles[end]) != angles[end] {
                rotation.set(head[end].rotation().transpose());
            }
        }
        self.turned.clear(span);
        let [from, to] = self.rotations.each_ref().map(|(_, rotation)| rotation.entries());
        for ((fed, read, start), (_, _, end)) in from.zip(to) {
            // A head that only yaws leaves most entries empty.
            if start.abs() + end.abs() > 1e-9 {
                let ramp = Ramp::new(start, end, TICK_SAMPLES, span.start);
                mix_ramp(self.turned.channel_mut(fed, span), self.input.channel(read, span), ramp);
            }
        }
        true
    }

    pub(crate) fn reset(&mut self) {
        self.activity = Activity::default();
        if let Outlet::Ears(ears) = &mut self.outlet {
            ears.convolver.reset();
            ears.common.iter_mut().flatten().for_each(Convolver::reset);
            ears.ready = [[0.0; TICK_SAMPLES]; 2];
        }
    }

    pub(crate) fn latency_samples(&self) -> usize {
        if matches!(self.outlet, Outlet::Ears(_)) { TICK_SAMPLES } else { 0 }
    }

    pub(crate) fn tail_samples(&self) -> usize {
        if let Outlet::Ears(ears) = &self.outlet { ears.tail_samples } else { 0 }
    }
}
