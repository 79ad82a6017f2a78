//! The audio thread's half of an active plugin.

use std::time::{Duration, Instant};

use clack_extensions::params::PluginParams;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::EventFlags;
use clack_host::events::event_types::{
    MidiEvent, ParamModEvent, ParamValueEvent, TransportEvent, TransportFlags,
};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};
use periphon_engine::processor::Transport;

use super::host::Host;
use crate::allocations::forbid;

/// A parameter event.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    /// When it happens, counted from the start of the rendering.
    pub frame: usize,
    /// The parameter's ID.
    pub parameter: u32,
    /// The value or the modulation offset, on the parameter's CLAP range.
    pub value: f64,
    /// Whether this is modulation, which leaves the stored value alone.
    pub is_modulation: bool,
}

impl Change {
    pub(super) fn push_to(&self, events: &mut EventBuffer, block_start: usize) {
        let (time, id) = ((self.frame - block_start) as u32, ClapId::new(self.parameter));
        if self.is_modulation {
            events.push(&ParamModEvent::new(time, id, Pckn::match_all(), self.value));
        } else {
            events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), self.value));
        }
    }
}

/// An active plugin. Each method panics if the plugin allocates or frees in it.
pub struct Audio {
    pub(super) processor: PluginAudioProcessor<Host>,
    pub(super) configuration: PluginAudioConfiguration,
    pub(super) input_ports: Vec<usize>,
    pub(super) output_ports: Vec<usize>,
    /// What the plugin has told the host, with room reserved.
    pub(super) heard: EventBuffer,
    /// Where the song is. It moves on with each block. At first the host has none.
    pub transport: Option<Transport>,
    /// How long the plugin took over its last block.
    pub last_block_time: Duration,
}

fn transport_event(transport: Transport) -> TransportEvent {
    let mut flags = TransportFlags::HAS_TEMPO
        | TransportFlags::HAS_BEATS_TIMELINE
        | TransportFlags::HAS_SECONDS_TIMELINE;
    flags.set(TransportFlags::IS_PLAYING, transport.is_playing);
    let (no_beats, no_seconds) = (BeatTime::from_int(0), SecondsTime::from_int(0));
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags,
        song_pos_beats: BeatTime::from_float(transport.beats),
        song_pos_seconds: SecondsTime::from_float(transport.seconds),
        tempo: transport.tempo,
        tempo_inc: 0.0,
        loop_start_beats: no_beats,
        loop_end_beats: no_beats,
        loop_start_seconds: no_seconds,
        loop_end_seconds: no_seconds,
        bar_start: no_beats,
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

/// Cuts a list of channels into one list for each port.
fn by_port<'a>(mut channels: &'a mut [Vec<f32>], widths: &[usize]) -> Vec<&'a mut [Vec<f32>]> {
    widths
        .iter()
        .map(|&width| channels.split_off_mut(..width).expect("a channel for each in the port"))
        .collect()
}

impl Audio {
    /// The tail that the plugin reports.
    pub fn tail(&mut self, extension: PluginTail) -> TailLength {
        extension.get(&self.processor.plugin_handle())
    }

    /// Plays `inputs` in blocks of the largest size, and returns all the output channels.
    /// Channels count on from port to port, and inputs that are left out are silent.
    pub fn render(&mut self, inputs: &[Vec<f32>], changes: &[Change]) -> Vec<Vec<f32>> {
        self.render_with_midi(inputs, changes, &[])
    }

    /// The same with MIDI messages, each with its frame.
    pub fn render_with_midi(
        &mut self,
        inputs: &[Vec<f32>],
        changes: &[Change],
        midi: &[(usize, [u8; 3])],
    ) -> Vec<Vec<f32>> {
        let frames = inputs.first().expect("an input, to give the length").len();
        let block_frames = self.configuration.max_frames_count as usize;
        let mut timeline: Vec<_> =
            changes.iter().map(|change| (change.frame, Ok(change))).collect();
        timeline.extend(midi.iter().map(|&(frame, message)| (frame, Err(message))));
        timeline.sort_by_key(|(frame, _)| *frame);
        let mut timeline = timeline.into_iter().peekable();
        let mut outputs = vec![Vec::with_capacity(frames); self.output_ports.iter().sum()];
        let mut events = EventBuffer::new();
        for start in (0..frames).step_by(block_frames) {
            let end = frames.min(start + block_frames);
            events.clear();
            while let Some((frame, event)) = timeline.next_if(|(frame, _)| *frame < end) {
                match event {
                    Ok(change) => change.push_to(&mut events, start),
                    Err(message) => {
                        events.push(&MidiEvent::new((frame - start) as u32, 0, message))
                    }
                }
            }
            let block: Vec<&[f32]> = inputs.iter().map(|input| &input[start..end]).collect();
            for (output, part) in outputs.iter_mut().zip(self.process(end - start, &block, &events))
            {
                output.extend(part);
            }
        }
        outputs
    }

    /// One `process` call, with any events. The output buffers start as NaN, so that a sample that
    /// the plugin does not write is noticed.
    pub fn process(
        &mut self,
        frames: usize,
        inputs: &[&[f32]],
        events: &EventBuffer,
    ) -> Vec<Vec<f32>> {
        self.process_in(frames, inputs, events, false)
    }

    /// The same, in place if that is asked for and the first ports have one width.
    pub(super) fn process_in(
        &mut self,
        frames: usize,
        inputs: &[&[f32]],
        events: &EventBuffer,
        is_in_place: bool,
    ) -> Vec<Vec<f32>> {
        let is_in_place = is_in_place && self.input_ports[..] == self.output_ports[..1];
        let mut input_channels = vec![vec![0.0; frames]; self.input_ports.iter().sum()];
        for (channel, input) in input_channels.iter_mut().zip(inputs) {
            channel.copy_from_slice(input);
        }
        let mut outputs = vec![vec![f32::NAN; frames]; self.output_ports.iter().sum()];
        if is_in_place {
            outputs[..input_channels.len()].clone_from_slice(&input_channels);
        }
        let mut input_ports =
            AudioPorts::with_capacity(input_channels.len(), self.input_ports.len());
        let mut output_ports = AudioPorts::with_capacity(outputs.len(), self.output_ports.len());
        let input_buffers = input_ports.with_input_buffers(
            by_port(&mut input_channels, &self.input_ports).into_iter().map(|port| {
                let channels = AudioPortBufferType::f32_input_only(
                    port.iter_mut().map(InputChannel::variable),
                );
                AudioPortBuffer { channels, latency: 0 }
            }),
        );
        let mut output_buffers = output_ports.with_output_buffers(
            by_port(&mut outputs, &self.output_ports).into_iter().map(|port| {
                let channels =
                    AudioPortBufferType::f32_output_only(port.iter_mut().map(Vec::as_mut_slice));
                AudioPortBuffer { channels, latency: 0 }
            }),
        );
        let shared = [output_buffers.as_raw_buffers()[0]];
        #[allow(unsafe_code)]
        let input_buffers = match is_in_place {
            // SAFETY: they are the first output port's buffers, which outlive the call.
            true => unsafe { InputAudioBuffers::from_raw_buffers(&shared, frames as u32) },
            false => input_buffers,
        };
        let transport = self.transport.map(transport_event);
        self.transport =
            self.transport.map(|it| it.after(frames as f64 / self.configuration.sample_rate));
        let start = Instant::now();
        forbid("process", || {
            let processor = self.processor.ensure_processing_started().expect("processing starts");
            processor
                .process(
                    &input_buffers,
                    &mut output_buffers,
                    &events.as_input(),
                    &mut self.heard.as_output(),
                    None,
                    transport.as_ref(),
                )
                .expect("processing succeeds")
        });
        self.last_block_time = start.elapsed();
        outputs
    }

    /// What a host does when the playhead jumps.
    pub fn reset(&mut self) {
        forbid("reset", || self.processor.reset());
    }

    pub(super) fn stop(&mut self) {
        forbid("stop_processing", || _ = self.processor.ensure_processing_stopped());
    }

    pub(super) fn flush(&mut self, parameters: PluginParams, events: &EventBuffer) {
        forbid("flush", || {
            parameters.flush_active(
                &mut self.processor.plugin_handle(),
                &events.as_input(),
                &mut self.heard.as_output(),
            );
        });
    }
}
