//! What this process holds, to find leaks by. It means something only in a process of one test.

use std::time::Duration;
use std::{fmt, fs, thread};

use crate::allocations;

/// What each opening of an editor leaves on the heap, with a margin. On X11, baseview 0.4.2 never
/// releases the keymap that it loads for each window. With Mesa's own leak, that is 83 KB.
pub const EDITOR_LEAK_BYTES: usize = 88_000;

const PAUSE: Duration = Duration::from_millis(20);

/// A count at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    /// Threads.
    pub threads: usize,
    /// Open files, sockets and pipes.
    pub descriptors: usize,
    /// What the allocator has handed out.
    pub heap_bytes: usize,
    /// Memory in use that is backed by no file, after the allocator has given back what it can.
    pub resident_bytes: usize,
}

impl Census {
    /// Counts once no other thread has run for a while. A window's thread ends, and frees what it
    /// has, some time after the editor is closed.
    pub fn at_rest() -> Self {
        let mut quiet_turns = 0;
        for _ in 0..3000 {
            thread::sleep(PAUSE);
            quiet_turns = if running_threads() <= 1 { quiet_turns + 1 } else { 0 };
            if quiet_turns == 10 {
                return Self::now();
            }
        }
        panic!("the process never came to rest");
    }

    fn now() -> Self {
        allocations::trim();
        let entries = |folder| fs::read_dir(folder).expect("/proc").count();
        let status = fs::read_to_string("/proc/self/status").expect("/proc");
        let kibibytes = status.lines().find_map(|line| {
            line.strip_prefix("RssAnon:")?.trim_end_matches("kB").trim().parse::<usize>().ok()
        });
        Self {
            threads: entries("/proc/self/task"),
            descriptors: entries("/proc/self/fd"),
            heap_bytes: allocations::heap_bytes(),
            resident_bytes: 1024 * kibibytes.expect("RssAnon"),
        }
    }

    /// Panics if there are more threads or descriptors than `before`, or `allowed_bytes` more heap.
    pub fn assert_no_growth(&self, before: &Self, allowed_bytes: usize) {
        let has_grown = self.threads > before.threads
            || self.descriptors > before.descriptors
            || self.heap_bytes > before.heap_bytes + allowed_bytes;
        assert!(!has_grown, "a leak: from {before} to {self}");
    }
}

impl fmt::Display for Census {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [heap, resident] = [self.heap_bytes, self.resident_bytes].map(|it| it as f64 / 1e6);
        let Self { threads, descriptors, .. } = self;
        write!(
            formatter,
            "{threads} threads, {descriptors} descriptors, heap {heap:.2} MB, resident {resident:.1} MB"
        )
    }
}

/// The threads of this process that run or want to, the caller included.
pub(crate) fn running_threads() -> usize {
    let threads = fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    let states = threads.filter_map(|it| fs::read_to_string(it.path().join("stat")).ok());
    states.filter(|state| state.contains(") R ") || state.contains(") D ")).count()
}
