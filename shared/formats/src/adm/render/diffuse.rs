//! The filters that make the diffuse part of objects differ from speaker to speaker (ITU-R BS.2127,
//! 7.4): all-passes whose phases the recommendation takes from a seeded generator.

use periphon_dsp::{Convolver, Fourier};
use realfft::num_complex::Complex32;

use super::room::Room;

const TAPS: usize = 512;
/// How late the filters are, on average.
pub(super) const DELAY_SAMPLES: usize = (TAPS - 1) / 2;

/// Each main channel with its filter, whose seed is the rank of its label in the alphabet.
pub(super) fn filters(room: &Room) -> Vec<(usize, Convolver)> {
    let mut spots: Vec<_> = room.mains.iter().chain(&room.lfes).collect();
    spots.sort_by_key(|spot| &spot.label);
    let mut fourier = Fourier::new(TAPS);
    let mains = spots.iter().zip(0..).filter(|(spot, _)| !spot.label.starts_with("LFE"));
    let filters = mains.map(|(spot, seed)| {
        let turns = mersenne_twister(seed, TAPS / 2 - 1).map(|it| f64::from(it) / 2_f64.powi(32));
        let bins = turns.map(|turn| Complex32::cis((turn * std::f64::consts::TAU) as f32));
        let ends = [Complex32::ONE];
        (spot.channel, Convolver::new(fourier.inverse(ends.into_iter().chain(bins).chain(ends))))
    });
    filters.collect()
}

/// The first numbers of MT19937 (M. Matsumoto and T. Nishimura, "Mersenne twister").
fn mersenne_twister(seed: u32, count: usize) -> impl Iterator<Item = u32> {
    let mut words = vec![seed];
    for index in 1..624 {
        let last = words[index - 1];
        words.push((last ^ last >> 30).wrapping_mul(1_812_433_253).wrapping_add(index as u32));
    }
    (0..count).map(move |index| {
        let joined = words[index] & 0x8000_0000 | words[index + 1] & 0x7FFF_FFFF;
        let mut word = words[index + 397] ^ joined >> 1 ^ ((joined & 1) * 0x9908_B0DF);
        words.push(word);
        word ^= word >> 11;
        word ^= word << 7 & 0x9D2C_5680;
        word ^= word << 15 & 0xEFC6_0000;
        word ^ word >> 18
    })
}

#[cfg(test)]
mod tests {
    /// The value that the C++ standard requires of `std::mt19937`.
    #[test]
    fn the_generator_is_mt19937() {
        assert_eq!(super::mersenne_twister(5489, 10_000).last(), Some(4_123_659_995));
    }
}
