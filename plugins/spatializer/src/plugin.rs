//! The plugin's life in a host.

use std::marker::PhantomData;
use std::sync::Arc;

use nice_plug::prelude::*;
use periphon_engine::Engine;
use periphon_plugin_kit::class::{Class, vst3_id};
use periphon_plugin_kit::drain::{self, Drain, Marker};
use periphon_plugin_kit::latency::Latency;
use periphon_plugin_kit::{clap_identity, plugin_identity};

use crate::driver::{Block, Common};
use crate::parameters::Parameters;
use crate::switcher::Switcher;

/// The rates that HRTFs can be prepared for. A host that asks for another gets the nearest.
const SAMPLE_RATES: (f64, f64) = (4_000.0, 768_000.0);

/// What exists while the plugin is active.
struct Active {
    engine: Engine,
    switcher: Switcher,
    latency: Latency,
    common: Option<Common>,
}

pub(crate) struct Spatializer<C> {
    parameters: Arc<Parameters>,
    active: Option<Active>,
    drain: Drain,
    class: PhantomData<C>,
}

impl<C: Class> Default for Spatializer<C> {
    fn default() -> Self {
        let parameters = Parameters::new(C::INPUTS, C::OUTPUTS);
        Self { parameters, active: None, drain: Drain::default(), class: PhantomData }
    }
}

impl<C: Class> Spatializer<C> {
    fn start(
        &self,
        configuration: &BufferConfig,
        context: &impl ActivateContext<Self>,
    ) -> Option<Active> {
        let Parameters { workshop, settings, .. } = &*self.parameters;
        let sample_rate =
            f64::from(configuration.sample_rate).clamp(SAMPLE_RATES.0, SAMPLE_RATES.1);
        let selection = self.parameters.selection();
        let stock = workshop.open(sample_rate, settings, selection);
        let is_offline = configuration.process_mode == ProcessMode::Offline;
        let (switcher, rig) =
            Switcher::new(Arc::clone(workshop), stock, selection, is_offline).ok()?;
        let engine = Engine::new(workshop.size(sample_rate), rig);
        let latency = Latency::report(engine.latency_samples(), context);
        Some(Active { engine, switcher, latency, common: None })
    }
}

impl<C: Class> Plugin for Spatializer<C> {
    plugin_identity!(C);
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;
    /// The VST3 wrapper allocates past this many automation points in a block. It has room for three
    /// lanes of each object with a point every 32 samples, in blocks of 4096.
    const INPUT_EVENT_CAPACITY: usize = 4096 + C::INPUTS * 3 * 128;

    type Editor = ();
    type SysExMessage = ();
    type BackgroundTask = Marker;

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        drain::executor()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        self.drain.connect(executor);
        None
    }

    fn filter_state(state: &mut PluginState) {
        Parameters::new(C::INPUTS, C::OUTPUTS).admit(state);
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        configuration: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.active = self.start(configuration, context);
        self.active.is_some()
    }

    fn reset(&mut self) {
        if let Some(active) = &mut self.active {
            active.engine.reset();
        }
    }

    fn process(
        &mut self,
        main: &mut Buffer,
        others: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(Active { engine, switcher, latency, common }) = &mut self.active else {
            return ProcessStatus::Error("the plugin is not active");
        };
        switcher.update(engine, self.parameters.selection());
        latency.update(engine.latency_samples(), context);
        let frames = main.samples();
        let mut block = Block {
            parameters: &self.parameters,
            common,
            main: main.as_slice(),
            other_inputs: others.inputs,
            other_outputs: others.outputs,
        };
        engine.process(frames, &mut block);
        match engine.tail_samples() {
            0 => ProcessStatus::Normal,
            samples => ProcessStatus::Tail(samples as u32),
        }
    }

    fn deactivate(&mut self) {
        self.parameters.workshop.close();
        self.active = None;
        self.drain.wait();
    }
}

impl<C: Class> ClapPlugin for Spatializer<C> {
    clap_identity!(C);
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Mixing,
        if C::OUTPUTS > 2 { ClapFeature::Surround } else { ClapFeature::Stereo },
    ];

    /// The pages of eight knobs that Bitwig and control surfaces show.
    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        let Parameters { objects, pairs, listener, master_gain, .. } = &*self.parameters;
        context.add_section("Objects", |section| {
            for (index, object) in objects.iter().enumerate() {
                section.add_page(format!("Object {}", index + 1), |page| {
                    for knob in [
                        &object.azimuth,
                        &object.elevation,
                        &object.distance,
                        &object.gain,
                        &object.spread,
                        &object.lfe_send,
                    ] {
                        page.add_param(knob);
                    }
                    page.add_param(&pairs[index / 2].link);
                    page.add_param(&pairs[index / 2].width);
                });
            }
        });
        context.add_section("Scene", |section| {
            section.add_page("Listener", |page| {
                for knob in [
                    &listener.yaw,
                    &listener.pitch,
                    &listener.roll,
                    master_gain,
                    &listener.x,
                    &listener.y,
                    &listener.z,
                ] {
                    page.add_param(knob);
                }
            });
        });
    }
}

impl<C: Class> Vst3Plugin for Spatializer<C> {
    const VST3_CLASS_ID: [u8; 16] = vst3_id(C::ID);
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
}
