//! Threads that help the one that runs the engine.
//!
//! Work is cut into jobs in a way that does not depend on the number of threads, so neither does
//! the output. Whoever is free takes the next job. The engine's thread takes all that are left when
//! it needs the result, so it never waits for a helper to wake, only for a job under way.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{fmt, hint, io};

use periphon_dsp::kernels::FlushDenormals;

/// An idle helper stays awake for this long, which spans the gaps of an offline render.
const WAKEFULNESS: Duration = Duration::from_micros(60);
/// After this many looks at a job under way, its thread may have lost its core to this one.
const PATIENT_SPINS: u32 = 500;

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

    fn help(&self) {
        let _flush = FlushDenormals::new();
        let (mut rounds, mut edition, mut last_work) = (Vec::new(), 0, Instant::now());
        while !self.is_dismissed.load(Acquire) {
            let newest = self.edition.load(Acquire);
            if std::mem::replace(&mut edition, newest) != newest {
                rounds = self.rounds().iter().filter_map(Weak::upgrade).collect();
            }
            if rounds.iter().filter(|round| round.take_jobs()).count() > 0 {
                last_work = Instant::now();
            } else if last_work.elapsed() < WAKEFULNESS {
                hint::spin_loop();
            } else {
                thread::park();
            }
        }
    }
}

impl Crew {
    /// Starts `helpers` threads. Each begins with `prepare`, which may set its priority.
    pub fn start(helpers: usize, prepare: fn()) -> io::Result<Self> {
        let mut crew = Helpers { board: Arc::default(), threads: Vec::new() };
        for _ in 0..helpers {
            let board = Arc::clone(&crew.board);
            crew.threads.push(thread::Builder::new().name("crew".into()).spawn(move || {
                prepare();
                board.help();
            })?);
        }
        Ok(Self(Arc::new(crew)))
    }
}

impl Helpers {
    fn wake(&self) {
        self.threads.iter().for_each(|thread| thread.thread().unpark());
    }

    fn edit(&self, edit: impl FnOnce(&mut Vec<Weak<Round<dyn Work>>>)) {
        edit(&mut self.board.rounds());
        self.board.edition.fetch_add(1, Release);
        self.wake();
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.board.is_dismissed.store(true, Release);
        self.wake();
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}

/// Jobs in two stages. Those of one stage may run at the same time, and the second follows the first.
pub(crate) trait Work: Send + Sync + 'static {
    fn first_stage(&self, job: usize);
    fn second_stage(&self, job: usize);
}

struct Round<W: ?Sized> {
    first_jobs: usize,
    all_jobs: usize,
    /// Between rounds, both are `all_jobs`.
    taken: AtomicUsize,
    done: AtomicUsize,
    work: W,
}

impl<W: Work + ?Sized> Round<W> {
    /// Works until no job is left to take. Returns whether there was one.
    fn take_jobs(&self) -> bool {
        let (next, mut has_worked) = (|job| (job < self.all_jobs).then_some(job + 1), false);
        while let Ok(job) = self.taken.fetch_update(AcqRel, Acquire, next) {
            match job.checked_sub(self.first_jobs) {
                None => self.work.first_stage(job),
                Some(job) => {
                    self.wait_for(self.first_jobs);
                    self.work.second_stage(job);
                }
            }
            self.done.fetch_add(1, Release);
            has_worked = true;
        }
        has_worked
    }

    fn wait_for(&self, jobs: usize) {
        let mut spins = 0;
        while self.done.load(Acquire) < jobs {
            spins = PATIENT_SPINS.min(spins + 1);
            if spins < PATIENT_SPINS { hint::spin_loop() } else { thread::yield_now() }
        }
    }
}

/// Work that is done in rounds, by its owner and by a crew if there is one.
pub(crate) struct Shared<W: Work> {
    round: Arc<Round<W>>,
    crew: Option<Crew>,
}

impl<W: Work> Shared<W> {
    pub(crate) fn new(work: W, [first_jobs, second_jobs]: [usize; 2], crew: Option<&Crew>) -> Self {
        let all_jobs = first_jobs + second_jobs;
        let (taken, done) = (all_jobs.into(), all_jobs.into());
        let round = Arc::new(Round { first_jobs, all_jobs, taken, done, work });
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
        self.round.done.store(0, Relaxed);
        self.round.taken.store(0, Release);
        self.crew.iter().for_each(|crew| crew.0.wake());
    }

    /// Does what is left of the round, if there is one.
    pub(crate) fn finish(&mut self) {
        self.round.take_jobs();
        self.round.wait_for(self.round.all_jobs);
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
        first: AtomicUsize,
        seen: [AtomicUsize; 5],
    }

    impl Work for Counts {
        fn first_stage(&self, _: usize) {
            thread::yield_now();
            self.first.fetch_add(1, Relaxed);
        }

        fn second_stage(&self, job: usize) {
            self.seen[job].fetch_add(self.first.load(Relaxed), Relaxed);
        }
    }

    #[test]
    fn every_job_runs_once_in_a_round_and_the_stages_keep_their_order() {
        for crew in [None, Crew::start(3, || {}).ok()] {
            let mut shared = Shared::new(Counts::default(), [7, 5], crew.as_ref());
            for _ in 0..100 {
                shared.begin();
                shared.finish();
                assert_eq!(shared.work().seen.each_ref().map(|it| it.swap(0, Relaxed)), [7; 5]);
                assert_eq!(shared.work().first.swap(0, Relaxed), 7);
            }
        }
    }

    #[test]
    fn helpers_work_unasked_and_let_go_of_what_is_dropped() {
        let crew = Crew::start(1, || {}).unwrap();
        let mut shared = Shared::new(Counts::default(), [7, 5], Some(&crew));
        let round = Arc::downgrade(&shared.round);
        let soon = |has_happened: &dyn Fn() -> bool| {
            let pause = |_: &u32| thread::sleep(Duration::from_millis(1));
            assert!((0..60_000).inspect(pause).any(|_| has_happened()));
        };
        shared.begin();
        soon(&|| shared.work().seen[4].load(Relaxed) == 7);
        drop(shared);
        soon(&|| round.strong_count() == 0);
    }
}
