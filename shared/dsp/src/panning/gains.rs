//! A gain for each of many speakers, few of which sound.

/// A sparse vector of gains. Its operations cost as much as it has entries, however many
/// speakers there are, and none allocates.
#[derive(Debug)]
pub struct Gains {
    values: Box<[f32]>,
    is_listed: Box<[bool]>,
    /// The speakers that have an entry are the first `count` of these.
    listed: Box<[usize]>,
    count: usize,
}

impl Gains {
    /// Silence on `speakers` speakers.
    pub fn new(speakers: usize) -> Self {
        Self {
            values: vec![0.0; speakers].into(),
            is_listed: vec![false; speakers].into(),
            listed: vec![0; speakers].into(),
            count: 0,
        }
    }

    /// Silences every speaker.
    #[inline]
    pub fn clear(&mut self) {
        for &speaker in &self.listed[..self.count] {
            self.values[speaker] = 0.0;
            self.is_listed[speaker] = false;
        }
        self.count = 0;
    }

    /// Adds to a speaker's gain. A speaker that does not exist is ignored.
    #[inline]
    pub fn add(&mut self, speaker: usize, gain: f32) {
        let Some(value) = self.values.get_mut(speaker) else { return };
        *value += gain;
        if !std::mem::replace(&mut self.is_listed[speaker], true) {
            self.listed[self.count] = speaker;
            self.count += 1;
        }
    }

    /// One speaker's gain.
    #[inline]
    pub fn get(&self, speaker: usize) -> f32 {
        self.values.get(speaker).copied().unwrap_or(0.0)
    }

    /// Returns one speaker's gain and leaves 0.
    #[inline]
    pub fn take(&mut self, speaker: usize) -> f32 {
        self.values.get_mut(speaker).map_or(0.0, std::mem::take)
    }

    /// The speakers that sound, with their gains, in no particular order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (usize, f32)> + '_ {
        let entries = self.listed[..self.count].iter().map(|&index| (index, self.values[index]));
        entries.filter(|&(_, gain)| gain != 0.0)
    }

    /// Replaces the gain of each speaker that has an entry.
    #[inline]
    pub fn map(&mut self, change: impl Fn(f32) -> f32) {
        for &speaker in &self.listed[..self.count] {
            self.values[speaker] = change(self.values[speaker]);
        }
    }

    /// The sum of the squared gains.
    #[inline]
    pub fn power(&self) -> f32 {
        self.listed[..self.count].iter().map(|&speaker| self.values[speaker].powi(2)).sum()
    }

    /// Scales the gains so that their power is `level` squared. Silence stays silence.
    #[inline]
    pub fn normalize(&mut self, level: f32) {
        let power = self.power();
        if power > 0.0 {
            let factor = level / power.sqrt();
            self.map(|gain| gain * factor);
        }
    }
}
