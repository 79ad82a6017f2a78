//! What calls the core: JACK, the system's device, or a clock.
//!
//! The core outlives any of them. While a device is away the clock stands in for it, so that time,
//! sounds and the recording go on. Only one caller runs at a time, and a device's callback only
//! tries the core's lock, so it never waits.

mod board;
mod clock;
#[cfg(feature = "live")]
mod jack;
#[cfg(feature = "live")]
mod system;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

pub(crate) use self::board::{Board, Names};
pub(crate) use self::clock::Buffers;
use self::clock::Ticker;
use crate::audio::{Core, Ports};
use crate::{Backend, Error, Report, Settings, spawn};

const WATCH: Duration = Duration::from_millis(50);
/// How long a caller that has no deadline waits for the disk, before it looks again.
const DISK_PATIENCE: Duration = Duration::from_millis(1);
/// In turns of `WATCH`.
const RETRY_TURNS: u32 = 10;

pub(crate) type SharedCore = Arc<Mutex<dyn Player>>;

/// What a device calls: a server's [`Core`], which says what these do, or a node's playout.
pub(crate) trait Player: Send {
    fn keep_time(&mut self, late_seconds: f64);
    fn process(&mut self, frames: usize, ports: &mut dyn Ports);

    fn is_ready_for(&self, _frames: usize) -> bool {
        true
    }

    #[cfg(feature = "live")]
    fn hear(&mut self, _frame: u32, _message: [u8; 3]) {}
}

impl Player for Core {
    fn keep_time(&mut self, late_seconds: f64) {
        self.keep_time(late_seconds);
    }

    fn process(&mut self, frames: usize, ports: &mut dyn Ports) {
        self.process(frames, ports);
    }

    fn is_ready_for(&self, frames: usize) -> bool {
        self.is_ready_for(frames)
    }

    #[cfg(feature = "live")]
    fn hear(&mut self, frame: u32, message: [u8; 3]) {
        self.hear(frame, message);
    }
}

/// A way to play, which can be lost and found again.
trait Device {
    /// Starts to call the core, after `hand_over` has stopped whatever else does.
    fn start(&mut self, hand_over: &mut dyn FnMut()) -> Result<(), Error>;
    /// Called a few times a second.
    fn is_alive(&mut self) -> bool;
    fn stop(&mut self);
}

impl Backend {
    /// The word for it on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Jack => "jack",
            Self::System => "system",
            Self::Null => "null",
            Self::Manual => "manual",
        }
    }
}

/// The backend to use, and the rate to run at if the scene asks for `rate`.
pub(crate) fn choose(settings: &Settings, rate: u32) -> Result<(Backend, u32), Error> {
    match settings.backend {
        Some(backend @ (Backend::Null | Backend::Manual)) => Ok((backend, rate)),
        #[cfg(feature = "live")]
        chosen => {
            let jack = || Ok((Backend::Jack, jack::sample_rate(settings)?));
            let system = || Ok((Backend::System, system::sample_rate(settings, rate)?));
            match chosen {
                Some(Backend::Jack) => jack(),
                None if settings.device.is_none() => jack().or_else(|_: Error| system()),
                _ => system(),
            }
        }
        #[cfg(not(feature = "live"))]
        _ => Err(Error::new(
            "this build has no JACK and no sound cards",
            "build it with `cargo xtask bundle` or `--features live`, or give `--backend null`",
        )),
    }
}

/// A backend at work. Dropping it stops it.
pub(crate) struct Playing {
    must_stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Playing {
    pub(crate) fn start(
        what: (Backend, Settings, Names),
        core: SharedCore,
        board: &Arc<Board>,
    ) -> Result<Self, Error> {
        let (must_stop, (done, result)) = (Arc::<AtomicBool>::default(), mpsc::channel());
        let (shared, flag) = ((core, Arc::clone(board)), Arc::clone(&must_stop));
        let play = move || run(what, shared, |it| _ = done.send(it), || !flag.load(Relaxed));
        let playing = Self { must_stop, thread: Some(spawn("backend", play)?) };
        result.recv().map_err(|_| Error::new("the backend has failed", "choose another"))??;
        Ok(playing)
    }
}

impl Drop for Playing {
    fn drop(&mut self) {
        self.must_stop.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            _ = thread.join();
        }
    }
}

/// Plays until `is_wanted` says no. `started` hears whether that could begin.
#[cfg_attr(not(feature = "live"), expect(unused_variables, reason = "only devices need them"))]
fn run(
    (backend, settings, names): (Backend, Settings, Names),
    (core, board): (SharedCore, Arc<Board>),
    started: impl FnOnce(Result<(), Error>),
    is_wanted: impl Fn() -> bool,
) {
    let ticker = || Ticker::new(&core, board.sample_rate, settings.block_frames);
    let mut device: Box<dyn Device> = match backend {
        #[cfg(feature = "live")]
        Backend::Jack => Box::new(jack::Jack::new(&settings, names, &core, &board)),
        #[cfg(feature = "live")]
        Backend::System => Box::new(system::System::new(&settings, &core, &board)),
        _ => Box::new(ticker()),
    };
    if let Err(error) = device.start(&mut || ()) {
        return started(Err(error));
    }
    started(Ok(()));
    let (mut stand_in, mut turns, mut last_cause) = (None::<Ticker>, 0, String::new());
    let name = backend.name();
    while is_wanted() {
        std::thread::park_timeout(WATCH);
        turns += 1;
        if stand_in.is_none() && !device.is_alive() {
            device.stop();
            board.is_playing.store(false, Relaxed);
            let cause = format!("the {name} backend has gone away");
            let remedy = "the scene goes on unheard, and is heard again when it is back";
            board.report(Report::Warning(Error::new(cause, remedy)));
            stand_in = Some(ticker());
        }
        let Some(clock) = &mut stand_in else { continue };
        _ = clock.start(&mut || ());
        if turns % RETRY_TURNS != 0 {
            continue;
        }
        match device.start(&mut || clock.stop()) {
            Ok(()) => {
                (stand_in, last_cause) = (None, String::new());
                board.is_playing.store(true, Relaxed);
                board.report(Report::Note(format!("The {name} backend is back")));
            }
            Err(error)
                if std::mem::replace(&mut last_cause, error.to_string()) != error.to_string() =>
            {
                board.report(Report::Warning(error));
            }
            Err(_) => {}
        }
    }
    stand_in.iter_mut().for_each(Ticker::stop);
    device.stop();
}
