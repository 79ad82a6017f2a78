//! Peaks that fall slowly enough to be seen.

use periphon_dsp::units::db_from_gain;

const DARK_DB: f32 = -54.0;
const FULL_DB: f32 = -6.0;
const FALL_DB_PER_SECOND: f32 = 60.0;

/// Lets `levels_db` fall for `seconds`, and lifts them to `peaks`.
pub(super) fn follow(levels_db: &mut Vec<f32>, peaks: &[f32], seconds: f32) {
    levels_db.resize(peaks.len(), DARK_DB);
    for (level_db, &peak) in levels_db.iter_mut().zip(peaks) {
        let fallen = (*level_db - FALL_DB_PER_SECOND * seconds).max(DARK_DB);
        *level_db = fallen.max(db_from_gain(peak.into()) as f32);
    }
}

/// From 0 to 1.
pub(super) fn brightness(level_db: f32) -> f32 {
    egui::remap_clamp(level_db, DARK_DB..=FULL_DB, 0.0..=1.0).powi(2)
}
