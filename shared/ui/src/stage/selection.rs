//! Which objects are chosen.

use egui::Modifiers;

/// Never empty, so that the inspector always has something to show.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Selection(Vec<usize>);

impl Default for Selection {
    fn default() -> Self {
        Self(vec![0])
    }
}

impl Selection {
    /// The one that the inspector shows.
    pub(super) fn first(&self) -> usize {
        self.0[0]
    }

    /// From the [`first`](Self::first) on.
    pub(super) fn all(&self) -> &[usize] {
        &self.0
    }

    pub(super) fn has(&self, object: usize) -> bool {
        self.0.contains(&object)
    }

    /// Chooses `objects`, unless there are none.
    pub(super) fn set(&mut self, objects: impl IntoIterator<Item = usize>) {
        let mut unique = Vec::new();
        for object in objects {
            if !unique.contains(&object) {
                unique.push(object);
            }
        }
        if !unique.is_empty() {
            self.0 = unique;
        }
    }

    /// With Shift or Ctrl, a click adds or removes.
    pub(super) fn click(&mut self, object: usize, modifiers: Modifiers) {
        match (is_adding(modifiers), self.has(object)) {
            (false, _) => self.set([object]),
            (true, true) => self.set(self.0.clone().into_iter().filter(|&it| it != object)),
            (true, false) => self.0.insert(0, object),
        }
    }

    /// A drag takes the others along if `object` is among them.
    pub(super) fn grab(&mut self, object: usize, modifiers: Modifiers) {
        let others =
            if self.has(object) || is_adding(modifiers) { self.0.clone() } else { Vec::new() };
        self.set([object].into_iter().chain(others));
    }
}

pub(super) fn is_adding(modifiers: Modifiers) -> bool {
    modifiers.shift || modifiers.command
}
