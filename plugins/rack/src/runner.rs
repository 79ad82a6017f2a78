//! On the audio thread: plays the chain, and keeps it in step with the macros and the state.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use periphon_engine::TICK_SAMPLES;
use periphon_engine::processor::{Event, Transport};
use periphon_plugin_kit::handover::Worker;
use periphon_plugin_kit::processor::{Bypass, Feed, each_span};
use periphon_remote::link::Link;

use crate::ends::Ends;
use crate::relay::Relay;
use crate::workshop::{Activation, Built, Origin, Workshop};

/// The most that one tick hands to the worker: two old builds and a request.
const JOBS_PER_TICK: usize = 3;

/// The same order is never given twice in a row, even if it failed.
#[derive(Clone, Copy, Default, PartialEq)]
struct Order {
    generation: u32,
    changes: u32,
    layout: usize,
    /// `None` if its chain will not do in any case.
    playing: Option<Origin>,
    is_offline: bool,
}

pub(crate) struct Runner {
    workshop: Arc<Workshop>,
    ends: Ends,
    relay: Option<Relay>,
    bypass: Bypass,
    feed: Feed,
    worker: Worker<Order, Box<Built>, Box<Built>>,
    /// What the newest chain came in. The chain before it leaves in it.
    wrapping: Option<Box<Built>>,
    origin: Origin,
    has_failed: bool,
    last_order: Order,
    time_samples: u64,
    sample_rate: f64,
}

impl Runner {
    pub(crate) fn new(
        workshop: &Arc<Workshop>,
        (sample_rate, is_offline): (f64, bool),
        block_samples: usize,
    ) -> io::Result<Self> {
        let channels = workshop.shell.channels;
        let (link, port) = Link::new(sample_rate, channels);
        let activation = Arc::new(Activation {
            sample_rate,
            block_samples,
            is_offline: is_offline.into(),
            link,
        });
        let (builder, shared) = (Arc::clone(workshop), Arc::clone(&activation));
        let worker = Worker::spawn(move |order: Order| {
            if shared.is_offline.swap(order.is_offline, Ordering::Relaxed) != order.is_offline {
                builder.count_change();
            }
            Some(Box::new(builder.build(&shared, order.playing)))
        })?;
        let ends = Ends::new(port, sample_rate, channels, is_offline)?;
        workshop.set_activation(Some(Arc::clone(&activation)));
        let mut runner = Self {
            workshop: Arc::clone(workshop),
            ends,
            relay: None,
            bypass: Bypass::new(Vec::new(), channels, sample_rate),
            feed: workshop.shell.feed(true),
            worker,
            wrapping: None,
            origin: Origin::default(),
            has_failed: false,
            last_order: Order { is_offline, ..Order::default() },
            time_samples: 0,
            sample_rate,
        };
        runner.install(Box::new(workshop.build(&activation, None)));
        Ok(runner)
    }

    fn relay_samples(&self) -> usize {
        self.relay.as_ref().map_or(0, Relay::latency_samples)
    }

    pub(crate) fn latency_samples(&self) -> usize {
        self.ends.latency_samples() + self.relay_samples()
    }

    pub(crate) fn tail_samples(&self) -> usize {
        self.ends.tail_samples().saturating_add(self.relay_samples())
    }

    /// VST3 hosts may begin and end a bounce with any block.
    pub(crate) fn set_offline(&mut self, is_offline: bool) {
        self.ends.is_offline = is_offline;
    }

    pub(crate) fn reset(&mut self) {
        self.ends.player.reset();
        self.relay.iter_mut().for_each(Relay::reset);
        self.time_samples = 0;
    }

    /// Works in place. Everything changes as a tick begins, so the host's blocks do not matter.
    pub(crate) fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        transport: Transport,
        events: &[Event],
    ) {
        self.feed.show_input(&self.workshop.shell, channels, transport, events);
        let clock = (self.time_samples, self.sample_rate);
        self.time_samples =
            each_span(clock, channels, (transport, events), |time, span, context| {
                let offset = (time % TICK_SAMPLES as u64) as usize;
                if offset == 0 {
                    self.begin_tick(time == 0);
                }
                self.bypass.keep(span);
                match &mut self.relay {
                    Some(relay) => relay.process(&mut self.ends, offset, span, context),
                    None => self.ends.player.process(span, context),
                }
                self.bypass.blend(span);
            });
        self.feed.show_output(&self.workshop.shell, channels);
    }

    fn begin_tick(&mut self, is_first: bool) {
        if self.ends.is_offline && !self.worker.has_room_for(JOBS_PER_TICK) {
            self.worker.wait();
        }
        self.ends.fetch_player();
        self.ends.plan.apply(&self.workshop.macros, &mut self.ends.player);
        if self.worker.has_room_for(JOBS_PER_TICK) && !self.ends.is_player_away() {
            if let Some(old) = self.ends.player.take_retired()
                && let Some(mut wrapping) = self.wrapping.take()
            {
                if let Some(parts) = &mut wrapping.parts {
                    parts.chain = old;
                }
                self.worker.discard(wrapping);
            }
            if self.wrapping.is_none()
                && let Some(built) = self.workshop.delivery.take().or_else(|| self.rebuilt())
            {
                self.install(built);
            }
        }
        self.bypass.is_on = self.workshop.shell.is_bypassed();
        if is_first {
            self.bypass.reset();
        }
    }

    /// Orders a build if one is needed, and returns one that is ready and still needed.
    fn rebuilt(&mut self) -> Option<Box<Built>> {
        let will_do = !self.ends.player.needs_new_chain() && !self.has_failed;
        let order = Order {
            generation: self.workshop.generation(),
            changes: self.workshop.macros.changes(),
            layout: self.workshop.shell.layout_index(),
            playing: will_do.then_some(self.origin),
            is_offline: self.ends.is_offline,
        };
        let is_outdated = !will_do
            || (order.generation, order.layout) != (self.origin.generation, self.origin.layout);
        let is_wanted = is_outdated || order.is_offline != self.last_order.is_offline;
        if is_wanted && order != self.last_order && self.worker.request(order) {
            self.last_order = order;
            if self.ends.is_offline {
                self.worker.wait();
            }
        }
        let built = self.worker.collect()?.1?;
        // What plays goes on if its successor cannot be built, which the editor says.
        if is_outdated && !built.parts.as_ref().is_some_and(|it| it.has_failed) {
            return Some(built);
        }
        self.worker.discard(built);
        None
    }

    fn install(&mut self, mut built: Box<Built>) {
        let (ends, origin) = (&mut self.ends, built.origin);
        let fits = match &built.parts {
            Some(parts) => parts.number > ends.chain && ends.player.can_swap(),
            None => (origin.shape, origin.layout) == (self.origin.shape, self.origin.layout),
        };
        if !fits || origin.generation < self.origin.generation {
            self.last_order.generation = 0;
            return self.worker.discard(built);
        }
        self.origin = origin;
        std::mem::swap(&mut ends.plan, &mut built.plan);
        if let Some(parts) = &mut built.parts {
            if let Err(chain) = ends.player.swap(std::mem::take(&mut parts.chain)) {
                parts.chain = chain;
            }
            (ends.chain, self.has_failed) = (parts.number, parts.has_failed);
            ends.port.set_playing(parts.number);
            self.bypass.exchange(&mut parts.delay);
            let latency = |relay: &Option<Relay>| relay.as_ref().map(Relay::latency_samples);
            if latency(&self.relay) != latency(&parts.relay) {
                std::mem::swap(&mut self.relay, &mut parts.relay);
                ends.port.leave();
            }
            self.wrapping = Some(built);
        } else {
            ends.plan.succeed(&mut built.plan);
            self.worker.discard(built);
        }
        ends.plan.apply(&self.workshop.macros, &mut ends.player);
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        // This also ends the worker's wait for a node.
        self.workshop.activation().iter().for_each(|it| it.link.aim(None));
        self.workshop.set_activation(None);
    }
}
