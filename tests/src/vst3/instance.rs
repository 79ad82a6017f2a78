//! The main thread's half of a plugin.

use std::io::Cursor;
use std::sync::atomic::Ordering;
use std::{mem, ptr};

use clack_extensions::params::ParamInfoFlags;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper};

use super::audio::{Audio, SideBuses, mode};
use super::host::{Bytes, Frame, Handler};
use crate::clap::{Change, Parameter};
use crate::hosted::{Block, Hosted, News, Stream};
use crate::screen::Screen;

/// A plugin instance. Its parameters are described as CLAP would, from 0 to the last step or 1.
pub struct Instance {
    component: ComPtr<IComponent>,
    controller: ComPtr<IEditController>,
    processor: ComPtr<IAudioProcessor>,
    handler: ComWrapper<Handler>,
    frame: ComWrapper<Frame>,
    view: Option<ComPtr<IPlugView>>,
    parameters: Vec<Parameter>,
    audio: Option<Audio>,
}

fn text(units: &[u16]) -> String {
    String::from_utf16_lossy(units.split(|&unit| unit == 0).next().unwrap_or_default())
}

impl Instance {
    pub(super) fn new(component: ComPtr<IComponent>) -> Self {
        let controller: ComPtr<IEditController> = component.cast().expect("a controller");
        let handler = ComWrapper::new(Handler::default());
        // SAFETY: the description is plain data.
        let describe =
            |index| unsafe {
                let mut info: ParameterInfo = mem::zeroed();
                assert_eq!(controller.getParameterInfo(index, &mut info), kResultOk);
                let (max, mut flags) = (f64::from(info.stepCount.max(1)), ParamInfoFlags::empty());
                flags.set(ParamInfoFlags::IS_STEPPED, info.stepCount > 0);
                let (id, name, default) =
                    (info.id, text(&info.title), info.defaultNormalizedValue * max);
                (info.flags & ParameterInfo_::ParameterFlags_::kCanAutomate != 0)
                    .then_some(Parameter { id, name, max, default, flags })
            };
        // SAFETY: the calls come in the order of the VST3 workflow, and the plugin needs no context.
        let parameters = unsafe {
            assert_eq!(component.initialize(ptr::null_mut()), kResultOk);
            controller.setComponentHandler(handler.as_com_ref().expect("a handler").as_ptr());
            (0..controller.getParameterCount()).filter_map(describe).collect()
        };
        Self {
            processor: component.cast().expect("a processor"),
            component,
            controller,
            handler,
            frame: ComWrapper::new(Frame::default()),
            view: None,
            parameters,
            audio: None,
        }
    }

    /// The latency and the tail that the plugin reports, in samples.
    pub fn latency_and_tail(&self) -> (u32, u32) {
        // SAFETY: they take no argument.
        unsafe { (self.processor.getLatencySamples(), self.processor.getTailSamples()) }
    }

    /// Destroys the plugin without deactivating it, as some hosts do.
    pub fn abandon(mut self) {
        self.audio = None;
    }

    fn travel(&self, id: u32, value: f64) -> f64 {
        value / self.parameters.iter().find(|it| it.id == id).expect("a parameter").max
    }
}

impl Hosted for Instance {
    type Stream = Audio;

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ports(&mut self) -> (Vec<usize>, Vec<usize>) {
        let audio = MediaTypes_::kAudio as i32;
        // SAFETY: the description is plain data.
        let widths = |direction: u32| unsafe {
            let width = |index| {
                let mut bus: BusInfo = mem::zeroed();
                self.component.getBusInfo(audio, direction as i32, index, &mut bus);
                bus.channelCount as usize
            };
            (0..self.component.getBusCount(audio, direction as i32)).map(width).collect()
        };
        (widths(BusDirections_::kInput), widths(BusDirections_::kOutput))
    }

    fn text_of(&mut self, id: u32, value: f64) -> String {
        let mut units = [0; 128];
        // SAFETY: the text has its room.
        unsafe { self.controller.getParamStringByValue(id, self.travel(id, value), &mut units) };
        text(&units)
    }

    /// Tells the controller, and also the processor if it is active, with a block of no frames.
    fn apply(&mut self, changes: &[Change]) {
        for &Change { parameter, value, .. } in changes.iter().filter(|it| !it.is_modulation) {
            // SAFETY: the arguments are numbers.
            unsafe { self.controller.setParamNormalized(parameter, self.travel(parameter, value)) };
        }
        if self.audio.is_some() {
            let changes = changes.iter().map(|&change| Change { frame: 0, ..change }).collect();
            self.on_audio_thread(|audio| audio.play(&Block { changes, ..Block::default() }));
        }
    }

    fn save_json(&mut self) -> Vec<u8> {
        let bytes = ComWrapper::new(Bytes(Default::default()));
        // SAFETY: the stream outlives the call.
        let result =
            unsafe { self.component.getState(bytes.as_com_ref().expect("bytes").as_ptr()) };
        assert_eq!(result, kResultOk);
        bytes.0.take().into_inner()
    }

    fn load_json(&mut self, json: &[u8]) -> bool {
        let bytes = ComWrapper::new(Bytes(Cursor::new(json.to_vec()).into()));
        // SAFETY: the stream outlives the call.
        unsafe { self.component.setState(bytes.as_com_ref().expect("bytes").as_ptr()) == kResultOk }
    }

    fn start(&mut self, sample_rate: f64, block_frames: u32, is_offline: bool) {
        self.deactivate();
        let mut setup = ProcessSetup {
            processMode: mode(is_offline),
            symbolicSampleSize: SymbolicSampleSizes_::kSample32 as i32,
            maxSamplesPerBlock: block_frames as i32,
            sampleRate: sample_rate,
        };
        // SAFETY: the plugin is inactive.
        unsafe {
            assert_eq!(self.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(self.component.setActive(1), kResultOk);
        }
        // A host asks for the latency after each activation anyway.
        self.handler.0.store(false, Ordering::SeqCst);
        self.audio = Some(Audio {
            processor: self.processor.clone(),
            controller: self.controller.clone(),
            mapping: self.component.cast().expect("a MIDI mapping"),
            setup,
            ports: self.ports(),
            ranges: self.parameters.iter().map(|it| (it.id, it.max)).collect(),
            is_started: false,
            is_offline,
            is_ramping: false,
            side_buses: SideBuses::Active,
        });
    }

    fn deactivate(&mut self) {
        if let Some(mut audio) = self.audio.take() {
            audio.stop();
            // SAFETY: nothing is being processed.
            unsafe { self.component.setActive(0) };
        }
    }

    fn serve_requests(&mut self) -> bool {
        self.frame.turn();
        let restart = self.audio.as_ref().map(|audio| (audio.setup, audio.is_offline));
        let restart = restart.filter(|_| self.handler.0.load(Ordering::SeqCst));
        if let Some((setup, is_offline)) = restart {
            self.start(setup.sampleRate, setup.maxSamplesPerBlock as u32, is_offline);
        }
        restart.is_some()
    }

    fn news(&mut self) -> News {
        self.handler.1.read()
    }

    fn open_window(&mut self, screen: &Screen) -> u32 {
        // SAFETY: the frame and the window outlive the view's use of them.
        unsafe {
            let view = ComPtr::from_raw(self.controller.createView(c"editor".as_ptr()));
            let (view, mut size) = (self.view.insert(view.expect("an editor")), mem::zeroed());
            view.setFrame(self.frame.as_com_ref().expect("a frame").as_ptr());
            view.getSize(&mut size);
            let window = screen.create_window([size.right as u16, size.bottom as u16]);
            let parent = ptr::without_provenance_mut(window as usize);
            assert_eq!(view.attached(parent, kPlatformTypeX11EmbedWindowID), kResultOk);
            window
        }
    }

    fn close_window(&mut self, screen: &Screen, window: u32) {
        let view = self.view.take().expect("the editor is open");
        // SAFETY: the view is attached.
        unsafe {
            view.removed();
            view.setFrame(ptr::null_mut());
        }
        screen.destroy_window(window);
    }

    fn stream(&mut self) -> &mut Option<Audio> {
        &mut self.audio
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.deactivate();
        // SAFETY: it is the last call.
        unsafe { self.component.terminate() };
    }
}
