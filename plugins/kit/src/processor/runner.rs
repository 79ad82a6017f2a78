//! On the audio thread: plays the chain, and keeps it in step with the parameters and the state.

use std::io;
use std::sync::Arc;

use periphon_engine::TICK_SAMPLES;
use periphon_engine::chain::ChainPlayer;
use periphon_engine::processor::{Event, EventKind, Transport};

use super::workshop::{Built, Workshop};
use super::{Bypass, Described, Feed, each_span};
use crate::handover::Worker;
use crate::lock;

/// The most that one tick hands to the worker: two old chains and a request.
const JOBS_PER_TICK: usize = 3;

/// All that a chain depends on. The same order is never given twice in a row, even if it failed.
#[derive(Clone, Copy, Default, PartialEq)]
struct Order {
    generation: u32,
    changes: u32,
    layout: usize,
    /// To be loaded first.
    program: Option<u8>,
}

pub(super) struct Runner<D: Described> {
    workshop: Arc<Workshop<D>>,
    pub(super) player: ChainPlayer,
    bypass: Bypass,
    worker: Worker<Order, Box<Built>, Box<Built>>,
    /// What the newest chain came in. The chain before it leaves in it.
    wrapping: Option<Box<Built>>,
    generation: u32,
    layout: usize,
    has_failed: bool,
    last_order: Order,
    program: Option<u8>,
    /// The bank's count of changes when the chain last got its knobs.
    changes: Option<u32>,
    feed: Feed,
    time_samples: u64,
    sample_rate: f64,
    /// A bounce waits for the worker, so that it comes out the same every time.
    pub(super) is_offline: bool,
}

impl<D: Described> Runner<D> {
    pub(super) fn new(workshop: &Arc<Workshop<D>>, sample_rate: f64) -> io::Result<Self> {
        *lock(&workshop.shell.sample_rate) = Some(sample_rate);
        workshop.delivery.take();
        let Built { chain, delay, generation, layout, has_failed } = workshop.build(sample_rate);
        let builder = Arc::clone(workshop);
        let worker = Worker::spawn(move |order: Order| {
            order.program.into_iter().for_each(|program| builder.load_program(program));
            Some(Box::new(builder.build(sample_rate)))
        })?;
        Ok(Self {
            workshop: Arc::clone(workshop),
            player: ChainPlayer::new(chain, sample_rate, workshop.shell.channels),
            bypass: Bypass::new(delay, workshop.shell.channels, sample_rate),
            worker,
            wrapping: None,
            generation,
            layout,
            has_failed,
            last_order: Order::default(),
            program: None,
            changes: None,
            feed: workshop.shell.feed(D::PRODUCT.is_instrument),
            time_samples: 0,
            sample_rate,
            is_offline: false,
        })
    }

    pub(super) fn reset(&mut self) {
        self.player.reset();
        self.time_samples = 0;
    }

    /// Works in place. Everything changes as a tick begins, so the host's blocks do not matter.
    pub(super) fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        transport: Transport,
        events: &[Event],
    ) {
        if D::PRODUCT.is_instrument {
            channels.iter_mut().for_each(|samples| samples.fill(0.0));
        }
        self.feed.show_input(&self.workshop.shell, channels, transport, events);
        let clock = (self.time_samples, self.sample_rate);
        self.time_samples =
            each_span(clock, channels, (transport, events), |time, span, context| {
                let at_once = context.events.partition_point(|it| it.frame <= context.first_frame);
                self.time_samples = time;
                self.note_program(&context.events[..at_once]);
                if time.is_multiple_of(TICK_SAMPLES as u64) {
                    self.begin_tick();
                }
                self.note_program(&context.events[at_once..]);
                self.bypass.keep(span);
                self.player.process(span, context);
                self.bypass.blend(span);
            });
        self.feed.show_output(&self.workshop.shell, channels);
    }

    fn note_program(&mut self, events: &[Event]) {
        for event in events {
            if let EventKind::Midi([0xc0..=0xcf, program, _]) = event.kind
                && usize::from(program) < D::PRODUCT.presets.len()
            {
                self.program = Some(program);
            }
        }
    }

    fn begin_tick(&mut self) {
        if self.is_offline {
            self.worker.wait();
        }
        self.pass_knobs();
        if self.worker.has_room_for(JOBS_PER_TICK) {
            self.put_old_chain_away();
            if self.wrapping.is_none()
                && let Some(built) = self.workshop.delivery.take().or_else(|| self.rebuilt())
            {
                self.install(built);
            }
        }
        self.bypass.is_on = self.workshop.shell.is_bypassed();
        if self.time_samples == 0 {
            self.bypass.reset();
        }
    }

    fn pass_knobs(&mut self) {
        let bank = &self.workshop.knobs;
        let changes = bank.changes();
        if self.changes.replace(changes) != Some(changes) {
            (0..bank.knobs().len()).for_each(|knob| self.player.set(0, knob, bank.get(knob)));
        }
    }

    fn put_old_chain_away(&mut self) {
        if let Some(old) = self.player.take_retired()
            && let Some(mut wrapping) = self.wrapping.take()
        {
            wrapping.chain = old;
            self.worker.discard(wrapping);
        }
    }

    fn is_outdated(&mut self) -> bool {
        self.player.needs_new_chain()
            || self.has_failed
            || (self.generation, self.layout)
                != (self.workshop.generation(), self.workshop.shell.layout_index())
    }

    /// Orders a chain if one is needed, and returns one that is ready and still needed.
    fn rebuilt(&mut self) -> Option<Box<Built>> {
        let order = Order {
            generation: self.workshop.generation(),
            changes: self.workshop.knobs.changes(),
            layout: self.workshop.shell.layout_index(),
            program: self.program,
        };
        let is_wanted = order.program.is_some() || (self.is_outdated() && order != self.last_order);
        if is_wanted && self.worker.request(order) {
            (self.last_order, self.program) = (order, None);
            if self.is_offline {
                self.worker.wait();
            }
        }
        let built = self.worker.collect()?.1?;
        let is_current = built.generation >= self.generation;
        self.has_failed |= is_current && built.has_failed;
        if is_current && !built.has_failed && self.is_outdated() {
            return Some(built);
        }
        self.worker.discard(built);
        None
    }

    fn install(&mut self, mut built: Box<Built>) {
        if let Err(chain) = self.player.swap(std::mem::take(&mut built.chain)) {
            built.chain = chain;
            return self.worker.discard(built);
        }
        self.bypass.exchange(&mut built.delay);
        (self.generation, self.layout, self.has_failed) =
            (built.generation, built.layout, built.has_failed);
        (self.wrapping, self.changes) = (Some(built), None);
        self.pass_knobs();
    }
}

impl<D: Described> Drop for Runner<D> {
    fn drop(&mut self) {
        *lock(&self.workshop.shell.sample_rate) = None;
        self.workshop.delivery.take();
    }
}
