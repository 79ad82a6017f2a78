//! Numbers for people to read.

/// Hides rounding noise. Adding zero drops the sign of a negative zero.
pub(crate) fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

/// As in `1 channel` and `2 channels`.
pub(crate) fn channels(count: usize) -> String {
    format!("{count} channel{}", if count == 1 { "" } else { "s" })
}
