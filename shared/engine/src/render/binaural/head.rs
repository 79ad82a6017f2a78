//! The size of the listener's head.

use crate::knobs::{Scale, Value};
use crate::render::Voices;
use crate::smoothed::Smoothed;

/// The smallest and the largest head, in percent. A prepared HRTF has delays for all of them.
const SIZES: (f64, f64) = (80.0, 100.0 * crate::hrtf::LARGEST_HEAD as f64);

crate::knobs! {
    /// The listener's head.
    #[derive(Copy)]
    pub struct Head {
        /// Your head's size against that of the HRTF's. Raise it if sounds never reach your sides,
        /// and lower it if they get there too soon.
        size: f64 = 100.0, "Size", Scale::Linear(SIZES.0, SIZES.1), "%";
    }
}

/// [`Head::size`] as a smooth factor.
pub(crate) struct HeadScale {
    scale: Smoothed,
    is_reset: bool,
}

impl HeadScale {
    pub(crate) fn new(sample_rate: f64) -> Self {
        Self { scale: Smoothed::new(1.0, sample_rate), is_reset: true }
    }

    /// At both ends of the tick. Call it once for each span.
    pub(crate) fn ends(&mut self, voices: &Voices<'_>) -> [f32; 2] {
        let size = voices.controls.head.size;
        if !size.is_nan() {
            self.scale.aim(size.clamp(SIZES.0, SIZES.1) / 100.0);
        }
        if std::mem::take(&mut self.is_reset) {
            self.scale.land();
        }
        self.scale.ends(voices.span).map(|scale| scale as f32)
    }

    pub(crate) fn reset(&mut self) {
        self.is_reset = true;
    }
}
