//! Threads that help the one that runs the engine.
//!
//! Work is cut into jobs in a way that does not depend on the number of threads, so neither does
//! the output. Whoever is free takes the next job. The engine's thread takes all that are left when
//! it needs the result, so it never waits for a helper to wake, only for a job under way.
//!
//! Fetching data from another core's cache can cost more than working on it. So the jobs come in
//! [`PARTS`] that share nothing, and each thread begins with the same part in every round.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{fmt, hint, io};

use periphon_dsp::kernels::FlushDenormals;

/// An idle helper spins for this long, which spans the gap between two ticks of one block.
const SPINNING: Duration = Duration::from_micros(60);
/// Offline it then only yields, for this long. A thread that sleeps may be woken on the engine's own
/// core, and stay there.
const OFFLINE_WAKEFULNESS: Duration = Duration::from_millis(20);
/// After this many looks at a job under way, its thread may have lost its core to this one.
const PATIENT_SPINS: u32 = 500;
/// A real-time thread yields to no lower priority, so after this many it sleeps.
const PATIENT_YIELDS: u32 = 2000;
const NAP: Duration = Duration::from_micros(50);
/// Each further one costs a single thread a sum over all outputs.
pub(crate) const PARTS: usize = 2;

/// Helper threads for the rigs whose [settings](crate::RigSettings::crew) name them. Wave field
/// synthesis shares its work with them. They end with the last clone, which those rigs hold too.
#[derive(Clone)]
pub struct Crew(Arc<Helpers>);

impl fmt::Debug for Crew {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Crew").field("helpers", &self.0.threads.len()).finish()
    }
}

struct Helpers {
    board: Arc<Board>,
    threads: Vec<JoinHandle<()>>,
}

#[derive(Default)]
struct Board {
    /// The engine's thread never touches it.
    rounds: Mutex<Vec<Weak<Round<dyn Work>>>>,
    /// Counts the changes of `rounds`.
    edition: AtomicUsize,
    is_dismissed: AtomicBool,
}

impl Board {
    fn rounds(&self) -> MutexGuard<'_, Vec<Weak<Round<dyn Work>>>> {
        self.rounds.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn help(&self, home: usize, wakefulness: Duration) {
        let _flush = FlushDenormals::new();
        let (mut rounds, mut edition, mut last_work) = (Vec::new(), 0, None);
        while !self.is_dismissed.load(Acquire) {
            let newest = self.edition.load(Acquire);
            if std::mem::replace(&mut edition, newest) != newest {
                rounds = self.rounds().iter().filter_map(Weak::upgrade).collect();
            }
            if rounds.iter().filter(|round| round.take_jobs(home)).count() > 0 {
                last_work = Some(Instant::now());
            } else {
                match last_work.map(|it| it.elapsed()) {
                    Some(idle) if idle < SPINNING => hint::spin_loop(),
                    Some(idle) if idle < wakefulness => thread::yield_now(),
                    _ => thread::park(),
                }
            }
        }
    }
}

impl Crew {
    /// Starts `helpers` threads that sleep between blocks. Each begins with `prepare`, which may set
    /// its priority.
    pub fn start(helpers: usize, prepare: fn()) -> io::Result<Self> {
        Self::with_wakefulness(helpers, prepare, Duration::ZERO)
    }

    /// Starts `helpers` threads for a render in which one block follows another at once.
    pub fn offline(helpers: usize) -> io::Result<Self> {
        Self::with_wakefulness(helpers, || {}, OFFLINE_WAKEFULNESS)
    }

    fn with_wakefulness(helpers: usize, prepare: fn(), wakefulness: Duration) -> io::Result<Self> {
        let mut crew = Helpers { board: Arc::default(), threads: Vec::new() };
        for helper in 1..=helpers {
            let board = Arc::clone(&crew.board);
            crew.threads.push(thread::Builder::new().name("crew".into()).spawn(move || {
                prepare();
                board.help(helper, wakefulness);
            })?);
        }
        Ok(Self(Arc::new(crew)))
    }
}

impl Helpers {
    fn wake(&self, most: usize) {
        self.threads.iter().take(most).for_each(|thread| thread.thread().unpark());
    }

    fn edit(&self, edit: impl FnOnce(&mut Vec<Weak<Round<dyn Work>>>)) {
        edit(&mut self.board.rounds());
        self.board.edition.fetch_add(1, Release);
        self.wake(usize::MAX);
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.board.is_dismissed.store(true, Release);
        self.wake(usize::MAX);
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}

/// Jobs in two stages, for each of the [`PARTS`]. Those of one stage may run at the same time, and a
/// part's second stage follows its first.
pub(crate) trait Work: Send + Sync + 'static {
    fn first_stage(&self, part: usize, job: usize);
    fn second_stage(&self, part: usize, job: usize);
}

/// The jobs of one part, on cache lines of their own.
#[repr(align(128))]
struct Queue {
    first_jobs: usize,
    all_jobs: usize,
    /// Between rounds, both are `all_jobs`.
    taken: AtomicUsize,
    done: AtomicUsize,
}

impl Queue {
    fn new([first_jobs, second_jobs]: [usize; 2]) -> Self {
        let all_jobs = first_jobs + second_jobs;
        Self { first_jobs, all_jobs, taken: all_jobs.into(), done: all_jobs.into() }
    }

    fn take(&self) -> Option<Taken<'_>> {
        let next = |job| (job < self.all_jobs).then_some(job + 1);
        self.taken.fetch_update(AcqRel, Acquire, next).ok().map(|job| Taken { queue: self, job })
    }

    fn wait_for(&self, jobs: usize) {
        let mut looks = 0_u32;
        while self.done.load(Acquire) < jobs {
            looks = looks.saturating_add(1);
            match looks.checked_sub(PATIENT_SPINS) {
                None => hint::spin_loop(),
                Some(..PATIENT_YIELDS) => thread::yield_now(),
                Some(_) => thread::sleep(NAP),
            }
        }
    }
}

/// A job under way. It counts as done even if it panics, or the engine would wait for ever.
struct Taken<'a> {
    queue: &'a Queue,
    job: usize,
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        self.queue.done.fetch_add(1, Release);
    }
}

struct Round<W: ?Sized> {
    queues: [Queue; PARTS],
    work: W,
}

impl<W: Work + ?Sized> Round<W> {
    /// Works until no job is left to take, from the part `home` on. Returns whether there was one.
    fn take_jobs(&self, home: usize) -> bool {
        let mut has_worked = false;
        for part in (home..home + PARTS).map(|part| part % PARTS) {
            let queue = &self.queues[part];
            while let Some(taken) = queue.take() {
                match taken.job.checked_sub(queue.first_jobs) {
                    None => self.work.first_stage(part, taken.job),
                    Some(job) => {
                        queue.wait_for(queue.first_jobs);
                        self.work.second_stage(part, job);
                    }
                }
                has_worked = true;
            }
        }
        has_worked
    }
}

/// Work that is done in rounds, by its owner and by a crew if there is one.
pub(crate) struct Shared<W: Work> {
    round: Arc<Round<W>>,
    crew: Option<Crew>,
}

impl<W: Work> Shared<W> {
    /// `jobs` counts those of each part and stage.
    pub(crate) fn new(work: W, jobs: [[usize; 2]; PARTS], crew: Option<&Crew>) -> Self {
        let round = Arc::new(Round { queues: jobs.map(Queue::new), work });
        if let Some(crew) = crew {
            crew.0.edit(|rounds| rounds.push(Arc::<Round<W>>::downgrade(&round)));
        }
        Self { round, crew: crew.cloned() }
    }

    /// The work, of which jobs may be running unless [`finish`](Self::finish) came last.
    pub(crate) fn work(&self) -> &W {
        &self.round.work
    }

    /// Begins a round, and returns at once. The last one must have been finished.
    pub(crate) fn begin(&mut self) {
        let mut most_at_once = 0;
        for queue in &self.round.queues {
            queue.done.store(0, Relaxed);
            queue.taken.store(0, Release);
            most_at_once += queue.first_jobs.max(queue.all_jobs - queue.first_jobs);
        }
        self.crew.iter().for_each(|crew| crew.0.wake(most_at_once));
    }

    /// Does what is left of the round, if there is one.
    pub(crate) fn finish(&mut self) {
        self.round.take_jobs(0);
        self.round.queues.iter().for_each(|queue| queue.wait_for(queue.all_jobs));
    }
}

impl<W: Work> Drop for Shared<W> {
    fn drop(&mut self) {
        let is_other = |other: &Weak<_>| !std::ptr::addr_eq(other.as_ptr(), &raw const *self.round);
        self.crew.iter().for_each(|crew| crew.0.edit(|rounds| rounds.retain(is_other)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each job of the second stage notes how much of the first was done.
    #[derive(Default)]
    struct Counts {
        first: [AtomicUsize; PARTS],
        seen: [[AtomicUsize; 5]; PARTS],
    }

    impl Work for Counts {
        fn first_stage(&self, part: usize, _: usize) {
            thread::yield_now();
            self.first[part].fetch_add(1, Relaxed);
        }

        fn second_stage(&self, part: usize, job: usize) {
            self.seen[part][job].fetch_add(self.first[part].load(Relaxed), Relaxed);
        }
    }

    #[test]
    fn every_job_runs_once_in_a_round_and_the_stages_keep_their_order() {
        for crew in [None, Crew::start(3, || {}).ok(), Crew::offline(1).ok()] {
            let mut shared = Shared::new(Counts::default(), [[7, 5], [3, 5]], crew.as_ref());
            for _ in 0..100 {
                shared.begin();
                shared.finish();
                let Counts { first, seen } = shared.work();
                for ((first, seen), count) in first.iter().zip(seen).zip([7, 3]) {
                    assert_eq!(seen.each_ref().map(|it| it.swap(0, Relaxed)), [count; 5]);
                    assert_eq!(first.swap(0, Relaxed), count);
                }
            }
        }
    }

    #[test]
    fn helpers_work_unasked_and_let_go_of_what_is_dropped() {
        let crew = Crew::start(1, || {}).unwrap();
        let mut shared = Shared::new(Counts::default(), [[7, 5], [0, 0]], Some(&crew));
        let round = Arc::downgrade(&shared.round);
        let soon = |has_happened: &dyn Fn() -> bool| {
            let pause = |_: &u32| thread::sleep(Duration::from_millis(1));
            assert!((0..60_000).inspect(pause).any(|_| has_happened()));
        };
        shared.begin();
        soon(&|| shared.work().seen[0][4].load(Relaxed) == 7);
        drop(shared);
        soon(&|| round.strong_count() == 0);
    }
}
