//! A [`Console`] for a bus, whose inputs are the channels of a layout or of a B-format, not objects.

use periphon_dsp::panning::harmonics;

use super::{Console, Output, Problem, Section, Trim};
use crate::knobs::{Scale, Value};
use crate::test_signal::Stop;
use crate::{
    Controls, Layout, LayoutKind, Monitor, Renderer, RigSettings, Routing, TestMode, Tester,
};

crate::knobs! {
    /// What the inputs of a bus carry.
    #[derive(Copy)]
    pub struct Feed {
        /// Channels go to the outputs of their own numbers. AmbiX is turned and decoded.
        input: u32 = 0, "Input", Scale::Choice(Feed::INPUTS), "";
    }
}

impl Feed {
    /// An entry's place is its ambisonic order.
    pub(crate) const INPUTS: &[&str] =
        &["channels", "ambix1", "ambix2", "ambix3", "ambix4", "ambix5", "ambix6", "ambix7"];
}

/// What [`Console::load`] has found. It changes together with the rig, and not with the knobs.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Wiring {
    order: usize,
    stops: Vec<Stop>,
}

impl Console {
    /// Where the knobs of a monitor start: it passes its `channels` unchanged.
    pub fn monitor(channels: usize) -> Self {
        let layout = if channels > 2 { Output::SEVEN_ONE_FOUR } else { Output::STEREO };
        Self {
            output: Output { layout, ..Output::default() },
            speakers: vec![Trim::default(); channels].into(),
            wiring: Some(Wiring::default()),
            ..Self::default()
        }
    }

    /// Whether it was made by [`monitor`](Self::monitor).
    pub fn is_monitor(&self) -> bool {
        self.wiring.is_some()
    }

    /// How many objects its engine has. A monitor's are its inputs, and then the test signal.
    pub fn voices(&self) -> usize {
        if self.is_monitor() { self.speakers.len() + 1 } else { self.objects.len() }
    }

    /// The order of the AmbiX that is decoded, as far as the inputs reach, or 0 for channels.
    pub fn input_order(&self) -> usize {
        (self.feed.input as usize).min(self.speakers.len().isqrt().saturating_sub(1))
    }

    /// Whether the test signal takes the place of the inputs.
    pub fn is_testing(&self) -> bool {
        self.test.mode != TestMode::Off
    }

    /// Has `tester` make a tick of a monitor's last voice.
    pub fn play_test(&self, tester: &mut Tester, controls: &mut Controls) {
        if let (Some(wiring), Some(object)) = (&self.wiring, controls.objects.last_mut()) {
            tester.begin_tick(&self.test, &wiring.stops, object);
        }
    }

    pub(super) fn monitor_sections(&self) -> Vec<Section> {
        use Section::*;
        let whole = [Output, Feed, Master, Test, Seat, Listener, Head, Stage, Decoding];
        whole.into_iter().chain((0..self.speakers.len()).map(Speaker)).collect()
    }

    pub(super) fn wire(&mut self, layout: &Layout) {
        if self.is_monitor() {
            self.wiring = Some(Wiring { order: self.input_order(), stops: Stop::all(layout) });
        }
    }

    pub(super) fn route_inputs(&self, controls: &mut Controls) {
        let Some(Wiring { order, .. }) = self.wiring else { return };
        for (input, object) in controls.objects.iter_mut().enumerate().take(self.speakers.len()) {
            let is_used = order == 0 || input < harmonics::channels(order);
            object.gain = f64::from(is_used && !self.is_testing());
            object.routing = match order {
                0 => Routing::Speaker(input as u16),
                _ => Routing::Ambisonic(input as u8),
            };
            // A rig without a decoder plays AmbiX from a position while it fades out.
            object.attenuation.maximum_gain = 0.0;
        }
    }

    pub(super) fn monitor_rig(&self, layout: &Layout) -> (RigSettings, Option<Problem>) {
        let (mut settings, order) = (RigSettings::new(layout.clone()), self.input_order());
        let mut problem = (order < self.feed.input as usize)
            .then_some(Problem::TooFewInputs { chosen: self.feed.input as usize, played: order });
        match (layout.kind(), order) {
            // What arrives is binaural already, and must not get the latency of an HRTF.
            (LayoutKind::Headphones, 0) => settings.renderer = Renderer::Vbap,
            (LayoutKind::Speakers, 1..) => {
                (settings.renderer, settings.decoding) = (Renderer::Ambisonic, self.decoding);
            }
            _ => {}
        }
        settings.bformat_orders.extend((order > 0).then_some(order));
        settings.monitor = self.output.monitor;
        if settings.channels() > self.speakers.len() {
            settings.monitor = Monitor::Headphones;
            problem = Some(Problem::TooWide(layout.channels()));
        }
        settings.feeds_spare_outputs = order == 0 && settings.monitor_in_use() == Monitor::Off;
        (settings, problem)
    }
}
