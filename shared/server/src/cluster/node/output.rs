//! A node's device and its recording. They are opened for its first leader, and outlast sessions.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use periphon_engine::TICK_SAMPLES;
use periphon_formats::{FileError, layout};

use super::Shared;
use super::playout::{Playout, Supply};
use crate::backend::{self, Board, Names, Playing};
use crate::cluster::wire::{Setup, Welcome};
use crate::record::{self, Tap};
use crate::{Backend, Error, Report, Settings, spawn};

/// What a node's renderer and its device count.
#[derive(Default)]
pub(super) struct Tally {
    /// The time that the renderer has taken over so many frames, since they were last read.
    pub(super) busy_nanoseconds: AtomicU64,
    pub(super) busy_frames: AtomicU64,
    pub(super) lost_samples: AtomicU64,
    pub(super) slips: AtomicU64,
    pub(super) repairs: AtomicU64,
    pub(super) slowest_repair_microseconds: AtomicU64,
    /// How long after the leader a sample is played.
    pub(super) latency_samples: AtomicU64,
}

impl Tally {
    pub(super) fn count_repair(&self, time: Duration) {
        self.repairs.fetch_add(1, Relaxed);
        self.slowest_repair_microseconds.fetch_max(time.as_micros() as u64, Relaxed);
    }
}

pub(super) struct Output {
    /// Its time and its timebase are the leader's.
    pub(super) board: Arc<Board>,
    pub(super) tally: Arc<Tally>,
    channels: Vec<usize>,
    supply: Supply,
    device: Playing,
    tap: Option<Tap>,
    recorder: Option<JoinHandle<Result<u64, FileError>>>,
    /// The run of the leader that it last played for.
    run: Option<u64>,
    /// Until the node's duration is over.
    frames_left: u64,
}

impl Output {
    /// Opens it, or makes sure that the one which is open still fits.
    pub(super) fn for_leader<'a>(
        slot: &'a mut Option<Self>,
        node: &Shared,
        welcome: &Welcome,
        setup: &Setup,
    ) -> Result<&'a mut Self, Error> {
        let own = match slot {
            Some(own) => own,
            None => slot.insert(Self::open(node, welcome, setup)?),
        };
        if (own.board.sample_rate, &own.channels)
            != (welcome.shape.sample_rate, &welcome.shape.outputs)
        {
            let cause = "the leader now has another sample rate, or other channels for this node";
            return Err(Error::new(cause, "restart the node"));
        }
        own.tally.latency_samples.store(welcome.network_latency_samples, Relaxed);
        Ok(own)
    }

    fn open(node: &Shared, welcome: &Welcome, setup: &Setup) -> Result<Self, Error> {
        let (given, shape, mut settings) = (&node.settings, &welcome.shape, Settings::new(""));
        (settings.backend, settings.device) = (given.backend, given.device.clone());
        (settings.name, settings.connects) = (given.name.clone(), given.connects);
        settings.block_frames = given.block_frames;
        let (backend, rate) = backend::choose(&settings, shape.sample_rate)?;
        if rate != shape.sample_rate || backend == Backend::Manual {
            let (name, wanted) = (backend.name(), shape.sample_rate);
            let cause =
                format!("the leader runs at {wanted} Hz, and the {name} backend at {rate} Hz");
            return Err(Error::new(cause, "give all machines one rate"));
        }
        let speakers = setup.rig_settings().output_layout();
        let names = Names::new(Vec::new(), &speakers, &shape.outputs);
        let board = Arc::new(Board::new(rate, &names, node.reports.clone()));
        let frames = given.duration_seconds.map_or(u64::MAX, |seconds| shape.frames(seconds));
        let (mask, skip) =
            (layout::channel_mask(&speakers, &shape.outputs), welcome.engine_latency_samples);
        let record = |path| record::open(path, (shape, mask), skip, frames);
        let (tap, recorder) = given.record.clone().map(record).transpose()?.unzip();
        let tally = Arc::<Tally>::default();
        let (playout, supply) = Playout::new(&board, &tally);
        let device =
            Playing::start((backend, settings, names), Arc::new(Mutex::new(playout)), &board)?;
        let (own, outputs) = (Arc::clone(&board), shape.outputs.len());
        let recorder = recorder.map(|it| spawn("recorder", move || it.run(&own))).transpose()?;
        node.report(Report::Note(format!(
            "Playing on {}: {outputs} outputs at {rate} Hz",
            backend.name()
        )));
        let (channels, frames_left) = (shape.outputs.clone(), frames.saturating_add(skip as u64));
        Ok(Self { board, tally, channels, supply, device, tap, recorder, run: None, frames_left })
    }

    /// Goes on at `sample`. What it has missed of the same run is silence in the recording.
    pub(super) fn resume(&mut self, run: u64, sample: u64, goes_on: impl Fn() -> bool) {
        let is_same_run = self.run.replace(run) == Some(run);
        let silence = vec![0.0; self.channels.len() * TICK_SAMPLES];
        while is_same_run && self.board.time() < sample && !self.is_complete() {
            match self.tap.as_ref().is_none_or(|tap| tap.has_room_for(TICK_SAMPLES)) {
                true => self.record(self.board.time(), &silence),
                false if goes_on() => std::thread::sleep(Duration::from_millis(2)),
                false => return,
            }
        }
        self.board.meters.time.store(sample, Relaxed);
    }

    /// Takes the tick that begins at `sample`, output after output.
    pub(super) fn write(&mut self, sample: u64, samples: &[f32]) {
        self.supply.push(sample, samples);
        self.record(sample, samples);
    }

    fn record(&mut self, sample: u64, samples: &[f32]) {
        if let Some(tap) = &mut self.tap {
            samples.chunks(TICK_SAMPLES).enumerate().for_each(|(at, it)| tap.write(at, 0, it));
            tap.end_tick();
        }
        self.frames_left = self.frames_left.saturating_sub(TICK_SAMPLES as u64);
        self.board.meters.time.store(sample + TICK_SAMPLES as u64, Relaxed);
    }

    pub(super) fn is_complete(&self) -> bool {
        self.frames_left == 0
    }

    /// Gives the frames of the recording.
    pub(super) fn finish(self) -> Result<Option<u64>, Error> {
        drop(self.device);
        self.board.stop();
        let join =
            |it: JoinHandle<_>| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok(self.recorder.map(join).transpose()?)
    }
}
