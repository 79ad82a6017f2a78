//! A live spectrum behind a plot's curves.

use std::f32::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use egui::{Color32, Stroke, Ui, pos2};
use realfft::RealFftPlanner;

use crate::Plot;

/// The levels at the bottom and the top of the plot, whatever its own axis is.
const RANGE_DB: (f32, f32) = (-96.0, 0.0);
/// Around 1 kHz. It makes pink noise level.
const TILT_DB_PER_OCTAVE: f32 = 3.0;
const FALL_DB_PER_SECOND: f32 = 50.0;

struct Analyser {
    planner: RealFftPlanner<f32>,
    /// One for each column of the plot.
    levels_db: Vec<f32>,
}

impl Plot {
    /// Shades the spectrum of the latest `samples`. The horizontal axis must be in hertz, and `name`
    /// tells this spectrum from others in the plot.
    pub(crate) fn spectrum(
        &self,
        ui: &Ui,
        name: &str,
        samples: &[f32],
        sample_rate: f64,
        colour: Color32,
    ) {
        if samples.len() < 16 {
            return;
        }
        let fresh = || {
            Arc::new(Mutex::new(Analyser { planner: RealFftPlanner::new(), levels_db: Vec::new() }))
        };
        let shared = ui.data_mut(|data| {
            data.get_temp_mut_or_insert_with(self.response.id.with(name), fresh).clone()
        });
        let Analyser { planner, levels_db } =
            &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        let powers = powers(planner, samples);
        let fall_db = FALL_DB_PER_SECOND * ui.input(|input| input.unstable_dt);
        let columns = (self.rect.width() / 2.0) as usize;
        levels_db.resize(columns + 1, RANGE_DB.0);
        let x_of = |column: f32| egui::lerp(self.rect.x_range(), column / columns as f32);
        let hertz_of = |column| self.values_at(pos2(x_of(column), 0.0)).0;
        let last = powers.len() - 1;
        let bin_of = |column| {
            ((hertz_of(column) / sample_rate * samples.len() as f64) as f32).min(last as f32)
        };
        let mut points = Vec::with_capacity(levels_db.len());
        for (column, level_db) in (0u16..).map(f32::from).zip(levels_db.iter_mut()) {
            let bin = bin_of(column);
            let between = egui::lerp(
                powers[bin as usize]..=powers[(bin as usize + 1).min(last)],
                bin.fract(),
            );
            let covered =
                bin_of(column - 0.5).ceil() as usize..bin_of(column + 0.5).ceil() as usize;
            let power = powers[covered].iter().copied().fold(between, f32::max);
            let tilt_db = TILT_DB_PER_OCTAVE * (hertz_of(column) as f32 / 1000.0).log2();
            *level_db = (10.0 * power.log10() + tilt_db)
                .max(*level_db - fall_db)
                .clamp(RANGE_DB.0, RANGE_DB.1);
            let y = egui::remap(
                *level_db,
                RANGE_DB.0..=RANGE_DB.1,
                self.rect.bottom()..=self.rect.top(),
            );
            points.push(pos2(x_of(column), y));
        }
        if levels_db.iter().any(|&level_db| level_db > RANGE_DB.0) {
            self.shade(&points, self.rect.bottom(), colour.gamma_multiply(0.13));
            self.painter.line(points, Stroke::new(1.0, colour.gamma_multiply(0.35)));
            ui.ctx().request_repaint_after_secs(1.0 / 30.0);
        }
    }
}

/// Through a Hann window, scaled so that a sine at full scale gives 1.
fn powers(planner: &mut RealFftPlanner<f32>, samples: &[f32]) -> Vec<f32> {
    let length = samples.len() as f32;
    let window = |index: usize| (PI * index as f32 / length).sin().powi(2) * 4.0 / length;
    let mut windowed: Vec<f32> =
        samples.iter().enumerate().map(|(index, it)| it * window(index)).collect();
    let transform = planner.plan_fft_forward(samples.len());
    let mut bins = transform.make_output_vec();
    // It fails only on lengths other than those that it was planned for.
    let _ = transform.process(&mut windowed, &mut bins);
    bins.iter().map(|bin| bin.norm_sqr()).collect()
}

#[test]
fn a_sine_reads_its_own_level() {
    let sine: Vec<f32> = (0..1024).map(|index| 0.5 * (PI * index as f32 / 8.0).sin()).collect();
    let powers = powers(&mut RealFftPlanner::new(), &sine);
    assert!((powers[64] - 0.25).abs() < 1e-4 && powers[70] < 1e-8);
}
