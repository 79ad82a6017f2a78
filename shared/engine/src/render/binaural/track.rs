//! One object on its way to the ears: its recent input, and the filters that it last went through.

use glam::DVec3;
use periphon_dsp::PackedFourier;
use periphon_dsp::kernels::{self, Bins, Ramp};
use periphon_dsp::units::smooth_step;

use super::sums::Sums;
use crate::TICK_SAMPLES;
use crate::hrtf::{Hrtf, Recipe, Shape, side_gain};
use crate::render::{Placement, Voice};

/// Closer to the centre of the head than this, in metres, an object begins to lose its direction.
const INSIDE_HEAD: f64 = 0.12;

/// What decides an object's filters.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Aim {
    offset: DVec3,
    spread_degrees: f32,
}

impl Aim {
    fn of(placement: &Placement) -> Self {
        Self { offset: placement.offset, spread_degrees: placement.spread_degrees }
    }

    /// 1 for a point source and 0 for sound from all around: the length of the mean direction over
    /// the cap that the object covers.
    fn focus(self) -> f32 {
        let cap = match self.spread_degrees {
            ..=0.0 => 1.0,
            spread => 0.5 + 0.5 * (0.5 * f64::from(spread)).to_radians().cos(),
        };
        let inside = self.offset.length_squared() < INSIDE_HEAD * INSIDE_HEAD;
        (if inside { cap * smooth_step(self.offset.length() / INSIDE_HEAD) } else { cap }) as f32
    }
}

pub(super) struct Track {
    /// The latest input with its gain applied. The current tick is at the end.
    recent: Vec<f32>,
    /// A ring of the spectra that `recent` has had, with the newest at `newest`.
    spectra: Vec<Bins>,
    newest: usize,
    filters: [Vec<Bins>; 2],
    /// What the filters are for at the end of the tick.
    aim: Option<Aim>,
    /// The filters to fade to, if they change.
    recipes: Option<[Recipe; 2]>,
    /// The gain into the side filter at the start and the end of the tick.
    side_gains: [f32; 2],
    /// Whether there has been input since the last reset.
    is_used: bool,
}

impl Track {
    pub(super) fn new(shape: Shape) -> Self {
        Self {
            recent: vec![0.0; shape.size],
            spectra: vec![Bins::default(); shape.history_ticks() * shape.width],
            newest: 0,
            filters: [(); 2].map(|()| vec![Bins::default(); shape.filter_width()]),
            aim: None,
            recipes: None,
            side_gains: [0.0; 2],
            is_used: false,
        }
    }

    pub(super) fn reset(&mut self) {
        if std::mem::take(&mut self.is_used) {
            self.recent.fill(0.0);
            self.spectra.fill(Bins::default());
        }
    }

    /// Takes the part of the current tick that begins at `start`.
    pub(super) fn feed(&mut self, voice: &Voice<'_>, start: usize) {
        let gain = Ramp::new(voice.from.gain, voice.to.gain, TICK_SAMPLES, start);
        let place = self.recent.len() - TICK_SAMPLES + start;
        kernels::mix_ramp(&mut self.recent[place..], voice.samples, gain);
        self.is_used = true;
    }

    /// Works out the filters for the end of the tick.
    pub(super) fn plan(&mut self, hrtf: &Hrtf, voice: &Voice<'_>, sums: &mut Sums) {
        if self.aim != Some(Aim::of(voice.from)) {
            // The object has moved in silence. Its spectra are zero, so this only sets the filters.
            self.aim_at(hrtf, Aim::of(voice.from));
            self.filter(hrtf, sums);
        }
        self.aim_at(hrtf, Aim::of(voice.to));
    }

    fn aim_at(&mut self, hrtf: &Hrtf, aim: Aim) {
        self.side_gains[0] = self.side_gains[1];
        self.recipes = (self.aim != Some(aim)).then(|| {
            let focus = aim.focus();
            (self.aim, self.side_gains[1]) = (Some(aim), side_gain(focus));
            hrtf.recipes(aim.offset, focus)
        });
    }

    /// Adds the tick that has just ended to `sums`.
    pub(super) fn finish_tick(
        &mut self,
        hrtf: &Hrtf,
        fourier: &mut PackedFourier,
        sums: &mut Sums,
    ) {
        let shape = hrtf.bank.shape;
        self.newest = if self.newest + 1 < shape.history_ticks() { self.newest + 1 } else { 0 };
        let newest = &mut self.spectra[self.newest * shape.width..][..shape.width];
        fourier.forward(&self.recent, newest);

        self.filter(hrtf, sums);
        let [side_before, side_after] = self.side_gains;
        let tick = shape.size - TICK_SAMPLES;
        if side_before > 0.0 || side_after > 0.0 {
            let ramp = Ramp::new(side_before, side_after, TICK_SAMPLES, 0);
            kernels::mix_ramp(sums.side(), &self.recent[tick..], ramp);
        }
        self.recent.copy_within(TICK_SAMPLES.., 0);
        self.recent[tick..].fill(0.0);
    }

    /// Adds the input's spectra through the filters to `sums`, fading to the planned ones.
    fn filter(&mut self, hrtf: &Hrtf, sums: &mut Sums) {
        let shape = hrtf.bank.shape;
        let mut tick = self.newest;
        for partition in 0..shape.partitions {
            let input = &self.spectra[tick * shape.width..][..shape.width];
            for (ear, filter) in self.filters.iter_mut().enumerate() {
                let filter = &mut filter[partition * shape.width..][..shape.width];
                match &self.recipes {
                    Some(recipes) => {
                        hrtf.bank.replace(
                            &recipes[ear],
                            partition,
                            filter,
                            input,
                            sums.fading(ear),
                        );
                    }
                    None => kernels::multiply_add_bins(sums.steady(ear), input, filter),
                }
            }
            if tick < shape.partition_ticks {
                tick += shape.history_ticks();
            }
            tick = tick.saturating_sub(shape.partition_ticks);
        }
    }
}
