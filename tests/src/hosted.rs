//! What the CLAP host and the VST3 host have in common, so that one test can drive either.

use std::sync::Mutex;
use std::thread::{self, ThreadId};

use periphon_engine::processor::Transport;

use crate::clap::{Change, Parameter};
#[cfg(target_os = "linux")]
use crate::screen::Screen;

/// All that a host hands over with one call.
#[derive(Clone, Default)]
pub struct Block {
    /// The length, which may be 0.
    pub frames: usize,
    /// Channels count on from port to port, and those that are left out are silent.
    pub inputs: Vec<Vec<f32>>,
    /// In order of time, counted from the start of the block.
    pub changes: Vec<Change>,
    /// Messages with their frames, in order.
    pub midi: Vec<(usize, [u8; 3])>,
    /// Where the song is, if the host has one.
    pub transport: Option<Transport>,
    /// Whether inputs and outputs share their buffers, where the ports allow it.
    pub is_in_place: bool,
}

/// How often a plugin has told its host of each kind of change.
#[derive(Clone, Copy, Debug, Default)]
pub struct News {
    /// In CLAP.
    pub latencies: usize,
    /// In CLAP.
    pub tails: usize,
    /// Of parameters, in VST3.
    pub values: usize,
    /// Of what is no parameter.
    pub edits: usize,
    /// The calls among those that belong on the main thread and came on another.
    pub off_main_thread: usize,
}

/// Where a host counts its [`News`].
pub(crate) struct Inbox {
    pub(crate) news: Mutex<News>,
    pub(crate) main_thread: ThreadId,
}

impl Default for Inbox {
    fn default() -> Self {
        Self { news: Mutex::default(), main_thread: thread::current().id() }
    }
}

impl Inbox {
    /// For a call that belongs on the main thread.
    pub(crate) fn count(&self, change: impl FnOnce(&mut News)) {
        let mut news = self.news.lock().expect("no panic");
        news.off_main_thread += usize::from(thread::current().id() != self.main_thread);
        change(&mut news);
    }

    pub(crate) fn read(&self) -> News {
        *self.news.lock().expect("no panic")
    }
}

/// The audio thread's half of an active plugin. Each method panics if the plugin allocates in it.
pub trait Stream: Send {
    /// Returns all the output channels. A sample that the plugin does not write is NaN.
    fn play(&mut self, block: &Block) -> Vec<Vec<f32>>;

    /// What a host does when the playhead jumps.
    fn reset(&mut self);

    /// Tells the plugin that no blocks come for a while. The next one starts it again.
    fn stop(&mut self);
}

/// The main thread's half of a plugin.
pub trait Hosted: Sized {
    /// The other half.
    type Stream: Stream;

    /// All parameters, in the plugin's order.
    fn parameters(&self) -> &[Parameter];

    /// The channel count of each input port, and of each output port.
    fn ports(&mut self) -> (Vec<usize>, Vec<usize>);

    /// The text that the parameter `id` shows for `value`.
    fn text_of(&mut self, id: u32, value: f64) -> String;

    /// Sets parameters without processing audio.
    fn apply(&mut self, changes: &[Change]);

    /// The state, without the length that CLAP puts before it.
    fn save_json(&mut self) -> Vec<u8>;

    /// Loads such a state, and returns whether the plugin reported success.
    fn load_json(&mut self, json: &[u8]) -> bool;

    /// Activates the plugin, after deactivating it if need be.
    fn start(&mut self, sample_rate: f64, block_frames: u32, is_offline: bool);

    /// Deactivates the plugin if it is active.
    fn deactivate(&mut self);

    /// One turn of the host's main loop. Returns whether the plugin had itself restarted.
    fn serve_requests(&mut self) -> bool;

    /// What the plugin has told the host so far.
    fn news(&mut self) -> News;

    /// Opens the editor in a new window, and does not wait for it to draw.
    #[cfg(target_os = "linux")]
    fn open_window(&mut self, screen: &Screen) -> u32;

    /// Closes the editor, and then that window.
    #[cfg(target_os = "linux")]
    fn close_window(&mut self, screen: &Screen, window: u32);

    /// Where the audio thread's half is kept while the plugin is active.
    fn stream(&mut self) -> &mut Option<Self::Stream>;

    /// Runs `work` on the audio thread while `meanwhile` runs on this one. `meanwhile` may make the
    /// calls that belong to the main thread alone, such as saving and loading.
    fn concurrently<T: Send>(
        &mut self,
        work: impl FnOnce(&mut Self::Stream) -> T + Send,
        meanwhile: impl FnOnce(&mut Self),
    ) -> T {
        let mut stream = self.stream().take().expect("the plugin is active");
        let outcome = thread::scope(|scope| {
            let audio_thread = scope.spawn(|| work(&mut stream));
            meanwhile(self);
            audio_thread.join()
        });
        *self.stream() = Some(stream);
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Runs `work` on the audio thread and waits for it.
    fn on_audio_thread<T: Send>(&mut self, work: impl FnOnce(&mut Self::Stream) -> T + Send) -> T {
        self.concurrently(work, |_| ())
    }
}
