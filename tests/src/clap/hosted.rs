//! The CLAP host, for tests that drive both formats.

use clack_extensions::render::RenderMode;
use clack_host::events::Match;
use clack_host::events::event_types::{
    MidiEvent, NoteChokeEvent, NoteExpressionEvent, NoteExpressionType, NoteOffEvent, NoteOnEvent,
};
use clack_host::prelude::*;

use super::state::with_length;
use super::{Audio, Change, Instance, Parameter};
use crate::hosted::{Block, Hosted, News, Stream};
#[cfg(target_os = "linux")]
use crate::screen::Screen;

/// Messages at odd frames go in CLAP's own dialect, where it has the like.
fn push_message(events: &mut EventBuffer, frame: usize, message: [u8; 3]) {
    let (time, level) = (frame as u32, f64::from(message[2]) / 127.0);
    let [channel, key] = [message[0] & 15, message[1]].map(u16::from);
    let note = Pckn::new(0u16, channel, key, Match::All);
    match (message[0] >> 4, NoteExpressionType::from_raw(i32::from(message[2] % 7))) {
        _ if frame.is_multiple_of(2) => events.push(&MidiEvent::new(time, 0, message)),
        (9, _) => events.push(&NoteOnEvent::new(time, note, level)),
        (8, _) => events.push(&NoteOffEvent::new(time, note, level)),
        (10, Some(kind)) => events.push(&NoteExpressionEvent::new(time, note, kind, level)),
        (11, _) if key == 120 => events.push(&NoteChokeEvent::new(time, Pckn::match_all())),
        _ => events.push(&MidiEvent::new(time, 0, message)),
    }
}

impl Stream for Audio {
    fn play(&mut self, block: &Block) -> Vec<Vec<f32>> {
        let (mut events, mut midi) = (EventBuffer::new(), block.midi.iter().peekable());
        for change in block.changes.iter().map(Some).chain([None]) {
            let is_due = |next: &&(usize, _)| change.is_none_or(|it| next.0 < it.frame);
            while let Some(&(frame, message)) = midi.next_if(is_due) {
                push_message(&mut events, frame, message);
            }
            change.into_iter().for_each(|change| change.push_to(&mut events, 0));
        }
        self.transport = block.transport;
        let inputs: Vec<_> = block.inputs.iter().map(Vec::as_slice).collect();
        self.process_in(block.frames, &inputs, &events, block.is_in_place)
    }

    fn reset(&mut self) {
        self.reset();
    }

    fn stop(&mut self) {
        self.stop();
    }
}

impl Hosted for Instance {
    type Stream = Audio;

    fn parameters(&self) -> &[Parameter] {
        self.parameters()
    }

    fn ports(&mut self) -> (Vec<usize>, Vec<usize>) {
        self.ports()
    }

    fn text_of(&mut self, id: u32, value: f64) -> String {
        self.text_of(id, value)
    }

    fn apply(&mut self, changes: &[Change]) {
        self.apply(changes);
    }

    fn save_json(&mut self) -> Vec<u8> {
        self.save().split_off(size_of::<u64>())
    }

    fn load_json(&mut self, json: &[u8]) -> bool {
        self.load(&with_length(json))
    }

    fn start(&mut self, sample_rate: f64, block_frames: u32, is_offline: bool) {
        self.deactivate();
        self.set_mode(if is_offline { RenderMode::Offline } else { RenderMode::Realtime });
        self.activate(sample_rate, block_frames);
    }

    fn deactivate(&mut self) {
        self.deactivate();
    }

    fn serve_requests(&mut self) -> bool {
        self.serve_requests()
    }

    fn news(&mut self) -> News {
        self.plugin.access_shared_handler(|requests| requests.inbox.read())
    }

    #[cfg(target_os = "linux")]
    fn open_window(&mut self, screen: &Screen) -> u32 {
        self.show_editor(screen).0
    }

    #[cfg(target_os = "linux")]
    fn close_window(&mut self, screen: &Screen, window: u32) {
        self.destroy_editor(screen, window);
    }

    fn stream(&mut self) -> &mut Option<Audio> {
        &mut self.audio
    }
}
