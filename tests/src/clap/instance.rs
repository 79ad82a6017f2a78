//! The main thread's half of a plugin.

use std::ffi::CString;
use std::sync::atomic::Ordering;
use std::thread;

use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;

use super::audio::{Audio, Change};
use super::host::{Host, Listener, Requests};
use crate::hosted::Hosted;

/// What a plugin says about one parameter.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The ID that hosts store automation under.
    pub id: u32,
    /// The name that hosts show.
    pub name: String,
    /// The end of the CLAP range, which starts at 0.
    pub max: f64,
    /// The default, on the CLAP range.
    pub default: f64,
    /// Whether it is stepped, automatable, modulatable and so on.
    pub flags: ParamInfoFlags,
}

/// A plugin instance. Parameters go by their names, and values by their text.
pub struct Instance {
    pub(super) plugin: PluginInstance<Host>,
    pub(super) audio: Option<Audio>,
    parameters: Vec<Parameter>,
}

impl Instance {
    pub(super) fn new(entry: &PluginEntry, id: &str) -> Self {
        let info = HostInfo::new("Periphon tests", "Periphon", "", env!("CARGO_PKG_VERSION"))
            .expect("plain text");
        let id = CString::new(id).expect("plain text");
        let plugin = PluginInstance::new(
            |_| Requests::on_main_thread(),
            |it: &Requests| Listener(&it.inbox),
            entry,
            &id,
            &info,
        );
        let mut instance =
            Self { plugin: plugin.expect("an instance"), audio: None, parameters: Vec::new() };
        let (parameters, handle) = instance.extension::<PluginParams>();
        let mut buffer = ParamInfoBuffer::new();
        let describe = |index| {
            let info = parameters.get_info(&handle, index, &mut buffer).expect("a parameter");
            assert_eq!(info.min_value, 0.0);
            let name = String::from_utf8_lossy(info.name).into_owned();
            Parameter {
                id: info.id.get(),
                name,
                max: info.max_value,
                default: info.default_value,
                flags: info.flags,
            }
        };
        instance.parameters = (0..parameters.count(&handle)).map(describe).collect();
        instance
    }

    /// An extension that the plugin must have, and the handle to call it with.
    pub fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(
        &mut self,
    ) -> (E, PluginMainThreadHandle<'_>) {
        let handle = self.plugin.plugin_handle();
        (handle.get_extension().expect("the plugin has the extension"), handle)
    }

    /// The channel count of each input port, and of each output port.
    pub fn ports(&mut self) -> (Vec<usize>, Vec<usize>) {
        let (ports, handle) = self.extension::<PluginAudioPorts>();
        let widths = |is_input| {
            let mut buffer = AudioPortInfoBuffer::new();
            (0..ports.count(&handle, is_input))
                .map(|index| {
                    ports.get(&handle, index, is_input, &mut buffer).expect("a port").channel_count
                        as usize
                })
                .collect()
        };
        (widths(true), widths(false))
    }

    /// All parameters, in the plugin's order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The parameter with this name.
    pub fn parameter(&self, name: &str) -> &Parameter {
        let found = self.parameters.iter().find(|parameter| parameter.name == name);
        found.unwrap_or_else(|| panic!("no parameter is named {name}"))
    }

    /// The text of a parameter's present value.
    pub fn text(&mut self, name: &str) -> String {
        let id = self.parameter(name).id;
        let (parameters, handle) = self.extension::<PluginParams>();
        let value = parameters.get_value(&handle, ClapId::new(id)).expect("a value");
        self.text_of(id, value)
    }

    /// The text that the parameter `id` shows for `value`.
    pub fn text_of(&mut self, id: u32, value: f64) -> String {
        let (parameters, handle) = self.extension::<PluginParams>();
        let mut buffer = [0; 256];
        let text =
            parameters.value_to_text(&handle, ClapId::new(id), value, &mut buffer).expect("a text");
        String::from_utf8_lossy(text).into_owned()
    }

    /// The event that sets a parameter to what `text` says, at `frame`.
    pub fn change(&mut self, frame: usize, name: &str, text: impl ToString) -> Change {
        let parameter = self.parameter(name).id;
        let text = CString::new(text.to_string()).expect("plain text");
        let (parameters, handle) = self.extension::<PluginParams>();
        let value = parameters.text_to_value(&handle, ClapId::new(parameter), &text);
        let value = value.unwrap_or_else(|| panic!("{name} does not take {text:?}"));
        Change { frame, parameter, value, is_modulation: false }
    }

    /// Sets a parameter now, without processing audio.
    pub fn set(&mut self, name: &str, text: impl ToString) {
        let change = self.change(0, name, text);
        self.apply(&[change]);
    }

    /// Sends events now, without processing audio.
    pub fn apply(&mut self, changes: &[Change]) {
        let mut events = EventBuffer::new();
        for change in changes {
            change.push_to(&mut events, change.frame);
        }
        let (parameters, _) = self.extension::<PluginParams>();
        match self.plugin.inactive_plugin_handle() {
            Some(mut handle) => {
                parameters.flush(&mut handle, &events.as_input(), &mut OutputEvents::void())
            }
            None => self.on_audio_thread(|audio| audio.flush(parameters, &events)),
        }
    }

    /// The state, as a host would store it.
    pub fn save(&mut self) -> Vec<u8> {
        let (state, handle) = self.extension::<PluginState>();
        let mut bytes = Vec::new();
        state.save(&handle, &mut bytes).expect("the state is saved");
        bytes
    }

    /// Loads a state, and returns whether the plugin reported success.
    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        let (state, handle) = self.extension::<PluginState>();
        state.load(&handle, &mut bytes).is_ok()
    }

    /// Announces a bounce.
    pub fn set_offline(&mut self) {
        self.set_mode(RenderMode::Offline);
    }

    pub(super) fn set_mode(&mut self, mode: RenderMode) {
        let (render, handle) = self.extension::<PluginRender>();
        render.set(&handle, mode).expect("the plugin takes the mode");
    }

    /// The latency that the plugin reports, in samples.
    pub fn latency(&mut self) -> usize {
        let (latency, handle) = self.extension::<PluginLatency>();
        latency.get(&handle) as usize
    }

    /// Activates the plugin, after deactivating it if need be.
    pub fn activate(&mut self, sample_rate: f64, block_frames: u32) {
        self.deactivate();
        let (input_ports, output_ports) = self.ports();
        let configuration = PluginAudioConfiguration {
            sample_rate,
            min_frames_count: 1,
            max_frames_count: block_frames,
        };
        let processor = self
            .plugin
            .activate(|it, _| Listener(&it.inbox), configuration)
            .expect("activation")
            .into();
        let heard = EventBuffer::with_capacity(4096);
        self.audio = Some(Audio {
            processor,
            configuration,
            input_ports,
            output_ports,
            heard,
            last_block_time: std::time::Duration::ZERO,
            transport: None,
        });
    }

    /// Deactivates the plugin if it is active.
    pub fn deactivate(&mut self) {
        if let Some(audio) = self.audio.take() {
            let stopping = thread::spawn(|| audio.processor.into_stopped());
            self.plugin.deactivate(stopping.join().expect("processing stops"));
        }
    }

    /// Runs the callback and the restart that the plugin asked for. Returns whether it was restarted.
    pub fn serve_requests(&mut self) -> bool {
        if self
            .plugin
            .access_shared_handler(|requests| requests.callback.swap(false, Ordering::SeqCst))
        {
            self.plugin.call_on_main_thread_callback();
        }
        let wanted = self
            .plugin
            .access_shared_handler(|requests| requests.restart.swap(false, Ordering::SeqCst));
        let restart = self.audio.as_ref().map(|audio| audio.configuration).filter(|_| wanted);
        if let Some(configuration) = restart {
            let transport = self.audio.as_ref().and_then(|audio| audio.transport);
            self.activate(configuration.sample_rate, configuration.max_frames_count);
            self.set_transport(transport);
        }
        restart.is_some()
    }

    /// Sets [`Audio::transport`] of the active plugin.
    pub fn set_transport(&mut self, transport: Option<periphon_engine::processor::Transport>) {
        self.audio.as_mut().expect("the plugin is active").transport = transport;
    }

    /// [`Audio::render`], on the audio thread.
    pub fn render(&mut self, inputs: &[Vec<f32>], changes: &[Change]) -> Vec<Vec<f32>> {
        self.on_audio_thread(|audio| audio.render(inputs, changes))
    }

    /// [`Hosted::on_audio_thread`].
    pub fn on_audio_thread<T: Send>(&mut self, work: impl FnOnce(&mut Audio) -> T + Send) -> T {
        Hosted::on_audio_thread(self, work)
    }

    /// [`Hosted::concurrently`].
    pub fn concurrently<T: Send>(
        &mut self,
        work: impl FnOnce(&mut Audio) -> T + Send,
        meanwhile: impl FnOnce(&mut Self),
    ) -> T {
        Hosted::concurrently(self, work, meanwhile)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.deactivate();
    }
}
