//! The audio thread's half of an active plugin.

use std::cell::Cell;
use std::collections::HashMap;
use std::{mem, ptr};

use periphon_engine::processor::Transport;
use vst3::ComPtr;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::kResultOk;

use super::lists::Lists;
use crate::allocations::{self, forbid};
use crate::clap::Change;
use crate::hosted::{Block, Stream};

/// To announce a new latency the framework asks Rust for the thread's handle, which is made on first
/// use. So one block on each thread may allocate this often. The CLAP host excuses nothing.
const THREAD_HANDLE_CALLS: usize = 4;

thread_local! {
    static HAS_ALLOCATED: Cell<bool> = const { Cell::new(false) };
}

/// What a host gives for the buses after the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SideBuses {
    /// Buffers.
    Active,
    /// Null in place of each buffer, as it may for an inactive bus.
    Null,
    /// Nothing, as it may for inactive buses at the end.
    Missing,
}

/// An active plugin.
pub struct Audio {
    pub(super) processor: ComPtr<IAudioProcessor>,
    pub(super) controller: ComPtr<IEditController>,
    pub(super) mapping: ComPtr<IMidiMapping>,
    pub(super) setup: ProcessSetup,
    pub(super) ports: (Vec<usize>, Vec<usize>),
    /// The end of each parameter's range.
    pub(super) ranges: HashMap<u32, f64>,
    pub(super) is_started: bool,
    /// What each block says. At first it is what the plugin was set up for.
    pub is_offline: bool,
    /// Whether changes are the ends of ramps. At first they are jumps, as in CLAP.
    pub is_ramping: bool,
    /// At first they are active.
    pub side_buses: SideBuses,
}

pub(super) fn mode(is_offline: bool) -> i32 {
    (if is_offline { ProcessModes_::kOffline } else { ProcessModes_::kRealtime }) as i32
}

fn context(transport: Transport, sample_rate: f64) -> ProcessContext {
    use ProcessContext_::StatesAndFlags_::{kPlaying, kProjectTimeMusicValid, kTempoValid};
    ProcessContext {
        state: kTempoValid | kProjectTimeMusicValid | (kPlaying * u32::from(transport.is_playing)),
        sampleRate: sample_rate,
        projectTimeSamples: (transport.seconds * sample_rate).round() as i64,
        projectTimeMusic: transport.beats,
        tempo: transport.tempo,
        // SAFETY: it is plain data.
        ..unsafe { mem::zeroed() }
    }
}

impl Audio {
    /// VST3 carries controllers as automation of the parameters that the plugin names.
    fn controller(&self, &(frame, message): &(usize, [u8; 3])) -> Option<(u32, usize, f64)> {
        let (number, value) = match message {
            [0xb0..=0xbf, number, value] => (number, value),
            [0xd0..=0xdf, value, _] => (128, value),
            [0xe0..=0xef, _, value] => (129, value),
            _ => return None,
        };
        let (channel, mut id) = ((message[0] & 15).into(), 0);
        // SAFETY: the ID has a place.
        let found =
            unsafe { self.mapping.getMidiControllerAssignment(0, channel, number.into(), &mut id) };
        (found == kResultOk).then_some((id, frame, f64::from(value) / 127.0))
    }

    /// A jump is two points, the first of which holds the value until then.
    fn points(&self, changes: &[Change]) -> Vec<(u32, usize, f64)> {
        let (mut points, mut last) = (Vec::new(), HashMap::new());
        for &Change { parameter, frame, value, .. } in changes.iter().filter(|it| !it.is_modulation)
        {
            let travel = value / self.ranges[&parameter];
            // SAFETY: the argument is a number. Our plugins answer on any thread.
            let in_force = || (0, unsafe { self.controller.getParamNormalized(parameter) });
            let (since, held) = last.insert(parameter, (frame, travel)).unwrap_or_else(in_force);
            if !self.is_ramping && frame > since {
                points.push((parameter, frame - 1, held));
            }
            points.push((parameter, frame, travel));
        }
        points
    }

    fn buses(&self, mut pointers: &mut [*mut f32], widths: &[usize]) -> Vec<AudioBusBuffers> {
        let count = if self.side_buses == SideBuses::Missing { 1 } else { widths.len() };
        let bus = |(index, &width): (usize, &usize)| {
            let channels = pointers.split_off_mut(..width).expect("a buffer for each channel");
            if index > 0 && self.side_buses == SideBuses::Null {
                channels.fill(ptr::null_mut());
            }
            let buffers = AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() };
            AudioBusBuffers { numChannels: width as i32, silenceFlags: 0, __field0: buffers }
        };
        widths.iter().take(count).enumerate().map(bus).collect()
    }

    fn set_processing(&mut self, is_on: bool) {
        if mem::replace(&mut self.is_started, is_on) != is_on {
            // SAFETY: the plugin is active.
            forbid("setProcessing", || unsafe { self.processor.setProcessing(is_on.into()) });
        }
    }
}

impl Stream for Audio {
    fn play(&mut self, block: &Block) -> Vec<Vec<f32>> {
        self.set_processing(true);
        let mut inputs = block.inputs.clone();
        inputs.resize(self.ports.0.iter().sum(), vec![0.0; block.frames]);
        let mut outputs = vec![vec![f32::NAN; block.frames]; self.ports.1.iter().sum()];
        if block.is_in_place {
            outputs[..inputs.len()].clone_from_slice(&inputs);
        }
        let pointers = |it: &mut [Vec<f32>]| it.iter_mut().map(Vec::as_mut_ptr).collect::<Vec<_>>();
        let (mut from, mut to) = (pointers(&mut inputs), pointers(&mut outputs));
        if block.is_in_place {
            from.copy_from_slice(&to[..inputs.len()]);
        }
        let mut input_buses = self.buses(&mut from, &self.ports.0);
        let mut output_buses = self.buses(&mut to, &self.ports.1);

        let points = self.points(&block.changes).into_iter();
        let controllers = block.midi.iter().filter_map(|message| self.controller(message));
        let lists = Lists::new(points.chain(controllers), &block.midi);
        let mut context = block.transport.map(|it| context(it, self.setup.sampleRate));
        let mut data = ProcessData {
            processMode: mode(self.is_offline),
            symbolicSampleSize: self.setup.symbolicSampleSize,
            numSamples: block.frames as i32,
            numInputs: input_buses.len() as i32,
            numOutputs: output_buses.len() as i32,
            inputs: input_buses.as_mut_ptr(),
            outputs: output_buses.as_mut_ptr(),
            inputParameterChanges: lists.as_com_ref().expect("automation").as_ptr(),
            outputParameterChanges: ptr::null_mut(),
            inputEvents: lists.as_com_ref().expect("notes").as_ptr(),
            outputEvents: ptr::null_mut(),
            processContext: context.as_mut().map_or(ptr::null_mut(), ptr::from_mut),
        };
        // SAFETY: the plugin is active, and all that `data` points to outlives the call.
        let (result, calls) = allocations::count(|| unsafe { self.processor.process(&mut data) });
        assert_eq!(result, kResultOk);
        let is_excused =
            calls <= THREAD_HANDLE_CALLS && (calls == 0 || !HAS_ALLOCATED.replace(true));
        assert!(is_excused, "the plugin used the allocator {calls} times in process");
        if self.side_buses != SideBuses::Active {
            outputs.truncate(self.ports.1[0]);
        }
        outputs
    }

    fn reset(&mut self) {
        self.set_processing(false);
        self.set_processing(true);
    }

    fn stop(&mut self) {
        self.set_processing(false);
    }
}
