//! Sets the parameters from the host's automation, in the framework's place.
//!
//! For each value that the framework sets, it posts a task to tell the editor. On Linux the task goes
//! to a background thread unless the editor is fully open and the main loop keeps up. There it panics
//! if it meets a window. So the framework is given only the frames to cut the block at, as the points
//! of a parameter that does not exist, and the plugin has the values set as each part begins.
//!
//! VST3's points are the corners of straight lines, the first of which starts from the value in force
//! just before the block. The framework would play them as steps.

use std::collections::HashMap;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use nice_plug::prelude::{ParamPtr, Params};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComRef, ComWrapper};

use crate::editor::Window;
use crate::lock;

/// How often a value is set along a line. The plugins read them every 128 frames, and smooth them.
const RAMP_FRAMES: int32 = 64;

pub(crate) struct Automation {
    targets: OnceLock<Targets>,
    most_points: usize,
    /// Only tried, by the thread that is in `process`.
    block: Mutex<Block>,
    /// The host's list, during `process`.
    host: AtomicPtr<IParameterChanges>,
    /// This object, as the queue of the cuts.
    cuts: AtomicPtr<IParamValueQueue>,
}

struct Targets {
    by_id: HashMap<ParamID, ParamPtr>,
    /// Keeps those pointers valid.
    _parameters: Arc<dyn Params>,
    window: Window,
}

#[derive(Default)]
struct Block {
    /// In order of time.
    points: Vec<Point>,
    /// The frames that have points.
    cuts: Vec<int32>,
    applied_points: usize,
    played_frames: usize,
}

struct Point {
    frame: int32,
    /// Keeps the host's order within a frame.
    place: u32,
    target: ParamPtr,
    travel: f32,
}

/// The ID that the framework gives a parameter in both formats.
fn hash(key: &str) -> ParamID {
    key.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()))
        & !(1 << 31)
}

/// The frames and values to set, from the value `start` through `corners`.
fn trace(
    start: f32,
    corners: impl Iterator<Item = (int32, f32)>,
    is_stepped: bool,
) -> impl Iterator<Item = (int32, f32)> {
    let lines = corners.scan((-1, start), |from, to| Some((std::mem::replace(from, to), to)));
    lines.filter(|(from, to)| from.1 != to.1).flat_map(move |(from, to)| {
        let slope = (to.1 - from.1) / (to.0 - from.0) as f32;
        let steps = if is_stepped {
            0..0
        } else {
            from.0.max(0) / RAMP_FRAMES + 1..int32::MAX / RAMP_FRAMES
        };
        let frames = steps.map(|step| step * RAMP_FRAMES).take_while(move |&frame| frame < to.0);
        frames.map(move |frame| (frame, from.1 + slope * (frame - from.0) as f32)).chain([to])
    })
}

impl Automation {
    /// Past `most_points` in a block, each parameter gets only its last.
    pub(super) fn new(most_points: usize) -> ComWrapper<Self> {
        let (targets, block, host, cuts) = Default::default();
        let this = ComWrapper::new(Self { targets, most_points, block, host, cuts });
        let queue = this.as_com_ref().map_or(ptr::null_mut(), |it| it.as_ptr());
        this.cuts.store(queue, Ordering::Relaxed);
        this
    }

    pub(crate) fn take_over(&self, parameters: Arc<dyn Params>, window: &Window) {
        let listed = parameters.param_map().into_iter();
        let by_id: HashMap<_, _> = listed.map(|(key, target, _)| (hash(&key), target)).collect();
        let (mut block, room) = (lock(&self.block), self.most_points + by_id.len());
        (block.points, block.cuts) = (Vec::with_capacity(room), Vec::with_capacity(room));
        self.targets.get_or_init(|| Targets {
            by_id,
            _parameters: parameters,
            window: window.clone(),
        });
    }

    /// The host's queue at `index`, and its parameter unless it is a MIDI controller's.
    ///
    /// # Safety
    /// Only during `process`.
    unsafe fn queue(
        &self,
        index: int32,
    ) -> Option<(ComRef<'_, IParamValueQueue>, Option<ParamPtr>)> {
        // SAFETY: the host keeps its list, and the queues in it, until `process` returns.
        unsafe {
            let list = ComRef::from_raw(self.host.load(Ordering::Relaxed))?;
            let queue = ComRef::from_raw(list.getParameterData(index))?;
            let id = queue.getParameterId();
            Some((queue, self.targets.get().and_then(|it| it.by_id.get(&id).copied())))
        }
    }

    /// Reads the automation of a block of `frames`. The framework is then given this object for `host`.
    ///
    /// # Safety
    /// `host` is null, or lives until the next call of this.
    pub(super) unsafe fn begin(&self, host: *mut IParameterChanges, frames: int32) {
        self.host.store(host, Ordering::Relaxed);
        let Ok(mut block) = self.block.try_lock() else { return };
        let Block { points, cuts, applied_points, played_frames } = &mut *block;
        points.clear();
        // SAFETY: the caller's promise, and each point has its two places.
        unsafe {
            let queues = (0..self.getParameterCount() - 1).filter_map(|index| self.queue(index));
            for (queue, target) in queues.filter_map(|(queue, target)| Some((queue, target?))) {
                let corners = (0..queue.getPointCount()).filter_map(|index| {
                    let (mut frame, mut value) = (0, 0.0);
                    let is_read = queue.getPoint(index, &mut frame, &mut value) == kResultOk;
                    (is_read && value.is_finite())
                        .then_some((frame.min(frames - 1).max(0), value as f32))
                });
                let (start, is_stepped) =
                    (target.unmodulated_normalized_value(), target.step_count().is_some());
                let mut last = None;
                for (frame, travel) in trace(start, corners, is_stepped) {
                    let point = Point { frame, place: points.len() as u32, target, travel };
                    match points.len() < self.most_points {
                        true => points.push(point),
                        false => last = Some(point),
                    }
                }
                points.extend(last.filter(|_| points.len() < points.capacity()));
            }
        }
        points.sort_unstable_by_key(|point| (point.frame, point.place));
        cuts.clear();
        cuts.extend(points.chunk_by(|a, b| a.frame == b.frame).map(|same| same[0].frame));
        (*applied_points, *played_frames) = (0, 0);
    }

    /// Sets what is due where the last part ended, and moves on by `frames`.
    pub(crate) fn advance(&self, frames: usize) {
        let (Ok(mut block), Some(targets)) = (self.block.try_lock(), self.targets.get()) else {
            return;
        };
        let waiting = &block.points[block.applied_points..];
        let due = waiting.partition_point(|point| point.frame as usize <= block.played_frames);
        for point in &waiting[..due] {
            // SAFETY: `targets` holds the parameters, and this is the call that the framework makes.
            if unsafe { point.target._internal_set_normalized_value(point.travel) } {
                targets.window.request_repaint();
            }
        }
        block.applied_points += due;
        block.played_frames = block.played_frames.saturating_add(frames);
    }

    /// Sets all that is left, as when the block had no frames.
    pub(super) fn end(&self) {
        self.advance(usize::MAX);
        self.advance(0);
        self.host.store(ptr::null_mut(), Ordering::Relaxed);
    }
}

impl Class for Automation {
    type Interfaces = (IParameterChanges, IParamValueQueue);
}

/// The cuts, and then those of the host's queues that are left to the framework.
impl IParameterChangesTrait for Automation {
    unsafe fn getParameterCount(&self) -> int32 {
        // SAFETY: it is null outside `process`.
        unsafe {
            ComRef::from_raw(self.host.load(Ordering::Relaxed))
                .map_or(0, |it| it.getParameterCount())
                + 1
        }
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        if index == 0 {
            return self.cuts.load(Ordering::Relaxed);
        }
        // SAFETY: the framework calls this from `process`.
        match unsafe { self.queue(index - 1) } {
            Some((queue, None)) => queue.as_ptr(),
            _ => ptr::null_mut(),
        }
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        ptr::null_mut()
    }
}

impl IParamValueQueueTrait for Automation {
    unsafe fn getParameterId(&self) -> ParamID {
        kNoParamId
    }

    unsafe fn getPointCount(&self) -> int32 {
        self.block.try_lock().map_or(0, |block| block.cuts.len() as int32)
    }

    unsafe fn getPoint(&self, index: int32, frame: *mut int32, value: *mut ParamValue) -> tresult {
        let cut = self.block.try_lock().ok().and_then(|it| it.cuts.get(index as usize).copied());
        let Some(cut) = cut else { return kInvalidArgument };
        // SAFETY: the framework passes two places.
        unsafe { (*frame, *value) = (cut, 0.0) };
        kResultOk
    }

    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        kNotImplemented
    }
}
