//! The values of objects that are no knobs, and that the audio thread can still change.

use periphon_engine::{Controls, Routing};

/// Gain vectors, and the reference distances of ADM-OSC. Only `new` allocates.
#[derive(Clone, Debug)]
pub struct Extras {
    outputs: usize,
    /// `outputs` for each object.
    gains: Box<[f32]>,
    /// 0 for an object that has no vector here.
    lengths: Box<[usize]>,
    references: Box<[Option<f64>]>,
    is_used: bool,
}

impl Extras {
    /// With nothing set.
    pub fn new(objects: usize, outputs: usize) -> Self {
        Self {
            outputs,
            gains: vec![0.0; objects * outputs].into(),
            lengths: vec![0; objects].into(),
            references: vec![None; objects].into(),
            is_used: false,
        }
    }

    pub(crate) fn set_gain(&mut self, object: usize, channel: usize, gain: f32) {
        if object < self.lengths.len() && channel < self.outputs {
            self.gains[object * self.outputs + channel] = gain;
            (self.lengths[object], self.is_used) = (channel + 1, true);
        }
    }

    pub(crate) fn set_reference(&mut self, object: usize, metres: f64) {
        if let Some(reference) = self.references.get_mut(object) {
            (*reference, self.is_used) = (Some(metres), true);
        }
    }

    /// Gives the gain vectors back to whatever else sets them.
    pub fn release_gains(&mut self) {
        self.lengths.fill(0);
    }

    /// The same for the reference distances.
    pub fn release_references(&mut self) {
        self.references.fill(None);
    }

    /// Writes what has been set.
    pub fn apply(&self, controls: &mut Controls) {
        let used = if self.is_used { self.lengths.len() } else { 0 };
        for (index, object) in controls.objects.iter_mut().enumerate().take(used) {
            if let Some(metres) = self.references[index] {
                object.attenuation.reference_distance = metres;
            }
            if object.routing == Routing::Vector && self.lengths[index] > 0 {
                controls
                    .vectors
                    .set(index, &self.gains[index * self.outputs..][..self.lengths[index]]);
            }
        }
    }
}
