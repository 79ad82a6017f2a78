//! On a node's audio thread: plays each tick once and in order, and answers repeats from memory.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use periphon_engine::TICK_SAMPLES;
use periphon_engine::chain::{Chain, ChainPlayer};
use periphon_engine::processor::Context;

use crate::frame::{self, SPARE_BACK, WINDOW_TICKS};
use crate::link::MOST_WAITING_CHAINS;
use crate::{Cue, lock, with_channels};

/// The Rack runs ahead of its cues by the length of its queue, so more are kept than it keeps.
const MOST_CHAINS: usize = 4 * MOST_WAITING_CHAINS;

struct Chains {
    /// Those that no cue has named yet, from the oldest.
    ready: Vec<(u32, Chain)>,
    /// Each comes from `ready`, so there is always room.
    spent: Vec<Chain>,
}

/// Where chains pass between a session and its audio thread, which only ever tries the lock.
pub(super) struct Hatch {
    chains: Mutex<Chains>,
    opened: Instant,
    has_been_called: AtomicBool,
    played_ticks: AtomicU64,
    playing: AtomicU32,
    lacks_chain: AtomicBool,
}

impl Default for Hatch {
    fn default() -> Self {
        let chains = Chains { ready: Vec::new(), spent: Vec::with_capacity(MOST_CHAINS + 4) };
        Self {
            chains: Mutex::new(chains),
            opened: Instant::now(),
            has_been_called: false.into(),
            played_ticks: 0.into(),
            playing: 0.into(),
            lacks_chain: false.into(),
        }
    }
}

impl Hatch {
    pub(super) fn put(&self, number: u32, chain: Chain) {
        let _dropped_after_the_lock = {
            let ready = &mut lock(&self.chains).ready;
            ready.push((number, chain));
            (ready.len() > MOST_CHAINS).then(|| ready.remove(0))
        };
    }

    /// Drops the chains that will not play again. Fails if the audio thread cannot go on.
    pub(super) fn clear_away(&self) -> Result<(), String> {
        let playing = self.playing.load(Ordering::Relaxed);
        let _dropped_after_the_lock: Vec<Chain> = {
            let Chains { ready, spent } = &mut *lock(&self.chains);
            let passed = ready.extract_if(.., |(number, _)| *number < playing);
            passed.map(|(_, chain)| chain).chain(spent.drain(..)).collect()
        };
        match self.lacks_chain.load(Ordering::Relaxed) {
            true => Err("the node has fallen behind the edits; it will start again".into()),
            false => Ok(()),
        }
    }

    pub(super) fn played_ticks(&self) -> u64 {
        self.played_ticks.load(Ordering::Relaxed)
    }

    /// libjacknet waits for the first cycle for ever.
    pub(super) fn is_deserted(&self, patience: Duration) -> bool {
        !self.has_been_called.load(Ordering::Relaxed) && self.opened.elapsed() > patience
    }
}

pub(super) struct Player {
    player: ChainPlayer,
    /// The chain that cues name, while the crossfade before its own is not over.
    waiting: Option<Chain>,
    hatch: Arc<Hatch>,
    cue: Cue,
    answers: Vec<Vec<f32>>,
    audio_samples: usize,
}

impl Player {
    pub(super) fn new(sample_rate: f64, channels: usize, hatch: Arc<Hatch>) -> Self {
        Self {
            player: ChainPlayer::new(Chain::default(), sample_rate, channels),
            waiting: None,
            hatch,
            cue: Cue::default(),
            answers: vec![frame::blank(channels + SPARE_BACK); WINDOW_TICKS as usize],
            audio_samples: channels * TICK_SAMPLES,
        }
    }

    /// A frame that is damaged or early gets a blank answer, and so is sent again.
    pub(super) fn answer(&mut self, frame: &mut [f32], answer: &mut [f32]) {
        self.hatch.has_been_called.store(true, Ordering::Relaxed);
        let tick = frame::open(frame);
        if tick == Some(self.hatch.played_ticks()) {
            self.play(frame);
        }
        let played = self.hatch.played_ticks();
        match tick.filter(|tick| (played.saturating_sub(WINDOW_TICKS)..played).contains(tick)) {
            Some(tick) => answer.copy_from_slice(&self.answers[(tick % WINDOW_TICKS) as usize]),
            None => answer.fill(0.0),
        }
    }

    fn play(&mut self, frame: &mut [f32]) {
        let (start, (audio, spare)) = (Instant::now(), frame.split_at_mut(self.audio_samples));
        self.cue.read(frame::words(spare));
        if self.cue.resets {
            self.player.reset();
        }
        if !self.change_chains() {
            return;
        }
        for turn in &self.cue.turns {
            let (entry, knob) = (turn.entry.into(), turn.knob.into());
            match &mut self.waiting {
                Some(chain) => chain.set(entry, knob, turn.value),
                None => self.player.set(entry, knob, turn.value),
            }
        }
        let context = Context::new(self.cue.transport, &self.cue.events);
        with_channels(audio, |channels| self.player.process(channels, &context));

        let tick = self.hatch.played_ticks.fetch_add(1, Ordering::Relaxed);
        let answer = &mut self.answers[(tick % WINDOW_TICKS) as usize];
        answer[..audio.len()].copy_from_slice(audio);
        let nanoseconds = u32::try_from(start.elapsed().as_nanos()).unwrap_or(u32::MAX);
        frame::words_mut(answer)[audio.len()] = nanoseconds;
        frame::seal(answer, tick);
    }

    /// False if the cue's chain cannot be had now.
    fn change_chains(&mut self) -> bool {
        let is_new = self.cue.chain != self.hatch.playing.load(Ordering::Relaxed);
        let Ok(mut chains) = self.hatch.chains.try_lock() else { return !is_new };
        if is_new {
            let Some(place) = chains.ready.iter().position(|it| it.0 == self.cue.chain) else {
                self.hatch.lacks_chain.store(true, Ordering::Relaxed);
                return false;
            };
            let (number, chain) = chains.ready.remove(place);
            chains.spent.extend(self.waiting.replace(chain));
            self.hatch.playing.store(number, Ordering::Relaxed);
        }
        chains.spent.extend(self.player.take_retired());
        self.waiting = self.waiting.take().and_then(|chain| self.player.swap(chain).err());
        true
    }
}
