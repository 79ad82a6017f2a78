//! Responses with a room in them. They keep their phase and their tail, and are only moved so that
//! all of them start together.

use periphon_dsp::Fourier;

use super::analysis::{Smoother, between, energy, fade_out, onset};
use super::bank::Shape;
use super::coverage::Coverage;
use super::{Design, EQUALIZED_POWER, Hrirs, HrtfError, HrtfOptions};

/// A head and its torso have fallen silent this long after the onset.
pub(super) const FREE_FIELD_SECONDS: f64 = 0.02;
/// What is kept before an onset, which has a slope.
const LEAD_SECONDS: f64 = 0.0004;
/// The far ear's direct sound can be much weaker than its reflections, but not later than this.
const LONGEST_HEAD_SECONDS: f64 = 0.001;
/// The equalizer lifts nothing by more than this, in power, over the middle of the range.
const MOST_BOOST: f32 = 300.0;

/// Whether more than -40 dB of the set's energy comes too late for a free field.
pub(super) fn is_room(set: &Hrirs) -> bool {
    let early = (FREE_FIELD_SECONDS * set.sample_rate()) as usize;
    if set.taps() <= early {
        return false;
    }
    let (mut late, mut all) = (0.0, 0.0);
    for response in (0..set.measurements().len()).flat_map(|index| set.responses(index)) {
        late += response.get(onset(response, 0.1).unwrap_or(0) + early..).map_or(0.0, energy);
        all += energy(response);
    }
    late > 1e-4 * all
}

pub(super) fn design(
    set: &Hrirs,
    coverage: &Coverage,
    shares: &[f32],
    options: HrtfOptions,
) -> Result<Design, HrtfError> {
    let rate = options.sample_rate;
    let taps = (audible_taps(set) as f64 * rate / set.sample_rate()).ceil() as usize;
    let lead = (LEAD_SECONDS * rate) as usize;
    Shape::check_size(coverage.measured.len(), taps + lead)?;
    let mut resampler = Resampler::new(set, rate);
    let mut filters = vec![0.0; 2 * coverage.measured.len() * (taps + lead)];
    let mut delays_seconds = Vec::new();
    for (&index, pair) in coverage.measured.iter().zip(filters.chunks_mut(2 * (taps + lead))) {
        let responses = set.responses(index).map(|response| resampler.resample(response));
        let stated = set.measurements()[index].delay_samples.map(|delay| delay / set.sample_rate());
        let [left, right] = [0, 1].map(|ear| onset(&responses[ear], 0.1));
        let (left, right) = (left.or(right).unwrap_or(0), right.or(left).unwrap_or(0));
        let latest = left.min(right) + (LONGEST_HEAD_SECONDS * rate) as usize;
        let onsets = [left.min(latest), right.min(latest)];
        for ((filter, response), onset) in pair.chunks_mut(taps + lead).zip(&responses).zip(onsets)
        {
            let kept = &response[onset.saturating_sub(lead)..taps.min(response.len()).max(onset)];
            let filter = &mut filter[lead.saturating_sub(onset)..];
            filter.iter_mut().zip(kept).for_each(|(tap, &sample)| *tap = sample);
        }
        let between_onsets = (onsets[0] as f64 - onsets[1] as f64) / rate;
        delays_seconds.push((between_onsets + stated[0] - stated[1]) as f32);
    }
    coverage.extend_delays(&mut delays_seconds);
    // Mixing many tails would cancel them, so a stand-in borrows the nearest one.
    let borrowed = coverage.stand_ins.iter().map(|sources| sources[0].0);
    let rows = (0..coverage.measured.len()).chain(borrowed).collect();
    let diffuse_power = average_power(&filters, taps + lead, shares, rate);
    let common = options.equalize.then(|| equalizer(&diffuse_power, rate));
    Ok(Design { taps: taps + lead, filters, rows, delays_seconds, common, diffuse_power })
}

/// The length past which every response has less than -90 dB of its energy left.
fn audible_taps(set: &Hrirs) -> usize {
    let length = |response: &[f32]| {
        let mut allowance = 1e-9 * energy(response);
        let spent = |&sample: &f32| {
            allowance -= f64::from(sample).powi(2);
            allowance < 0.0
        };
        response.iter().rposition(spent).map_or(1, |last| last + 1)
    };
    let responses = (0..set.measurements().len()).flat_map(|index| set.responses(index));
    responses.map(length).max().unwrap_or(1)
}

/// Changes the rate of a response and keeps its spectrum, by two transforms of equal duration.
struct Resampler(Option<[Fourier; 2]>);

impl Resampler {
    fn new(set: &Hrirs, sample_rate: f64) -> Self {
        let [from, to] = [set.sample_rate(), sample_rate].map(|rate| rate.round() as usize);
        let (mut divisor, mut rest) = (from, to);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        // The margin keeps the ringing of the two ends apart.
        let periods = Fourier::fast_size((set.taps() + 512).div_ceil(from / divisor));
        Self((from != to).then(|| [from, to].map(|rate| Fourier::new(periods * (rate / divisor)))))
    }

    fn resample(&mut self, response: &[f32]) -> Vec<f32> {
        let Some([from, to]) = &mut self.0 else { return response.to_vec() };
        let top = (from.bins().min(to.bins()) - 1) as f64;
        let edge = |bin: usize| periphon_dsp::units::smooth_step(12.0 * (1.0 - bin as f64 / top));
        let length = (response.len() as u64 * to.size() as u64).div_ceil(from.size() as u64);
        let bins = from.forward(response).iter().enumerate();
        to.inverse(bins.map(|(bin, value)| value * edge(bin) as f32))[..length as usize].to_vec()
    }
}

/// The power averaged over directions, ears and thirds of an octave, on bins about 6 Hz apart.
fn average_power(filters: &[f32], taps: usize, shares: &[f32], sample_rate: f64) -> Vec<f32> {
    let size = Fourier::fast_size((sample_rate / 6.0) as usize);
    let finer = taps.div_ceil(size).next_power_of_two();
    let mut fourier = Fourier::new(finer * size);
    let (mut power, mut smoothed) = (vec![0.0; fourier.bins()], vec![0.0; fourier.bins()]);
    for (index, filter) in filters.chunks(taps).enumerate() {
        let bins = power.iter_mut().zip(fourier.forward(filter));
        bins.for_each(|(power, bin)| *power += 0.5 * shares[index / 2] * bin.norm_sqr());
    }
    Smoother::new(power.len(), 1.0 / 3.0).smooth(&power, &mut smoothed);
    let floor = 1e-8 * smoothed.iter().copied().fold(1e-24, f32::max);
    smoothed.iter().step_by(finer).map(|power| power + floor).collect()
}

/// The filter that makes `average` flat, as far as [`MOST_BOOST`] allows.
fn equalizer(average: &[f32], sample_rate: f64) -> Vec<f32> {
    let mut fourier = Fourier::new(2 * (average.len() - 1));
    let bins_per_hertz = fourier.size() as f32 / sample_rate as f32;
    let at = |hertz: f32| between(average, hertz * bins_per_hertz);
    let middle = [250.0, 500.0, 1000.0, 2000.0].map(at).iter().sum::<f32>() / 4.0;
    let inverse = |bin: usize| {
        EQUALIZED_POWER / at((bin as f32 / bins_per_hertz).max(25.0)).max(middle / MOST_BOOST)
    };
    let power: Vec<_> = (0..fourier.bins()).map(inverse).collect();
    let mut filter = fourier.minimum_phase(&power)[..average.len()].to_vec();
    fade_out(&mut filter, average.len() / 2);
    filter
}
