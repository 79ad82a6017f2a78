//! What JACK calls: the audio cycle, and its news.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use jack::{AudioIn, AudioOut, Client, ClientStatus, Control, MidiIn, Port, ProcessScope};

use crate::audio::Ports;
use crate::backend::{Board, DISK_PATIENCE, SharedCore};

#[derive(Default)]
pub(super) struct Flags {
    /// The client is of no more use, and falls silent.
    pub(super) is_gone: AtomicBool,
    /// JACK runs as fast as its clients can, as while a DAW exports.
    is_freewheeling: AtomicBool,
}

pub(super) struct Watcher {
    pub(super) flags: Arc<Flags>,
    pub(super) board: Arc<Board>,
}

impl jack::NotificationHandler for Watcher {
    #[allow(unsafe_code, reason = "JACK calls it like a signal handler, and it only sets a flag")]
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.flags.is_gone.store(true, SeqCst);
    }

    fn freewheel(&mut self, _: &Client, is_on: bool) {
        self.flags.is_freewheeling.store(is_on, SeqCst);
    }

    /// At another rate everything would be out of tune. The next attempt to start says so.
    fn sample_rate(&mut self, _: &Client, rate: jack::Frames) -> Control {
        self.flags.is_gone.fetch_or(rate != self.board.sample_rate, SeqCst);
        Control::Continue
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.board.meters.dropouts.fetch_add(1, Relaxed);
        Control::Continue
    }
}

pub(super) struct Process {
    pub(super) core: SharedCore,
    pub(super) flags: Arc<Flags>,
    pub(super) inputs: Vec<Port<AudioIn>>,
    pub(super) outputs: Vec<Port<AudioOut>>,
    pub(super) midi: Port<MidiIn>,
}

struct Cycle<'a>(&'a [Port<AudioIn>], &'a mut [Port<AudioOut>], &'a ProcessScope);

impl Ports for Cycle<'_> {
    fn input(&self, index: usize) -> Option<&[f32]> {
        self.0.get(index).map(|port| port.as_slice(self.2))
    }

    fn output(&mut self, index: usize) -> Option<&mut [f32]> {
        self.1.get_mut(index).map(|port| port.as_mut_slice(self.2))
    }
}

impl jack::ProcessHandler for Process {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let (flags, frames) = (&self.flags, scope.n_frames() as usize);
        let is_wanted = || !flags.is_gone.load(SeqCst);
        let Some(mut core) = is_wanted().then(|| self.core.try_lock().ok()).flatten() else {
            self.outputs.iter_mut().for_each(|port| port.as_mut_slice(scope).fill(0.0));
            return Control::Continue;
        };
        // Out of real time there is no deadline, and the disk would be outrun.
        while flags.is_freewheeling.load(SeqCst) && is_wanted() && !core.is_ready_for(frames) {
            std::thread::sleep(DISK_PATIENCE);
        }
        for event in self.midi.iter(scope) {
            if let &[status @ 0x80..0xA0, note, velocity] = event.bytes {
                core.hear(event.time, [status, note, velocity]);
            }
        }
        core.keep_time(0.0);
        core.process(frames, &mut Cycle(&self.inputs, &mut self.outputs, scope));
        Control::Continue
    }
}
