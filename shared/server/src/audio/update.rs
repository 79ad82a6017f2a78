//! A new scene, rig or set of chains, on its way in; and what it replaced, on its way out.

use std::sync::Arc;

use periphon_engine::processing::Patch;
use periphon_engine::{Engine, Panner, Rig};
use rtrb::{Consumer, Producer, RingBuffer};

use super::Stage;
use super::feed::Feed;
use crate::show::Show;

/// How long objects glide after a reload.
const SETTLING_SECONDS: f32 = 0.1;

pub(crate) struct NextShow {
    pub(crate) show: Arc<Show>,
    pub(crate) feeds: Vec<Option<Feed>>,
    /// For each old feed, the new sound that it plays on for, and whether as the same objects.
    pub(crate) heirs: Vec<Option<(usize, bool)>>,
}

#[derive(Default)]
pub(crate) struct Update {
    pub(crate) show: Option<NextShow>,
    pub(crate) rig: Option<Rig>,
    /// It goes with the rig.
    pub(crate) panner: Option<Panner>,
    pub(crate) patch: Option<Patch>,
    /// Tells a cluster's nodes which setup goes with it.
    pub(crate) setup: u64,
}

/// There and back.
pub(crate) type UpdateQueues = (Producer<Box<Update>>, Consumer<Box<Update>>);

/// One is under way at a time, so the engine is always free for it.
pub(super) struct Updates {
    arriving: Consumer<Box<Update>>,
    leaving: Producer<Box<Update>>,
    /// For one tick, in which the files that do not play on fade out.
    announced: Option<Box<Update>>,
    fading: Option<Box<Update>>,
}

impl Updates {
    pub(super) fn new() -> (Self, UpdateQueues) {
        let ((send, arriving), (leaving, take)) = (RingBuffer::new(1), RingBuffer::new(1));
        (Self { arriving, leaving, announced: None, fading: None }, (send, take))
    }

    pub(super) fn begin_tick(
        &mut self,
        time: u64,
        engine: &mut Engine,
        stage: &mut Stage,
        rate: f32,
    ) {
        if let Some(mut update) = self.announced.take() {
            if let Some(NextShow { show, feeds, heirs }) = &mut update.show {
                let settling = if time == 0 { 0 } else { (SETTLING_SECONDS * rate) as u64 };
                stage.conductor.change_show(show, time + settling);
                for (old, heir) in stage.feeds.iter_mut().zip(&*heirs) {
                    if let Some((sound, is_in_place)) = *heir {
                        old.iter_mut().filter(|_| !is_in_place).for_each(Feed::interrupt);
                        std::mem::swap(old, &mut feeds[sound]);
                    }
                }
                std::mem::swap(&mut stage.feeds, feeds);
            }
            if let Some(rig) = update.rig.take() {
                update.rig = engine.swap(rig).err();
                std::mem::swap(&mut stage.sounds.panner, &mut update.panner);
                stage.sounds.steer_anew();
            }
            update.patch = update.patch.take().and_then(|patch| engine.patch(patch).err());
            stage.broadcast.iter_mut().for_each(|broadcast| broadcast.setup = update.setup);
            self.fading = Some(update);
        }
        if let Some(update) = &mut self.fading {
            update.rig = update.rig.take().or_else(|| engine.take_retired());
            update.patch = update.patch.take().or_else(|| engine.take_patch());
        }
        if let Some(update) = self.fading.take_if(|_| engine.can_swap() && engine.can_patch()) {
            _ = self.leaving.push(update);
        }
        self.announced = self.arriving.pop().ok();
    }

    pub(super) fn fade_out(&self, feeds: &mut [Option<Feed>]) {
        let Some(next) = self.announced.as_ref().and_then(|it| it.show.as_ref()) else { return };
        for (feed, heir) in feeds.iter_mut().zip(&next.heirs) {
            if let (Some(feed), None | Some((_, false))) = (feed, heir) {
                feed.fade(1.0, 0.0);
            }
        }
    }
}
