//! The clock that time tags refer to, and its relation to the audio's samples.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::Argument;

/// From 1900, where time tags begin, to 1970.
const UNIX_EPOCH_SECONDS: f64 = 2_208_988_800.0;
/// The span of a time tag's whole seconds, and the count of its fractions in one.
const WRAP: f64 = 4_294_967_296.0;
/// Blocks that all come later than this for a whole window have lost time, and are not just slow.
const DROPOUT_SECONDS: f64 = 0.002;
/// A block this late follows a pause.
const PAUSE_SECONDS: f64 = 0.25;
const WINDOW_SECONDS: f64 = 0.5;
/// How far a sound card's crystal may run behind the clock.
const MOST_DRIFT: f64 = 300e-6;

#[derive(Debug)]
struct Number(AtomicU64);

impl Number {
    fn new(value: f64) -> Self {
        Self(value.to_bits().into())
    }

    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

/// A tag with its top bit clear lies after the wrap of 2036 (RFC 4330, section 3), unless it is so
/// far beyond it that a sender must have counted from 1970 or from its own start.
pub(crate) fn seconds_of_tag(tag: u64) -> f64 {
    let seconds = tag as f64 / WRAP;
    let is_near = |seconds: f64| (seconds - Clock::default().now()).abs() < 0.01 * WRAP;
    if seconds < 0.5 * WRAP && is_near(seconds + WRAP) { seconds + WRAP } else { seconds }
}

/// The time tag of `seconds` since 1900.
pub fn time_tag(seconds: f64) -> Argument {
    let (whole, fraction) = (seconds.rem_euclid(WRAP) as u32, seconds.rem_euclid(1.0) * WRAP);
    Argument::Time(rosc::OscTime { seconds: whole, fractional: fraction as u32 })
}

/// The system's time, in seconds since 1900. The audio thread may read it.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Clock {}

impl Clock {
    /// The time.
    pub fn now(&self) -> f64 {
        let since = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        since.as_secs_f64() + UNIX_EPOCH_SECONDS
    }
}

/// Which sample is rendered at which time. One thread observes, and any may ask.
///
/// A block can be rendered late but never early, so it goes by the earliest ones. The system's
/// jitter then stays out of the time between two events.
#[derive(Debug)]
pub struct Timebase {
    sample_rate: f64,
    /// The time of sample 0.
    origin: Number,
    /// The earliest origin that a block has suggested since `window_start`.
    earliest: Number,
    window_start: Number,
}

impl Timebase {
    /// Until the first observation, sample 0 is now.
    pub fn new(sample_rate: f64) -> Self {
        Self {
            sample_rate,
            origin: Number::new(Clock::default().now()),
            earliest: Number::new(f64::INFINITY),
            window_start: Number::new(f64::NEG_INFINITY),
        }
    }

    /// Notes that the block which begins with `sample` is being rendered at `time`.
    pub fn observe(&self, sample: u64, time: f64) {
        let (suggested, origin) = (time - sample as f64 / self.sample_rate, self.origin.get());
        let (earliest, elapsed) =
            (self.earliest.get().min(suggested), time - self.window_start.get());
        let settled = if elapsed.is_infinite() || (suggested - origin).abs() > PAUSE_SECONDS {
            suggested
        } else if elapsed < WINDOW_SECONDS {
            self.earliest.set(earliest);
            return self.origin.set(origin.min(suggested));
        } else if earliest > origin + DROPOUT_SECONDS {
            earliest
        } else {
            earliest.min(origin + MOST_DRIFT * elapsed)
        };
        self.origin.set(settled);
        self.earliest.set(f64::INFINITY);
        self.window_start.set(time);
    }

    /// The sample at `time`, or 0 if that is before the first.
    pub fn sample_at(&self, time: f64) -> u64 {
        ((time - self.origin.get()) * self.sample_rate).round() as u64
    }

    /// The time of `sample`.
    pub fn time_at(&self, sample: u64) -> f64 {
        self.origin.get() + sample as f64 / self.sample_rate
    }
}

#[test]
fn the_timebase_ignores_jitter_and_follows_drift_and_dropouts() {
    for drift in [-100e-6, 100e-6] {
        let timebase = Timebase::new(48_000.0);
        for block in 0..20_000u64 {
            let lost = if block < 10_000 { 0.0 } else { 0.03 };
            let ideal = 4e9 + (block * 256) as f64 / 48_000.0 * (1.0 + drift) + lost;
            timebase.observe(block * 256, ideal + (block * 7919 % 41) as f64 * 1e-4);
            if block % 10_000 > 300 {
                let error = timebase.sample_at(ideal).abs_diff(block * 256);
                assert!(error <= 5, "{error} samples in block {block}");
            }
        }
    }
}
