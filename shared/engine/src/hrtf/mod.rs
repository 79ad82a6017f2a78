//! Head-related transfer functions: a measured set, and the same set made ready for rendering.
//!
//! A prepared set keeps three things apart: a filter for each direction and ear, all starting at the
//! same moment; the delay between the ears; and one filter that all directions have in common.

mod analysis;
mod bank;
mod coverage;
mod diffuse;
mod fitter;
mod free_field;
mod magls;
mod measured;
mod mesh;
mod paths;
mod probe;
mod room;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

use std::fmt;

use glam::DVec3;
use periphon_dsp::Convolver;

pub(crate) use bank::{Bank, Recipe};
use coverage::Coverage;
pub(crate) use diffuse::side_gain;
pub use measured::{Hrirs, Measurement};
use mesh::Mesh;
pub(crate) use paths::{Path, Paths};
pub(crate) use probe::Probe;

/// Each ear's power in an equalized set, averaged over directions. The two ears together have the
/// power of the input, as the speakers of a layout do.
const EQUALIZED_POWER: f32 = 0.5;
/// Delays between the ears are cut to this, about seven times that of a human head.
const LONGEST_DELAY_SECONDS: f32 = 0.005;
/// The most that a renderer may stretch a recipe's delay by.
pub(crate) const LARGEST_HEAD: f32 = 1.25;

/// How a measured set is made ready.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HrtfOptions {
    /// The rate that the engine runs at, in hertz.
    pub sample_rate: f64,
    /// Equalize for the diffuse field, extend the bass and match the level. Without it a measured
    /// direction sounds as it does in the file, level included.
    pub equalize: bool,
}

impl HrtfOptions {
    /// For an engine at `sample_rate`.
    pub fn new(sample_rate: f64, equalize: bool) -> Self {
        Self { sample_rate, equalize }
    }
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

impl HrtfError {
    fn check_limit(what: &'static str, count: usize, limit: usize) -> Result<(), Self> {
        if count > limit { Err(Self::TooLarge { what, count, limit }) } else { Ok(()) }
    }
}

fn check_sample_rate(sample_rate: f64) -> Result<(), HrtfError> {
    if (4_000.0..=768_000.0).contains(&sample_rate) {
        Ok(())
    } else {
        Err(HrtfError::SampleRate(sample_rate))
    }
}

/// A set's filters at the engine's rate, before they are transformed.
struct Design {
    taps: usize,
    /// Rows of a left and a right filter.
    filters: Vec<f32>,
    /// Each direction's row.
    rows: Vec<usize>,
    /// For each direction, by how much the left ear is later than the right.
    delays_seconds: Vec<f32>,
    /// What follows every filter, if anything.
    common: Option<Vec<f32>>,
    /// The filters' power averaged over directions, from zero to half the sample rate.
    diffuse_power: Vec<f32>,
}

/// A set made ready for one sample rate. It never changes, so engines share it in an `Arc`.
pub struct Hrtf {
    options: HrtfOptions,
    mesh: Mesh,
    /// For each direction of the mesh: its left filter in the bank, which the right one follows, and
    /// by how many samples the left ear is later than the centre of the head.
    points: Vec<(u32, f32)>,
    /// The delay to the centre of the head, which keeps that of the nearer ear from being negative.
    centre_delay_samples: f32,
    diffuse_filter: usize,
    pub(crate) bank: Bank,
    /// The filter for the sum of all objects in each ear, if there is one.
    pub(crate) common: Option<Vec<f32>>,
    /// The filter whose output widens a spread object: added on the left, subtracted on the right.
    pub(crate) side: Vec<f32>,
    /// The first milliseconds as they were measured, for [`Paths`].
    direct_sound: Hrirs,
}

impl Hrtf {
    /// Prepares a measured set. This allocates and takes a while: keep it off the audio thread.
    pub fn prepare(set: &Hrirs, options: HrtfOptions) -> Result<Self, HrtfError> {
        check_sample_rate(options.sample_rate)?;
        let coverage = Coverage::new(set.measurements());
        let mesh = Mesh::new(&coverage.directions);
        let shares = coverage.measured_shares(mesh.shares(&coverage.directions));
        let design = if room::is_room(set) { room::design } else { free_field::design };
        let Design { taps, mut filters, rows, delays_seconds, common, diffuse_power } =
            design(set, &coverage, &shares, options)?;

        let [middle, side] = diffuse::filters(&diffuse_power, taps, options.sample_rate);
        let diffuse_filter = filters.len() / taps;
        filters.extend(middle);
        let point = |(row, seconds): (usize, f32)| {
            let seconds = seconds.clamp(-LONGEST_DELAY_SECONDS, LONGEST_DELAY_SECONDS);
            (2 * row as u32, 0.5 * seconds * options.sample_rate as f32)
        };
        let points: Vec<_> = rows.into_iter().zip(delays_seconds).map(point).collect();
        let centre_delay_samples = points.iter().fold(0.0, |most, point| point.1.abs().max(most));
        let bank = Bank::new(&filters, taps, 2.0 * centre_delay_samples);
        let direct_sound = paths::direct_sound(set, &coverage.measured)?;
        Ok(Self {
            options,
            mesh,
            points,
            centre_delay_samples,
            diffuse_filter,
            bank,
            common,
            side,
            direct_sound,
        })
    }

    /// The rate that the set was prepared for, in hertz.
    pub fn sample_rate(&self) -> f64 {
        self.options.sample_rate
    }

    pub(crate) fn is_equalized(&self) -> bool {
        self.options.equalize
    }

    /// The left and right impulse responses that a point source in `direction` is heard through,
    /// without the renderer's latency. This allocates.
    pub fn responses(&self, direction: DVec3) -> [Vec<f32>; 2] {
        let mut probe = Probe::new(self);
        self.recipes(direction, 1.0).map(|recipe| {
            let length = self.bank.shape.taps() + self.common.as_ref().map_or(0, Vec::len);
            let mut response = vec![0.0; length];
            probe.read(self, &recipe, &mut response);
            if let Some(common) = &self.common {
                Convolver::new(common).process(&mut response);
            }
            response
        })
    }

    /// Each ear's filter for a direction, of any length; zero means the front. As `focus` falls from
    /// 1 to 0, the filter becomes the diffuse one and the delay between the ears vanishes.
    pub(crate) fn recipes(&self, direction: DVec3, focus: f32) -> [Recipe; 2] {
        self.recipes_near(direction, focus, &mut 0)
    }

    /// The same, sooner if `triangle` is what the last call for this object left.
    #[inline]
    pub(crate) fn recipes_near(
        &self,
        direction: DVec3,
        focus: f32,
        triangle: &mut u32,
    ) -> [Recipe; 2] {
        let [a, b, c] = self.mesh.locate_near(direction, triangle);
        let point = |(corner, weight): (usize, f32)| (self.points[corner], focus * weight);
        let corners = [point(a), point(b), point(c)];
        let late: f32 = corners.iter().map(|((_, late), weight)| late * weight).sum();
        let recipe = |ear: usize, late: f32| {
            let filter = |at: usize| (corners[at].0.0 as usize + ear, corners[at].1);
            Recipe {
                filters: [filter(0), filter(1), filter(2), (self.diffuse_filter, 1.0 - focus)],
                delay_samples: self.centre_delay_samples + late,
            }
        };
        [recipe(0, late), recipe(1, -late)]
    }
}

impl fmt::Debug for Hrtf {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Hrtf"))
            .field("options", &self.options)
            .field("directions", &self.points.len())
            .field("shape", &self.bank.shape)
            .finish_non_exhaustive()
    }
}
