//! The partitions of one size, and the schedule that spreads their work.

use std::ops::Range;
use std::sync::Arc;

use super::transform::{PAIR, Transform, deliver, gather, interleave, values_of};
use super::{BLOCK, Path};
use crate::kernels::{self, Bins};

/// One sweep over the working buffer.
#[derive(Clone, Copy)]
enum Sweep {
    Gather { input: usize },
    Forward { pass: usize },
    Remember { input: usize },
    Clear,
    Multiply { input: usize, response: usize },
    Back { pass: usize },
    Deliver { output: usize },
}

/// A sweep's place in the schedule, in rough processor cycles.
#[derive(Clone, Copy)]
struct Task {
    sweep: Sweep,
    start: u64,
    cost_per_pair: u64,
}

/// A job begins with each block of input. The shortest blocks are convolved at once; a longer one
/// bit by bit while the next comes in, so its partitions begin two blocks into the response.
#[derive(Clone)]
pub(super) struct Stage {
    transform: Arc<Transform>,
    partitions: usize,
    /// For each response, its partitions interleaved. Empty where it has no sound.
    filters: Arc<[Vec<Bins>]>,
    /// For each input, as many past spectra. Empty if no filter needs them.
    histories: Vec<Vec<Bins>>,
    /// For each output, the block that plays and the next. Empty if no filter feeds it.
    outputs: Vec<Vec<f32>>,
    work: Vec<Bins>,
    tasks: Vec<Task>,
    job_cost: u64,
}

impl Stage {
    /// Convolves with `taps` of each response, in blocks of `size`.
    pub(super) fn new(
        size: usize,
        taps: Range<usize>,
        responses: &[&[f32]],
        paths: &[Path],
        channels: usize,
    ) -> Self {
        let (transform, partitions) = (Transform::new(size), taps.len().div_ceil(size));
        let mut work = transform.buffer();
        let filter = |response: &&[f32]| {
            let taps = response.get(taps.start..taps.end.min(response.len())).unwrap_or_default();
            if taps.iter().all(|&tap| tap == 0.0) {
                return Vec::new();
            }
            let mut filter = vec![Bins::default(); partitions * work.len()];
            for (partition, taps) in taps.chunks(size).enumerate() {
                transform.store_partition(taps, &mut filter, partition, &mut work);
            }
            filter
        };
        let mut stage = Self {
            filters: responses.iter().map(filter).collect(),
            transform: transform.into(),
            partitions,
            histories: vec![Vec::new(); channels],
            outputs: vec![Vec::new(); channels],
            work,
            tasks: Vec::new(),
            job_cost: 0,
        };
        stage.schedule(paths);
        stage
    }

    fn schedule(&mut self, paths: &[Path]) {
        let mut paths = paths.to_vec();
        paths.retain(|path| !self.filters[path.response].is_empty());
        paths.sort_by_key(|path| path.output);
        let last_pass = self.transform.last_pass();
        let pass_cost = |pass| if pass == last_pass { 44 } else { 8 };
        for &Path { input, .. } in &paths {
            if self.histories[input].is_empty() {
                self.histories[input] = vec![Bins::default(); self.partitions * self.work.len()];
                self.add(Sweep::Gather { input }, 12);
                (0..=last_pass).for_each(|pass| self.add(Sweep::Forward { pass }, pass_cost(pass)));
                // Each value lands in a cache line of its own, and the further apart, the dearer.
                self.add(Sweep::Remember { input }, 20 + 5 * self.partitions as u64);
            }
        }
        for paths in paths.chunk_by(|a, b| a.output == b.output) {
            let output = paths[0].output;
            self.outputs[output] = vec![0.0; 2 * self.transform.size()];
            self.add(Sweep::Clear, 4);
            for &Path { input, response, .. } in paths {
                self.add(Sweep::Multiply { input, response }, 10 + 30 * self.partitions as u64);
            }
            (0..=last_pass).rev().for_each(|pass| self.add(Sweep::Back { pass }, pass_cost(pass)));
            self.add(Sweep::Deliver { output }, 12);
        }
    }

    fn add(&mut self, sweep: Sweep, cost_per_pair: u64) {
        self.tasks.push(Task { sweep, start: self.job_cost, cost_per_pair });
        self.job_cost += cost_per_pair * (self.transform.size() / PAIR) as u64;
    }

    pub(super) fn reset(&mut self) {
        self.histories.iter_mut().for_each(|history| history.fill(Bins::default()));
        self.outputs.iter_mut().for_each(|output| output.fill(0.0));
        self.work.fill(Bins::default());
    }

    /// Adds what it has for `output` from `time` on, within one block.
    pub(super) fn add_output(&self, output: usize, time: u64, samples: &mut [f32]) {
        let start = time as usize & (2 * self.transform.size() - 1);
        kernels::mix(samples, self.outputs[output].get(start..).unwrap_or_default(), 1.0);
    }

    /// Does the work that falls due in `times`, which lie within one block. `inputs` are rings
    /// whose length is a power of two, and at least three blocks.
    pub(super) fn work(&mut self, times: Range<u64>, inputs: &[Vec<f32>]) {
        let size = self.transform.size() as u64;
        let job = times.start / size;
        if size != BLOCK as u64 {
            let [from, to] = [times.start, times.end].map(|time| time - job * size);
            self.run(job, job + 1, self.job_cost * from / size..self.job_cost * to / size, inputs);
        } else if times.end.is_multiple_of(size) {
            self.run(job + 1, job + 1, 0..self.job_cost, inputs);
        }
    }

    /// Runs a part of the job on the two blocks before block `job`, for playing as block `due`.
    fn run(&mut self, job: u64, due: u64, costs: Range<u64>, inputs: &[Vec<f32>]) {
        let (size, count) = (self.transform.size(), self.partitions);
        let newest = count - 1 - (job % count as u64) as usize;
        let first = self.tasks.partition_point(|task| task.start <= costs.start).saturating_sub(1);
        for task in self.tasks[first..].iter().take_while(|task| task.start < costs.end) {
            let [from, to] = [costs.start, costs.end].map(|cost| {
                ((cost.saturating_sub(task.start) / task.cost_per_pair) as usize).min(size / PAIR)
            });
            let part = values_of(&(from..to));
            let (first_place, values) = (part.start * count, &mut self.work[part]);
            match task.sweep {
                _ if from == to => {}
                Sweep::Gather { input } => {
                    let ring = &inputs[input];
                    let [older, newer] = [2, 1].map(|age| {
                        let start = (job.wrapping_sub(age) as usize).wrapping_mul(size);
                        &ring[(start & (ring.len() - 1)) + from * PAIR..]
                    });
                    gather(values, older, newer);
                }
                Sweep::Forward { pass } => {
                    self.transform.pass::<false>(&mut self.work, pass, from..to);
                }
                Sweep::Remember { input } => {
                    interleave(values, &mut self.histories[input][first_place + newest..], count);
                }
                Sweep::Clear => values.fill(Bins::default()),
                Sweep::Multiply { input, response } => {
                    let history = &self.histories[input][first_place..];
                    let filter = &self.filters[response][first_place..];
                    kernels::add_partitions(values, history, filter, count, newest);
                }
                Sweep::Back { pass } => self.transform.pass::<true>(&mut self.work, pass, from..to),
                Sweep::Deliver { output } => {
                    let start = (due % 2) as usize * size + from * PAIR;
                    deliver(values, &mut self.outputs[output][start..]);
                }
            }
        }
    }
}
