//! A bounded queue in the order of time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Holds things until their sample. Those of one sample keep their order. Only `new` allocates.
pub struct Timeline<T> {
    heap: BinaryHeap<Waiting<T>>,
    capacity: usize,
    pushed: u64,
}

struct Waiting<T> {
    /// The sample, and the order of arrival.
    rank: (u64, u64),
    item: T,
}

impl<T> Ord for Waiting<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank.cmp(&self.rank)
    }
}

impl<T> PartialOrd for Waiting<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Waiting<T> {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl<T> Eq for Waiting<T> {}

impl<T> Timeline<T> {
    /// With room for `capacity` things.
    pub fn new(capacity: usize) -> Self {
        Self { heap: BinaryHeap::with_capacity(capacity), capacity, pushed: 0 }
    }

    /// Hands `item` back if there is no room.
    pub fn push(&mut self, sample: u64, item: T) -> Result<(), T> {
        if self.heap.len() == self.capacity {
            return Err(item);
        }
        self.pushed += 1;
        self.heap.push(Waiting { rank: (sample, self.pushed), item });
        Ok(())
    }

    /// The earliest thing with its sample, if that is before `end`.
    pub fn pop_before(&mut self, end: u64) -> Option<(u64, T)> {
        self.heap.peek().filter(|first| first.rank.0 < end)?;
        self.heap.pop().map(|first| (first.rank.0, first.item))
    }

    /// Takes out what `is_over`, and hands it to `take`.
    pub fn remove(&mut self, mut is_over: impl FnMut(&T) -> bool, mut take: impl FnMut(T)) {
        let mut all = std::mem::take(&mut self.heap).into_vec();
        all.extract_if(.., |it| is_over(&it.item)).for_each(|it| take(it.item));
        self.heap = all.into();
    }

    /// How many things wait.
    pub fn waiting(&self) -> usize {
        self.heap.len()
    }
}
