//! What is known of an editor's window, also while it is closed.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use nice_plug::params::persist::PersistentField;
use nice_plug_egui::RepaintNotifier;
use serde::{Deserialize, Serialize};

use crate::lock;

const LARGEST_POINTS: f32 = 8192.0;

/// Tells the host that something other than a parameter has been edited.
pub(crate) type EditNotice = Arc<dyn Fn() + Send + Sync>;

/// The stored form of a [`Window`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Geometry {
    /// In points, before any scale.
    pub(super) size: [f32; 2],
    /// The user's, on top of the system's.
    pub(super) scale: f32,
}

pub(super) struct Shared {
    pub(super) geometry: Mutex<Geometry>,
    pub(super) system_scale: Mutex<f64>,
    pub(super) least_size: [f32; 2],
    pub(super) is_open: AtomicBool,
    pub(super) repaint: RepaintNotifier,
    pub(super) edit_notice: OnceLock<EditNotice>,
}

/// Goes into a plugin's `Params` as `#[persist = "window"]`. Clones are the same window.
#[derive(Clone)]
pub struct Window(pub(super) Arc<Shared>);

impl Window {
    /// A closed window of `size` points, which the user can shrink to `least_size`.
    pub fn new(size: [f32; 2], least_size: [f32; 2]) -> Self {
        Self(Arc::new(Shared {
            geometry: Mutex::new(Geometry { size, scale: 1.0 }),
            system_scale: Mutex::new(1.0),
            least_size,
            is_open: false.into(),
            repaint: RepaintNotifier::new(),
            edit_notice: OnceLock::new(),
        }))
    }

    pub(crate) fn report_edits_to(&self, notice: &EditNotice) {
        self.0.edit_notice.get_or_init(|| Arc::clone(notice));
    }

    /// Whether meters are worth feeding. The audio thread may ask.
    pub(crate) fn is_open(&self) -> bool {
        self.0.is_open.load(Ordering::Relaxed)
    }

    /// Asks for a frame soon. The audio thread may call it. A changed parameter does so by itself.
    pub fn request_repaint(&self) {
        self.0.repaint.request_repaint();
    }
}

impl PersistentField<'_, Geometry> for Window {
    /// A preset that is loaded does not resize the window under the user's hand.
    fn set(&self, Geometry { size, scale }: Geometry) {
        if !self.is_open() {
            let size = [0, 1].map(|axis| size[axis].clamp(self.0.least_size[axis], LARGEST_POINTS));
            *lock(&self.0.geometry) = Geometry { size, scale: scale.clamp(0.5, 3.0) };
        }
    }

    fn map<F: Fn(&Geometry) -> R, R>(&self, read: F) -> R {
        read(&lock(&self.0.geometry))
    }
}
