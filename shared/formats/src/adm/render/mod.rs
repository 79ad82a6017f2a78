//! Mixes a programme's tracks, a batch at a time (ITU-R BS.2127).
//!
//! ADM moves a sound by fading its gains from block to block, to the sample. So the mixing is done
//! here, and the engine plays the result: straight to the speakers, or from virtual ones.

mod cube;
mod diffuse;
mod extent;
mod feeds;
mod hoa;
mod objects;
mod room;
mod speakers;

use std::ops::Range;

use periphon_dsp::Convolver;
use periphon_dsp::kernels::{Ramp, mix, mix_ramp};
use periphon_engine::{ObjectControls, RigSettings, Role};

use super::{Item, Kind, Programme};
use crate::FileError;
use crate::audio::AudioStream;
use feeds::Feeds;

/// Streams a [`Programme`] as the inputs of an engine. Memory does not grow with the audio.
pub struct Mixer<'a> {
    items: &'a [Item],
    feeds: Feeds,
    stream: AudioStream,
    sample_rate: f64,
    cursors: Vec<Cursor>,
    tracks: Vec<Vec<f32>>,
    /// One for each feed, then the diffuse part of each channel of the room, if any is diffuse.
    buses: Vec<Vec<f32>>,
    filters: Vec<(usize, Convolver)>,
    /// What each feed holds back to stay in step with the filters.
    held: Vec<Vec<f32>>,
    time: u64,
    omissions: Vec<&'static str>,
}

/// Where an item is in its blocks.
#[derive(Clone, Default)]
struct Cursor {
    block: usize,
    /// The last block whose gains were worked out, and its gains before any level.
    known: Option<(usize, Vec<f64>)>,
    /// The gain of each bus in that block and in the one before.
    to: Vec<f32>,
    from: Vec<f32>,
}

impl<'a> Mixer<'a> {
    /// Prepares a programme for `rig`, and tells `rig` which B-formats it must be built for.
    pub fn new(programme: &'a Programme, rig: &mut RigSettings) -> Result<Self, FileError> {
        let Programme { audio, items, .. } = programme;
        let feeds = Feeds::new(items, rig);
        rig.bformat_orders.clone_from(&feeds.bformat_orders);
        let is_diffuse = |item: &Item| item.channel.blocks.iter().any(|it| it.shape.diffuse > 0.0);
        let (mut filters, mut held, mut buses) = (Vec::new(), Vec::new(), feeds.controls.len());
        if items.iter().any(is_diffuse) {
            filters = diffuse::filters(&feeds.room);
            held = vec![vec![0.0; diffuse::DELAY_SAMPLES]; buses];
            buses += feeds.room.channels;
        }
        let mut omissions = Vec::new();
        if items.iter().enumerate().any(|(index, item)| feeds.lacks_ears(index, item)) {
            omissions.push("binaural channels play only on headphones, and are left out");
        }
        if items.iter().any(|item| item.channel.kind == Kind::Speaker { is_lfe: true })
            && !rig.layout.speakers().iter().any(|it| matches!(it.role, Role::Lfe | Role::Sub))
        {
            omissions.push("the LFE channel is left out, as the layout has none");
        }
        Ok(Self {
            items,
            stream: audio.stream(audio.sample_rate(), 0..audio.channels(), false)?,
            sample_rate: audio.sample_rate().into(),
            cursors: vec![Cursor::default(); items.len()],
            tracks: vec![Vec::new(); audio.channels()],
            buses: vec![Vec::new(); buses],
            feeds,
            filters,
            held,
            time: 0,
            omissions,
        })
    }

    /// The controls of the engine's objects, one for each feed. They never change.
    pub fn controls(&self) -> &[ObjectControls] {
        &self.feeds.controls
    }

    /// What this output cannot play, in words.
    pub fn omissions(&self) -> &[&'static str] {
        &self.omissions
    }

    /// How late the feeds are.
    pub fn latency_samples(&self) -> usize {
        self.held.first().map_or(0, Vec::len)
    }

    /// The feeds that [`advance`](Self::advance) made.
    pub fn feeds(&self) -> &[Vec<f32>] {
        &self.buses[..self.feeds.controls.len()]
    }

    /// Mixes the next frames. Silence follows the end of the file.
    pub fn advance(&mut self, frames: usize) -> Result<(), FileError> {
        for buffer in self.tracks.iter_mut().chain(&mut self.buses) {
            buffer.clear();
            buffer.resize(frames, 0.0);
        }
        self.stream.read(&mut self.tracks, 0..frames)?;
        let batch = self.time..self.time + frames as u64;
        (0..self.items.len()).for_each(|index| self.mix_item(index, &batch));
        self.time = batch.end;
        let (feeds, diffuse) = self.buses.split_at_mut(self.feeds.controls.len());
        for (feed, held) in feeds.iter_mut().zip(&mut self.held) {
            feed.splice(..0, held.drain(..));
            held.extend(feed.drain(frames..));
        }
        for (channel, filter) in &mut self.filters {
            filter.process(&mut diffuse[*channel]);
            mix(&mut feeds[*channel], &diffuse[*channel], 1.0);
        }
        Ok(())
    }

    fn mix_item(&mut self, index: usize, batch: &Range<u64>) {
        let (item, rate) = (&self.items[index], self.sample_rate);
        let blocks = &item.channel.blocks;
        // The margin keeps a time that falls on a sample from being rounded past it.
        let frame = |seconds: f64| (seconds * rate - 1e-5).ceil() as u64;
        while let Some(block) = blocks.get(self.cursors[index].block) {
            let (number, start) = (self.cursors[index].block, item.start + block.start);
            let end = (item.start + block.end).min(item.end).max(start);
            if frame(start) >= batch.end {
                return;
            }
            self.enter(index, number);
            let follows = number > 0 && blocks[number - 1].end == block.start;
            let glide = match item.channel.kind {
                Kind::Object if follows => block.glide.unwrap_or(end - start),
                _ => 0.0,
            };
            let glide = if glide.is_finite() { glide.min(block.end - block.start) } else { 0.0 };
            let [first, arrival, last] = [start, (start + glide).min(end), end].map(frame);
            let local = |at: u64| (at.clamp(batch.start, batch.end) - batch.start) as usize;
            let (moving, still) = (local(first)..local(arrival), local(arrival)..local(last));
            let (cursor, track) = (&mut self.cursors[index], &self.tracks[item.track]);
            for (bus, (&from, &to)) in self.buses.iter_mut().zip(cursor.from.iter().zip(&cursor.to))
            {
                if !moving.is_empty() && (from != 0.0 || to != 0.0) {
                    let [before, on_last] = [first, arrival].map(|next| {
                        let way = ((next as f64 - 1.0) / rate - start) / glide;
                        from + (to - from) * way as f32
                    });
                    let elapsed = batch.start.saturating_sub(first) as usize;
                    let ramp = Ramp::new(before, on_last, (arrival - first) as usize, elapsed);
                    mix_ramp(&mut bus[moving.clone()], &track[moving.clone()], ramp);
                }
                if to != 0.0 {
                    mix(&mut bus[still.clone()], &track[still.clone()], to);
                }
            }
            if last > batch.end {
                return;
            }
            cursor.block += 1;
        }
        self.cursors[index] = Cursor { block: blocks.len(), ..Cursor::default() };
    }

    /// Works out the gains of an item's block, unless they are known.
    fn enter(&mut self, index: usize, number: usize) {
        let (item, cursor) = (&self.items[index], &mut self.cursors[index]);
        let (blocks, block) = (&item.channel.blocks, &item.channel.blocks[number]);
        let gains = match cursor.known.take() {
            Some(known) if known.0 == number => return cursor.known = Some(known),
            Some((last, gains)) if blocks[last].shape == block.shape => gains,
            _ => self.feeds.gains(index, item, &block.shape),
        };
        std::mem::swap(&mut cursor.from, &mut cursor.to);
        cursor.to.clear();
        [&mut cursor.from, &mut cursor.to]
            .into_iter()
            .for_each(|it| it.resize(self.buses.len(), 0.0));
        let diffuse = if item.channel.kind == Kind::Object { block.shape.diffuse } else { 0.0 };
        let (direct_part, diffuse_part) = cursor.to.split_at_mut(self.feeds.controls.len());
        for (part, power) in [(direct_part, 1.0 - diffuse), (diffuse_part, diffuse)] {
            let level = item.gain * block.gain * power.sqrt();
            part.iter_mut().zip(&gains).for_each(|(to, gain)| *to = (gain * level) as f32);
        }
        cursor.known = Some((number, gains));
    }
}
