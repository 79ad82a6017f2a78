//! How a page reads and writes knobs, wherever they live.

use std::ops::{Deref, DerefMut};

use periphon_engine::knobs::{Knob, Knobs};

/// Knobs that can be edited: plain settings through [`Editing`], or a host's parameters.
///
/// For a host, all that is `set` while the pointer is down is one gesture, so a page's own drag
/// handles need nothing but `set`.
pub trait Edit {
    /// Every knob.
    fn knobs(&self) -> &[Knob];

    /// The value of the knob at `index`.
    fn value(&self, index: usize) -> f64;

    /// The user has taken hold of a knob.
    fn begin(&mut self, _index: usize) {}

    /// Sets a knob to the nearest value that it has.
    fn change(&mut self, index: usize, value: f64);

    /// The user has let go.
    fn end(&mut self, _index: usize) {}
}

/// Names a knob: its key, or its index.
pub trait Key {
    /// Its place in `knobs`. A key that is not there is a mistake in the page, and panics.
    fn index(&self, knobs: &[Knob]) -> usize;
}

impl Key for usize {
    fn index(&self, _: &[Knob]) -> usize {
        *self
    }
}

impl Key for str {
    fn index(&self, knobs: &[Knob]) -> usize {
        let found = knobs.iter().position(|knob| knob.key == self);
        found.unwrap_or_else(|| panic!("no knob has the key `{self}`"))
    }
}

impl Key for String {
    fn index(&self, knobs: &[Knob]) -> usize {
        Key::index(self.as_str(), knobs)
    }
}

impl<K: Key + ?Sized> Key for &K {
    fn index(&self, knobs: &[Knob]) -> usize {
        K::index(self, knobs)
    }
}

impl dyn Edit + '_ {
    /// A knob's value.
    pub fn get(&self, key: impl Key) -> f64 {
        self.value(key.index(self.knobs()))
    }

    /// Changes a knob.
    pub fn set(&mut self, key: impl Key, value: f64) {
        self.change(key.index(self.knobs()), value);
    }
}

/// Plain settings under edit. It dereferences to them, so a page reads and writes their fields too.
pub struct Editing<'a, S: ?Sized> {
    settings: &'a mut S,
    knobs: Vec<Knob>,
    pub(crate) begun: Vec<usize>,
}

impl<'a, S: Knobs + ?Sized> Editing<'a, S> {
    /// For one frame.
    pub fn new(settings: &'a mut S) -> Self {
        Self { knobs: settings.describe(), settings, begun: Vec::new() }
    }

    /// A knob's value.
    pub fn get(&self, key: impl Key) -> f64 {
        self.value(key.index(&self.knobs))
    }

    /// Sets a knob to the nearest value that it has.
    pub fn set(&mut self, key: impl Key, value: f64) {
        self.change(key.index(&self.knobs), value);
    }
}

impl<S: Knobs + ?Sized> Edit for Editing<'_, S> {
    fn knobs(&self) -> &[Knob] {
        &self.knobs
    }

    fn value(&self, index: usize) -> f64 {
        self.settings.get(index)
    }

    fn begin(&mut self, index: usize) {
        self.begun.push(index);
    }

    fn change(&mut self, index: usize, value: f64) {
        self.settings.set(index, value);
    }
}

impl<S: ?Sized> Deref for Editing<'_, S> {
    type Target = S;

    fn deref(&self) -> &S {
        self.settings
    }
}

impl<S: ?Sized> DerefMut for Editing<'_, S> {
    fn deref_mut(&mut self) -> &mut S {
        self.settings
    }
}
