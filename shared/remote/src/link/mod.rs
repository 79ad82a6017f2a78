//! A Rack's end of a remote chain.
//!
//! A [`Link`] is aimed at a node and offered chains. Its thread keeps calling that node, and each
//! time that one is ready to play, the audio thread's [`Port`] finds a new stream.

mod port;
mod session;
mod stream;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use periphon_engine::Layout;
use periphon_engine::chain::Entry;
use rtrb::{Consumer, Producer, RingBuffer};

pub use self::port::Port;
use self::port::Stream;
use self::stream::Progress;
use crate::lock;

/// Chains that were offered and never played are forgotten beyond this many.
pub(crate) const MOST_WAITING_CHAINS: usize = 4;

/// Gives the content of a file that a chain names. The same one is not asked twice in a session.
pub type Fetch = Arc<dyn Fn(&str) -> Result<Vec<u8>, String> + Send + Sync>;

/// All that a node builds a chain from.
#[derive(Clone)]
pub struct Recipe {
    entries: Vec<Entry>,
    layout: Option<Layout>,
    files: Fetch,
}

impl Recipe {
    /// For entries with their knobs as the chain starts, what the channels feed, and the files that
    /// the entries name.
    pub fn new(entries: Vec<Entry>, layout: Option<Layout>, files: Fetch) -> Self {
        Self { entries, layout, files }
    }
}

/// How things stand, for an editor.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Status {
    /// The name of the node, while there is a connection.
    pub node: Option<String>,
    /// Why the last connection ended or could not be made, until there is another.
    pub problem: Option<String>,
    /// From sending a tick to having it back, processing included. A running mean.
    pub round_trip: Duration,
    /// What the node takes for a tick. A running mean.
    pub processing: Duration,
    /// How often a tick had to be sent again in this connection.
    pub repeats: u64,
}

#[derive(Clone, PartialEq)]
struct Target {
    address: String,
    key: String,
}

#[derive(Default)]
struct State {
    target: Option<Target>,
    /// Counts the changes of `target`. A thread works for one.
    epoch: u64,
    last_number: u32,
    recipes: Vec<(u32, Recipe)>,
    connection: Option<(String, Arc<Progress>)>,
    problem: Option<String>,
}

struct Shared {
    sample_rate: f64,
    channels: usize,
    state: Mutex<State>,
    changed: Condvar,
    /// The number of the chain that the audio thread plays.
    playing: Arc<AtomicU32>,
    /// Streams on their way to the [`Port`], and back to be dropped.
    streams: Mutex<(Producer<Stream>, Consumer<Stream>)>,
}

/// Not for the audio thread. It costs nothing until it is aimed, and dropping it never waits.
pub struct Link(Arc<Shared>);

impl Link {
    /// For chains of this rate and width.
    pub fn new(sample_rate: f64, channels: usize) -> (Self, Port) {
        let ((offer, offered), (give_back, given_back)) = (RingBuffer::new(2), RingBuffer::new(4));
        let playing = Arc::default();
        let shared = Shared {
            sample_rate,
            channels,
            state: Mutex::default(),
            changed: Condvar::new(),
            playing: Arc::clone(&playing),
            streams: Mutex::new((offer, given_back)),
        };
        (Self(Arc::new(shared)), Port::new(offered, give_back, playing))
    }

    /// Uses the node at an address, as in `studio` or `10.0.0.2:4050`, with its key, or none.
    pub fn aim(&self, node: Option<(&str, &str)>) {
        let target = node.map(|(address, key)| Target {
            address: address.trim().into(),
            key: key.trim().into(),
        });
        let mut state = lock(&self.0.state);
        if state.target == target {
            return;
        }
        (state.target, state.problem) = (target.clone(), None);
        state.epoch += 1;
        state.connection.take().iter().for_each(|(_, progress)| progress.end());
        self.0.changed.notify_all();
        if let Some(target) = target {
            crate::thread::stay_loaded();
            let (shared, epoch) = (Arc::clone(&self.0), state.epoch);
            let started = spawn(move || session::keep_calling(&shared, epoch, &target));
            state.problem = started.err().map(|error| error.to_string());
        }
    }

    /// Has the node build a chain, now or when there is one. Returns the chain's number, which
    /// only goes up.
    pub fn offer(&self, recipe: Recipe) -> u32 {
        let (mut state, playing) = (lock(&self.0.state), self.0.playing.load(Ordering::Relaxed));
        state.last_number += 1;
        let number = state.last_number;
        state.recipes.push((number, recipe));
        state.recipes.retain(|&(it, _)| is_needed(it, playing, number));
        self.0.changed.notify_all();
        number
    }

    /// Returns when the node has built that chain, or there is no node, or `patience` has run out.
    pub fn wait_for(&self, chain: u32, patience: Duration) {
        let is_building = |state: &mut State| {
            state.connection.as_ref().is_some_and(|(_, it)| !it.has_ended() && !it.has_built(chain))
        };
        drop(self.0.changed.wait_timeout_while(lock(&self.0.state), patience, is_building));
    }

    /// How things stand.
    pub fn status(&self) -> Status {
        let state = lock(&self.0.state);
        let status = Status { problem: state.problem.clone(), ..Status::default() };
        match &state.connection {
            Some((name, progress)) => Status { node: Some(name.clone()), ..progress.status() },
            None => status,
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.aim(None);
    }
}

/// Whether a cue may yet name the chain `number`.
fn is_needed(number: u32, playing: u32, newest: u32) -> bool {
    number == playing || (number > playing && ((newest - number) as usize) < MOST_WAITING_CHAINS)
}

fn spawn(work: impl FnOnce() + Send + 'static) -> std::io::Result<std::thread::Thread> {
    let builder = std::thread::Builder::new().name("periphon-link".into());
    builder.spawn(work).map(|handle| handle.thread().clone())
}
