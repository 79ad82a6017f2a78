//! Puts a stream's ticks together on NetJACK2's thread, and hands them to the renderer in order.
//! It does not allocate.

use std::time::{Duration, Instant};

use periphon_engine::TICK_SAMPLES;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::cluster::streams::{CLOCK_PERIOD, MOST_WAITING_TICKS, distance};

const TICK: u64 = TICK_SAMPLES as u64;
/// How many ticks can wait behind one that has a gap. It divides the clock's period.
const WINDOW_TICKS: usize = 128;
/// Then a gap is bridged.
const PATIENCE: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_millis(2);
/// For each period that comes.
const MOST_REQUESTS: usize = 4;
/// In the queue, a tick's lanes follow its sample and the count of its lost frames.
const HEADER: usize = 2;

pub(super) enum News {
    /// The tick at this sample of the clock must be sent again.
    Lacks(u64),
    /// One has become whole, after so long.
    Repaired(Duration),
}

#[derive(Clone)]
struct Slot {
    samples: Box<[f32]>,
    /// A bit for each frame that has come.
    frames: u128,
    lacking_since: Option<Instant>,
    asked: Option<Instant>,
}

pub(super) struct Intake {
    ticks: Producer<f32>,
    window: Box<[Slot]>,
    /// The first sample that has not been handed on, as the clock counts.
    next: Option<u64>,
    /// From there, how many ticks are known to have been sent.
    known_ticks: u64,
    /// Each lane's last sample.
    edges: Box<[f32]>,
}

/// The renderer's end.
pub(super) struct Inlet {
    ticks: Consumer<f32>,
    tick: Box<[f32]>,
    has_tick: bool,
}

pub(super) fn queue(lanes: usize) -> (Intake, Inlet) {
    let tick = Box::<[f32]>::from(vec![0.0; HEADER + lanes * TICK_SAMPLES]);
    let (producer, ticks) = RingBuffer::new(MOST_WAITING_TICKS * tick.len());
    let slot = Slot { samples: tick.clone(), frames: 0, lacking_since: None, asked: None };
    let (window, edges) = (vec![slot; WINDOW_TICKS].into(), vec![0.0; lanes].into());
    let intake = Intake { ticks: producer, window, next: None, known_ticks: 0, edges };
    (intake, Inlet { ticks, tick, has_tick: false })
}

fn place(sample: u64) -> usize {
    (sample / TICK) as usize % WINDOW_TICKS
}

impl Intake {
    /// Takes a period, in which the frames of lost packets are silent or left from an earlier one.
    pub(super) fn take(&mut self, period: &[f32], now: Instant, tell: &mut dyn FnMut(News)) {
        let (times, lanes) = period.split_at(TICK_SAMPLES);
        let mut start = 0;
        for run in times.chunk_by(|a, b| a + 1.0 == *b) {
            let frames = start..start + run.len();
            let sample = (run[0] as u64).checked_sub(start as u64 + 1).filter(|it| it % TICK == 0);
            if let Some(slot) = sample.and_then(|sample| self.slot_for(sample)) {
                let pairs =
                    slot.samples[HEADER..].chunks_mut(TICK_SAMPLES).zip(lanes.chunks(TICK_SAMPLES));
                pairs.for_each(|(own, given)| {
                    own[frames.clone()].copy_from_slice(&given[frames.clone()])
                });
                slot.frames |= u128::MAX >> (TICK_SAMPLES - run.len()) << start;
                if let Some(since) = slot.lacking_since.take_if(|_| slot.frames == u128::MAX) {
                    tell(News::Repaired(now - since));
                }
            }
            start = frames.end;
        }
        while let Some(first) =
            self.next.filter(|_| self.known_ticks > 0).map(|it| &self.window[place(it)])
            && (first.frames == u128::MAX
                || first.lacking_since.is_some_and(|it| now - it >= PATIENCE))
        {
            self.hand_on();
        }
        let (next, mut requests) = (self.next.unwrap_or(0), 0..MOST_REQUESTS);
        for sample in (0..self.known_ticks).map(|tick| (next + tick * TICK) % CLOCK_PERIOD) {
            let slot = &mut self.window[place(sample)];
            if slot.frames != u128::MAX {
                slot.lacking_since.get_or_insert(now);
                if slot.asked.is_none_or(|it| now - it >= RETRY) && requests.next().is_some() {
                    slot.asked = Some(now);
                    tell(News::Lacks(sample));
                }
            }
        }
    }

    /// `None` for a tick that is over.
    fn slot_for(&mut self, sample: u64) -> Option<&mut Slot> {
        let ticks = u64::try_from(distance(sample, *self.next.get_or_insert(sample))).ok()? / TICK;
        self.known_ticks = self.known_ticks.max(ticks + 1);
        while self.known_ticks > WINDOW_TICKS as u64 {
            self.hand_on();
        }
        Some(&mut self.window[place(sample)])
    }

    /// Of a tick that has no frames, the renderer learns from the next.
    fn hand_on(&mut self) {
        let sample = self.next.unwrap_or(0);
        let Slot { samples, frames, lacking_since, asked } = &mut self.window[place(sample)];
        if *frames != 0 {
            (samples[0], samples[1]) = (sample as f32, frames.count_zeros() as f32);
            for (lane, edge) in samples[HEADER..].chunks_mut(TICK_SAMPLES).zip(&mut self.edges) {
                bridge(lane, *frames, *edge);
                *edge = lane[TICK_SAMPLES - 1];
            }
            _ = self.ticks.push_entire_slice(samples);
        }
        (*frames, *lacking_since, *asked) = (0, None, None);
        (self.next, self.known_ticks) =
            (Some((sample + TICK) % CLOCK_PERIOD), self.known_ticks - 1);
    }
}

/// Draws a straight line across each gap. One at the end of the tick holds the last sample.
fn bridge(samples: &mut [f32], mut frames: u128, edge: f32) {
    while frames != u128::MAX {
        let start = frames.trailing_ones() as usize;
        let length = ((frames >> start).trailing_zeros() as usize).min(TICK_SAMPLES - start);
        let before = start.checked_sub(1).map_or(edge, |last| samples[last]);
        let step =
            samples.get(start + length).map_or(0.0, |after| after - before) / (length + 1) as f32;
        for (count, sample) in (1_u8..).zip(&mut samples[start..][..length]) {
            *sample = before + step * f32::from(count);
        }
        frames |= u128::MAX >> (TICK_SAMPLES - length) << start;
    }
}

impl Inlet {
    /// Moves on to the tick at `sample`, and gives how many of its frames were lost. `None` while
    /// it may still come.
    pub(super) fn reach(&mut self, sample: u64) -> Option<usize> {
        while !self.has_tick || distance(self.tick[0] as u64, sample) < 0 {
            self.ticks.pop_entire_slice(&mut self.tick).ok()?;
            self.has_tick = true;
        }
        Some(if self.is_at(sample) { self.tick[1] as usize } else { TICK_SAMPLES })
    }

    fn is_at(&self, sample: u64) -> bool {
        distance(self.tick[0] as u64, sample) == 0
    }

    /// One of its lanes, in the tick that it has reached.
    pub(super) fn lane(&self, lane: usize, sample: u64) -> Option<&[f32]> {
        self.tick[HEADER..].chunks(TICK_SAMPLES).nth(lane).filter(|_| self.is_at(sample))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::cluster::streams::clock;

    /// The clock wraps after the second tick.
    fn sample(tick: u64) -> u64 {
        3 * CLOCK_PERIOD + 128 * tick - 256
    }

    fn ramp(tick: u64) -> Vec<f32> {
        (0..128).map(|frame| (128 * tick + frame) as f32).collect()
    }

    /// Sends ticks at their milliseconds, without some frames. Gives the ticks that are asked for,
    /// and how many frames each tick has lacked in the end.
    fn send(periods: &[(u64, u64, Range<usize>)]) -> (Vec<u64>, Vec<usize>) {
        let ((mut intake, mut inlet), began, mut asked) = (queue(1), Instant::now(), Vec::new());
        let mut period = [0.0; 2 * TICK_SAMPLES];
        for (milliseconds, tick, lost) in periods {
            for frame in (0..TICK_SAMPLES).filter(|frame| !lost.contains(frame)) {
                (period[frame], period[128 + frame]) =
                    (clock(sample(*tick))[frame], ramp(*tick)[frame]);
            }
            intake.take(&period, began + Duration::from_millis(*milliseconds), &mut |news| {
                if let News::Lacks(it) = news {
                    asked.push(distance(it, sample(0)) as u64 / TICK);
                }
            });
        }
        let check = |tick| {
            let lost = inlet.reach(sample(tick))?;
            assert_eq!(inlet.lane(0, sample(tick)), Some(&ramp(tick)[..]).filter(|_| lost < 128));
            Some(lost)
        };
        (asked, (0..).map_while(check).collect())
    }

    #[test]
    fn ticks_with_gaps_are_asked_for_and_put_together() {
        let first = [(0, 0, 0..0), (0, 1, 40..48), (1, 3, 0..16)];
        assert_eq!(send(&first), (vec![1, 2, 3], vec![0]));
        let again = [(2, 1, 48..64), (2, 3, 16..128), (3, 4, 0..0), (3, 2, 0..0)];
        assert_eq!(send(&[&first[..], &again].concat()), (vec![1, 2, 3, 2], vec![0; 5]));
    }

    #[test]
    fn what_never_comes_is_bridged_and_costs_no_time() {
        let periods = [(0, 0, 0..0), (0, 1, 0..8), (0, 3, 40..56), (99, 4, 0..0), (100, 5, 0..0)];
        assert_eq!(send(&periods[..4]).1, [0]);
        assert_eq!(send(&periods).1, [0, 8, 128, 16, 0, 0]);
        let after_a_cut = send(&[(0, 0, 0..0), (900, 300, 0..0), (1000, 301, 0..0)]).1;
        assert_eq!(after_a_cut, [vec![0], vec![128; 299], vec![0, 0]].concat());
    }
}
