//! Gives a node's device each sample a fixed time after the leader rendered it.
//!
//! Once it has found its place it only counts, so cards on one word clock stay exactly in step. It
//! slips to a new place if the clocks part.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use periphon_control::Timebase;
use periphon_engine::TICK_SAMPLES;
use rtrb::{Consumer, Producer, RingBuffer};

use super::output::Tally;
use crate::audio::Ports;
use crate::backend::{Board, Player};

const TICK: i64 = TICK_SAMPLES as i64;
/// More than the longest latency.
const WAITING_SECONDS: f64 = 1.0;
/// Well above what the two timebases waver by.
const TOLERANCE_SECONDS: f64 = 0.0005;
/// The timebases need this long. Then the place is taken once more, exactly.
const SETTLING_SECONDS: f64 = 1.5;
/// What is left of a step in the output after each sample.
const STEP_DECAY: f32 = 0.98;

/// The renderer's end.
pub(super) struct Supply {
    starts: Producer<u64>,
    samples: Producer<f32>,
}

impl Supply {
    /// It is dropped if the device has stopped taking them.
    pub(super) fn push(&mut self, sample: u64, samples: &[f32]) {
        if !self.starts.is_full() && self.samples.push_entire_slice(samples).is_ok() {
            _ = self.starts.push(sample);
        }
    }
}

pub(super) struct Playout {
    starts: Consumer<u64>,
    samples: Consumer<f32>,
    /// The latest tick, output after output, and its sample.
    tick: Box<[f32]>,
    start: Option<i64>,
    /// For each output, its last sample, and what is left of the step that a break made.
    edges: Box<[(f32, f32)]>,
    board: Arc<Board>,
    tally: Arc<Tally>,
    /// When the device plays which of its own frames.
    device: Timebase,
    frames: u64,
    /// The leader's sample that is played next.
    position: i64,
    /// The device's frame at which the place is taken exactly, unless it has been.
    settles_at: Option<u64>,
    /// The sample that would go on without a break, or `None` after silence.
    sequel: Option<i64>,
}

impl Playout {
    pub(super) fn new(board: &Arc<Board>, tally: &Arc<Tally>) -> (Self, Supply) {
        let (rate, tick) = (f64::from(board.sample_rate), board.outputs * TICK_SAMPLES);
        let ticks = (WAITING_SECONDS * rate) as usize / TICK_SAMPLES;
        let ((push_starts, starts), (push_samples, samples)) =
            (RingBuffer::new(ticks), RingBuffer::new(ticks * tick));
        let playout = Self {
            starts,
            samples,
            tick: vec![0.0; tick].into(),
            start: None,
            edges: vec![(0.0, 0.0); board.outputs].into(),
            board: Arc::clone(board),
            tally: Arc::clone(tally),
            device: Timebase::new(rate),
            frames: 0,
            position: 0,
            settles_at: None,
            sequel: None,
        };
        (playout, Supply { starts: push_starts, samples: push_samples })
    }

    fn find_place(&mut self) {
        let rate = f64::from(self.board.sample_rate);
        let seconds = self.device.time_at(self.frames) - self.board.meters.timebase.time_at(0);
        let wanted =
            (seconds * rate).round() as i64 - self.tally.latency_samples.load(Relaxed) as i64;
        if self.position.abs_diff(wanted) as f64 > TOLERANCE_SECONDS * rate {
            let is_slip = self.sequel.is_some() && self.settles_at.is_none();
            self.tally.slips.fetch_add(is_slip.into(), Relaxed);
            // A clock that drifts needs no second look.
            self.settles_at = (!is_slip).then(|| self.frames + (SETTLING_SECONDS * rate) as u64);
            self.position = wanted;
        } else if self.settles_at.take_if(|frame| *frame <= self.frames).is_some() {
            self.position = wanted;
        }
    }

    /// Where the position is in the tick at hand, unless its tick has not come.
    fn seek(&mut self) -> Option<usize> {
        // One that is so far ahead is left from a leader that has restarted.
        let span = -2 * (WAITING_SECONDS * f64::from(self.board.sample_rate)) as i64..TICK;
        while !self.start.is_some_and(|start| span.contains(&(self.position - start))) {
            self.start = Some(self.starts.pop().ok()? as i64);
            _ = self.samples.pop_entire_slice(&mut self.tick);
        }
        usize::try_from(self.position - self.start?).ok()
    }
}

impl Player for Playout {
    fn keep_time(&mut self, late_seconds: f64) {
        self.device.observe(self.frames, self.board.meters.clock.now() - late_seconds);
    }

    fn process(&mut self, frames: usize, ports: &mut dyn Ports) {
        self.find_place();
        let mut done = 0;
        while done < frames {
            let length = (frames - done).min((TICK - self.position.rem_euclid(TICK)) as usize);
            let offset = self.seek().filter(|offset| offset + length <= TICK_SAMPLES);
            let is_break = self.sequel != offset.map(|_| self.position);
            self.board.meters.dropouts.fetch_add((is_break && offset.is_none()).into(), Relaxed);
            for (output, (last, step)) in self.edges.iter_mut().enumerate() {
                let Some(port) =
                    ports.output(output).and_then(|it| it.get_mut(done..done + length))
                else {
                    continue;
                };
                match offset {
                    Some(offset) => {
                        port.copy_from_slice(&self.tick[output * TICK_SAMPLES + offset..][..length])
                    }
                    None => port.fill(0.0),
                }
                if is_break {
                    *step = *last - port[0];
                }
                for sample in port.iter_mut().take(if *step == 0.0 { 0 } else { length }) {
                    *step = if step.abs() < 1e-7 { 0.0 } else { *step * STEP_DECAY };
                    *sample += *step;
                }
                *last = port[length - 1];
            }
            (done, self.position) = (done + length, self.position + length as i64);
            self.sequel = offset.map(|_| self.position);
        }
        self.frames += frames as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::{Buffers, Names};

    const LATENCY: u64 = 960;

    /// Plays 20 s of samples that tell their own number, on a card whose clock is off by `drift`
    /// and whose calls come up to a millisecond late. The ticks of `lost` never come.
    fn play(drift: f64, lost: std::ops::Range<u64>) -> (Vec<f32>, Arc<Board>, Arc<Tally>) {
        let names = Names { inputs: Vec::new(), outputs: vec![String::new()] };
        let board = Arc::new(Board::new(48_000, &names, std::sync::mpsc::sync_channel(1).0));
        let tally = Arc::new(Tally { latency_samples: LATENCY.into(), ..Tally::default() });
        let ((mut playout, mut supply), mut random) =
            (Playout::new(&board, &tally), fastrand::Rng::with_seed(1));
        let (mut heard, mut sample, outputs) = (Vec::new(), 0, &mut [vec![0.0; 100]]);
        for frame in (0..960_000).step_by(100) {
            let seconds = f64::from(frame) / 48_000.0 * (1.0 + drift);
            while sample as f64 <= seconds * 48_000.0 {
                board
                    .meters
                    .timebase
                    .observe(sample, 4e9 + sample as f64 / 48_000.0 + 1e-3 * random.f64());
                let tick: Vec<_> = (sample..sample + 128).map(|it| it as f32).collect();
                if !lost.contains(&sample) {
                    supply.push(sample, &tick);
                }
                sample += 128;
            }
            playout.device.observe(frame as u64, 4e9 + seconds + 1e-3 * random.f64());
            playout.process(100, &mut Buffers { inputs: &[], outputs });
            heard.extend(&outputs[0]);
        }
        (heard, board, tally)
    }

    #[test]
    fn on_one_clock_it_plays_every_sample_at_the_latency_and_keeps_its_place_through_a_gap() {
        let (heard, board, tally) = play(0.0, 480_000..484_000);
        let delay = 100_000.0 - heard[100_000];
        assert!((delay - LATENCY as f32).abs() <= 1.0, "{delay}");
        let mut whole = (100_000..480_000).chain(490_000..960_000);
        assert!(whole.all(|frame| heard[frame] == frame as f32 - delay));
        assert_eq!(heard[484_000], 0.0);
        assert!(heard.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.021 * 490_000.0));
        assert_eq!([&board.meters.dropouts, &tally.slips].map(|it| it.load(Relaxed)), [1, 0]);
    }

    #[test]
    fn a_card_that_drifts_slips_and_stays_within_a_millisecond() {
        for drift in [-100e-6, 100e-6] {
            let (heard, _, tally) = play(drift, 0..0);
            for frame in (100_000..960_000).step_by(1000) {
                let ideal = frame as f64 * (1.0 + drift) - LATENCY as f64;
                assert!((f64::from(heard[frame]) - ideal).abs() < 48.0);
            }
            assert!((3..=4).contains(&tally.slips.load(Relaxed)));
        }
    }
}
