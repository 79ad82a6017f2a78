//! Hands the main speakers' bass to the subwoofers, through a Linkwitz-Riley crossover.

use periphon_dsp::Biquad;
use periphon_dsp::kernels::{BiquadLanes, mix};
use periphon_dsp::units::gain_from_db;

use crate::bus::Block;
use crate::filters::{Family, ring_samples};
use crate::knobs::{Scale, Value};
use crate::processor::SettingError;
use crate::{Layout, Role, TICK_SAMPLES};

crate::knobs! {
    /// Moves the bass of the main speakers to the subwoofers, or else to the LFE channels.
    pub struct BassManagement {
        /// Moves the bass of the main speakers to the subwoofers, or else to the LFE channels.
        enabled: bool = false, "On", Scale::Switch, "";
        /// Where the subwoofers take over.
        hz: f64 = 80.0, "Crossover", Scale::Logarithmic(20.0, 500.0), "Hz";
        /// Of the Linkwitz-Riley crossover: 2, 4, 6 or 8.
        order: u32 = 4, "Order", Scale::Whole(2, 8), "";
        /// The level of the moved bass. At 0 the outputs sum flat; give -10 for an LFE channel
        /// that is played 10 dB louder.
        db: f64 = 0.0, "Level", Scale::Linear(-30.0, 20.0), "dB";
    }
}

pub(super) struct Crossover {
    mains: Vec<usize>,
    subs: Vec<usize>,
    /// The sections for the first mains that fit in the lanes, then for the next.
    high_passes: Vec<[Biquad; BiquadLanes::COUNT]>,
    low_pass: Vec<Biquad>,
    lanes: BiquadLanes,
    sub_gain: f32,
    pub(super) tail_samples: usize,
}

impl Crossover {
    pub(super) fn new(
        &BassManagement { hz, order, db, .. }: &BassManagement,
        layout: &Layout,
        sample_rate: f64,
    ) -> Result<Self, SettingError> {
        let (mains, subs) = (layout.outputs(Role::Main), layout.outputs(Role::Sub));
        let subs = if subs.is_empty() { layout.outputs(Role::Lfe) } else { subs };
        if subs.is_empty() {
            let cause = format!(
                "the layout {} has no subwoofer for bass management; give a speaker the role `sub`",
                layout.name()
            );
            return Err(SettingError::new("enabled", cause));
        }
        let family = Family::LinkwitzRiley;
        let sections = 0..family.sections(order)?;
        let [low_pass, high_pass] = [false, true].map(|is_high| -> Vec<_> {
            let section = |index| family.section(is_high, order, index, hz / sample_rate);
            sections.clone().map(section).map(Biquad::new).collect()
        });
        let rows: Vec<_> = high_pass.iter().map(|&section| [section; BiquadLanes::COUNT]).collect();
        // At orders 2 and 6 the two sides are in opposite phase.
        let sign = if order % 4 == 0 { 1.0 } else { -1.0 };
        Ok(Self {
            high_passes: rows.repeat(mains.len().div_ceil(BiquadLanes::COUNT)),
            tail_samples: low_pass.iter().map(|it| ring_samples(it.coefficients)).sum(),
            sub_gain: (sign * gain_from_db(db) / subs.len() as f64) as f32,
            lanes: BiquadLanes::new(TICK_SAMPLES),
            low_pass,
            mains,
            subs,
        })
    }

    pub(super) fn reset(&mut self) {
        self.high_passes.iter_mut().flatten().chain(&mut self.low_pass).for_each(Biquad::reset);
    }

    pub(super) fn process(&mut self, block: &mut Block<'_>) {
        let bass = &mut [0.0; TICK_SAMPLES][block.span.range()];
        let rows = self.high_passes.chunks_mut(self.low_pass.len());
        for (mains, rows) in self.mains.chunks(BiquadLanes::COUNT).zip(rows) {
            for lane in 0..BiquadLanes::COUNT {
                // A spare lane repeats a channel, or it would feed on its own output.
                self.lanes.load(lane, block.channel(mains[lane % mains.len()]));
            }
            self.lanes.filter(rows, bass.len());
            for (lane, &channel) in mains.iter().enumerate() {
                mix(bass, block.channel(channel), 1.0);
                self.lanes.store(lane, block.channel_mut(channel));
            }
        }
        self.low_pass.iter_mut().for_each(|section| section.process(bass));
        self.subs.iter().for_each(|&sub| mix(block.channel_mut(sub), bass, self.sub_gain));
    }
}
