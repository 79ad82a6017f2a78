//! The two places where the chain can run, and its knobs.

use std::io;
use std::sync::{Arc, Mutex, TryLockError};

use periphon_engine::chain::{Chain, ChainPlayer};
use periphon_plugin_kit::handover::Worker;
use periphon_plugin_kit::lock;
use periphon_remote::link::Port;

use crate::plan::Plan;

pub(crate) struct Ends {
    /// An empty one, while the real one is away.
    pub(crate) player: ChainPlayer,
    pub(crate) port: Port,
    pub(crate) plan: Plan,
    /// The number of the newest chain.
    pub(crate) chain: u32,
    /// A bounce never uses the node, and waits for workers so that it always comes out the same.
    pub(crate) is_offline: bool,
    /// Has a thread of its own, since the player must not queue behind a slow build.
    cleaner: Worker<(), (), ()>,
    /// The cleaner locks it only while it has a request, and the audio thread only tries to.
    basket: Arc<Mutex<ChainPlayer>>,
    /// The latency and the tail of the player that is away.
    away: Option<(usize, usize)>,
}

impl Ends {
    pub(crate) fn new(
        port: Port,
        sample_rate: f64,
        channels: usize,
        is_offline: bool,
    ) -> io::Result<Self> {
        let empty = || ChainPlayer::new(Chain::default(), sample_rate, channels);
        let basket = Arc::new(Mutex::new(empty()));
        let shared = Arc::clone(&basket);
        let cleaner = Worker::spawn(move |()| {
            lock(&shared).reset();
            Some(())
        })?;
        Ok(Self {
            player: empty(),
            port,
            plan: Plan::default(),
            chain: 0,
            is_offline,
            cleaner,
            basket,
            away: None,
        })
    }

    /// The chain's own.
    pub(crate) fn latency_samples(&self) -> usize {
        self.away.map_or_else(|| self.player.latency_samples(), |it| it.0)
    }

    pub(crate) fn tail_samples(&self) -> usize {
        self.away.map_or_else(|| self.player.tail_samples(), |it| it.1)
    }

    pub(crate) fn is_player_away(&self) -> bool {
        self.away.is_some()
    }

    /// Has the player reset elsewhere, since emptying long delays can take several blocks.
    pub(crate) fn send_player_away(&mut self) {
        let known = (self.latency_samples(), self.tail_samples());
        self.exchange_players();
        self.away = Some(known);
        self.cleaner.request(());
    }

    /// Call as each tick begins.
    pub(crate) fn fetch_player(&mut self) {
        if self.is_player_away() && self.is_offline {
            self.cleaner.wait();
        }
        if self.cleaner.collect().is_some() {
            self.exchange_players();
            self.away = None;
            self.plan.forget_applied();
        }
    }

    fn exchange_players(&mut self) {
        match self.basket.try_lock() {
            Ok(mut other) => std::mem::swap(&mut self.player, &mut other),
            Err(TryLockError::Poisoned(other)) => {
                std::mem::swap(&mut self.player, &mut other.into_inner())
            }
            Err(TryLockError::WouldBlock) => {}
        }
    }
}
