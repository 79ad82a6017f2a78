//! Gets prepared things to the audio thread, and used ones away from it, without a lock.
//!
//! A [`Slot`] brings what another thread decided to prepare. A [`Worker`] prepares what the audio
//! thread itself finds that it needs, and drops what it has finished with. The worker is a thread of
//! its own, so it does not depend on the host running main-thread callbacks.

use std::io;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_utils::atomic::AtomicCell;
use rtrb::{Consumer, Producer, RingBuffer};

const QUEUE_LENGTH: usize = 32;

/// Holds the latest of a series of values until the audio thread takes it.
pub struct Slot<T>(AtomicCell<Option<Box<T>>>);

impl<T> Default for Slot<T> {
    fn default() -> Self {
        const { assert!(AtomicCell::<Option<Box<T>>>::is_lock_free()) };
        Self(AtomicCell::new(None))
    }
}

impl<T> Slot<T> {
    /// Offers `value`, and drops on this thread one that was never taken.
    pub fn put(&self, value: T) {
        self.0.store(Some(Box::new(value)));
    }

    /// Takes the latest value. The audio thread must [`Worker::discard`] the box in the end.
    pub fn take(&self) -> Option<Box<T>> {
        self.0.take()
    }
}

enum Job<Request, Waste> {
    Prepare(Request),
    Discard(Waste),
}

/// The audio thread's end of a thread that turns a `Request` into a `Product` and drops `Waste`.
///
/// Only [`Worker::spawn`] and dropping allocate. Dropping ends the thread and waits for it.
pub struct Worker<Request, Product, Waste> {
    /// `None` only while dropping: its absence is what ends the thread.
    jobs: Option<Producer<Job<Request, Waste>>>,
    products: Consumer<(Request, Option<Product>)>,
    is_preparing: bool,
    thread: Option<JoinHandle<()>>,
}

impl<Request, Product, Waste> Worker<Request, Product, Waste>
where
    Request: Copy + Send + 'static,
    Product: Send + 'static,
    Waste: Send + 'static,
{
    /// Starts the thread, which sleeps until there is work. A panic in `prepare` counts as `None`.
    pub fn spawn(
        mut prepare: impl FnMut(Request) -> Option<Product> + Send + 'static,
    ) -> io::Result<Self> {
        let (jobs, mut queue) = RingBuffer::new(QUEUE_LENGTH);
        let (mut finished, products) = RingBuffer::new(1);
        let thread =
            thread::Builder::new().name("periphon-worker".to_owned()).spawn(move || {
                while !queue.is_abandoned() {
                    match queue.pop() {
                        Ok(Job::Prepare(request)) => {
                            let product = crate::survive(|| prepare(request)).flatten();
                            // There is room, since only one request is open at a time.
                            let _ = finished.push((request, product));
                        }
                        Ok(Job::Discard(waste)) => drop(waste),
                        Err(_) => thread::park(),
                    }
                }
            })?;
        Ok(Self { jobs: Some(jobs), products, is_preparing: false, thread: Some(thread) })
    }

    /// Whether `count` more jobs can be handed over. Ask before taking anything that must be discarded.
    pub fn has_room_for(&self, count: usize) -> bool {
        self.jobs.as_ref().is_some_and(|jobs| jobs.slots() >= count)
    }

    /// Starts on `request`, unless an earlier one has not been collected yet or there is no room.
    /// Returns whether it did.
    pub fn request(&mut self, request: Request) -> bool {
        let has_started = !self.is_preparing && self.send(Job::Prepare(request));
        self.is_preparing |= has_started;
        has_started
    }

    /// The open request and its outcome, if it is ready.
    pub fn collect(&mut self) -> Option<(Request, Option<Product>)> {
        let outcome = self.products.pop().ok()?;
        self.is_preparing = false;
        Some(outcome)
    }

    /// Blocks until the queue is empty and any open request is ready. Only for offline rendering,
    /// where being late costs nothing and being incomplete spoils the result.
    pub fn wait(&self) {
        let is_busy =
            || !self.has_room_for(QUEUE_LENGTH) || (self.is_preparing && self.products.is_empty());
        while is_busy() && !self.products.is_abandoned() {
            thread::sleep(Duration::from_micros(200));
        }
    }

    /// Drops `waste` on the worker. Without room for it, it is leaked rather than freed here.
    pub fn discard(&mut self, waste: Waste) {
        self.send(Job::Discard(waste));
    }

    fn send(&mut self, job: Job<Request, Waste>) -> bool {
        let (Some(jobs), Some(thread)) = (&mut self.jobs, &self.thread) else { return false };
        let sent = jobs.push(job).map_err(std::mem::forget).is_ok();
        thread.thread().unpark();
        sent
    }
}

impl<Request, Product, Waste> Drop for Worker<Request, Product, Waste> {
    fn drop(&mut self) {
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A panic there has been printed already, and must not reach the host.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    struct Telltale(mpsc::Sender<thread::ThreadId>);

    impl Drop for Telltale {
        fn drop(&mut self) {
            self.0.send(thread::current().id()).unwrap();
        }
    }

    #[test]
    fn preparing_and_dropping_happen_on_the_worker() {
        let mut worker = Worker::spawn(|_: u8| Some(thread::current().id())).unwrap();
        worker.request(1);
        worker.request(2);
        worker.wait();
        let (request, worker_id) = worker.collect().unwrap();
        assert_eq!(request, 1);
        assert_ne!(worker_id.unwrap(), thread::current().id());
        assert!(worker.collect().is_none());

        let (sender, receiver) = mpsc::channel();
        worker.discard(Telltale(sender));
        assert_eq!(receiver.recv().ok(), worker_id);
    }

    #[test]
    fn a_panic_is_a_failed_request_and_the_worker_goes_on() {
        let mut worker = Worker::<_, _, ()>::spawn(|divisor: u8| Some(6 / divisor)).unwrap();
        for (divisor, expected) in [(0, None), (2, Some(3))] {
            worker.request(divisor);
            worker.wait();
            assert_eq!(worker.collect(), Some((divisor, expected)));
        }
    }
}
