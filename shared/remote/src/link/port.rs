//! The audio thread's end of a link. Nothing here waits, locks or allocates.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rtrb::{Consumer, Producer};

use super::stream::Progress;
use crate::{Cue, frame};

/// The queues of one connection.
pub(super) struct Stream {
    pub(super) out: Producer<f32>,
    pub(super) back: Consumer<f32>,
    /// Room to write a cue in.
    pub(super) spare: Vec<f32>,
    pub(super) progress: Arc<Progress>,
}

/// Takes ticks for the node, and gives back every one of them, in order, or else ends the stream.
pub struct Port {
    stream: Option<Stream>,
    offered: Consumer<Stream>,
    give_back: Producer<Stream>,
    playing: Arc<AtomicU32>,
}

impl Port {
    pub(super) fn new(
        offered: Consumer<Stream>,
        give_back: Producer<Stream>,
        playing: Arc<AtomicU32>,
    ) -> Self {
        Self { stream: None, offered, give_back, playing }
    }

    /// Says which chain plays. Older ones are forgotten, and a node that joins starts with this.
    pub fn set_playing(&self, chain: u32) {
        self.playing.store(chain, Ordering::Relaxed);
    }

    /// Takes up a new stream, if one is ready. Its chain has heard nothing yet.
    pub fn join(&mut self) -> bool {
        if self.give_back.is_full() {
            return false;
        }
        let Ok(stream) = self.offered.pop() else { return false };
        self.leave();
        if let Some(old) = self.stream.replace(stream) {
            // There is room.
            let _ = self.give_back.push(old);
        }
        true
    }

    /// Ends the stream. If the link is still aimed, another follows.
    pub fn leave(&mut self) {
        self.stream.iter().for_each(|stream| stream.progress.end());
    }

    /// Whether there is a stream that has not ended.
    pub fn is_joined(&self) -> bool {
        self.stream.as_ref().is_some_and(|stream| !stream.progress.has_ended())
    }

    /// Queues one tick of planar audio. A node that is a whole queue behind is given up.
    pub fn send(&mut self, audio: &[f32], cue: &Cue) {
        let Some(stream) = self.stream.as_mut().filter(|it| !it.progress.has_ended()) else {
            return;
        };
        cue.write(frame::words_mut(&mut stream.spare));
        let out = &mut stream.out;
        match out.push_entire_slice(audio).and_then(|()| out.push_entire_slice(&stream.spare)) {
            Ok(()) => stream.progress.wake_sender(),
            Err(_) => stream.progress.end(),
        }
    }

    /// Fills `audio` with the next tick that has come back, if one has.
    pub fn receive(&mut self, audio: &mut [f32]) -> bool {
        self.stream.as_mut().is_some_and(|stream| stream.back.pop_entire_slice(audio).is_ok())
    }
}
