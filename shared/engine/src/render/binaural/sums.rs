//! Where all objects meet, and the work that is done once for all of them.

use periphon_dsp::kernels::{self, Bins, Ramp};
use periphon_dsp::{Convolver, Fourier};
use realfft::num_complex::Complex32;

use crate::TICK_SAMPLES;
use crate::hrtf::Hrtf;

/// A convolver that does nothing once its input has been silent for the length of its response.
struct Resting {
    convolver: Convolver,
    tail_ticks: usize,
    ticks_left: usize,
}

impl Resting {
    fn new(response: &[f32]) -> Self {
        let tail_ticks = response.len().div_ceil(TICK_SAMPLES) + 3;
        Self { convolver: Convolver::new(response), tail_ticks, ticks_left: 0 }
    }

    /// Filters a tick, which must be zeros unless it is `fed`. Returns whether there can be output.
    fn process(&mut self, tick: &mut [f32], fed: bool) -> bool {
        self.ticks_left = if fed { self.tail_ticks } else { self.ticks_left.saturating_sub(1) };
        if self.ticks_left > 0 {
            self.convolver.process(tick);
        }
        self.ticks_left > 0
    }

    fn reset(&mut self) {
        self.convolver.reset();
        self.ticks_left = 0;
    }
}

struct Ear {
    /// The objects whose filters stay as they are.
    steady: Vec<Bins>,
    /// The other objects, through their filters of the start and of the end of the tick.
    fading: [Vec<Bins>; 2],
    common: Option<Resting>,
}

/// The sums over all objects for one tick.
pub(super) struct Sums {
    ears: [Ear; 2],
    side: [f32; TICK_SAMPLES],
    side_filter: Resting,
    has_steady: bool,
    has_fading: bool,
    has_side: bool,
    fourier: Fourier,
    unpacked: [Vec<Complex32>; 2],
}

impl Sums {
    pub(super) fn new(hrtf: &Hrtf, common: Option<&[f32]>) -> Self {
        let width = hrtf.bank.shape.width;
        let spectrum = || vec![Bins::default(); width];
        Self {
            ears: [(); 2].map(|()| Ear {
                steady: spectrum(),
                fading: [spectrum(), spectrum()],
                common: common.map(Resting::new),
            }),
            side: [0.0; TICK_SAMPLES],
            side_filter: Resting::new(&hrtf.side),
            has_steady: false,
            has_fading: false,
            has_side: false,
            fourier: Fourier::new(hrtf.bank.shape.size),
            unpacked: [(); 2].map(|()| vec![Complex32::ZERO; width * Bins::WIDTH]),
        }
    }

    pub(super) fn reset(&mut self) {
        self.side_filter.reset();
        self.ears.iter_mut().flat_map(|ear| &mut ear.common).for_each(Resting::reset);
    }

    pub(super) fn steady(&mut self, ear: usize) -> &mut [Bins] {
        self.has_steady = true;
        &mut self.ears[ear].steady
    }

    pub(super) fn fading(&mut self, ear: usize) -> [&mut [Bins]; 2] {
        self.has_fading = true;
        self.ears[ear].fading.each_mut().map(|spectrum| &mut spectrum[..])
    }

    /// The input of the filter that widens spread objects.
    pub(super) fn side(&mut self) -> &mut [f32] {
        self.has_side = true;
        &mut self.side
    }

    /// Turns the sums into a tick for each ear, and empties them.
    pub(super) fn drain(&mut self, output: &mut [[f32; TICK_SAMPLES]; 2]) {
        let has_side = self.side_filter.process(&mut self.side, self.has_side);
        let fourier = &mut self.fourier;
        let tick = fourier.size() - TICK_SAMPLES;
        let [steady, fading] = &mut self.unpacked;
        for ((ear, output), sign) in self.ears.iter_mut().zip(output).zip([1.0, -1.0]) {
            output.fill(0.0);
            if self.has_steady || self.has_fading {
                Bins::unpack(&ear.steady, steady);
                ear.steady.fill(Bins::default());
            }
            if self.has_fading {
                for (sum, [from, to]) in ear.fading.iter_mut().zip([[1.0, 0.0], [0.0, 1.0]]) {
                    Bins::unpack(sum, fading);
                    sum.fill(Bins::default());
                    let samples = fourier.inverse(steady.iter().zip(&*fading).map(|(a, b)| a + b));
                    kernels::mix_ramp(
                        output,
                        &samples[tick..],
                        Ramp::new(from, to, TICK_SAMPLES, 0),
                    );
                }
            } else if self.has_steady {
                output.copy_from_slice(&fourier.inverse(steady.iter().copied())[tick..]);
            }
            if has_side {
                kernels::mix(output, &self.side, sign);
            }
            if let Some(common) = &mut ear.common {
                common.process(output, self.has_steady || self.has_fading || has_side);
            }
        }
        self.side.fill(0.0);
        (self.has_steady, self.has_fading, self.has_side) = (false, false, false);
    }
}
