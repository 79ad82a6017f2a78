//! The system's own sound card, through cpal.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, Sample, SampleFormat, SizedSample, StreamConfig,
    SupportedStreamConfigRange,
};
use periphon_remote::thread;
use rtrb::{Consumer, RingBuffer};

use super::{Board, Buffers, Device, SharedCore};
use crate::{Error, Settings};

/// The core is given at most this many frames at a time.
const PIECE_FRAMES: usize = 1024;
/// The best first.
const FORMATS: [SampleFormat; 3] = [SampleFormat::F32, SampleFormat::I32, SampleFormat::I16];

fn failed(error: cpal::Error) -> Error {
    let remedy = "choose another `--device` or `--block`, or another `--backend`";
    Error::new(format!("the sound card cannot be used: {error}"), remedy)
}

/// The default device, or the one with this ID, or else the first with `name` in its name.
fn find(name: Option<&str>, is_input: bool) -> Result<cpal::Device, Error> {
    let host = cpal::default_host();
    let Some(name) = name else {
        let found =
            if is_input { host.default_input_device() } else { host.default_output_device() };
        let remedy = "connect one, or give `--backend null`";
        return found.ok_or_else(|| Error::new("the system has no sound card", remedy));
    };
    let all = if is_input { host.input_devices() } else { host.output_devices() };
    let all: Vec<_> = all.map_err(failed)?.collect();
    let id = |device: &cpal::Device| device.id().map(|it| it.id().to_owned()).unwrap_or_default();
    let is_named =
        |it: &&cpal::Device| it.to_string().to_lowercase().contains(&name.to_lowercase());
    all.iter().find(|it| id(it) == name).or(all.iter().find(is_named)).cloned().ok_or_else(|| {
        let names: Vec<_> = all.iter().map(|it| format!("`{}` ({it})", id(it))).collect();
        let remedy = match names.is_empty() {
            true => "the system has none; give `--backend null`".into(),
            false => format!("choose one of {}", names.join(", ")),
        };
        Error::new(format!("there is no sound card `{name}`"), remedy)
    })
}

pub(super) fn sample_rate(settings: &Settings, wanted: u32) -> Result<u32, Error> {
    let device = find(settings.device.as_deref(), false)?;
    if device.supported_output_configs().map_err(failed)?.any(|it| it.contains_rate(wanted)) {
        return Ok(wanted);
    }
    device.default_output_config().map(|config| config.sample_rate()).map_err(failed)
}

pub(super) struct System {
    device: Option<String>,
    block_frames: Option<usize>,
    core: SharedCore,
    board: Arc<Board>,
    streams: Vec<cpal::Stream>,
    is_gone: Arc<AtomicBool>,
}

/// Interleaved frames from the input's callback.
struct Capture {
    samples: Consumer<f32>,
    /// After running dry it waits for a reserve.
    is_flowing: bool,
}

impl Capture {
    /// Fills `frames` of each input, in a block of `block_frames`. False for a gap.
    fn read(&mut self, inputs: &mut [Vec<f32>], frames: usize, block_frames: usize) -> bool {
        let (ready, was_flowing) = (self.samples.slots() / inputs.len(), self.is_flowing);
        let reserve = 2 * block_frames;
        self.is_flowing = ready >= if was_flowing { frames } else { reserve };
        // An input whose clock is faster would otherwise be heard later and later.
        let excess = if ready > 4 * reserve.max(PIECE_FRAMES) { ready - reserve } else { 0 };
        self.samples.read_chunk(excess * inputs.len()).into_iter().for_each(|it| it.commit_all());
        for frame in 0..frames {
            for input in inputs.iter_mut() {
                input[frame] =
                    if self.is_flowing { self.samples.pop().unwrap_or(0.0) } else { 0.0 };
            }
        }
        !was_flowing || (self.is_flowing && excess == 0)
    }
}

impl System {
    pub(super) fn new(settings: &Settings, core: &SharedCore, board: &Arc<Board>) -> Self {
        Self {
            device: settings.device.clone(),
            block_frames: settings.block_frames,
            core: Arc::clone(core),
            board: Arc::clone(board),
            streams: Vec::new(),
            is_gone: Arc::default(),
        }
    }

    fn configure(
        &self,
        offers: impl Iterator<Item = SupportedStreamConfigRange>,
        (channels, what): (usize, &str),
    ) -> Result<(StreamConfig, SampleFormat), Error> {
        let sample_rate = self.board.sample_rate;
        let rank =
            |it: &SupportedStreamConfigRange| FORMATS.iter().position(|&f| f == it.sample_format());
        let usable: Vec<_> =
            offers.filter(|it| it.contains_rate(sample_rate) && rank(it).is_some()).collect();
        let wide_enough = usable.iter().filter(|it| usize::from(it.channels()) >= channels);
        let Some(best) = wide_enough.min_by_key(|it| (it.channels(), rank(it))) else {
            let most = usable.iter().map(|it| it.channels()).max().unwrap_or(0);
            return Err(Error::new(
                format!(
                    "the sound card has {most} {what} at {sample_rate} Hz, and {channels} are needed"
                ),
                "choose another `--device`, some `--speakers`, or `--layout headphones`",
            ));
        };
        let buffer_size =
            self.block_frames.map_or(BufferSize::Default, |it| BufferSize::Fixed(it as u32));
        Ok((
            StreamConfig { channels: best.channels(), sample_rate, buffer_size },
            best.sample_format(),
        ))
    }

    fn on_error(&self) -> impl FnMut(cpal::Error) + Send + 'static {
        let (meters, is_gone) = (Arc::clone(&self.board.meters), Arc::clone(&self.is_gone));
        move |error| match error.kind() {
            ErrorKind::Xrun => _ = meters.dropouts.fetch_add(1, Relaxed),
            ErrorKind::RealtimeDenied | ErrorKind::DeviceChanged => {}
            _ => is_gone.store(true, Relaxed),
        }
    }

    fn capture<T: SizedSample>(
        &self,
        device: &cpal::Device,
        config: StreamConfig,
    ) -> Result<(cpal::Stream, Capture), cpal::Error>
    where
        f32: FromSample<T>,
    {
        let (inputs, channels) = (self.board.inputs, usize::from(config.channels));
        let (mut producer, samples) = RingBuffer::new(config.sample_rate as usize * inputs);
        let take = move |data: &[T], _: &cpal::InputCallbackInfo| {
            for frame in data.chunks_exact(channels).take(producer.slots() / inputs) {
                frame[..inputs].iter().for_each(|&it| _ = producer.push(f32::from_sample(it)));
            }
        };
        let stream = device.build_input_stream(config, take, self.on_error(), None)?;
        Ok((stream, Capture { samples, is_flowing: false }))
    }

    fn play<T: SizedSample + FromSample<f32>>(
        &self,
        device: &cpal::Device,
        config: StreamConfig,
        mut capture: Option<Capture>,
    ) -> Result<cpal::Stream, cpal::Error> {
        let (core, meters) = (Arc::clone(&self.core), Arc::clone(&self.board.meters));
        let (board, channels) = (&self.board, usize::from(config.channels));
        let [mut inputs, mut outputs] =
            [board.inputs, board.outputs].map(|count| vec![vec![0.0; PIECE_FRAMES]; count]);
        // Elsewhere the system makes the thread, and gives it a priority of its own.
        let mut wants_priority = cfg!(target_os = "linux");
        let fill = move |data: &mut [T], _: &cpal::OutputCallbackInfo| {
            if std::mem::take(&mut wants_priority) {
                thread::make_real_time(thread::LIVE_PRIORITY);
            }
            data.fill(T::EQUILIBRIUM);
            let (Ok(mut core), block_frames) = (core.try_lock(), data.len() / channels) else {
                return;
            };
            core.keep_time(0.0);
            for piece in data.chunks_mut(PIECE_FRAMES * channels) {
                let frames = piece.len() / channels;
                if capture.as_mut().is_some_and(|it| !it.read(&mut inputs, frames, block_frames)) {
                    meters.dropouts.fetch_add(1, Relaxed);
                }
                core.process(frames, &mut Buffers { inputs: &inputs, outputs: &mut outputs });
                for (channel, output) in outputs.iter().enumerate() {
                    for (frame, &sample) in piece.chunks_exact_mut(channels).zip(output) {
                        frame[channel] = T::from_sample(sample.clamp(-1.0, 1.0));
                    }
                }
            }
        };
        device.build_output_stream(config, fill, self.on_error(), None)
    }
}

impl Device for System {
    fn start(&mut self, hand_over: &mut dyn FnMut()) -> Result<(), Error> {
        self.is_gone = Arc::default();
        let (board, device) = (&self.board, find(self.device.as_deref(), false)?);
        let offers = device.supported_output_configs().map_err(failed)?;
        let (config, format) = self.configure(offers, (board.outputs, "outputs"))?;
        let (mut input, mut capture) = (None, None);
        if board.inputs > 0 {
            let device = find(self.device.as_deref(), true)?;
            let offers = device.supported_input_configs().map_err(failed)?;
            let opened = match self.configure(offers, (board.inputs, "inputs"))? {
                (config, SampleFormat::F32) => self.capture::<f32>(&device, config),
                (config, SampleFormat::I32) => self.capture::<i32>(&device, config),
                (config, _) => self.capture::<i16>(&device, config),
            };
            (input, capture) = Some(opened.map_err(failed)?).unzip();
        }
        hand_over();
        let output = match format {
            SampleFormat::F32 => self.play::<f32>(&device, config, capture),
            SampleFormat::I32 => self.play::<i32>(&device, config, capture),
            _ => self.play::<i16>(&device, config, capture),
        };
        let streams: Vec<_> = input.into_iter().chain([output.map_err(failed)?]).collect();
        streams.iter().try_for_each(StreamTrait::play).map_err(failed)?;
        self.streams = streams;
        Ok(())
    }

    fn is_alive(&mut self) -> bool {
        !self.is_gone.load(Relaxed)
    }

    fn stop(&mut self) {
        self.streams.clear();
    }
}
