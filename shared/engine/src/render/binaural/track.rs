//! One object on its way to the ears: its recent input, and the filters that it last went through.

use glam::DVec3;
use periphon_dsp::PackedFourier;
use periphon_dsp::kernels::{self, Bins, Ramp};
use periphon_dsp::units::smooth_step;

use super::near::{self, FLAT, Shelves};
use super::sums::Sums;
use crate::TICK_SAMPLES;
use crate::hrtf::{Hrtf, Recipe, side_gain};
use crate::render::{Placement, Voice};

/// Closer to the centre of the head than this, in metres, an object begins to lose its direction.
const INSIDE_HEAD: f64 = 0.12;

/// What decides an object's filters.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Aim {
    offset: DVec3,
    spread_degrees: f32,
    head_scale: f32,
}

impl Aim {
    fn of(placement: &Placement, head_scale: f32) -> Self {
        Self { offset: placement.offset, spread_degrees: placement.spread_degrees, head_scale }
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

#[derive(Clone)]
struct Input {
    /// The latest samples with their gain applied. The current tick is at the end.
    recent: Vec<f32>,
    /// A ring of the spectra that `recent` has had.
    spectra: Vec<Bins>,
}

pub(super) struct Track {
    /// The first serves both ears, unless the object is or was near.
    inputs: [Input; 2],
    /// For how many more ticks the ears' inputs differ.
    split_ticks: usize,
    shelves: Shelves,
    /// The place of the newest spectrum in each ring.
    newest: usize,
    filters: [Vec<Bins>; 2],
    /// What the filters are for at the end of the tick.
    aim: Option<Aim>,
    /// Where on the set's mesh that is.
    triangle: u32,
    /// The filters to fade to, if they change.
    recipes: Option<[Recipe; 2]>,
    /// The gain into the side filter at the start and the end of the tick.
    side_gains: [f32; 2],
    /// Whether there has been input since the last reset.
    is_used: bool,
}

impl Track {
    pub(super) fn new(hrtf: &Hrtf) -> Self {
        let shape = hrtf.bank.shape;
        let spectra = vec![Bins::default(); shape.history_ticks() * shape.width];
        let input = Input { recent: vec![0.0; shape.size], spectra };
        Self {
            inputs: [input.clone(), input],
            split_ticks: 0,
            shelves: Shelves::new(hrtf.sample_rate()),
            newest: 0,
            filters: [(); 2].map(|()| vec![Bins::default(); shape.filter_width()]),
            aim: None,
            triangle: 0,
            recipes: None,
            side_gains: [0.0; 2],
            is_used: false,
        }
    }

    pub(super) fn reset(&mut self) {
        if std::mem::take(&mut self.is_used) {
            self.inputs[0].recent.fill(0.0);
            self.inputs[0].spectra.fill(Bins::default());
            self.split_ticks = 0;
        }
    }

    /// Takes the part of the current tick that begins at `start`.
    pub(super) fn feed(&mut self, voice: &Voice<'_>, start: usize) {
        let gain = Ramp::new(voice.from.gain, voice.to.gain, TICK_SAMPLES, start);
        let recent = &mut self.inputs[0].recent;
        let place = recent.len() - TICK_SAMPLES + start;
        kernels::mix_ramp(&mut recent[place..], voice.samples, gain);
        self.is_used = true;
    }

    /// Works out the filters for the end of the tick.
    pub(super) fn plan(
        &mut self,
        hrtf: &Hrtf,
        voice: &Voice<'_>,
        head_scale: [f32; 2],
        sums: &mut Sums,
    ) {
        let from = Aim::of(voice.from, head_scale[0]);
        if self.aim != Some(from) {
            // The object has moved in silence. Its spectra are zero, so this only sets the filters.
            self.aim_at(hrtf, from);
            self.filter(hrtf, sums);
        }
        self.aim_at(hrtf, Aim::of(voice.to, head_scale[1]));
    }

    fn aim_at(&mut self, hrtf: &Hrtf, aim: Aim) {
        self.side_gains[0] = self.side_gains[1];
        self.shelves.gains.iter_mut().for_each(|ends| ends[0] = ends[1]);
        self.recipes = (self.aim != Some(aim)).then(|| {
            let focus = aim.focus();
            (self.aim, self.side_gains[1]) = (Some(aim), side_gain(focus));
            let mut recipes = hrtf.recipes_near(aim.offset, focus, &mut self.triangle);
            let near = near::ears(aim.offset, aim.head_scale);
            for (ear, (recipe, shelves)) in
                recipes.iter_mut().zip(&mut self.shelves.gains).enumerate()
            {
                let delay_samples = recipe.delay_samples * aim.head_scale;
                shelves[1] = FLAT;
                if let Some((direction, shelf)) = near.map(|ears| ears[ear]) {
                    *recipe = hrtf.recipes(direction, focus)[ear];
                    shelves[1] = shelf.map(|gain| 1.0 + focus * (gain - 1.0));
                }
                recipe.delay_samples = delay_samples;
            }
            recipes
        });
    }

    /// Adds the tick that has just ended to `sums`. `spare` is a spectrum that is in the cache.
    pub(super) fn finish_tick(
        &mut self,
        hrtf: &Hrtf,
        (fourier, spare): (&mut PackedFourier, &mut Vec<Bins>),
        sums: &mut Sums,
    ) {
        let shape = hrtf.bank.shape;
        let tick = shape.size - TICK_SAMPLES;
        self.recipes.iter().for_each(|recipes| hrtf.bank.prefetch(&recipes[0]));
        let [left, right] = &mut self.inputs;
        let [side_before, side_after] = self.side_gains;
        if side_before > 0.0 || side_after > 0.0 {
            let ramp = Ramp::new(side_before, side_after, TICK_SAMPLES, 0);
            kernels::mix_ramp(sums.side(), &left.recent[tick..], ramp);
        }
        self.split_ticks = self.split_ticks.saturating_sub(1);
        if self.shelves.gains != [[FLAT; 2]; 2] {
            if self.split_ticks == 0 {
                right.recent.copy_from_slice(&left.recent);
                right.spectra.copy_from_slice(&left.spectra);
                self.shelves.reset();
            }
            self.split_ticks = shape.history_ticks() + shape.size.div_ceil(TICK_SAMPLES);
        }
        if self.split_ticks > 0 {
            self.shelves.split(&mut left.recent[tick..], &mut right.recent[tick..]);
        }
        self.newest = if self.newest + 1 < shape.history_ticks() { self.newest + 1 } else { 0 };
        // A filter in one piece needs no spectrum again.
        let borrows = shape.history_ticks() == 1;
        if borrows {
            std::mem::swap(&mut self.inputs[0].spectra, spare);
        }
        for Input { recent, spectra } in &mut self.inputs[..=usize::from(self.split_ticks > 0)] {
            fourier.forward(recent, &mut spectra[self.newest * shape.width..][..shape.width]);
            recent.copy_within(TICK_SAMPLES.., 0);
            recent[tick..].fill(0.0);
        }
        self.filter(hrtf, sums);
        if borrows {
            std::mem::swap(&mut self.inputs[0].spectra, spare);
        }
    }

    /// Adds the input's spectra through the filters to `sums`, fading to the planned ones.
    fn filter(&mut self, hrtf: &Hrtf, sums: &mut Sums) {
        let shape = hrtf.bank.shape;
        let mut tick = self.newest;
        for partition in 0..shape.partitions {
            for (ear, filter) in self.filters.iter_mut().enumerate() {
                let spectra = &self.inputs[if self.split_ticks > 0 { ear } else { 0 }].spectra;
                let input = &spectra[tick * shape.width..][..shape.width];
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
