//! The work of one tick, cut into jobs: first groups of objects are prepared, and then banks of
//! speakers tap them. The groups are dealt out in turn to the crew's parts, each of which has its own
//! banks. Each speaker sums the objects in one order, whichever thread does it.
//!
//! The cells stand for the order that the stages keep. No borrow ever fails or waits.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use atomic_refcell::AtomicRefCell;
use periphon_dsp::Biquad;
use periphon_dsp::kernels::{BiquadLanes, vectorized};

use super::law::Wavefront;
use super::track::{Cue, Track};
use super::{BANK_SPEAKERS, Plan};
use crate::TICK_SAMPLES;
use crate::bus::Span;
use crate::crew::{PARTS, Work};
use crate::render::Voice;

const GROUP_OBJECTS: usize = BiquadLanes::COUNT;

/// Objects whose prefilters share vector lanes. Neighbours belong to different threads.
#[repr(align(128))]
struct Group {
    tracks: Box<[Track]>,
    prefilters: Option<[[Biquad; GROUP_OBJECTS]; 2]>,
    lanes: BiquadLanes,
    front: Wavefront,
}

/// A tick for neighbours among the array's elements.
#[repr(C, align(64))]
pub(super) struct Bank {
    samples: [[f32; TICK_SAMPLES]; BANK_SPEAKERS],
    /// A bit for each speaker that plays. The samples of the others mean nothing.
    playing: u16,
}

impl Bank {
    pub(super) fn silent() -> Box<Self> {
        Box::new(Self { samples: [[0.0; TICK_SAMPLES]; BANK_SPEAKERS], playing: 0 })
    }

    #[inline]
    pub(super) fn speaker(&self, speaker: usize) -> Option<&[f32; TICK_SAMPLES]> {
        self.samples.get(speaker).filter(|_| self.playing >> speaker & 1 == 1)
    }
}

pub(super) struct Jobs {
    pub(super) plan: Plan,
    groups: Box<[AtomicRefCell<Group>]>,
    /// For each group, whether any of its objects has a cue.
    is_busy: Box<[AtomicBool]>,
    /// Part after part.
    banks: Box<[AtomicRefCell<Box<Bank>>]>,
}

impl Jobs {
    pub(super) fn new(plan: Plan, objects: usize) -> Self {
        let firsts = (0..objects).step_by(GROUP_OBJECTS);
        let group = |first: usize| Group {
            tracks: (first..objects).take(GROUP_OBJECTS).map(|_| Track::new(&plan)).collect(),
            prefilters: plan.prefilter.map(|pair| pair.map(|it| [Biquad::new(it); GROUP_OBJECTS])),
            lanes: BiquadLanes::new(TICK_SAMPLES),
            front: Wavefront::new(&plan.array),
        };
        let banks = plan.wanted.len() * firsts.len().min(PARTS);
        Self {
            groups: firsts.clone().map(group).map(AtomicRefCell::new).collect(),
            is_busy: firsts.map(|_| AtomicBool::new(false)).collect(),
            banks: (0..banks).map(|_| AtomicRefCell::new(Bank::silent())).collect(),
            plan,
        }
    }

    /// The jobs of each part and stage.
    pub(super) fn counts(&self) -> [[usize; 2]; PARTS] {
        std::array::from_fn(|part| match self.groups_of(part).len() {
            0 => [0, 0],
            groups => [groups, self.plan.wanted.len()],
        })
    }

    fn groups_of(&self, part: usize) -> impl ExactSizeIterator<Item = usize> {
        (part..self.groups.len()).step_by(PARTS)
    }

    /// Collects a span of a voice, and with the last of a tick its cue.
    #[inline]
    pub(super) fn feed(&self, voice: &Voice<'_>, span: Span, cue: Option<Cue>) {
        let index = voice.index / GROUP_OBJECTS;
        let Ok(mut group) = self.groups[index].try_borrow_mut() else { return };
        let track = &mut group.tracks[voice.index % GROUP_OBJECTS];
        track.feed(voice, span);
        track.cue = cue;
        self.is_busy[index].store(true, Relaxed);
    }

    /// Exchanges what a round has made for banks that are spent.
    pub(super) fn collect(&self, spent: &mut [Box<Bank>]) {
        for (bank, spent) in self.banks.iter().zip(spent) {
            if let Ok(mut bank) = bank.try_borrow_mut() {
                std::mem::swap(&mut *bank, spent);
            }
        }
        self.is_busy.iter().for_each(|is_busy| is_busy.store(false, Relaxed));
    }

    pub(super) fn reset(&self) {
        for mut group in self.groups.iter().filter_map(|group| group.try_borrow_mut().ok()) {
            group.tracks.iter_mut().for_each(Track::reset);
            group.prefilters.iter_mut().flatten().flatten().for_each(Biquad::reset);
        }
        self.is_busy.iter().for_each(|is_busy| is_busy.store(false, Relaxed));
    }

    fn busy_group(&self, index: usize) -> Option<&AtomicRefCell<Group>> {
        self.is_busy[index].load(Relaxed).then(|| &self.groups[index])
    }
}

impl Work for Jobs {
    fn first_stage(&self, part: usize, job: usize) {
        let index = part + job * PARTS;
        let Some(Ok(mut group)) = self.busy_group(index).map(AtomicRefCell::try_borrow_mut) else {
            return;
        };
        let Group { tracks, prefilters, lanes, front } = &mut *group;
        if let Some(rows) = prefilters {
            tracks.iter().enumerate().for_each(|(lane, track)| lanes.load(lane, &track.input));
            lanes.filter(rows, TICK_SAMPLES);
            for (lane, track) in tracks.iter_mut().enumerate().filter(|it| it.1.cue.is_some()) {
                lanes.store(lane, &mut track.input);
            }
        }
        for track in tracks {
            vectorized(
                #[inline(always)]
                || track.prepare(&self.plan, front),
            );
        }
    }

    fn second_stage(&self, part: usize, index: usize) {
        let bank = &self.banks[part * self.plan.wanted.len() + index];
        let Ok(mut bank) = bank.try_borrow_mut() else { return };
        bank.playing = 0;
        let groups = self.groups_of(part).filter(|_| self.plan.wanted[index] != 0);
        for group in groups.filter_map(|group| self.busy_group(group)?.try_borrow().ok()) {
            for track in &group.tracks {
                for layer in track.sounding_layers().iter().filter(|it| it.playing(index) != 0) {
                    let mut new = layer.playing(index) & !bank.playing;
                    bank.playing |= new;
                    while new != 0 {
                        bank.samples[new.trailing_zeros() as usize].fill(0.0);
                        new &= new - 1;
                    }
                    track.line.mix(&mut bank.samples, layer.taps(index));
                }
            }
        }
    }
}
