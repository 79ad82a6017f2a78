//! On the audio thread: keeps the engine playing the rig that `Layout` and `Renderer` ask for.

use std::io;
use std::sync::Arc;

use periphon_engine::{Engine, Rig};
use periphon_plugin_kit::handover::Worker;

use crate::output::Selection;
use crate::workshop::{Order, Stock, Workshop};

/// The most that one update hands to the worker: a stock, three rigs and a request.
const JOBS_PER_UPDATE: usize = 5;

#[expect(dead_code, reason = "the contents are only there to be dropped")]
enum Waste {
    Stock(Box<Stock>),
    Rig(Rig),
}

pub(crate) struct Switcher {
    workshop: Arc<Workshop>,
    worker: Worker<Order, Rig, Waste>,
    stock: Box<Stock>,
    playing: Order,
    /// What the engine is fading out. The next change waits until that rig is back.
    fading: Option<Order>,
    /// A bounce waits for the worker, so that it comes out the same every time.
    is_offline: bool,
}

impl Switcher {
    /// Starts the worker, and takes the rig that the engine is to begin with out of `stock`.
    pub(crate) fn new(
        workshop: Arc<Workshop>,
        mut stock: Box<Stock>,
        selection: Selection,
        is_offline: bool,
    ) -> io::Result<(Self, Rig)> {
        let playing = stock.order(selection);
        let rig =
            stock.take(playing).ok_or_else(|| io::Error::other("no renderer could be prepared"))?;
        let builder = Arc::clone(&workshop);
        let worker = Worker::spawn(move |order| builder.build(order))?;
        Ok((Self { workshop, worker, stock, playing, fading: None, is_offline }, rig))
    }

    /// Call before each block.
    pub(crate) fn update(&mut self, engine: &mut Engine, selection: Selection) {
        if self.is_offline && !self.worker.has_room_for(JOBS_PER_UPDATE) {
            self.worker.wait();
        }
        if !self.worker.has_room_for(JOBS_PER_UPDATE) {
            return;
        }
        if let Some(stock) = self.workshop.take_delivery() {
            self.worker.discard(Waste::Stock(std::mem::replace(&mut self.stock, stock)));
        }
        self.put_retired_away(engine);
        if self.fading.is_none()
            && let Some((order, rig)) = self.next_rig(selection)
        {
            match engine.swap(rig) {
                Ok(()) => self.fading = Some(std::mem::replace(&mut self.playing, order)),
                Err(rig) => self.put_away(order, rig),
            }
            self.put_retired_away(engine);
        }
    }

    fn put_retired_away(&mut self, engine: &mut Engine) {
        if let Some(order) = self.fading
            && let Some(rig) = engine.take_retired()
        {
            self.fading = None;
            self.put_away(order, rig);
        }
    }

    fn put_away(&mut self, order: Order, rig: Rig) {
        if let Err(rig) = self.stock.put_back(order, rig) {
            self.worker.discard(Waste::Rig(rig));
        }
    }

    /// The rig for `selection`, if it is not playing already and can be had now.
    fn next_rig(&mut self, selection: Selection) -> Option<(Order, Rig)> {
        if let Some(ready) = self.collect(selection) {
            return Some(ready);
        }
        let order = self.stock.order(selection);
        if order == self.playing {
            return None;
        }
        if let Some(rig) = self.stock.take(order) {
            return Some((order, rig));
        }
        self.worker.request(order);
        if self.is_offline {
            self.worker.wait();
            if let Some(ready) = self.collect(selection) {
                return Some(ready);
            }
        }
        // A new layout does not wait for its renderer, and one that failed is not waited for at all.
        let stand_in = self.stock.order(Selection::automatic(selection.layout));
        if order.has_layout_of(self.playing) && order == self.stock.order(selection) {
            return None;
        }
        Some((stand_in, self.stock.take(stand_in)?))
    }

    /// What the worker has finished, if it is still wanted. A failure changes what is wanted.
    fn collect(&mut self, selection: Selection) -> Option<(Order, Rig)> {
        match self.worker.collect()? {
            (order, Some(rig)) if order == self.stock.order(selection) => {
                return Some((order, rig));
            }
            (_, Some(rig)) => self.worker.discard(Waste::Rig(rig)),
            (order, None) => self.stock.give_up(order),
        }
        None
    }
}
