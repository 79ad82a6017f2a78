//! Tables for reading a signal between its samples: Kaiser-windowed sinc kernels, after
//! J. O. Smith, "Digital Audio Resampling".

use std::f64::consts::PI;
use std::sync::LazyLock;

/// How many samples a read between samples looks at. More reach higher, and cost more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// 16 samples: the error is below -80 dB up to 0.3 of the sample rate.
    Standard,
    /// 32 samples: the error is below -80 dB up to 0.4 of the sample rate.
    Fine,
}

impl Interpolation {
    /// The kernels of 2, 4, 8... taps, up to this width.
    pub(crate) fn kernels(self) -> &'static [Kernel] {
        static KERNELS: LazyLock<[Kernel; 5]> = LazyLock::new(|| {
            let shapes = [(2, 0.0), (4, 4.5), (8, 6.5), (16, 9.6), (32, 9.6)];
            shapes.map(|(width, beta)| Kernel::new(width, beta))
        });
        match self {
            Self::Standard => &KERNELS[..4],
            Self::Fine => &KERNELS[..],
        }
    }
}

/// The widest kernel.
pub(crate) const MOST_TAPS: usize = 32;
const PHASES: usize = 128;

/// The taps of one width, for every fraction of a sample.
#[derive(Debug)]
pub(crate) struct Kernel {
    pub(crate) width: usize,
    /// For each phase: its taps, oldest sample first, then their change up to the next phase.
    table: Vec<f32>,
}

impl Kernel {
    fn new(width: usize, beta: f64) -> Self {
        let rows: Vec<_> =
            (0..=PHASES).map(|phase| taps(width, beta, phase as f64 / PHASES as f64)).collect();
        let table = rows.windows(2).flat_map(|pair| {
            let slopes = pair[0].iter().zip(&pair[1]).map(|(this, next)| next - this);
            pair[0].iter().copied().chain(slopes).map(|value| value as f32)
        });
        Self { width, table: table.collect() }
    }

    /// For the point `fraction` (0 to 1) of a sample before sample `width / 2`: the nearest taps,
    /// their slopes, and how much of the slopes to add.
    #[inline(always)]
    pub(crate) fn rows(&self, fraction: f32) -> (&[f32], &[f32], f32) {
        let position = fraction * PHASES as f32;
        let phase = (position as usize).min(PHASES - 1);
        let row = &self.table[2 * self.width * phase..][..2 * self.width];
        let (taps, slopes) = row.split_at(self.width);
        (taps, slopes, position - phase as f32)
    }
}

fn taps(width: usize, beta: f64, fraction: f64) -> Vec<f64> {
    let half = (width / 2) as f64;
    let weight = |tap: usize| match tap as f64 - half + fraction {
        0.0 => 1.0,
        x if x.fract() == 0.0 => 0.0,
        x if width == 2 => 1.0 - x.abs(),
        x => {
            let window = bessel_i0(beta * (1.0 - (x / half).powi(2)).sqrt()) / bessel_i0(beta);
            window * (PI * x).sin() / (PI * x)
        }
    };
    let sum: f64 = (0..width).map(weight).sum();
    (0..width).map(|tap| weight(tap) / sum).collect()
}

pub(crate) fn bessel_i0(x: f64) -> f64 {
    let terms = (1..30).scan(1.0, |term, k| {
        *term *= (x / f64::from(2 * k)).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
