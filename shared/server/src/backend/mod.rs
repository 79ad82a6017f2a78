//! What calls the core: JACK, the system's device, or a clock.
//!
//! The core outlives any of them. While a device is away the clock stands in for it, so that time,
//! sounds and the recording go on. Only one caller runs at a time, and a device's callback only
//! tries the core's lock, so it never waits.

mod clock;
#[cfg(feature = "live")]
mod jack;
#[cfg(feature = "live")]
mod system;

use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) use self::clock::Buffers;
use self::clock::Ticker;
use crate::audio::Core;
use crate::desk::Hub;
use crate::{Backend, Error, Report, Settings};

const WATCH: Duration = Duration::from_millis(50);
/// In turns of `WATCH`.
const RETRY_TURNS: u32 = 10;

pub(crate) type SharedCore = Arc<Mutex<Core>>;

/// The names of the ports.
#[cfg_attr(not(feature = "live"), expect(dead_code, reason = "only devices have ports"))]
pub(crate) struct Names {
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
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

/// Plays until `is_wanted` says no. `started` hears whether that could begin.
#[cfg_attr(not(feature = "live"), expect(unused_variables, reason = "only devices need them"))]
pub(crate) fn run(
    (backend, settings, names): (Backend, Settings, Names),
    (core, hub): (SharedCore, Arc<Hub>),
    started: impl FnOnce(Result<(), Error>),
    is_wanted: impl Fn() -> bool,
) {
    let ticker = || Ticker::new(&core, hub.shape.sample_rate, settings.block_frames);
    let mut device: Box<dyn Device> = match backend {
        #[cfg(feature = "live")]
        Backend::Jack => Box::new(jack::Jack::new(&settings, names, &core, &hub)),
        #[cfg(feature = "live")]
        Backend::System => Box::new(system::System::new(&settings, &core, &hub)),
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
            hub.set_playing(false);
            let cause = format!("the {name} backend has gone away");
            let remedy = "the scene goes on unheard, and is heard again when it is back";
            hub.report(Report::Warning(Error::new(cause, remedy)));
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
                hub.set_playing(true);
                hub.report(Report::Note(format!("The {name} backend is back")));
            }
            Err(error)
                if std::mem::replace(&mut last_cause, error.to_string()) != error.to_string() =>
            {
                hub.report(Report::Warning(error));
            }
            Err(_) => {}
        }
    }
    stand_in.iter_mut().for_each(Ticker::stop);
    device.stop();
}
