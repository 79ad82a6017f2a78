//! The object that the host holds. Most calls go straight on to the framework's.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::{
    IInfoListener, IInfoListenerTrait,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComRef, ComWrapper};

use super::automation::Automation;
use super::buses::Buses;
use super::drain;
use super::handler::{Edit, Handler};
use crate::line::Line;
use crate::{lock, state};

const OFFLINE: int32 = ProcessModes_::kOffline as _;

/// The framework's wrapper of any class, so that what follows is compiled once.
trait Framework:
    IComponentTrait
    + IEditControllerTrait
    + IAudioProcessorTrait
    + IMidiMappingTrait
    + INoteExpressionControllerTrait
    + IProcessContextRequirementsTrait
    + IUnitInfoTrait
    + IInfoListenerTrait
{
}

impl<P: Vst3Plugin> Framework for Wrapper<P> {}

pub(super) struct Component {
    framework: Box<dyn Framework>,
    line: Arc<Line>,
    automation: ComWrapper<Automation>,
    handler: ComWrapper<Handler>,
    /// The speakers of the inputs and the outputs, as last agreed. The framework keeps only widths.
    arrangements: Mutex<[Vec<SpeakerArrangement>; 2]>,
    /// Inputs and outputs. The audio thread only tries it.
    buses: Mutex<[Buses; 2]>,
    /// The framework hands the plugin the mode of the setup before the last, and never a block's.
    is_set_up_offline: AtomicBool,
    /// That of the last block. Until there is one it has no end, so that no host cuts it off.
    tail_samples: AtomicU32,
}

impl Component {
    pub(super) fn new<P: Vst3Plugin>() -> Self {
        let automation = Automation::new(P::INPUT_EVENT_CAPACITY);
        let handler = ComWrapper::new(Handler::default());
        let told = handler.clone();
        let line = Line {
            automation: Some(automation.clone()),
            edit_notice: Some(Arc::new(move || _ = told.tell(Edit::Other))),
            ..Line::default()
        };
        let (line, framework) = line.ring(Wrapper::<P>::new);
        let ports = P::AUDIO_IO_LAYOUTS[0];
        Self {
            framework: Box::new(framework),
            line,
            automation,
            handler,
            arrangements: Mutex::default(),
            buses: Mutex::new([
                Buses::new(ports.main_input_channels, ports.aux_input_ports),
                Buses::new(ports.main_output_channels, ports.aux_output_ports),
            ]),
            is_set_up_offline: false.into(),
            tail_samples: kInfiniteTail.into(),
        }
    }

    fn framework(&self) -> &dyn Framework {
        &*self.framework
    }

    fn drain(&self) {
        self.line.post.get().into_iter().for_each(drain::wait);
    }
}

impl Drop for Component {
    fn drop(&mut self) {
        self.drain();
        // An editor's thread may keep the handler for longer.
        self.handler.set_host(None);
    }
}

impl Class for Component {
    type Interfaces = (
        IComponent,
        IEditController,
        IAudioProcessor,
        IMidiMapping,
        INoteExpressionController,
        IProcessContextRequirements,
        IUnitInfo,
        IInfoListener,
    );
}

impl IAudioProcessorTrait for Component {
    forward! { IAudioProcessorTrait:
        canProcessSampleSize(size: int32) -> tresult;
        getLatencySamples() -> uint32;
        setProcessing(is_on: TBool) -> tresult;
    }

    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        // The framework refuses null, which is how hosts pass an instrument's inputs.
        let mut wanted = [(inputs, input_count), (outputs, output_count)].map(|(list, count)| {
            let count = if list.is_null() { 0 } else { count.max(0) as usize };
            // SAFETY: the host's list has that length.
            (0..count).map(|bus| unsafe { *list.add(bus) }).collect::<Vec<_>>()
        });
        let [inputs, outputs] = wanted.each_mut().map(|it| (it.as_mut_ptr(), it.len() as int32));
        // SAFETY: the lists have those lengths.
        let result =
            unsafe { self.framework.setBusArrangements(inputs.0, inputs.1, outputs.0, outputs.1) };
        if result == kResultOk {
            *lock(&self.arrangements) = wanted;
        }
        result
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        bus: int32,
        place: *mut SpeakerArrangement,
    ) -> tresult {
        let agreed = lock(&self.arrangements)
            .get(direction as usize)
            .and_then(|buses| buses.get(bus as usize).copied());
        // SAFETY: the host passes a place, or null, and the two methods have the same contract.
        unsafe {
            match (agreed, place.as_mut()) {
                (Some(agreed), Some(place)) => *place = agreed,
                _ => return self.framework.getBusArrangement(direction, bus, place),
            }
        }
        kResultOk
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host passes a setup, or null.
        if let Some(setup) = unsafe { setup.as_ref() } {
            let frames = setup.maxSamplesPerBlock.max(0) as usize;
            // A host that answers a new latency from inside `process` would wait for itself.
            let Ok(mut buses) = self.buses.try_lock() else { return kResultFalse };
            buses.iter_mut().for_each(|buses| buses.prepare(frames));
            self.tail_samples.store(kInfiniteTail, Ordering::Relaxed);
            self.is_set_up_offline.store(setup.processMode == OFFLINE, Ordering::Relaxed);
            self.line.is_offline.store(setup.processMode == OFFLINE, Ordering::Relaxed);
        }
        // SAFETY: the two methods have the same contract.
        unsafe { self.framework.setupProcessing(setup) }
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host passes a block, or null.
        let (Some(&hosts), Ok(mut buses)) = (unsafe { data.as_ref() }, self.buses.try_lock())
        else {
            return kInvalidArgument;
        };
        let (mut data, frames) = (hosts, hosts.numSamples.max(0) as usize);
        let is_offline =
            data.processMode == OFFLINE || self.is_set_up_offline.load(Ordering::Relaxed);
        self.line.is_offline.store(is_offline, Ordering::Relaxed);
        let has_sound = frames > 0 && hosts.numOutputs > 0 && !hosts.outputs.is_null();
        let automation = &self.automation;
        // SAFETY: all that the block points to lives until this returns, and so do the stand-ins.
        unsafe {
            if has_sound {
                let inputs = buses[0].complete(hosts.inputs, hosts.numInputs, frames);
                let outputs = buses[1].complete(hosts.outputs, hosts.numOutputs, frames);
                let Some(complete) = inputs.zip(outputs) else { return kInvalidArgument };
                ((data.inputs, data.numInputs), (data.outputs, data.numOutputs)) = complete;
                (0..hosts.numOutputs as usize)
                    .for_each(|bus| (*hosts.outputs.add(bus)).silenceFlags = 0);
            }
            automation.begin(hosts.inputParameterChanges, hosts.numSamples);
            if let Some(changes) = automation.as_com_ref() {
                data.inputParameterChanges = changes.as_ptr();
            }
            let result = self.framework.process(&mut data);
            automation.end();
            if has_sound {
                self.tail_samples.store(self.framework.getTailSamples(), Ordering::Relaxed);
            }
            result
        }
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        self.tail_samples.load(Ordering::Relaxed)
    }
}

impl IPluginBaseTrait for Component {
    forward! { IPluginBaseTrait:
        initialize(context: *mut FUnknown) -> tresult;
        terminate() -> tresult;
    }
}

impl IComponentTrait for Component {
    forward! { IComponentTrait:
        getControllerClassId(id: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(kind: MediaType, direction: BusDirection) -> int32;
        getBusInfo(kind: MediaType, direction: BusDirection, bus: int32, info: *mut BusInfo) -> tresult;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        activateBus(kind: MediaType, direction: BusDirection, bus: int32, is_on: TBool) -> tresult;
        setActive(is_on: TBool) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the two methods have the same contract.
        let load = || unsafe { IComponentTrait::setState(self.framework(), stream) } == kResultOk;
        if !state::is_admitted(load) {
            return kResultFalse;
        }
        self.tail_samples.store(kInfiniteTail, Ordering::Relaxed);
        kResultOk
    }
}

impl IEditControllerTrait for Component {
    forward! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParameterCount() -> int32;
        getParameterInfo(index: int32, info: *mut ParameterInfo) -> tresult;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
        setParamNormalized(id: ParamID, value: ParamValue) -> tresult;
    }

    /// The background thread would panic if it met this change.
    unsafe fn setComponentHandler(&self, host: *mut IComponentHandler) -> tresult {
        self.drain();
        // SAFETY: the host passes a handler, or null.
        self.handler.set_host(unsafe { ComRef::from_raw(host) }.map(|it| it.to_com_ptr()));
        let own = self.handler.as_com_ref().map_or(host, |it| it.as_ptr());
        // SAFETY: the framework takes a reference of its own.
        unsafe { self.framework.setComponentHandler(own) }
    }

    /// So it would if it met a window.
    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        self.drain();
        // SAFETY: the two methods have the same contract.
        let view = unsafe { self.framework.createView(name) };
        #[cfg(target_os = "linux")]
        // SAFETY: it comes from the framework.
        let view = unsafe { super::view::View::around(view, self.handler.clone()) };
        view
    }
}

impl IMidiMappingTrait for Component {
    forward! { IMidiMappingTrait:
        getMidiControllerAssignment(bus: int32, channel: int16, number: CtrlNumber, id: *mut ParamID) -> tresult;
    }
}

impl INoteExpressionControllerTrait for Component {
    forward! { INoteExpressionControllerTrait:
        getNoteExpressionCount(bus: int32, channel: int16) -> int32;
        getNoteExpressionInfo(bus: int32, channel: int16, index: int32, info: *mut NoteExpressionTypeInfo) -> tresult;
        getNoteExpressionStringByValue(bus: int32, channel: int16, id: NoteExpressionTypeID,
            value: NoteExpressionValue, text: *mut String128) -> tresult;
        getNoteExpressionValueByString(bus: int32, channel: int16, id: NoteExpressionTypeID,
            text: *const TChar, value: *mut NoteExpressionValue) -> tresult;
    }
}

impl IProcessContextRequirementsTrait for Component {
    forward! { IProcessContextRequirementsTrait: getProcessContextRequirements() -> uint32; }
}

impl IUnitInfoTrait for Component {
    forward! { IUnitInfoTrait:
        getUnitCount() -> int32;
        getUnitInfo(index: int32, info: *mut UnitInfo) -> tresult;
        getProgramListCount() -> int32;
        getProgramListInfo(index: int32, info: *mut ProgramListInfo) -> tresult;
        getProgramName(list: ProgramListID, program: int32, name: *mut String128) -> tresult;
        getProgramInfo(list: ProgramListID, program: int32, key: FIDString, value: *mut String128) -> tresult;
        hasProgramPitchNames(list: ProgramListID, program: int32) -> tresult;
        getProgramPitchName(list: ProgramListID, program: int32, pitch: int16, name: *mut String128) -> tresult;
        getSelectedUnit() -> UnitID;
        selectUnit(unit: UnitID) -> tresult;
        getUnitByBus(kind: MediaType, direction: BusDirection, bus: int32, channel: int32, unit: *mut UnitID) -> tresult;
        setUnitProgramData(list: int32, program: int32, data: *mut IBStream) -> tresult;
    }
}

impl IInfoListenerTrait for Component {
    forward! { IInfoListenerTrait: setChannelContextInfos(list: *mut IAttributeList) -> tresult; }
}
