//! The two threads that carry a connection's ticks. One alone would wait for a lost packet until
//! libjacknet gives up.
//!
//! When the oldest open tick is overdue, it and those after it are sent again (go-back-N).

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use periphon_engine::TICK_SAMPLES;
use rtrb::{Consumer, Producer, RingBuffer};

use super::port::Stream;
use super::{Status, spawn};
use crate::Cue;
use crate::frame::{self, SPARE_BACK, SPARE_OUT, WINDOW_TICKS};
use crate::jacknet::{Master, Returns};
use crate::thread::make_real_time;

/// How far a node may fall behind: 1.4 s at 48 kHz.
const QUEUE_TICKS: usize = 512;
/// Below the audio threads of most hosts.
const PRIORITY: i32 = 60;
/// While the host is not playing, empty cycles keep the node from giving up.
const HEARTBEAT: Duration = Duration::from_millis(100);
/// A tick is overdue after twice the usual round trip and this.
const GRACE: Duration = Duration::from_micros(700);
/// The usual round trip takes no trip as longer than itself, a quarter, and this.
const USUAL_STEP_NANOSECONDS: u64 = 100_000;
/// After as many, each wait is twice the one before.
const QUICK_REPEATS: u32 = 4;

/// What the threads of a connection share.
pub(super) struct Progress {
    start: Instant,
    sender: OnceLock<Thread>,
    has_ended: AtomicBool,
    /// The newest chain that the node has.
    built: AtomicU32,
    /// How many ticks have come back.
    answered: AtomicU64,
    /// When each open tick was first sent, counted from `start`.
    sent_nanoseconds: [AtomicU64; WINDOW_TICKS as usize],
    round_trip_nanoseconds: AtomicU64,
    /// The round trip of a tick that meets no trouble.
    usual_nanoseconds: AtomicU64,
    processing_nanoseconds: AtomicU64,
    repeats: AtomicU64,
}

impl Progress {
    pub(super) fn end(&self) {
        self.has_ended.store(true, Ordering::Release);
        self.wake_sender();
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Acquire)
    }

    pub(super) fn wake_sender(&self) {
        self.sender.get().into_iter().for_each(Thread::unpark);
    }

    pub(super) fn set_built(&self, chain: u32) {
        self.built.store(chain, Ordering::Release);
        self.wake_sender();
    }

    pub(super) fn has_built(&self, chain: u32) -> bool {
        self.built.load(Ordering::Acquire) >= chain
    }

    pub(super) fn status(&self) -> Status {
        let [round_trip, processing] = [&self.round_trip_nanoseconds, &self.processing_nanoseconds]
            .map(|it| Duration::from_nanos(it.load(Ordering::Relaxed)));
        let repeats = self.repeats.load(Ordering::Relaxed);
        Status { round_trip, processing, repeats, ..Status::default() }
    }

    fn now_nanoseconds(&self) -> u64 {
        self.start.elapsed().as_nanos() as u64
    }
}

fn slot(tick: u64) -> usize {
    (tick % WINDOW_TICKS) as usize
}

/// Starts the threads. `on_end` is called when the stream has ended, for whatever reason.
pub(super) fn start(
    (master, returns): (Master, Returns),
    channels: usize,
    on_end: impl FnOnce() + Send + 'static,
) -> io::Result<Stream> {
    let (out, queued) = RingBuffer::new(QUEUE_TICKS * (channels + SPARE_OUT) * TICK_SAMPLES);
    let (answers, back) = RingBuffer::new(2 * QUEUE_TICKS * channels * TICK_SAMPLES);
    let progress = Arc::new(Progress {
        start: Instant::now(),
        sender: OnceLock::new(),
        has_ended: false.into(),
        built: 0.into(),
        answered: 0.into(),
        sent_nanoseconds: Default::default(),
        round_trip_nanoseconds: 0.into(),
        usual_nanoseconds: 0.into(),
        processing_nanoseconds: 0.into(),
        repeats: 0.into(),
    });
    let shared = Arc::clone(&progress);
    let sender = spawn(move || {
        send(master, queued, channels, &shared);
        shared.end();
        on_end();
    })?;
    progress.sender.get_or_init(|| sender);
    let shared = Arc::clone(&progress);
    spawn(move || {
        receive(returns, answers, channels, &shared);
        shared.end();
    })
    .inspect_err(|_| progress.end())?;
    Ok(Stream { out, back, spare: frame::blank(SPARE_OUT), progress })
}

fn send(mut master: Master, mut queued: Consumer<f32>, channels: usize, progress: &Progress) {
    make_real_time(PRIORITY);
    let blank = frame::blank(channels + SPARE_OUT);
    let mut window = vec![blank.clone(); WINDOW_TICKS as usize];
    // Ticks that have been answered, sent since the last going back, sent at all, and taken.
    let [mut answered, mut next, mut sent, mut taken] = [0; 4];
    let (mut waiting_since, mut last_sent, mut repeats) = (Instant::now(), None::<Instant>, 0_u32);
    while !progress.has_ended() {
        let (now, latest) = (Instant::now(), progress.answered.load(Ordering::Acquire));
        if latest > answered {
            (answered, next, waiting_since, repeats) = (latest, next.max(latest), now, 0);
        }
        let has_room = next == taken && taken < answered + WINDOW_TICKS;
        if has_room && queued.pop_entire_slice(&mut window[slot(taken)]).is_ok() {
            frame::seal(&mut window[slot(taken)], taken);
            taken += 1;
        }
        let frame = &window[slot(next)];
        let chain = Cue::chain_in(frame::words(&frame[channels * TICK_SAMPLES..]));
        let usual = Duration::from_nanos(progress.usual_nanoseconds.load(Ordering::Relaxed));
        let patience = (2 * usual + GRACE) * (1 << repeats.saturating_sub(QUICK_REPEATS).min(7));
        let overdue = (answered < next).then_some(waiting_since + patience);
        let heartbeat = last_sent.map_or(now, |it| it + HEARTBEAT);

        let due = if next < taken && progress.has_built(chain) {
            if next == answered {
                waiting_since = now;
            }
            if next == sent {
                progress.sent_nanoseconds[slot(next)]
                    .store(progress.now_nanoseconds(), Ordering::Relaxed);
                sent += 1;
            }
            next += 1;
            frame
        } else if overdue.is_some_and(|it| now >= it) {
            (next, repeats) = (answered, repeats + 1);
            progress.repeats.fetch_add(1, Ordering::Relaxed);
            continue;
        } else if now >= heartbeat {
            &blank
        } else {
            thread::park_timeout(overdue.map_or(heartbeat, |it| it.min(heartbeat)) - now);
            continue;
        };
        if !master.send(due) {
            return;
        }
        last_sent = Some(now);
    }
}

fn receive(mut returns: Returns, mut answers: Producer<f32>, channels: usize, progress: &Progress) {
    make_real_time(PRIORITY);
    let (mut frame, mut expected) = (frame::blank(channels + SPARE_BACK), 0);
    while returns.receive(&mut frame) && !progress.has_ended() {
        if frame::open(&frame) != Some(expected) {
            continue;
        }
        let (audio, spare) = frame.split_at(channels * TICK_SAMPLES);
        if answers.push_entire_slice(audio).is_err() {
            return;
        }
        let sent = progress.sent_nanoseconds[slot(expected)].load(Ordering::Relaxed);
        let (trip, usual) =
            (progress.now_nanoseconds().saturating_sub(sent), &progress.usual_nanoseconds);
        follow(&progress.round_trip_nanoseconds, trip);
        follow(&progress.processing_nanoseconds, frame::words(spare)[0].into());
        // Repeats make trips longer, and that must not make the next repeats later.
        follow(usual, trip.min(usual.load(Ordering::Relaxed) * 5 / 4 + USUAL_STEP_NANOSECONDS));
        expected += 1;
        progress.answered.store(expected, Ordering::Release);
        progress.wake_sender();
    }
}

/// Moves a running mean towards `value`.
fn follow(mean: &AtomicU64, value: u64) {
    let old = mean.load(Ordering::Relaxed);
    mean.store(if old == 0 { value } else { (63 * old + value) / 64 }, Ordering::Relaxed);
}
