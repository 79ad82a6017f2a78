//! Numbers that look random and are the same on every run.

/// Number `counter` of SplitMix64 (Steele, Lea and Flood, 2014). Projects depend on its exact values,
/// so it is not left to a crate that may change them.
///
/// ```
/// assert_eq!(periphon_dsp::scramble(1), 0xE220_A839_7B1D_CDAF);
/// ```
#[inline]
pub fn scramble(counter: u64) -> u64 {
    let mut bits = counter.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
