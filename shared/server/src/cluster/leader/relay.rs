//! The leader's UDP: the controls of each tick on their way out, and the nodes' calls.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use periphon_engine::TICK_SAMPLES;
use periphon_remote::thread::make_real_time;

use super::pump::Load;
use super::{Leader, State};
use crate::cluster::broadcast::Ends;
use crate::cluster::table::{Change, STAMP};
use crate::cluster::wire::{CHANGES_IN_DATAGRAM, Call, Datagram, Lack, pack};
use crate::cluster::{NodeState, PRIORITY};
use crate::{Error, Report, lock};

/// Over a second's worth, even with a thousand objects on the move.
const MOST_REMEMBERED_DATAGRAMS: usize = 16_384;
const MOST_REPEATED_DATAGRAMS: usize = 64;
/// While the scene stands.
const HEARTBEAT: Duration = Duration::from_millis(20);
const COMPLAINT_PERIOD: Duration = Duration::from_secs(10);

impl Leader {
    /// Passes on what the audio thread notes. Returns when the leader stops.
    pub(super) fn relay(&self, (mut changes, mut audio): Ends) {
        make_real_time(PRIORITY);
        let (mut tick, mut complained) = (Vec::new(), None::<Instant>);
        while self.is_running() {
            std::thread::park_timeout(HEARTBEAT);
            while let Ok(change) = changes.pop() {
                tick.push(change);
                if let (STAMP, sample) = change {
                    let mut samples = vec![0.0; self.welcome.lanes * TICK_SAMPLES];
                    _ = audio.pop_entire_slice(&mut samples);
                    self.send_tick(&tick, sample, samples);
                    tick.clear();
                }
            }
            // It shows a node at once that the last one was lost.
            let state = lock(&self.state);
            self.send(&state, None, state.next_number, &[]);
            drop(state);
            if self.signals.is_crowded.swap(false, Relaxed)
                && complained.is_none_or(|it| it.elapsed() > COMPLAINT_PERIOD)
            {
                let lanes = self.welcome.lanes;
                let cause =
                    format!("more than {lanes} objects and places sound, and nodes lack the rest");
                self.board.report(Report::Warning(Error::new(cause, "give more `--channels`")));
                complained = Some(Instant::now());
            }
        }
    }

    fn send_tick(&self, changes: &[Change], sample: u64, samples: Vec<f32>) {
        let state = &mut *lock(&self.state);
        changes.iter().for_each(|&change| state.table.set(change));
        state.sample = sample + TICK_SAMPLES as u64;
        for bytes in changes.chunks(CHANGES_IN_DATAGRAM).map(pack) {
            self.send(state, None, state.next_number, &bytes);
            if state.history.len() == MOST_REMEMBERED_DATAGRAMS {
                state.history.pop_front();
            }
            state.history.push_back(bytes);
            state.next_number += 1;
        }
        let tick = Arc::new((sample, samples.into()));
        for ticks in state.members.iter().flat_map(|member| &member.ticks) {
            // The node counts what it misses.
            _ = ticks.try_send(Load::Fresh(Arc::clone(&tick)));
        }
    }

    /// To one node or to all. With multicast, all get it either way.
    fn send(&self, state: &State, node: Option<SocketAddr>, number: u64, changes: &[u8]) {
        let meters = &self.board.meters;
        let clock = (state.sample > 0).then(|| meters.timebase.sample_at(meters.clock.now()));
        let bytes = Datagram { run: self.welcome.run, number, clock, changes }.encode();
        let playing = state.members.iter().filter(|it| it.ticks.is_some()).map(|it| it.address);
        let mut wanted = playing.filter(|&address| node.is_none_or(|it| it == address));
        match self.welcome.multicast {
            Some(group) => _ = wanted.next().map(|_| self.socket.send_to(&bytes, group)),
            None => wanted.for_each(|address| _ = self.socket.send_to(&bytes, address)),
        }
    }

    /// Hears only nodes that have joined. Returns when the leader stops.
    pub(super) fn answer_calls(&self) {
        make_real_time(PRIORITY);
        let mut buffer = [0; 1500];
        while self.is_running() {
            let Ok((length, sender)) = self.socket.recv_from(&mut buffer) else { continue };
            let state = &mut *lock(&self.state);
            let mut playing = state.members.iter_mut().filter(|it| it.ticks.is_some());
            let Some(member) = playing.find(|it| it.address == sender) else { continue };
            if let Some((lack, ticks)) = Lack::decode(&buffer[..length]).zip(member.ticks.as_ref())
            {
                _ = ticks.try_send(Load::Again(lack));
                continue;
            }
            let Ok(call) = serde_json::from_slice::<Call>(&buffer[..length]) else { continue };
            (member.status.health, member.setup, member.heard) =
                (call.health, call.setup, Instant::now());
            member.status.state =
                if call.is_heard { NodeState::Playing } else { NodeState::Unheard };
            let oldest = state.next_number - state.history.len() as u64;
            for number in call.missing.take(MOST_REPEATED_DATAGRAMS) {
                let place = number.checked_sub(oldest);
                if let Some(changes) = place.and_then(|it| state.history.get(it as usize)) {
                    self.send(state, Some(sender), number, changes);
                }
            }
        }
    }
}
