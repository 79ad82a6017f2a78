//! A block's automation and notes, in the form that a plugin reads them in.

use std::collections::BTreeMap;
use std::{mem, ptr};

use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComWrapper};

/// The points of one parameter.
struct Queue(ParamID, Vec<(int32, ParamValue)>);

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.0
    }

    unsafe fn getPointCount(&self) -> int32 {
        self.1.len() as int32
    }

    unsafe fn getPoint(&self, index: int32, frame: *mut int32, value: *mut ParamValue) -> tresult {
        // SAFETY: the caller passes two places.
        unsafe { (*frame, *value) = self.1[index as usize] };
        kResultOk
    }

    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        kNotImplemented
    }
}

pub(super) struct Lists {
    queues: Vec<ComWrapper<Queue>>,
    notes: Vec<Event>,
}

impl Lists {
    /// `points` are IDs, frames and values from 0 to 1. Of `midi` it takes the notes.
    pub(super) fn new(
        points: impl Iterator<Item = (ParamID, usize, f64)>,
        midi: &[(usize, [u8; 3])],
    ) -> ComWrapper<Self> {
        let mut lanes = BTreeMap::<_, Vec<_>>::new();
        points
            .for_each(|(id, frame, value)| lanes.entry(id).or_default().push((frame as _, value)));
        ComWrapper::new(Self {
            queues: lanes.into_iter().map(|(id, lane)| ComWrapper::new(Queue(id, lane))).collect(),
            notes: midi.iter().filter_map(note).collect(),
        })
    }
}

fn note(&(frame, [status, key, level]): &(usize, [u8; 3])) -> Option<Event> {
    use Event_::EventTypes_::{kNoteOffEvent, kNoteOnEvent};
    let (channel, pitch, velocity) = ((status & 15).into(), key.into(), f32::from(level) / 127.0);
    // SAFETY: an event is plain data.
    let mut event: Event = unsafe { mem::zeroed() };
    event.sampleOffset = frame as int32;
    match status >> 4 {
        9 => {
            event.r#type = kNoteOnEvent as _;
            event.__field0.noteOn =
                NoteOnEvent { channel, pitch, tuning: 0.0, velocity, length: 0, noteId: -1 };
        }
        8 => {
            event.r#type = kNoteOffEvent as _;
            event.__field0.noteOff =
                NoteOffEvent { channel, pitch, velocity, noteId: -1, tuning: 0.0 };
        }
        _ => return None,
    }
    Some(event)
}

impl Class for Lists {
    type Interfaces = (IParameterChanges, IEventList);
}

impl IParameterChangesTrait for Lists {
    unsafe fn getParameterCount(&self) -> int32 {
        self.queues.len() as int32
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        self.queues[index as usize].as_com_ref().map_or(ptr::null_mut(), |it| it.as_ptr())
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        ptr::null_mut()
    }
}

impl IEventListTrait for Lists {
    unsafe fn getEventCount(&self) -> int32 {
        self.notes.len() as int32
    }

    unsafe fn getEvent(&self, index: int32, event: *mut Event) -> tresult {
        // SAFETY: the caller passes a place.
        unsafe { event.write(self.notes[index as usize]) };
        kResultOk
    }

    unsafe fn addEvent(&self, _: *mut Event) -> tresult {
        kNotImplemented
    }
}
