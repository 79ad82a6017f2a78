//! The settings of what makes a voice's sound: oscillators and noise.

use std::sync::Arc;

use periphon_dsp::Wavetable;
use periphon_dsp::units::smooth_step;

use super::random;
use crate::Table;
use crate::knobs::{Scale, Value};
use crate::processor::{Files, SettingError};
use crate::wavetables::additive;

pub(super) const MOST_UNISON: usize = 8;

crate::knobs! {
    /// The levels of a voice's three sources. One that is at 0 costs nothing.
    pub struct Mix {
        /// The level of the first oscillator.
        osc1: f64 = 100.0, "Osc 1", Scale::Linear(0.0, 100.0), "%";
        /// The level of the second oscillator.
        osc2: f64 = 0.0, "Osc 2", Scale::Linear(0.0, 100.0), "%";
        /// The level of white noise.
        noise: f64 = 0.0, "Noise", Scale::Tapered(0.0, 100.0), "%";
    }
}

crate::choices! {
    /// How a note moves through a table.
    pub enum Scan {
        /// It stays at the position.
        Off = "off",
        /// From the position towards the end, as far as the mod envelope is up.
        Envelope = "envelope",
        /// From the position to the end, where it stays.
        Once = "once",
        /// From the position to the end, then over and over from the loop point to the end.
        Loop = "loop",
        /// From the position to the end, then back and forth between there and the loop point.
        PingPong = "ping-pong",
        /// From the position to one random place after another between loop point and end.
        Random = "random",
    }
}

crate::knobs! {
    /// A wavetable oscillator.
    pub struct Oscillator {
        /// The built-in table, which plays unless there is a file or drawn harmonics.
        table: Table = Table::Saw, "Table", Table::SCALE, "";
        /// The place in the table where a note begins.
        position: f64 = 0.0, "Position", Scale::Linear(0.0, 100.0), "%";
        /// The distance from the key's pitch, in semitones.
        semitones: i32 = 0, "Pitch", Scale::Whole(-48, 48), "st";
        /// The fine tuning, in cents.
        cents: f64 = 0.0, "Fine", Scale::Linear(-100.0, 100.0), "ct";
        /// How many copies play, out of tune and out of phase with each other.
        unison: u32 = 1, "Unison", Scale::Whole(1, MOST_UNISON as i32), "";
        /// How far the outermost copies are out of tune, in cents.
        detune: f64 = 15.0, "Detune", Scale::Tapered(0.0, 100.0), "ct";
        /// How a note moves from the position to the end: by the mod envelope, once, or on from
        /// there between the loop point and the end.
        scan: Scan = Scan::Off, "Scan", Scan::SCALE, "";
        /// The place that a scan comes back to.
        scan_loop: f64 = 0.0, "Loop Point", Scale::Linear(0.0, 100.0), "%";
        /// The place that a scan runs to.
        scan_end: f64 = 100.0, "Scan End", Scale::Linear(0.0, 100.0), "%";
        /// The time of the run-in, and of each pass after it.
        scan_seconds: f64 = 2.0, "Scan Time", Scale::Logarithmic(0.02, 60.0), "s";
    }
    data {
        /// A WAV or `.wt` file to play in place of the built-in table.
        #[serde(skip_serializing_if = "String::is_empty")]
        file: String = String::new();
        /// The length of the file's cycles, if the file does not say.
        #[serde(skip_serializing_if = "Option::is_none")]
        frame_samples: Option<usize> = None;
        /// Cycles to play in place of the built-in table, each as the amplitudes of its harmonics.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        harmonics: Vec<Vec<f32>> = Vec::new();
    }
}

impl Oscillator {
    /// The most cycles in [`harmonics`](Self::harmonics).
    pub const MOST_DRAWN_FRAMES: usize = 64;

    /// The table that it plays. This allocates, and may read a file.
    pub fn wavetable(&self, files: &dyn Files) -> Result<Arc<Wavetable>, SettingError> {
        let refuse = |cause: String| Err(SettingError::new("harmonics", cause));
        if self.harmonics.is_empty() {
            if self.file.is_empty() {
                return Ok(self.table.wavetable());
            }
            let cycles = files.wavetable(&self.file, self.frame_samples);
            let cycles = cycles.map_err(|cause| SettingError::new("file", cause))?;
            return Ok(Arc::new(Wavetable::from_cycles(&cycles)));
        }
        if !self.file.is_empty() {
            return refuse("an oscillator plays a file or harmonics; remove one of them".into());
        }
        let (frames, count) = (Self::MOST_DRAWN_FRAMES, Wavetable::MOST_HARMONICS);
        if self.harmonics.len() > frames || self.harmonics.iter().any(|it| it.len() > count) {
            return refuse(format!("there are too many; give up to {frames} lists of {count}"));
        }
        if !self.harmonics.iter().flatten().all(|amplitude| amplitude.abs() <= 1.0) {
            return refuse("an amplitude is out of range; give values from -1 to 1".into());
        }
        Ok(Arc::new(additive(self.harmonics.clone())))
    }

    /// The place in the table, from 0 to 1, after `passes` scan times.
    #[inline]
    pub(super) fn place(&self, passes: f64, envelope: f64, seed: u64) -> f64 {
        let (start, back, end) = (self.position, self.scan_loop, self.scan_end);
        let (pass, share) = (passes as u64, passes - (passes as u64) as f64);
        let (from, to, share) = match self.scan {
            Scan::Off => (start, end, 0.0),
            Scan::Envelope => (start, end, envelope),
            Scan::Random => {
                let point = |pass| match pass {
                    0 => start,
                    _ => back + (end - back) * (0.5 + 0.5 * random(seed, pass)),
                };
                (point(pass), point(pass + 1), smooth_step(share))
            }
            _ if pass == 0 => (start, end, share),
            Scan::Once => (start, end, 1.0),
            Scan::PingPong if pass % 2 == 1 => (end, back, share),
            Scan::PingPong | Scan::Loop => (back, end, share),
        };
        (from + (to - from) * share) / 100.0
    }
}
