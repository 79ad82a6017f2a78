//! Head-related transfer functions: a measured set, and the same set made ready for rendering.

mod measured;

pub use measured::{Hrirs, Measurement};

/// How a measured set is made ready.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HrtfOptions {
    /// The rate that the engine runs at, in hertz.
    pub sample_rate: f64,
    /// Equalize for the diffuse field, extend the bass and match the level. Without it a measured
    /// direction sounds as it does in the file, level included.
    pub equalize: bool,
}

/// Why a set of responses cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum HrtfError {
    /// The rate of the set or of the engine is out of range.
    #[error("a sample rate of {0} Hz is outside the range of 4000 to 768000 Hz")]
    SampleRate(f64),
    /// There is nothing in the set.
    #[error("the set holds no responses")]
    Empty,
    /// The samples do not divide among the directions.
    #[error("the responses are not two for each direction, all of one length")]
    UnevenResponses,
    /// Every response is zero.
    #[error("every response in the set is silent")]
    Silent,
    /// One measurement is unusable.
    #[error("measurement {number} {fault}")]
    Measurement {
        /// Which one, counted from 1.
        number: usize,
        /// What is wrong with it.
        fault: &'static str,
    },
    /// The set is past a limit.
    #[error("the set has {count} {what}, and the limit is {limit}; use a smaller set")]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// How many there are.
        count: usize,
        /// How many there may be.
        limit: usize,
    },
}

fn check_sample_rate(sample_rate: f64) -> Result<(), HrtfError> {
    if (4_000.0..=768_000.0).contains(&sample_rate) {
        Ok(())
    } else {
        Err(HrtfError::SampleRate(sample_rate))
    }
}

/// A set made ready for one sample rate. It never changes, so engines share it in an `Arc`.
#[derive(Debug)]
pub struct Hrtf {
    options: HrtfOptions,
}

impl Hrtf {
    /// Prepares a measured set. This allocates and takes a while: keep it off the audio thread.
    pub fn prepare(_set: &Hrirs, options: HrtfOptions) -> Result<Self, HrtfError> {
        check_sample_rate(options.sample_rate)?;
        Ok(Self { options })
    }

    /// The rate that the set was prepared for, in hertz.
    pub fn sample_rate(&self) -> f64 {
        self.options.sample_rate
    }
}
