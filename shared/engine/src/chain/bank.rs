//! A mono chain on each channel of a bus. Chains that hear nothing sleep, and the biquads of the
//! others run side by side.

use periphon_dsp::Biquad;
use periphon_dsp::kernels::{BiquadLanes, peak};

use super::{Chain, Entry, LiveChain};
use crate::TICK_SAMPLES;
use crate::bus::{Bus, Span};
use crate::processor::Context;

/// A chain stays awake this long after its tail, so that every glide has ended.
const LINGER_TICKS: usize = 256;
/// The entries whose biquads run in one go, with at most four in each.
const ENTRIES_AT_ONCE: usize = 16;
/// A chain that gives more than +180 dB is on its way to infinity.
const LOUDEST: f32 = 1e9;

struct Slot {
    chain: LiveChain,
    is_awake: bool,
    /// Since its last sound or edit.
    quiet_ticks: usize,
    /// It is silent for the rest of the tick, and then reset.
    has_overflowed: bool,
}

impl Slot {
    fn begin_tick(&mut self) {
        let must_reset = std::mem::take(&mut self.has_overflowed);
        self.quiet_ticks = self.quiet_ticks.saturating_add(1);
        let is_over =
            |ticks| !self.is_awake || ticks > self.chain.longest_tail_samples() / TICK_SAMPLES;
        let sleeps = self.quiet_ticks.checked_sub(LINGER_TICKS).is_some_and(is_over)
            && self.chain.alone_mut().is_some();
        if must_reset || (sleeps && self.is_awake) {
            self.chain.reset();
        }
        self.is_awake = !sleeps;
    }
}

pub(crate) struct ChainBank {
    slots: Box<[Slot]>,
    /// The channels that have a chain. It has room for all.
    used: Vec<usize>,
    lanes: BiquadLanes,
    rows: Box<[[Biquad; BiquadLanes::COUNT]]>,
    scratch: Bus,
    silence: Bus,
}

impl ChainBank {
    pub(crate) fn new(channels: usize, sample_rate: f64) -> Self {
        let slot = |_| Slot {
            chain: LiveChain::new(Chain::default(), sample_rate),
            is_awake: false,
            quiet_ticks: 0,
            has_overflowed: false,
        };
        Self {
            slots: (0..channels).map(slot).collect(),
            used: Vec::with_capacity(channels),
            lanes: BiquadLanes::new(TICK_SAMPLES),
            rows: vec![BiquadLanes::idle_row(); 4 * ENTRIES_AT_ONCE].into(),
            scratch: Bus::new(1),
            silence: Bus::new(1),
        }
    }

    pub(crate) fn reset(&mut self) {
        for &channel in &self.used {
            self.slots[channel].chain.reset();
            self.slots[channel].quiet_ticks = 0;
        }
    }

    pub(crate) fn has_chain(&self, channel: usize) -> bool {
        self.used.binary_search(&channel).is_ok()
    }

    /// Turns a channel's knobs.
    pub(crate) fn adopt(&mut self, channel: usize, entries: &[Entry], at_once: bool) {
        let Some(slot) = self.slots.get_mut(channel) else { return };
        slot.chain.newest_mut().adopt(entries);
        slot.quiet_ticks = 0;
        if at_once {
            slot.chain.reset();
        }
    }

    /// Fades a channel to `chain`, which is handed back while the last old one has not been taken.
    pub(crate) fn offer(&mut self, channel: usize, chain: Chain, at_once: bool) -> Option<Chain> {
        let Some(slot) = self.slots.get_mut(channel) else { return Some(chain) };
        if let Err(place) = self.used.binary_search(&channel) {
            self.used.insert(place, channel);
        }
        slot.quiet_ticks = 0;
        slot.chain.offer(chain, at_once).err()
    }

    pub(crate) fn take_retired(&mut self, channel: usize) -> Option<Chain> {
        let live = &mut self.slots.get_mut(channel)?.chain;
        let old = live.take_retired()?;
        if live.newest().is_empty() {
            self.used.retain(|&other| other != channel);
        }
        Some(old)
    }

    pub(crate) fn tail_samples(&self) -> usize {
        self.used.iter().map(|&it| self.slots[it].chain.longest_tail_samples()).max().unwrap_or(0)
    }

    /// Works in place, and brings `peaks`, those of the span, up to date. A channel whose peak is 0
    /// counts as silent, whatever it holds.
    pub(crate) fn process(
        &mut self,
        bus: &mut Bus,
        peaks: &mut [f32],
        span: Span,
        context: &Context<'_>,
    ) {
        let (mut group, mut count) = ([0; BiquadLanes::COUNT], 0);
        for place in 0..self.used.len() {
            let channel = self.used[place];
            if !self.wake(channel, peaks[channel] > 0.0, span, context) {
                continue;
            }
            if peaks[channel] == 0.0 {
                bus.channel_mut(channel, span).fill(0.0);
            }
            let live = &mut self.slots[channel].chain;
            let Some(chain) = live.alone_mut() else {
                live.process(
                    &mut bus.block(channel..channel + 1, span),
                    &mut self.scratch,
                    context,
                );
                continue;
            };
            if span.start == 0 {
                chain.settle();
            }
            (group[count], count) = (channel, count + 1);
            if count == BiquadLanes::COUNT {
                self.process_together(&group, bus, span, context);
                count = 0;
            }
        }
        self.process_together(&group[..count], bus, span, context);
        for &channel in &self.used {
            let (slot, samples) = (&mut self.slots[channel], bus.channel_mut(channel, span));
            if slot.is_awake {
                peaks[channel] = peak(samples);
                slot.has_overflowed |= !(0.0..LOUDEST).contains(&peaks[channel]);
            }
            if slot.has_overflowed {
                samples.fill(0.0);
                peaks[channel] = 0.0;
            }
        }
    }

    /// Whether a channel's chain runs in this span.
    fn wake(&mut self, channel: usize, sounds: bool, span: Span, context: &Context<'_>) -> bool {
        let slot = &mut self.slots[channel];
        if span.start == 0 {
            slot.begin_tick();
        }
        if sounds {
            if !slot.is_awake && span.start > 0 {
                // Processors get whole ticks.
                let missed = Span { start: 0, end: span.start, ..span };
                self.silence.clear(missed);
                slot.chain.process(
                    &mut self.silence.block(0..1, missed),
                    &mut self.scratch,
                    context,
                );
            }
            (slot.is_awake, slot.quiet_ticks) = (true, 0);
        }
        slot.is_awake
    }

    /// Takes turns: each chain runs alone up to its next biquads, and then all of those run at once.
    fn process_together(&mut self, group: &[usize], bus: &mut Bus, span: Span, context: &Context) {
        let mut next = [0; BiquadLanes::COUNT];
        loop {
            let (mut rows, mut is_loaded) = (0, [false; BiquadLanes::COUNT]);
            for (lane, &channel) in group.iter().enumerate() {
                let processors = &mut self.slots[channel].chain.newest_mut().processors;
                while let Some(processor) = processors.get_mut(next[lane])
                    && processor.biquads().is_none()
                {
                    processor.process(&mut bus.block(channel..channel + 1, span), context);
                    next[lane] += 1;
                }
                let run = processors[next[lane]..].iter_mut().take(ENTRIES_AT_ONCE);
                for (row, filter) in run.map_while(|it| it.biquads()).flatten().enumerate() {
                    if row == rows {
                        (self.rows[row], rows) = (BiquadLanes::idle_row(), rows + 1);
                    }
                    (self.rows[row][lane], is_loaded[lane]) = (*filter, true);
                }
                if is_loaded[lane] {
                    self.lanes.load(lane, bus.channel(channel, span));
                }
            }
            if rows == 0 {
                return;
            }
            self.lanes.filter(&mut self.rows[..rows], span.range().len());
            for (lane, &channel) in group.iter().enumerate().filter(|it| is_loaded[it.0]) {
                self.lanes.store(lane, bus.channel_mut(channel, span));
                let processors = &mut self.slots[channel].chain.newest_mut().processors;
                let run = processors[next[lane]..].iter_mut().take(ENTRIES_AT_ONCE);
                let filters = run.map_while(|it| it.biquads()).inspect(|_| next[lane] += 1);
                filters.flatten().zip(&self.rows).for_each(|(filter, row)| *filter = row[lane]);
            }
        }
    }
}
